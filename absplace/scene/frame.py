"""Local metres for places on Earth."""

from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, require_extra

Window: TypeAlias = tuple[float, float, float, float]  # west, south, east and north, in degrees


@dataclass(frozen=True)
class Frame:
    """Metres east (x) and north (y) of an origin in WGS 84 degrees.

    The projection is azimuthal equidistant: over 20 km, lengths are true to two parts in a
    million, and a far-away zone stays far away.
    """

    lon: float
    lat: float

    @classmethod
    def around(cls, lonlat: Array) -> "Frame":
        """The frame at the south-west corner of (N, 2) degrees, across the date line too."""
        east = (lonlat[:, 0] - lonlat[0, 0] + 180) % 360
        return cls(float(lonlat[east.argmin(), 0]), float(lonlat[:, 1].min()))

    def to_metres(self, lonlat: Array) -> Array:
        """(N, 2) x and y of (N, 2) longitudes and latitudes."""
        return np.column_stack(_projection(self)(*lonlat[:, :2].T.tolist()))

    def to_degrees(self, xy: Array) -> Array:
        """(N, 2) longitudes and latitudes of (N, 2) x and y."""
        return np.column_stack(_projection(self)(*xy[:, :2].T.tolist(), inverse=True))

    def window(self, bounds: Array) -> Window:
        """Degrees around a box with (2, 2 or 3) corners in metres, and a little more.

        At the date line or a pole, it takes in all longitudes.
        """
        low, high = bounds[:, :2]
        slack = 0.01 * (high - low).max() + 1
        x, y = np.meshgrid(*map(np.linspace, low - slack, high + slack, (9, 9)))
        lon, lat = self.to_degrees(np.column_stack([x.ravel(), y.ravel()])).T
        if np.ptp(lon) < 180:
            return lon.min(), lat.min(), lon.max(), lat.max()
        south = lat.min() if lat.min() > -80 else -90
        north = lat.max() if lat.max() < 80 else 90
        return -180, south, 180, north


def are_degrees(lonlat: Array) -> Array:
    """(N,) whether each of (N, 2) pairs can be a longitude and a latitude."""
    return np.asarray((np.abs(lonlat) <= [180, 90]).all(axis=1))


def refuse_degrees(points: Array, frame: Frame | None, fix: str) -> None:
    """Refuse (N, 2 or 3) metres that are surely degrees: near the origin's, or all in a speck."""
    xy = points[:, :2]
    if frame is not None:
        degrees = np.allclose(np.sort(xy), sorted([frame.lon, frame.lat]), rtol=0, atol=0.5)
    else:
        spread = np.ptp(xy, axis=0)
        degrees = 0 < spread.min() <= spread.max() < 0.5 and 1 < np.abs(xy).max() <= 180
    if degrees:
        raise InputError(f"x and y look like degrees, not metres; {fix}")


@cache
def _projection(frame: Frame) -> Any:
    require_extra("geo", "working with longitude and latitude")
    from pyproj import Proj

    return Proj(proj="aeqd", lon_0=frame.lon, lat_0=frame.lat, datum="WGS84")
