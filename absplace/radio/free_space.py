"""The channel with nothing in the way."""

from dataclasses import dataclass

from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from absplace.arrays import Array, as_points
from absplace.radio.link import free_space_db


@dataclass(frozen=True)
class FreeSpace:
    """No shadowing; `frequency` in Hz."""

    frequency: float

    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        distance = cdist(as_points(users, "users"), as_points(sites, "sites"))
        return free_space_db(distance, self.frequency)
