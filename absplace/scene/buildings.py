"""What the rest of the package asks of buildings, and cities of blocks."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Protocol

import numpy as np

from absplace.arrays import Array
from absplace.scene.grid import TIE, Grid


@dataclass(frozen=True, eq=False)
class Prism:
    """An outline raised from `bottom` to `top` (metres).

    `rings` holds closed (n, 2) rings in metres: the outer one counterclockwise, then the holes
    clockwise. `ground` is the lowest ground under it: above that, `bottom` is an underside.
    """

    rings: tuple[Array, ...]
    bottom: float
    top: float
    ground: float = 0.0


class Buildings(Protocol):
    def contains(self, points: Array, clearance: float = 0.0) -> Array:
        """(N,) whether each of (N, 3) points is in a building, or within `clearance` metres."""

    def occupancy(self, grid: Grid) -> Array:
        """The built-up share of each voxel, 0 to 1, in the grid's shape."""

    def prisms(self) -> Iterator[Prism]:
        """The buildings' shapes, for drawing."""


@dataclass(frozen=True)
class BlockCity:
    """Equal blocks between equal streets; no blocks at all is open ground.

    For b blocks, a side of length L has 2b + 1 cells centred on j L / (2b + 1), and odd j are
    buildings. A building holds its low walls and its floor, not its high walls or its roof.

    Attributes:
        size: Length of the area along x and y, in metres.
        blocks: Buildings along x and y.
        height: Metres.
        padding: Metres added around every footprint.
    """

    size: tuple[float, float] = (1.0, 1.0)
    blocks: tuple[int, int] = (0, 0)
    height: float = 0.0
    padding: float = 0.0

    def contains(self, points: Array, clearance: float = 0.0) -> Array:
        x, y, z = (self._within(axis, points[:, axis], clearance) for axis in range(3))
        inside: Array = x & y & z
        return inside

    def occupancy(self, grid: Grid) -> Array:
        """As in the paper, a voxel takes the value at its centre."""
        x, y, z = (self._within(axis, grid.centres(axis), 0.0) for axis in range(3))
        return np.asarray(x[:, None, None] & y[:, None] & z, dtype=np.float64)

    def prisms(self) -> Iterator[Prism]:
        for (x0, x1), (y0, y1) in product(self._walls(0).T, self._walls(1).T):
            yield Prism((rectangle(x0, y0, x1, y1),), 0.0, self.height)

    def _walls(self, axis: int) -> Array:
        """(2, n) where the buildings begin and end along one axis, in metres."""
        if self.height == 0:
            return np.empty((2, 0))
        if axis == 2:
            return np.array([[0.0], [self.height]])
        cell = self.size[axis] / (2 * self.blocks[axis] + 1)
        centres = cell * np.arange(1, 2 * self.blocks[axis], 2)
        half = cell / 2 + self.padding
        return np.array([centres - half, centres + half])

    def _within(self, axis: int, values: Array, clearance: float) -> Array:
        first, end = self._blocks_at(axis, values, clearance)
        return np.asarray(end > first)

    def _blocks_at(self, axis: int, values: Array, clearance: float) -> tuple[Array, Array]:
        """(N,) the first block along an axis that holds each value, and (N,) one past the last."""
        low, high = self._walls(axis)
        begun = np.searchsorted(low - clearance, values + TIE)
        ended = np.searchsorted(high + clearance, values + TIE)
        return ended, begun


@dataclass(frozen=True, eq=False)
class UnevenCity:
    """The blocks of `plan`, each with its own of (nx, ny) `heights`, in metres."""

    plan: BlockCity
    heights: Array

    def contains(self, points: Array, clearance: float = 0.0) -> Array:
        z, roofs = points[:, 2] + TIE, self._roofs(points[:, 0], points[:, 1], clearance)
        return np.asarray((z > -clearance) & (z <= roofs + clearance))

    def occupancy(self, grid: Grid) -> Array:
        """A voxel takes the value at its centre."""
        z = grid.centres(2) + TIE
        roofs = self._roofs(grid.centres(0)[:, None], grid.centres(1), 0.0)
        return np.asarray((z > 0) & (z <= roofs[:, :, None]), dtype=np.float64)

    def prisms(self) -> Iterator[Prism]:
        for prism, height in zip(self.plan.prisms(), self.heights.flat, strict=True):
            yield Prism(prism.rings, 0.0, float(height))

    def _roofs(self, x: Array, y: Array, clearance: float) -> Array:
        """Metres of the highest roof within `clearance` of each x and y; -inf in the streets."""
        i, i_end = self.plan._blocks_at(0, x, clearance)
        j, j_end = self.plan._blocks_at(1, y, clearance)
        roofs = np.full(np.broadcast_shapes(x.shape, y.shape), -np.inf)
        # Padding or clearance may make blocks overlap.
        for di, dj in np.ndindex((i_end - i).max(initial=0), (j_end - j).max(initial=0)):
            held = (i + di < i_end) & (j + dj < j_end)
            heights = self.heights[np.minimum(i + di, i_end - 1), np.minimum(j + dj, j_end - 1)]
            np.maximum(roofs, heights, out=roofs, where=held)
        return roofs


def rectangle(x0: float, y0: float, x1: float, y1: float) -> Array:
    """(5, 2) closed ring through two opposite corners."""
    return np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]])
