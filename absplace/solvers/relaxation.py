"""Solve the convex relaxation by ADMM on a working set of sites, pricing all the others."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from absplace.arrays import Array, Sparse, largest
from absplace.solvers import admm
from absplace.solvers.cover import prices

_CHECK_EVERY = 20  # iterations between looks at the residuals
_PASSES = 50


@dataclass(frozen=True, eq=False)
class Solution:
    """`levels` is s, (G,), read from Z; `duals` is y, (M,). The residuals are relative."""

    levels: Array
    duals: Array
    converged: bool
    iterations: int
    primal_residual: float
    dual_residual: float


class Relaxation:
    """The problem of `solvers.admm`, with the state that warm-starts its next solve.

    Args:
        matrix: (M, G) CSC shares.
        start: Sites that together serve all rows; the first working set.
        tight: Ask r_mg <= s_g a_mg in place of the paper's r_mg <= s_g.
        load: (M,) the part of one backhaul that each user takes, if there is a limit.
    """

    def __init__(self, matrix: Sparse, start: Array, tight: bool, load: Array | None = None):
        self._matrix, self._tight = matrix, tight
        self._load = np.empty(0) if load is None else load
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
            used = self._z / self._a if self._tight else self._z
            levels[self._sites] = np.maximum.reduceat(used, self._block.indptr[:-1])

            worth = prices(self._slopes, duals) / np.maximum(weights, 1e-12)
            keep = (levels[self._sites] > 0) | (worth[self._sites] > 0.9)
            worth[self._sites] = 0
            entering = largest(worth, max(32, len(duals) // 2))
            entering = entering[worth[entering] > 1 + 2 * tolerance]
            # Dropping sites for ever could cycle, so late passes only add.
            self._change(keep | (passes > _PASSES // 2), entering)
            if not len(entering):
                break
        converged = max(primal, dual) <= tolerance and not len(entering)
        return Solution(levels, duals, converged, total, primal, dual)

    def _iterate(self, weights: Array, tolerance: float, most: int) -> tuple[int, float, float]:
        count, next_tuning = 0, _CHECK_EVERY
        while True:
            steps = min(_CHECK_EVERY, most - count)
            primal, dual = admm.iterate(
                steps, self._block.indptr, self._block.indices, self._a, self._tight, self._load,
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
