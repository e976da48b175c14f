"""The ground, where it is not flat.

Outside this file, z is the height above the ground. Geometry needs one level for all, so `lift`
gives heights above the scene's lowest ground: on level terrain, that changes nothing at all.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
from scipy.ndimage import map_coordinates

from absplace.arrays import Array
from absplace.scene.buildings import Buildings, Prism
from absplace.scene.grid import TIE, Grid

_DIRECTIONS = 24


@dataclass(frozen=True, eq=False)
class Terrain:
    """Ground that is bilinear between the points `corner + spacing * (i, j)`, and level beyond.

    Attributes:
        relief: (nx, ny) float32 metres above `base`.
        base: The lowest elevation, in metres above sea level.
        pixel: Metres of the source's cells, or `spacing` if that is more: there is no finer detail.
        known: (nx, ny) bool, where the source has data; None if everywhere.
    """

    relief: Array
    base: float
    corner: tuple[float, float]
    spacing: float
    pixel: float
    known: Array | None = None

    @cached_property
    def highest(self) -> float:
        """Metres above `base`."""
        return float(self.relief.max())

    def rise(self, points: Array) -> Array:
        """(N,) the ground under (N, 2 or 3) points, in metres above `base`."""
        return np.asarray(map_coordinates(self.relief, self._index(points), float, 1, "nearest"))

    def elevation(self, points: Array) -> Array:
        """(N,) the ground under (N, 2 or 3) points, in metres above sea level."""
        return self.base + self.rise(points)

    def lift(self, points: Array) -> Array:
        """(N, 3) points with z above `base`, from those with z above the ground."""
        return np.column_stack([points[:, :2], points[:, 2] + self.rise(points)])

    def is_unknown(self, points: Array) -> Array:
        """(N,) whether no elevation was read under each of (N, 2 or 3) points."""
        known = np.ones(self.relief.shape, bool) if self.known is None else self.known
        return np.asarray(~map_coordinates(known, self._index(points), bool, 0, "constant"))

    def is_too_near(self, points: Array, clearance: float) -> Array:
        """(N,) whether ground within `clearance` metres sideways comes within that of each of
        (N, 3) points, or nearer than the ground below if that is less."""
        near = np.zeros(len(points), bool)
        steepest = sum(np.abs(np.diff(self.relief, axis=n)).max(initial=0) for n in (0, 1))
        spare = points[:, 2] - np.minimum(clearance, points[:, 2])
        low = np.flatnonzero(spare < steepest / self.spacing * clearance)
        xy, level = points[low, :2], self.rise(points[low]) + spare[low]
        rings = min(ceil(clearance / self.spacing), 8)
        for radius in np.linspace(0, clearance, rings + 1)[1:]:
            for angle in np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False):
                offset = radius * np.array([np.cos(angle), np.sin(angle)])
                near[low] |= self.rise(xy + offset) > level + TIE
        return near

    def _index(self, points: Array) -> Array:
        return np.asarray((points[:, :2] - self.corner).T / self.spacing)


@dataclass(frozen=True, eq=False)
class Standing:
    """Buildings on terrain. Their shapes are `lifted`; points come with z above the ground."""

    lifted: Buildings
    terrain: Terrain

    def contains(self, points: Array, clearance: float = 0.0) -> Array:
        return self.lifted.contains(self.terrain.lift(points), clearance)

    def occupancy(self, grid: Grid) -> Array:
        return self.lifted.occupancy(grid)

    def prisms(self) -> Iterator[Prism]:
        return self.lifted.prisms()


def lift(terrain: Terrain | None, points: Array) -> Array:
    """`Terrain.lift`, also for flat ground."""
    return points if terrain is None else terrain.lift(points)
