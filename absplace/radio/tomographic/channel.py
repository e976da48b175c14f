"""The tomographic channel."""

from dataclasses import dataclass
from functools import cached_property

from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from absplace.arrays import Array, as_points
from absplace.radio.link import free_space_db
from absplace.radio.tomographic.walk import Slabs
from absplace.scene.grid import Grid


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
