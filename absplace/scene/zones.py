"""No-fly zones. A zone holds its own boundary and both of its height limits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from math import inf
from typing import Any, TypeAlias

import numpy as np

from absplace.arrays import Array
from absplace.scene.frame import Frame
from absplace.scene.grid import TIE

_EARTH = 6_371_000.0  # metres: its mean radius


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

    def reaches(self, bounds: Array) -> bool:
        """Whether it touches a box with these (2, 2 or 3) corners, seen from above."""
        return bool(self.contains(np.clip([self.centre], *bounds[:, :2]))[0])


@dataclass(frozen=True, eq=False)
class Cap:
    """All within `radius` metres of a place, along the Earth: a circle too wide for the plane.

    Attributes:
        centre: (2,) degrees.
        focus: (2,) degrees, within `sight` metres of which `rings` hold. `contains` holds anywhere.
    """

    frame: Frame
    centre: Array
    radius: float
    focus: Array
    sight: float

    @cached_property
    def rings(self) -> tuple[Array, ...]:
        """The part of it that lies in a sector around the focus."""
        azimuth, _, distance = _geod().inv(*self.centre, *self.focus)
        sight = 2 * self.sight
        spread = _EARTH * abs(np.sin(distance / _EARTH))  # metres at the focus for each radian
        half = np.degrees(np.arcsin(sight / spread)) if spread > sight else 180.0
        azimuths = azimuth + np.linspace(-half, half, 721)
        inner = self._arc(azimuths, np.clip(distance - sight, 0, self.radius))
        outer = self._arc(azimuths, min(distance + sight, self.radius))
        if half < 180:
            return (np.vstack([outer, inner[::-1], outer[0]]),)
        # Opposite its centre, its edge is a hole.
        return (inner, outer) if distance > _EARTH else (outer,)

    def contains(self, xy: Array) -> Array:
        distance = geodesic_distance(self.frame.to_degrees(xy), self.centre)
        return np.asarray(distance <= self.radius + TIE)

    def reaches(self, bounds: Array) -> bool:
        """Whether it touches a box with these (2, 2 or 3) corners, seen from above."""
        nearest = np.clip(self.frame.to_metres(self.centre[None]), *bounds[:, :2])
        return bool(self.contains(np.vstack([nearest, _corners(bounds)])).any())

    def _arc(self, azimuths: Array, metres: float) -> Array:
        lon, lat, _ = _geod().fwd(*np.broadcast_arrays(*self.centre, azimuths, metres))
        return self.frame.to_metres(np.column_stack([lon, lat]))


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

    def reaches(self, bounds: Array) -> bool:
        """Whether it touches a box with these (2, 2 or 3) corners, seen from above."""
        corners = _corners(bounds)
        crossed = any(_crosses(ring, corners) for ring in self.rings)
        return crossed or bool(self.contains(corners).any())


Outline: TypeAlias = Circle | Cap | Polygon


@dataclass(frozen=True, eq=False)
class Zone:
    """An outline that is closed to flight from `bottom` to `top`, in metres above the ground.

    Where its limits are above sea level on terrain, those two are the widest, and `local` gives
    the (N,) bottoms and tops over (N, 2) points.
    """

    outline: Outline
    bottom: float = 0.0
    top: float = inf
    name: str = ""
    local: Callable[[Array], tuple[Array, Array]] | None = None

    def contains(self, points: Array) -> Array:
        """(N,) whether each of (N, 3) points is in the zone."""
        bottom, top = self.local(points[:, :2]) if self.local else (self.bottom, self.top)
        level = (points[:, 2] >= bottom - TIE) & (points[:, 2] <= top + TIE)
        return np.asarray(level & self.outline.contains(points[:, :2]))


def geodesic_distance(lonlat: Array, place: Array) -> Array:
    """(N,) metres along the WGS 84 ellipsoid, from (N, 2) degrees to a (2,) place."""
    ends = np.column_stack([lonlat, np.broadcast_to(place, lonlat.shape)])
    return np.array(_geod().inv(*ends.T.tolist())[2])


@cache
def _geod() -> Any:
    from pyproj import Geod

    return Geod(ellps="WGS84")


def _corners(bounds: Array) -> Array:
    """(4, 2) of a box, from its least to its greatest."""
    return np.array([(x, y) for x in bounds[:, 0] for y in bounds[:, 1]], dtype=np.float64)


def _crosses(ring: Array, corners: Array) -> bool:
    """Whether an edge of a ring meets a box: neither an axis nor the edge's line parts them."""
    a, b = ring[:-1], ring[1:]
    beside = (np.minimum(a, b) <= corners[-1] + TIE) & (np.maximum(a, b) >= corners[0] - TIE)
    along, offset = (b - a).T, (corners[:, None] - a).T
    side = along[0, :, None] * offset[1] - along[1, :, None] * offset[0]
    slack = TIE * np.hypot(*along)
    straddles = (side.min(axis=1) <= slack) & (side.max(axis=1) >= -slack)
    return bool((beside.all(axis=1) & straddles).any())


def _locate(ring: Array, xy: Array) -> tuple[Array, Array]:
    """Which of (N, 2) points, sorted by y, a ring winds around, and which lie on it.

    By the winding number, so that a ring that crosses itself closes all that it encircles.
    """
    winding = np.zeros(len(xy), dtype=int)
    on_edge = np.zeros(len(xy), dtype=bool)
    lows, highs = np.minimum(ring[:-1], ring[1:]) - TIE, np.maximum(ring[:-1], ring[1:]) + TIE
    starts, stops = np.searchsorted(xy[:, 1], [lows[:, 1], highs[:, 1]])
    for n in np.flatnonzero(starts < stops):
        a, b, low, high = ring[n], ring[n + 1], lows[n], highs[n]
        band = slice(starts[n], stops[n])
        x, y = xy[band].T
        side = (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0])
        winding[band] += (a[1] <= y) & (y < b[1]) & (side > 0)
        winding[band] -= (b[1] <= y) & (y < a[1]) & (side < 0)
        beside = (x >= low[0]) & (x <= high[0])
        on_edge[band] |= beside & (np.abs(side) <= TIE * np.hypot(*(b - a)))
    return winding != 0, on_edge
