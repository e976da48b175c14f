"""The linear and integer programs of placement, solved by HiGHS."""

from dataclasses import dataclass
from itertools import count
from math import inf, isfinite
from time import monotonic

import numpy as np
from scipy import optimize, sparse

from absplace.arrays import Array, Sparse, largest
from absplace.solvers import highs
from absplace.solvers.cover import prices


@dataclass(frozen=True, eq=False)
class Network:
    """Links and limits, free of units.

    Attributes:
        shares: (M, G) CSC, the part of its demand that each user can get from each site.
        pinned: This many leading sites are taken already, and cost nothing.
        load: (M,) the part of one backhaul that each user takes; None without a limit.
        whole: Under a backhaul limit, a user must get all from one site.
    """

    shares: Sparse
    pinned: int = 0
    load: Array | None = None
    whole: bool = False


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best answer of an integer program, if it found one, and its bound on the objective.

    Attributes:
        sites: The chosen sites, numbered without the pinned ones.
        flow: (M, G) sparse part of its demand that each served user gets, under a backhaul limit.
    """

    sites: Array | None
    flow: Sparse
    bound: float


def solve_lp(
    shares: Sparse, weights: Array, start: Array, deadline: float = inf
) -> tuple[Array, Array]:
    """Minimise w'x subject to A x >= 1 and 0 <= x <= 1, by HiGHS's interior-point method.

    It works on the sites of `start`, which must cover all rows, and takes in others until the
    duals show that none of them pays.

    Returns:
        The solution x, (G,), and the duals y, (M,); the last ones found if the time runs out.
    """
    users, sites = shares.shape[0], start
    levels, duals = np.zeros(len(weights)), np.ones(users)
    for passes in count():
        options = {"presolve": False, "time_limit": max(deadline - monotonic(), 0)}
        result = highs.call(
            optimize.linprog, weights[sites], -_rounded_up(shares[:, sites]), -np.ones(users),
            bounds=(0, 1), method="highs-ipm", options=options,
        )  # fmt: skip
        if not result.success:
            break
        levels[sites], duals = result.x, np.maximum(-result.ineqlin.marginals, 0)
        worth = prices(shares, duals) / weights
        # Dropping sites for ever could cycle, so late passes only add.
        kept = sites[(result.x > 0) | (worth[sites] > 0.8) | (passes > 20)]
        worth[sites] = 0
        if worth.max() <= 1 + 1e-7:
            break
        entering = largest(worth, max(100, users // 2))
        sites = np.union1d(kept, entering[worth[entering] > 0.8])
    return levels, duals


def solve_integer(
    network: Network,
    *,
    most: int | None = None,
    priority: Array | None = None,
    nodes: int | None = None,
    deadline: float = inf,
) -> Outcome:
    """Choose at most `most` sites: the fewest that serve all, or those that serve most priority.

    With x_g = 1 for a chosen site, u_m = 1 for a served user, and flows z_mg:

        minimise sum_g x_g with u = 1, or, given (M,) priorities p, minimise -p'u
        without a backhaul limit:  sum_g a_mg x_g >= u_m
        with one:  sum_g z_mg >= u_m,  0 <= z_mg <= a_mg x_g,  sum_m load_m z_mg <= x_g
    """
    links = _rounded_up(network.shares).tocoo()
    users, sites = links.shape
    flows = 0 if network.load is None else links.nnz
    x, u, z = np.split(np.arange(sites + users + flows), [sites, sites + users])
    width, added = sites + users + flows, x[network.pinned :]

    def rule(high: float, size: int, *terms: tuple[Array | int, Array, Array | float]) -> object:
        """`size` rows, each at most `high`, from terms (rows, variables, coefficients)."""
        row, column, value = np.hstack([np.broadcast_arrays(*term) for term in terms])
        matrix = sparse.csr_array((value, (row.astype(int), column.astype(int))), (size, width))
        return optimize.LinearConstraint(matrix, ub=high)

    asked = (np.arange(users), u, 1)
    if network.load is None:
        rules = [rule(0, users, asked, (links.row, links.col, -links.data))]
    else:
        each = np.arange(flows)
        rules = [
            rule(0, users, asked, (links.row, z, -1)),
            rule(0, flows, (each, z, 1), (each, links.col, -links.data)),
            rule(0, sites, (links.col, z, network.load[links.row]), (x, x, -1)),
        ]
    if most is not None:
        rules.append(rule(most, 1, (0, added, 1)))

    cost, low, integer = np.zeros(width), np.zeros(width), np.ones(width)
    low[: network.pinned], integer[z] = 1, network.whole
    unit = 1.0
    if priority is None:
        cost[added], low[u] = 1, 1
    else:
        unit = priority.min()  # HiGHS's tolerances are absolute
        cost[u] = -priority / unit
    options = {
        "mip_rel_gap": 0,
        "node_limit": nodes and min(nodes, 2**31 - 1),
        "time_limit": max(deadline - monotonic(), 0),
    }
    result = highs.call(
        optimize.milp, cost, integrality=integer, bounds=optimize.Bounds(low, 1),
        constraints=rules, options=options,
    )  # fmt: skip

    # After a limit `success` is false though x may be usable, and the bound may be missing.
    bound = result.get("mip_dual_bound")
    bound = inf if result.status == 2 else bound if bound is not None and isfinite(bound) else -inf
    if result.x is None:
        return Outcome(None, None, unit * bound)
    served = result.x[u][links.row] > 0.5
    flow = sparse.csr_array((result.x[z] * served, links.coords), links.shape) if flows else None
    return Outcome(np.flatnonzero(result.x[added] > 0.5), flow, unit * bound)


def _rounded_up(shares: Sparse) -> Sparse:
    """Float32 shares as float64, raised so that those whose true sum is 1 still reach it.

    Asking for a shade under 1 would do the same, but HiGHS then stops short of the optimum.
    """
    raised = shares.astype(np.float64)
    raised.data = np.minimum(raised.data * (1 + 2**-23), 1)
    return raised
