"""A Problem with all its limits, as the bare matrices that the solvers take.

Single association removes the links that are too weak, and pinned ABSs lower the demands. A
backhaul limit c holds if and only if every group S of users gets enough (max-flow, min-cut):

    sum over chosen g of min(c, sum over m in S of C_mg) >= sum over m in S of r_m.

Each of those is one more covering row. They are too many to list, so `Cover` adds those that a
proposal violates. The solvers thus know nothing of any limit.
"""

import numpy as np
from scipy import sparse

from absplace.arrays import Array, Sparse
from absplace.placers.check import serves
from absplace.placers.problem import Problem
from absplace.placers.sharing import (
    MET,
    backhaul_limit,
    crowded_groups,
    flow,
    in_doubt,
    least_link,
    usable,
)
from absplace.solvers.branch import rounding_slack
from absplace.solvers.cover import FULL, prices, shares, weighted_bound
from absplace.solvers.programs import Network

NO_SITES = np.empty(0, np.int64)


def unmet_demand(problem: Problem) -> Array:
    """(M,) b/s that each user still needs after the pinned ABSs; 0 or less if none."""
    return np.asarray(problem.min_rate * MET - usable(problem, NO_SITES).sum(axis=1))


def user_rows(problem: Problem) -> Sparse:
    """(rows, G) CSC shares of the unmet demand, a row for each user who has some."""
    demand = unmet_demand(problem)
    matrix = shares(problem.capacity, demand, least_link(problem))
    return matrix if (demand > 0).all() else matrix[demand > 0]


def network(problem: Problem) -> Network:
    """The links with the backhaul limit spelt out, for the solvers that model flows."""
    if problem.backhaul is None:
        return Network(user_rows(problem))
    demand, least = problem.min_rate * MET, least_link(problem)
    blocks = [shares(links, demand, least) for links in (problem.pinned, problem.capacity)]
    return Network(
        sparse.hstack(blocks, format="csc"), problem.pinned.shape[1],
        problem.min_rate / backhaul_limit(problem), problem.association == "single",
    )  # fmt: skip


class Cover:
    """Covering `rows` (CSC, a column for each site) that every valid placement meets.

    `sound` turns false once a row rests on a packing that was not decided. The rows then still
    guide a search, but prove nothing.
    """

    def __init__(self, problem: Problem):
        self.problem = problem
        self.rows = user_rows(problem)
        self.sound = True
        self._network = None if problem.backhaul is None else network(problem)
        if self._network is not None:
            self._add(self._group_rows(np.ones((1, problem.num_users), bool)))

    def quick_bound(self) -> int:
        """A lower bound from all rows alike, or from the last alone: the whole backhaul's."""
        rows = np.arange(self.rows.shape[0])
        weights = [rows >= 0] if self._network is None else [rows >= 0, rows == len(rows) - 1]
        return max(weighted_bound(self.rows, weight.astype(float)) for weight in weights)

    def accepts(self, sites: Array) -> bool:
        """Whether these sites pass the check. If not, `rows` grows to rule them out."""
        if serves(self.problem, sites):
            return True
        cuts = np.empty((0, self.problem.num_sites))
        if self._network is not None:
            links = usable(self.problem, sites)
            cuts = self._group_rows(crowded_groups(self.problem, links, flow(self.problem, links)))
            cuts = cuts[cuts[:, sites].sum(axis=1) < FULL - rounding_slack(len(sites))]
        if not len(cuts):
            # A miss by rounding, or by packing: some site that is not among these is needed.
            cuts = np.ones((1, self.problem.num_sites))
            cuts[0, sites] = 0
            self.sound = self.sound and not in_doubt(self.problem, usable(self.problem, sites))
        self._add(cuts)
        return False

    def _group_rows(self, groups: Array) -> Array:
        """(K', G) the rows of (K, M) groups, without those that the pinned ABSs meet."""
        assert self._network is not None
        links, pinned, load = self._network.shares, self._network.pinned, self._network.load
        rows = []
        for group in groups:
            supply = np.minimum(prices(links, load * group), 1)
            # The slack covers the float32 rounding in what the pinned ABSs supply.
            need = np.sum(load * group) * MET - supply[:pinned].sum() * (1 + 1e-7)
            if need > 0:
                rows.append(np.minimum(supply[pinned:] / need, 1))
        return np.reshape(rows, (-1, self.problem.num_sites))

    def _add(self, rows: Array) -> None:
        block = shares(rows, np.ones(len(rows)), np.zeros(len(rows)))
        self.rows = sparse.vstack([self.rows, block], format="csc")
