"""Channel models: each gives the gain of every link between some users and some sites."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from absplace.arrays import Array, as_points
from absplace.errors import InputError
from absplace.radio.link import free_space_db
from absplace.radio.walk import Slabs
from absplace.scene.frame import Frame
from absplace.scene.grid import Grid


class Channel(Protocol):
    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        """(M, G) gains in dB between (M, 3) users and (G, 3) sites, in metres."""


@dataclass(frozen=True)
class FreeSpace:
    """No shadowing; `frequency` in Hz."""

    frequency: float

    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        distance = cdist(as_points(users, "users"), as_points(sites, "sites"))
        return free_space_db(distance, self.frequency)


@dataclass(frozen=True)
class AverageUrban:
    """The mean loss of a generic city (Al-Hourani, Kandeepan and Jamalipour, 2014).

    A link at an elevation of e degrees has a line of sight with probability
    p = 1 / (1 + a exp(-b (e - a))), and loses p los_db + (1 - p) nlos_db more than free space.
    The defaults are that model's urban values.
    """

    frequency: float
    a: float = 9.61
    b: float = 0.16
    los_db: float = 1.0
    nlos_db: float = 20.0

    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        users, sites = as_points(users, "users"), as_points(sites, "sites")
        ground = cdist(users[:, :2], sites[:, :2])
        rise = np.abs(sites[:, 2] - users[:, 2:])
        elevation = np.degrees(np.arctan2(rise, ground))
        clear = 1 / (1 + self.a * np.exp(-self.b * (elevation - self.a)))
        excess = clear * self.los_db + (1 - clear) * self.nlos_db
        return np.asarray(free_space_db(np.hypot(ground, rise), self.frequency) - excess)


MODELS: dict[str, Callable[[float], Channel]] = {"free_space": FreeSpace, "urban": AverageUrban}


@dataclass(frozen=True, eq=False)
class Tomographic:
    """Free space plus an offset, less the line integral of a loss field (the paper's eq. 1).

    Attributes:
        field: dB/m, in the grid's shape.
        frequency: Hz.
        offset_db: Added to every gain.
    """

    field: Array
    grid: Grid
    frequency: float
    offset_db: float = 0.0

    @cached_property
    def _slabs(self) -> Slabs:
        return Slabs.of(self.field, self.grid)

    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        """(M, G) gains in dB between (M, 3) users and (G, 3) sites, in metres."""
        users, sites = as_points(users, "users"), as_points(sites, "sites")
        gain = free_space_db(cdist(users, sites), self.frequency)
        gain -= self._slabs.shadowing(users, sites)
        gain += self.offset_db
        return gain

    def span(self) -> Array:
        """(2, 3) low and high corner of the voxels, in metres."""
        return self.grid.span()


@dataclass(frozen=True, eq=False)
class Reframed:
    """A `channel` whose metres count from its `own` origin, in a `scene` with another.

    The positions move and the voxels stay: two frames differ by a turn as well as a shift.
    """

    channel: Tomographic
    own: Frame
    scene: Frame

    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        users, sites = as_points(users, "users"), as_points(sites, "sites")
        return self.channel.gain_db(self.to_own(users), self.to_own(sites))

    def to_own(self, points: Array) -> Array:
        """(N, 3) metres of the channel, from those of the scene."""
        return np.column_stack([self.own.to_metres(self.scene.to_degrees(points)), points[:, 2]])

    def span(self) -> Array:
        """(2, 3) low and high corner of the channel's voxels, in the scene's metres."""
        span = self.channel.span()
        return np.column_stack([self.scene.to_metres(self.own.to_degrees(span)), span[:, 2]])


@dataclass(frozen=True, eq=False)
class GainTable:
    """Gains made elsewhere: (M, G) `gains` in dB between (M, 3) `users` and (G, 3) `sites`."""

    users: Array
    sites: Array
    gains: Array

    @cached_property
    def _trees(self) -> dict[str, KDTree]:
        return {"user": KDTree(self.users), "site": KDTree(self.sites)}

    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        rows, columns = self._find(users, "user"), self._find(sites, "site")
        return np.asarray(self.gains[np.ix_(rows, columns)], dtype=np.float64)

    def _find(self, points: ArrayLike, kind: str) -> Array:
        points = as_points(points, f"{kind}s")
        tree = self._trees[kind]
        distance, index = tree.query(points)
        # A centimetre forgives positions that were rounded when typed.
        for n in np.flatnonzero(distance > 0.01)[:1]:
            raise InputError(
                f"the gain table has no {kind} at {points[n].tolist()}; "
                f"its nearest is at {tree.data[index[n]].tolist()}"
            )
        return np.asarray(index)
