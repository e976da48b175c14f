"""Add sites until the check passes."""

from bisect import bisect_left

import numpy as np

from absplace.arrays import Array
from absplace.problem.cells import cells_of
from absplace.problem.check import serves
from absplace.problem.problem import MET, NO_SITES, Problem, dense
from absplace.problem.rows import user_rows
from absplace.problem.rules import is_cover, sharing
from absplace.solvers.balance import Balance
from absplace.solvers.cover import enough, greedy, prices

_PROMISING = 1.2  # the level of load under which a check may pass
_SUMMED = 1000  # sites, up to which running sums are quicker than a bisection


def shortest_prefix(problem: Problem, order: Array) -> Array | None:
    """The fewest leading sites of `order` that serve all users; None if not even all do."""
    low, high, rule = 0, 4, sharing(problem)
    if is_cover(problem) and not rule.competing and len(order) <= _SUMMED:
        # Running sums, from the pinned ABSs' on, say where to look.
        links = np.ascontiguousarray(rule.usable(order))
        count = enough(links, problem.min_rate * MET, len(order))
        if count <= len(order) and rule.fits(rule.usable(np.sort(order[:count]))):
            return order[:count]
    while not serves(problem, order[:high]):
        if high >= len(order):
            return None
        low, high = high + 1, 2 * high
    count = bisect_left(range(high), True, low, key=lambda n: serves(problem, order[:n]))
    return order[:count]


def complete(problem: Problem, sites: Array) -> Array:
    """Add sites until all users are served: greedily, then by their total share.

    If no number of sites will do, the answer is one that fails the check.
    """
    if serves(problem, sites):
        return sites
    if not is_cover(problem):
        return _relieve(problem, sites)
    rows = user_rows(problem)
    sites = greedy(rows, sites)
    others = np.argsort(-prices(rows, np.ones(rows.shape[0])), kind="stable")
    order = np.concatenate([sites, others[~np.isin(others, sites)]])
    prefix = shortest_prefix(problem, order)
    return order if prefix is None else prefix


def most_useful(problem: Problem) -> int:
    """The most ABSs that are worth trying. Under interference, ever more end by doing harm."""
    if problem.channels is None:
        return problem.num_sites
    rule = sharing(problem)
    best = np.maximum(dense(problem.capacity.max(axis=1)).ravel(), rule.demand / 4)
    airtime = np.sum(rule.demand / best) if problem.airtime else 0.0
    load = max(airtime, problem.min_rate.sum() / rule.ceiling)
    cover = len(greedy(rule.user_rows(), NO_SITES))
    return min(int(4 * max(load, cover)) + 10, problem.num_sites)


def _relieve(problem: Problem, sites: Array) -> Array:
    """Add the site that saves the users most at the ABSs' prices, again and again."""
    balance = Balance(cells_of(problem, pieces=True), sites, np.random.default_rng(0))
    nearest, miss = sites, (np.inf, np.inf)
    for _ in range(len(sites), most_useful(problem)):
        balance.add()
        # A few moves let the prices follow, and the channels.
        balance.advance(5 * len(balance.sites) * balance.move_work, 0.0, fixed=True)
        if not balance.short and balance.level < _PROMISING and serves(problem, balance.sites):
            return balance.sites
        if (balance.short, balance.level) < miss:
            nearest, miss = balance.sites, (balance.short, balance.level)
    every = np.arange(problem.num_sites)
    return every if problem.channels is None and serves(problem, every) else nearest
