"""Covering rows of which some may be left out, or that must hold without their best site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from absplace.arrays import Array, Sparse


@dataclass(frozen=True, eq=False)
class Demands:
    """Row m is met if sum_g a_mg >= need_m; with a spare, if sum_g a_mg - max(top_m, max_g a_mg)
    >= need_m, over the chosen g. Unmet rows may have a priority of `slack` in all.

    Attributes:
        shares: (R, G) CSC float32, a.
        need: (R,) 1, less the shares of the pinned ABSs.
        top: (R,) the largest of those shares; empty without a spare.
        priority: (R,), infinite for a row that must be met; empty if all must.
    """

    shares: Sparse
    need: Array
    top: Array
    priority: Array
    slack: float = 0.0

    @classmethod
    def of(cls, shares: Sparse) -> "Demands":
        """The plain covering problem."""
        return cls(shares, np.ones(shares.shape[0]), np.empty(0), np.empty(0))

    @cached_property
    def covering_rows(self) -> Sparse:
        """Rows as in `solvers.cover` that every answer meets: those that cannot be left out.

        With a spare, sum a >= need + max(top, max a), so sum a / (need + max(top, a)) >= 1.
        """
        top = self.top if len(self.top) else np.zeros(len(self.need))
        binding = self.need + top > 1e-3  # a smaller need would magnify the shares' rounding
        if len(self.priority):
            binding &= self.priority > self.slack
        rows = sparse.csc_array(self.shares[binding])
        shares, row = rows.data.astype(float), rows.indices
        lost = np.maximum(top[binding][row], shares) if len(self.top) else 0.0
        scaled = shares / (self.need[binding][row] - 1e-6 + lost)
        rows.data = np.minimum(scaled, 1).astype(np.float32)
        return rows
