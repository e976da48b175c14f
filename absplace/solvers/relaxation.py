"""Solve the convex relaxation by ADMM on a working set of sites, pricing all the others."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from absplace.arrays import Array, Sparse, largest
from absplace.solvers import admm
from absplace.solvers.cover import prices

_CHECK_EVERY = 20  # iterations between looks at the residuals
_PASSES = 50
_BATCH = 48  # sites that enter in one pass


@dataclass(frozen=True, eq=False)
class Solution:
    """`levels` is s, (G,); `duals` is y, (M,). The residuals are relative."""

    levels: Array = field(repr=False)
    duals: Array = field(repr=False)
    converged: bool
    iterations: int
    primal_residual: float
    dual_residual: float


class Relaxation:
    """The problem of `solvers.admm`, with the state that warm-starts its next solve.

    Args:
        matrix: (M, G) CSC shares.
        start: Sites that together serve all rows; they stay in the working set.
        tight: Ask r_mg <= s_g a_mg in place of the paper's r_mg <= s_g.
        load: (M,) the part of one backhaul that each user takes, if there is a limit.
    """

    def __init__(self, matrix: Sparse, start: Array, tight: bool, load: Array | None = None):
        self._matrix, self._start, self._tight = matrix, start, tight
        self._load = load
        self._slopes = matrix
        if not tight:
            ones = np.ones(matrix.nnz, np.float32)
            self._slopes = sparse.csc_array((ones, matrix.indices, matrix.indptr), matrix.shape)
        self._rho = 1.0
        self._shift = np.zeros(matrix.shape[0])
        self._sites = np.empty(0, np.int64)
        self._z, self._u, self._s = np.empty(0), np.empty(0), np.empty(0)
        self._change(np.empty(0, bool), start[np.diff(matrix.indptr)[start] > 0])

    def solve(self, weights: Array, tolerance: float, max_iterations: int) -> Solution:
        """Minimise with (G,) weights, until the residuals are small and no other site pays.

        A site pays if sum_m y_m b_mg > w_g. `max_iterations` limits each pass between pricings.
        """
        total = 0
        for passes in range(1, _PASSES + 1):
            count, primal, dual = self._iterate(weights[self._sites], tolerance, max_iterations)
            total += count
            duals = np.maximum(-self._rho * self._shift, 0)
            levels = np.zeros(len(weights))
            levels[self._sites] = self._levels()

            worth = prices(self._slopes, duals) / np.maximum(weights, 1e-12)
            # The first sites stay, as they keep the problem feasible; so do the likeliest others.
            keep = np.isin(self._sites, self._start) | (self._s > 0)
            keep[largest(np.where(keep, 0, worth[self._sites]), _BATCH)] = True
            worth[self._sites] = 0
            entering = largest(worth, _BATCH)
            entering = entering[worth[entering] > 1 + 2 * tolerance]
            # Dropping sites for ever could cycle, so late passes only add.
            self._change(keep | (passes > _PASSES // 2), entering)
            if not len(entering):
                break
        converged = max(primal, dual) <= tolerance and not len(entering)
        return Solution(levels, duals, converged, total, primal, dual)

    def _levels(self) -> Array:
        """s on the working set. It is positive wherever Z is, since Z alone is always feasible."""
        used = np.maximum.reduceat(self._z, self._block.indptr[:-1])
        # In the tight form z / a would blow up the errors on weak links, so take the X-step's s.
        return np.asarray(np.clip(self._s, 1e-6 * used, 1) if self._tight else used)

    def _iterate(self, weights: Array, tolerance: float, most: int) -> tuple[int, float, float]:
        block, count, next_tuning = self._block, 0, _CHECK_EVERY
        load = np.empty(0) if self._load is None else self._load[block.indices]
        while True:
            steps = min(_CHECK_EVERY, most - count)
            primal, dual = admm.iterate(
                steps, block.indptr, block.indices, self._a, self._tight, load,
                weights / self._rho, self._z, self._u, self._s, self._shift,
            )  # fmt: skip
            count += steps
            if max(primal, dual) <= tolerance or count >= most:
                return count, primal, dual
            if count >= next_tuning:
                # Balance the residuals; ever more rarely, so that ADMM still converges.
                factor = min(max(np.sqrt((primal + 1e-15) / (dual + 1e-15)), 0.5), 2.0)
                factor = min(max(self._rho * factor, 1e-3), 1e3) / self._rho
                self._rho *= factor
                self._u /= factor
                self._shift /= factor
                next_tuning = 3 * count // 2

    def _change(self, keep: Array, entering: Array) -> None:
        """Keep these of the working sites, with their state, and add others."""
        if keep.all() and not len(entering):
            return
        entries = np.repeat(keep, np.diff(self._matrix.indptr)[self._sites])
        self._sites = np.concatenate([self._sites[keep], entering])
        self._block = self._matrix[:, self._sites]
        self._a = self._block.data.astype(np.float64)
        new_rows = self._block.indices[entries.sum() :]
        self._z = np.concatenate([self._z[entries], np.zeros(len(new_rows))])
        self._u = np.concatenate([self._u[entries], np.minimum(self._shift[new_rows], 0)])
        self._s = np.concatenate([self._s[keep], np.zeros(len(entering))])
