"""Add sites until the check passes."""

from bisect import bisect_left

import numpy as np

from absplace.arrays import Array
from absplace.problem.check import serves
from absplace.problem.problem import Problem
from absplace.problem.rows import user_rows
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
