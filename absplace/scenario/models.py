"""The channel models of one scene, each built when it is first asked for."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from absplace.arrays import Array
from absplace.config.settings import Settings
from absplace.errors import located
from absplace.radio.capacity import require_memory
from absplace.radio.channel import Channel
from absplace.radio.free_space import FreeSpace
from absplace.radio.geometric.channel import ENTRY_LOSS, Geometric
from absplace.radio.hills import on_ground
from absplace.radio.tomographic.channel import Tomographic
from absplace.radio.urban import ENVIRONMENTS, AverageUrban
from absplace.scene.buildings import Buildings
from absplace.scene.grid import Grid
from absplace.scene.terrain import Terrain

_VOXEL = 5.0  # metres, where the config gives no size
_MANY_VOXELS = 20e6


@dataclass(frozen=True, eq=False)
class Models:
    """`models[name]` is a channel. Voxels other than the paper's cover the (2, 3) corners `box`."""

    settings: Settings
    buildings: Buildings
    box: Array
    terrain: Terrain | None
    _built: dict[str, Channel] = field(default_factory=dict, init=False, repr=False)

    def __getitem__(self, name: str) -> Channel:
        if name not in self._built:
            frequency = self.settings.radio.frequency
            self._built[name] = on_ground(self.flat(name), self.terrain, frequency)
        return self._built[name]

    def flat(self, name: str) -> Channel:
        """The model before terrain: it takes ends that are lifted already."""
        if name == "geometric":
            return self.geometric
        if name == "tomographic":
            return self._tomographic
        frequency, environment = self.settings.radio.frequency, self.settings.channel.environment
        if name == "urban":
            return AverageUrban(frequency, *ENVIRONMENTS[environment or "urban"])
        return FreeSpace(frequency)

    @property
    def absorption(self) -> float:
        """dB/m inside the buildings."""
        return self.settings.buildings.absorption if self.settings.buildings else 0.0

    @cached_property
    def geometric(self) -> Geometric:
        given = self.settings.buildings.entry_loss if self.settings.buildings else None
        entry_loss = ENTRY_LOSS if given is None else given
        return Geometric.of(self.buildings.prisms(), self.settings.radio.frequency, entry_loss)

    @cached_property
    def solid(self) -> Tomographic:
        """The tomographic channel at 1 dB/m."""
        return self._absorbing(1.0)

    @cached_property
    def _tomographic(self) -> Tomographic:
        return self._absorbing(self.absorption)

    def _absorbing(self, absorption: float) -> Tomographic:
        channel, size = self.settings.channel, np.maximum(self.box[1] - self.box[0], 1.0)
        spacing = channel.spacing or max(_VOXEL, (size.prod() / _MANY_VOXELS) ** (1 / 3))
        hilly = self.terrain is not None and self.terrain.highest > 0
        grid = None if hilly else paper_grid(self.settings)
        with located("channel.grid" if channel.grid else "channel.spacing"):
            step = size / channel.grid if channel.grid and not channel.spacing else spacing
            grid = grid or Grid.covering(self.box[0], self.box[1], step)
            require_memory(32 * grid.size, f"{grid.size:,} voxels", "use a coarser grid")
        values = absorption * self.buildings.occupancy(grid)
        return Tomographic(values, grid, self.settings.radio.frequency)


def paper_grid(settings: Settings) -> Grid | None:
    """The paper's voxels, if the scene is like the paper's: a `grid` on an area without geodata."""
    from_files = settings.real_buildings or settings.channel.file
    if settings.channel.grid and settings.area and not from_files:
        with located("channel.grid"):
            return Grid.dividing(settings.area, settings.channel.grid)
    return None
