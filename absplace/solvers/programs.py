"""The links of a placement program, and its linear relaxation on HiGHS."""

from dataclasses import dataclass
from itertools import count
from math import inf
from time import monotonic

import highspy
import numpy as np

from absplace.arrays import Array, Sparse, largest
from absplace.solvers import highs
from absplace.solvers.cover import prices

_QUICK_ENTRIES = 30_000  # such a solve ends before anyone could press Ctrl-C


@dataclass(frozen=True, eq=False)
class Backbone:
    """(G + K, G) hops from the sites and then the gateways, in the unit of the (M,) users' `rate`;
    and the most hops on a path."""

    hops: Array
    rate: Array
    depth: int


@dataclass(frozen=True, eq=False)
class Network:
    """Links and limits, free of units.

    Attributes:
        shares: (M, G) CSC, the part of its demand that each user can get from each site.
        pinned: This many leading sites are taken already, and cost nothing.
        load: (M,) the part of one backhaul that each user takes; None without a limit.
        whole: Under a backhaul or airtime limit, a user must get all from one site.
        time: For each stored share, the part of that ABS's airtime that its user's whole demand
            takes; None without a limit.
        spare: Each user must do without its best site. Only where no limit is shared.
        backbone: The hops, if the traffic must come from gateways.
    """

    shares: Sparse
    pinned: int = 0
    load: Array | None = None
    whole: bool = False
    time: Array | None = None
    spare: bool = False
    backbone: Backbone | None = None


def solve_lp(
    shares: Sparse, weights: Array, start: Array, deadline: float = inf
) -> tuple[Array, Array]:
    """Minimise w'x subject to A x >= 1 and 0 <= x <= 1, by HiGHS's interior-point method.

    It works on the sites of `start`, which must cover all rows, and takes in others until the
    duals show that none of them pays.

    Returns:
        The solution x, (G,), and the duals y, (M,); the last ones found if the time runs out.
    """
    users, sites = shares.shape[0], np.sort(start)
    levels, duals = np.zeros(len(weights)), np.ones(users)
    for passes in count():
        columns = shares if len(sites) == len(weights) else shares[:, sites]
        solution = _interior_point(columns, weights[sites], max(deadline - monotonic(), 0))
        if solution is None:
            break
        levels[sites], duals = solution
        worth = prices(shares, duals) / weights
        # Dropping sites for ever could cycle, so late passes only add.
        kept = sites[(levels[sites] > 0) | (worth[sites] > 0.8) | (passes > 20)]
        worth[sites] = 0
        if worth.max() <= 1 + 1e-7:
            break
        entering = largest(worth, max(100, users // 2))
        sites = np.union1d(kept, entering[worth[entering] > 0.8])
    return levels, duals


def _interior_point(shares: Sparse, weights: Array, seconds: float) -> tuple[Array, Array] | None:
    """The x and y of `solve_lp`. SciPy's wrapper would take longer than a small solve does."""
    users, sites = shares.shape
    solver = highspy.Highs()
    options = {"output_flag": False, "presolve": "off", "solver": "ipm", "time_limit": seconds}
    if small := shares.nnz <= _QUICK_ENTRIES:
        # Crossover ends on an optimal vertex anyway, and here it is cheaper than the last steps.
        options |= {"ipm_optimality_tolerance": 0.01, "start_crossover_tolerance": 0.01}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    none = np.empty(0, np.int32)
    solver.addRows(users, np.ones(users), np.full(users, inf), 0, none, none, np.empty(0))
    columns = shares.nnz, shares.indptr[:-1], shares.indices, _raised(shares.data)
    solver.addCols(sites, weights, np.zeros(sites), np.ones(sites), *columns)
    if small:
        solver.run()
    else:
        highs.call(solver.run)
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    solution = solver.getSolution()
    return np.array(solution.col_value), np.maximum(solution.row_dual, 0)


def rounded_up(shares: Sparse) -> Sparse:
    """Float32 shares as float64, raised so that those whose true sum is 1 still reach it.

    Asking for a shade under 1 would do the same, but HiGHS then stops short of the optimum.
    """
    raised = shares.astype(np.float64)
    raised.data = _raised(raised.data)
    return raised


def _raised(shares: Array) -> Array:
    return np.minimum(shares.astype(np.float64) * (1 + 2**-23), 1)
