"""The links of a placement program, and its linear relaxation on HiGHS."""

from dataclasses import dataclass
from itertools import count
from math import inf
from time import monotonic

import numpy as np
from scipy import optimize

from absplace.arrays import Array, Sparse, largest
from absplace.solvers import highs
from absplace.solvers.cover import prices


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
    users, sites = shares.shape[0], start
    levels, duals = np.zeros(len(weights)), np.ones(users)
    for passes in count():
        options = {"presolve": False, "time_limit": max(deadline - monotonic(), 0)}
        result = highs.call(
            optimize.linprog, weights[sites], -rounded_up(shares[:, sites]), -np.ones(users),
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


def rounded_up(shares: Sparse) -> Sparse:
    """Float32 shares as float64, raised so that those whose true sum is 1 still reach it.

    Asking for a shade under 1 would do the same, but HiGHS then stops short of the optimum.
    """
    raised = shares.astype(np.float64)
    raised.data = np.minimum(raised.data * (1 + 2**-23), 1)
    return raised
