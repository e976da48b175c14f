"""Solve the convex relaxation by ADMM on a working set of sites, pricing all the others."""

from dataclasses import dataclass, field
from math import sqrt

import numpy as np

from absplace.arrays import Array, Sparse, kernel
from absplace.solvers.working_set import DenseSet, SparseSet

_CHECK_EVERY = 20  # iterations between looks at the residuals
_PASSES = 50
_BATCH = 48  # sites that enter in one pass
_DENSE_SHARE = 0.1  # of the pairs that are links, from which the dense form is quicker
_FEW_USERS = 100  # up to here it is quicker anyway
_DENSE_TOLERANCE = 1e-4  # float32 cannot go far under this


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
        self._matrix, self._tight, self._load = matrix, tight, load
        self._start = start[np.diff(matrix.indptr)[start] > 0]
        self._slopes = matrix.data if tight else np.ones(matrix.nnz, np.float32)
        self._rho = 1.0
        self._working: DenseSet | SparseSet | None = None

    def solve(self, weights: Array, tolerance: float, max_iterations: int) -> Solution:
        """Minimise with (G,) weights, until the residuals are small and no other site pays.

        A site pays if sum_m y_m b_mg > w_g. `max_iterations` limits each pass between pricings.
        The first tolerance decides the precision of all solves.
        """
        working, matrix, total = self._working or self._begin(tolerance), self._matrix, 0
        for passes in range(1, _PASSES + 1):
            sites = working.sites
            count, primal, dual = self._iterate(working, weights[sites], tolerance, max_iterations)
            total += count
            duals = np.maximum(-self._rho * working.shift, 0, dtype=np.float64)
            # s is positive wherever Z is, since Z alone is always feasible. In the tight form
            # z / a would blow up the errors on weak links, so take the X-step's s.
            own = working.used()
            if self._tight:
                own = np.minimum(np.maximum(working.s, 1e-6 * own), 1)
            # The first sites stay, as they keep the problem feasible. Dropping others for ever
            # could cycle, so late passes only add.
            keep = (working.s > 0) | (passes > _PASSES // 2)
            keep[: len(self._start)] = True
            slopes = matrix.indptr, matrix.indices, self._slopes
            entering = _price(slopes, duals, weights, sites, keep, 1 + 2 * tolerance)
            if len(entering) or not keep.all():
                working.change(keep, entering)
            if not len(entering):
                break
        levels = np.zeros(len(weights))
        levels[sites] = own
        converged = max(primal, dual) <= tolerance and not len(entering)
        return Solution(levels, duals, converged, total, primal, dual)

    def _begin(self, tolerance: float) -> DenseSet | SparseSet:
        matrix = self._matrix
        filled = matrix.nnz / np.prod(matrix.shape) > _DENSE_SHARE or matrix.shape[0] <= _FEW_USERS
        if self._load is None and filled and tolerance >= _DENSE_TOLERANCE:
            self._working = DenseSet(matrix, self._tight, tolerance)
        else:
            self._working = SparseSet(matrix, self._tight, self._load)
        self._working.change(np.empty(0, bool), self._start)
        return self._working

    def _iterate(
        self, working: DenseSet | SparseSet, weights: Array, tolerance: float, most: int
    ) -> tuple[int, float, float]:
        count, next_tuning = 0, _CHECK_EVERY
        while True:
            steps = min(_CHECK_EVERY, most - count)
            primal, dual = working.iterate(steps, weights / self._rho)
            count += steps
            if max(primal, dual) <= tolerance or count >= most:
                return count, primal, dual
            if count >= next_tuning:
                # Balance the residuals; ever more rarely, so that ADMM still converges.
                factor = min(max(sqrt((primal + 1e-15) / (dual + 1e-15)), 0.5), 2.0)
                factor = min(max(self._rho * factor, 1e-3), 1e3) / self._rho
                self._rho *= factor
                working.rescale(factor)
                next_tuning = 3 * count // 2


@kernel
def _price(
    slopes: tuple[Array, ...], duals: Array, weights: Array, sites: Array, keep: Array, bar: float
) -> Array:
    """The best other sites whose worth is over the bar. Adds the likeliest of `sites` to `keep`."""
    starts, rows, values = slopes
    worth = np.empty(len(weights))
    for g in range(len(worth)):
        total = 0.0
        for entry in range(np.uint64(starts[g]), np.uint64(starts[g + 1])):
            total += duals[np.uint32(rows[entry])] * values[entry]
        worth[g] = total / max(weights[g], 1e-12)
    idle = np.zeros(len(sites))
    for n, g in enumerate(sites):
        idle[n], worth[g] = -1.0 if keep[n] else worth[g], 0.0
    for n in _best(idle, -0.5):
        keep[n] = True
    return _best(worth, bar)


@kernel
def _best(values: Array, bar: float) -> Array:
    """The indices of up to a batch of the largest values over a bar, the largest first."""
    best, count = np.empty(_BATCH + 1, np.int64), 0
    for n, value in enumerate(values):
        if value > (bar if count < _BATCH else values[best[_BATCH - 1]]):
            at = count
            while at > 0 and values[best[at - 1]] < value:
                best[at] = best[at - 1]
                at -= 1
            best[at], count = n, min(count + 1, _BATCH)
    return best[:count].copy()
