"""No-fly zones. A zone holds its own boundary and both of its height limits."""

from dataclasses import dataclass
from itertools import pairwise
from math import inf

import numpy as np

from absplace.arrays import Array
from absplace.scene.grid import TIE


@dataclass(frozen=True)
class Circle:
    """Centre and radius in metres."""

    centre: tuple[float, float]
    radius: float

    @property
    def rings(self) -> tuple[Array, ...]:
        angle = np.linspace(0, 2 * np.pi, 181)
        return (self.centre + self.radius * np.column_stack([np.cos(angle), np.sin(angle)]),)

    def contains(self, xy: Array) -> Array:
        return np.asarray(np.hypot(*(xy - self.centre).T) <= self.radius + TIE)


@dataclass(frozen=True, eq=False)
class Polygon:
    """Closed (n, 2) rings in metres: the outline, then its holes.

    Inline zones must work without the `geo` extra, hence no shapely here.
    """

    rings: tuple[Array, ...]

    def contains(self, xy: Array) -> Array:
        low, high = self.rings[0].min(axis=0) - TIE, self.rings[0].max(axis=0) + TIE
        near = np.flatnonzero(((xy >= low) & (xy <= high)).all(axis=1))
        near = near[np.argsort(xy[near, 1])]
        inside = np.zeros(len(xy), dtype=bool)
        if len(near):
            inside[near] = np.logical_or(*_locate(self.rings[0], xy[near]))
            for hole in self.rings[1:]:
                encircled, on_edge = _locate(hole, xy[near])
                inside[near] &= on_edge | ~encircled
        return inside


@dataclass(frozen=True)
class Zone:
    """An outline that is closed to flight from `bottom` to `top`, in metres above the ground."""

    outline: Circle | Polygon
    bottom: float = 0.0
    top: float = inf
    name: str = ""

    def contains(self, points: Array) -> Array:
        """(N,) whether each of (N, 3) points is in the zone."""
        z = points[:, 2]
        level = (z >= self.bottom - TIE) & (z <= self.top + TIE)
        return np.asarray(level & self.outline.contains(points[:, :2]))

    def reaches(self, bounds: Array) -> bool:
        """Whether the zone may touch a box with these (2, 3) corners, seen from above."""
        ring = self.outline.rings[0]
        low, high = ring.min(axis=0), ring.max(axis=0)
        slack = 1e-3 * (high - low) + TIE  # a circle bulges past the corners of its ring
        return bool(((low - slack <= bounds[1, :2]) & (high + slack >= bounds[0, :2])).all())


def _locate(ring: Array, xy: Array) -> tuple[Array, Array]:
    """Which of (N, 2) points, sorted by y, a ring winds around, and which lie on it.

    By the winding number, so that a ring that crosses itself closes all that it encircles.
    """
    winding = np.zeros(len(xy), dtype=int)
    on_edge = np.zeros(len(xy), dtype=bool)
    for a, b in pairwise(ring):
        low, high = np.minimum(a, b) - TIE, np.maximum(a, b) + TIE
        band = slice(*np.searchsorted(xy[:, 1], [low[1], high[1]]))
        x, y = xy[band].T
        side = (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0])
        winding[band] += (a[1] <= y) & (y < b[1]) & (side > 0)
        winding[band] -= (b[1] <= y) & (y < a[1]) & (side < 0)
        beside = (x >= low[0]) & (x <= high[0])
        on_edge[band] |= beside & (np.abs(side) <= TIE * np.hypot(*(b - a)))
    return winding != 0, on_edge
