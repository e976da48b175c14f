"""The channel of an average city, which knows no building."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from absplace.arrays import Array, as_points
from absplace.radio.link import free_space_db

# a, b, and the dB lost with and without a line of sight
ENVIRONMENTS = {
    "suburban": (4.88, 0.43, 0.1, 21.0),
    "urban": (9.61, 0.16, 1.0, 20.0),
    "dense_urban": (12.08, 0.11, 1.6, 23.0),
    "highrise_urban": (27.23, 0.08, 2.3, 34.0),
}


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
