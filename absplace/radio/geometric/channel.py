"""The geometric channel. docs/channel.md states the model."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from math import inf

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import speed_of_light
from scipy.spatial.distance import cdist

from absplace.arrays import Array, as_points
from absplace.parallel import spread
from absplace.radio.geometric import rays
from absplace.radio.geometric.walls import (
    BOTTOM,
    OWNER,
    X0,
    Walls,
    index_ends,
    index_walls,
    wall_table,
)
from absplace.scene.buildings import Prism

ENTRY_LOSS = 20.0  # dB

_RAYS = 1024  # around a user in a street; 6 cm apart at 10 m
_MORE_RAYS = 8192  # around a point that sees more beams than that, as from the air
_PROBES = 20_000  # from this many users on, and a hundred for each site, trace from the sites
_KEPT_BYTES = 200_000_000


@dataclass(frozen=True, eq=False)
class Geometric:
    """The direct path, diffracted over the roofs, plus reflections off one wall or two.

    Attributes:
        walls: (W, 8) metres, from `wall_table`.
        frequency: Hz.
        entry_loss: dB that an end indoors pays.
        reach: Only walls within so many metres of the user, along the path, reflect.
        reflections: False leaves the direct path alone, which is far quicker.
    """

    walls: Array
    frequency: float
    entry_loss: float = ENTRY_LOSS
    reach: float = inf
    reflections: bool = True
    _beams: dict[tuple[float, ...], Array] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls, prisms: Iterable[Prism], frequency: float, entry_loss: float = ENTRY_LOSS
    ) -> "Geometric":
        return cls(wall_table(prisms), frequency, entry_loss)

    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        """(M, G) gains in dB between (M, 3) users and (G, 3) sites, in metres."""
        power, _ = self._trace(users, sites, self.reflections)
        power *= (self._wavelength / (4 * np.pi)) ** 2
        return np.asarray(10 * np.log10(power, out=power))

    def line_of_sight(self, users: ArrayLike, sites: ArrayLike) -> Array:
        """(M, G) whether no building is in the straight way."""
        return self._trace(users, sites, reflections=False)[1]

    def indoors(self, points: ArrayLike) -> Array:
        """(N,) whether each of (N, 3) points is inside a building."""
        points = as_points(points, "points")
        bottoms = np.append(self.walls[:, BOTTOM], np.inf)[self._homes(points)]
        return np.asarray((points[:, 2:] >= bottoms).any(axis=1))

    @property
    def _wavelength(self) -> float:
        return float(speed_of_light / self.frequency)

    @cached_property
    def _index(self) -> Walls:
        return index_walls(self.walls)

    @cached_property
    def _widest(self) -> float:
        """Metres from west to east of the widest building."""
        x, starts = self.walls[:, X0], np.unique(self.walls[:, OWNER], return_index=True)[1]
        return float((np.maximum.reduceat(x, starts) - np.minimum.reduceat(x, starts)).max())

    def _homes(self, points: Array) -> Array:
        if not len(self.walls):
            return np.full((len(points), rays.HOMES), -1)
        return rays.find_homes(self._index, points, self._widest + 1)

    def _trace(self, users: ArrayLike, sites: ArrayLike, reflections: bool) -> tuple[Array, Array]:
        """(M, G) the power in 1/m², and the lines of sight. Paths are the same either way round."""
        sources, targets = as_points(users, "users"), as_points(sites, "sites")
        if not len(self.walls):
            power = 1 / np.maximum(cdist(sources, targets, "sqeuclidean"), self._wavelength**2)
            return power, np.ones(power.shape, bool)
        backwards = len(sources) >= max(_PROBES, 100 * len(targets))
        if backwards:
            sources, targets = targets, sources
        power = np.empty((len(sources), len(targets)))
        sight = np.empty(power.shape, bool)
        if power.size:
            homes, ends = self._homes(sources), index_ends(targets, self._homes(targets))
            reach = (inf, self.reach) if backwards else (self.reach, inf)
            entry = 10 ** (-self.entry_loss / 10)

            def trace(m: int) -> None:
                source, walls = sources[m], self._index
                rays.direct(
                    walls, source, homes[m], ends, self._wavelength, entry, power[m], sight[m]
                )
                if reflections and homes[m, 0] < 0:
                    beams = self._beams_of(source, reach[0])
                    rays.reflect(walls, source, beams, ends, reach, power[m])

            spread(trace, range(len(sources)))
        return (power.T, sight.T) if backwards else (power, sight)

    def _beams_of(self, source: Array, reach: float) -> Array:
        """What a source sees does not depend on the other ends, so it is kept for the next call."""
        key = (*source.tolist(), reach)
        if (beams := self._beams.get(key)) is None:
            beams = rays.find_beams(self._index, source, _RAYS, reach)
            if len(beams) > _RAYS:
                beams = rays.find_beams(self._index, source, _MORE_RAYS, reach)
            if len(self._beams) * (beams.nbytes + 1000) > _KEPT_BYTES:
                self._beams.clear()
            self._beams[key] = beams
        return beams
