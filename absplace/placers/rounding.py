"""From a ranking of sites to a placement that passes the check and has no site to spare."""

from bisect import bisect_left

import numpy as np

from absplace.arrays import Array
from absplace.placers.check import serves
from absplace.placers.cover import user_rows
from absplace.placers.problem import Problem
from absplace.solvers.cover import greedy, prices


def shortest_prefix(problem: Problem, order: Array) -> Array | None:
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
    prefix = shortest_prefix(problem, order)
    return order if prefix is None else prefix


def prune(problem: Problem, sites: Array) -> Array:
    """Drop every site that is not needed, the last one first."""
    for position in reversed(range(len(sites))):
        fewer = np.delete(sites, position)
        if serves(problem, fewer):
            sites = fewer
    return sites


def ranking(levels: Array) -> Array:
    """The sites with a positive level among (G,) levels, highest first."""
    used = np.flatnonzero(levels > 0)
    return used[np.argsort(-levels[used], kind="stable")]


def round_levels(problem: Problem, levels: Array) -> Array:
    """Take sites in falling order of (G,) levels until all users are served, then prune."""
    order = ranking(levels)
    prefix = shortest_prefix(problem, order)
    return prune(problem, complete(problem, order) if prefix is None else prefix)
