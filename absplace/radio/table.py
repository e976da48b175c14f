"""A channel that is a table of gains."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from absplace.arrays import Array, as_points
from absplace.errors import InputError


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
