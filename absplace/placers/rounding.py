"""From a ranking of sites to a placement that passes the check and has no site to spare."""

from bisect import bisect_left
from collections.abc import Iterable
from math import ceil

import numpy as np

from absplace.arrays import Array
from absplace.placers.check import serves
from absplace.placers.cover import user_rows
from absplace.placers.problem import Problem, Proposal
from absplace.solvers.cover import FULL, greedy, prices, weighted_bound
from absplace.solvers.programs import Network


def _shortest_prefix(problem: Problem, order: Array) -> Array | None:
    """The fewest leading sites of `order` that serve all users; None if not even all do."""
    low, high = 0, 4
    while not serves(problem, order[:high]):
        if high >= len(order):
            return None
        low, high = high + 1, 2 * high
    count = bisect_left(range(high), True, low, key=lambda n: serves(problem, order[:n]))
    return order[:count]


def complete(problem: Problem, sites: Array) -> Array:
    """Add sites until all users are served: greedily, then by their total share."""
    if serves(problem, sites):
        return sites
    rows = user_rows(problem)
    sites = greedy(rows, sites)
    others = np.argsort(-prices(rows, np.ones(rows.shape[0])), kind="stable")
    order = np.concatenate([sites, others[~np.isin(others, sites)]])
    prefix = _shortest_prefix(problem, order)
    return order if prefix is None else prefix


def prune(problem: Problem, sites: Array) -> Array:
    """Drop every site that is not needed, the last one first."""
    for position in reversed(range(len(sites))):
        fewer = np.delete(sites, position)
        if serves(problem, fewer):
            sites = fewer
    return sites


def round_levels(problem: Problem, levels: Array) -> Array:
    """Take sites in falling order of (G,) levels until all users are served, then prune."""
    used = np.flatnonzero(levels > 0)
    order = used[np.argsort(-levels[used], kind="stable")]
    prefix = _shortest_prefix(problem, order)
    return prune(problem, complete(problem, order) if prefix is None else prefix)


def best_round(problem: Problem, links: Network, rounds: Iterable[tuple[Array, Array]]) -> Proposal:
    """Round the levels of each relaxed solution, and keep the best.

    The first round's duals give a lower bound. Once that is met, no later round could do better.
    """
    placements: list[Array] = []
    bound = 1
    for levels, duals in rounds:
        if not placements:
            bound = max(bound, weighted_bound(links.shares, duals) - links.pinned)
            if links.load is not None:
                bound = max(bound, ceil(links.load.sum() * FULL) - links.pinned)
        placements.append(round_levels(problem, levels[links.pinned :]))
        if len(placements[-1]) <= bound:
            break
    return Proposal(min(placements, key=len), bound)
