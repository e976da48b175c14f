"""The linear and integer programs of placement, solved by HiGHS."""

from dataclasses import dataclass
from math import inf, isfinite
from time import monotonic

import numpy as np
from scipy import optimize, sparse

from absplace.arrays import Array, Sparse, largest
from absplace.solvers import highs
from absplace.solvers.cover import FULL, prices

_MET = (1 + FULL) / 2  # float32 shares that sum to 1 may fall just short of it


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
    shares: Sparse, weights: Array, method: str = "highs-ipm", time_limit: float = inf
) -> tuple[Array, Array] | None:
    """Minimise w'x subject to A x >= 1 and 0 <= x <= 1; None if the time runs out.

    Returns:
        The solution x, (G,), and the duals y, (M,).
    """
    result = highs.call(
        optimize.linprog, weights, A_ub=-shares, b_ub=np.full(shares.shape[0], -_MET),
        bounds=(0, 1), method=method, options={"presolve": False, "time_limit": time_limit},
    )  # fmt: skip
    return (result.x, np.maximum(-result.ineqlin.marginals, 0)) if result.success else None


def lp_duals(shares: Sparse, cover: Array, deadline: float = inf) -> Array:
    """(M,) duals of the unweighted LP, by column generation from the sites of a `cover`."""
    duals = np.ones(shares.shape[0])
    worth, sites = prices(shares, duals), cover
    for _ in range(100):
        sites = np.union1d(sites, largest(worth, max(100, len(duals) // 2)))
        left = max(deadline - monotonic(), 0)
        solution = solve_lp(shares[:, sites], np.ones(len(sites)), "highs-ipm", left)
        if solution is None:
            break
        levels, duals = solution
        worth = prices(shares, duals)
        keep = (levels > 0) | (worth[sites] > 0.9)
        worth[sites] = 0
        if worth.max() <= 1 + 1e-4:
            break
        sites = sites[keep]
    return duals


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
    links = network.shares.astype(np.float64).tocoo()
    users, sites = links.shape
    flows = 0 if network.load is None else links.nnz
    x, u, z = np.split(np.arange(sites + users + flows), [sites, sites + users])
    size, added = sites + users + flows, x[network.pinned :]

    def rule(high: float, count: int, *terms: tuple[Array | int, Array, Array | float]) -> object:
        """`count` rows, each at most `high`, from terms (rows, variables, coefficients)."""
        row, column, value = np.hstack([np.broadcast_arrays(*term) for term in terms])
        matrix = sparse.csr_array((value, (row.astype(int), column.astype(int))), (count, size))
        return optimize.LinearConstraint(matrix, ub=high)

    asked = (np.arange(users), u, _MET)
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

    cost, low, integer = np.zeros(size), np.zeros(size), np.ones(size)
    low[: network.pinned], integer[z] = 1, network.whole
    if priority is None:
        cost[added], low[u] = 1, 1
    else:
        cost[u] = -priority
    options = {"mip_rel_gap": 0, "node_limit": nodes, "time_limit": max(deadline - monotonic(), 0)}
    result = highs.call(
        optimize.milp, cost, integrality=integer, bounds=optimize.Bounds(low, 1),
        constraints=rules, options=options,
    )  # fmt: skip

    # After a limit `success` is false though x may be usable, and the bound may be missing.
    bound = result.get("mip_dual_bound")
    bound = inf if result.status == 2 else bound if bound is not None and isfinite(bound) else -inf
    if result.x is None:
        return Outcome(None, None, bound)
    served = result.x[u][links.row] > 0.5
    flow = sparse.csr_array((result.x[z] * served, links.coords), links.shape) if flows else None
    return Outcome(np.flatnonzero(result.x[added] > 0.5), flow, bound)
