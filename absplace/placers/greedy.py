"""The greedy placer."""

import numpy as np

from absplace.arrays import Array, Sparse
from absplace.placers.cover import NO_SITES, network, user_rows
from absplace.placers.problem import Problem
from absplace.placers.rounding import complete, prune
from absplace.placers.sharing import MET, backhaul_limit, crowded_groups, flow, usable
from absplace.solvers import cover

_TRIALS = 30  # sites whose gain in flow is computed at each step, at most


def greedy(problem: Problem, rng: np.random.Generator) -> Array:
    """Add the site that meets most of the remaining demand, then drop what is not needed."""
    return greedy_sites(problem, user_rows(problem))


def greedy_sites(problem: Problem, rows: Sparse) -> Array:
    """`greedy` for a caller that already has the problem's covering rows."""
    sites = cover.greedy(rows, NO_SITES) if problem.backhaul is None else by_flow(problem)
    return prune(problem, complete(problem, sites))


def by_flow(problem: Problem, most: int | None = None) -> Array:
    """Under a backhaul limit, add the site that raises the maximum flow most, until none does."""
    links, rate = network(problem), problem.min_rate
    sites, gain = NO_SITES, np.inf
    while gain > 0 and (most is None or len(sites) < most):
        present = usable(problem, sites)
        rates = flow(problem, present)
        lacking = np.maximum(rate * MET - rates.sum(axis=1), 0)
        if not lacking.any():
            break
        # A site adds no more than its backhaul, nor more than its links into the bottleneck.
        crowded = crowded_groups(problem, present, rates).any(axis=0)
        ceiling = cover.prices(links.shares, rate * crowded)[links.pinned :]
        ceiling = np.minimum(ceiling, min(backhaul_limit(problem), lacking.sum()))
        ceiling[sites] = 0
        direct = cover.prices(links.shares, rate, lacking / rate)[links.pinned :]
        best, gain = sites, 0.0
        for site in np.lexsort([-direct, -ceiling])[:_TRIALS]:
            if ceiling[site] * MET <= gain:
                break
            more = np.append(sites, site)
            added = flow(problem, usable(problem, more)).sum() - rates.sum()
            if added > gain:
                best, gain = more, added
        sites = best
    return sites
