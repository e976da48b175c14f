"""The greedy placer."""

import numpy as np

from absplace.arrays import Array, Sparse
from absplace.placers.mesh.growth import grown
from absplace.placers.mesh.pool import Scout, no_stations
from absplace.placers.rounding import prune
from absplace.problem.completion import complete
from absplace.problem.problem import MET, NO_SITES, Problem, Proposal
from absplace.problem.rows import delivered, network, rows_suffice, shortfall, user_rows
from absplace.problem.rules import is_cover, is_mesh, on_cautious_hops
from absplace.solvers import cover

_TRIALS = 30  # sites whose gain in flow is computed at each step, at most


def greedy(problem: Problem, rng: np.random.Generator) -> Array | Proposal:
    """Add the site that meets most of the remaining demand, then drop what is not needed."""
    if is_mesh(problem):
        return grown(Scout(on_cautious_hops(problem), rng), no_stations(problem))[0]
    if not is_cover(problem):
        return prune(problem, complete(problem, NO_SITES))
    return greedy_sites(problem, user_rows(problem))


def greedy_sites(problem: Problem, rows: Sparse) -> Array:
    """`greedy` for a caller that already has the problem's covering rows."""
    sites = cover.greedy(rows, NO_SITES) if rows_suffice(problem) else by_flow(problem)
    return prune(problem, complete(problem, sites))


def by_flow(problem: Problem, most: int | None = None) -> Array:
    """Where users compete, add the site that raises the maximum flow most, until none does."""
    links, rate = network(problem), problem.min_rate
    sites, gain = NO_SITES, np.inf
    while gain > 0 and (most is None or len(sites) < most):
        short = shortfall(problem, sites)
        if not short.lacking.any():
            break
        # A site adds no more than its links into the bottleneck.
        ceiling = cover.prices(links.shares, rate * short.crowded)[links.pinned :]
        ceiling = np.minimum(ceiling, short.most)
        ceiling[sites] = 0
        direct = cover.prices(links.shares, rate, short.lacking / rate)[links.pinned :]
        best, gain = sites, 0.0
        for site in np.lexsort([-direct, -ceiling])[:_TRIALS]:
            if ceiling[site] * MET <= gain:
                break
            more = np.append(sites, site)
            added = delivered(problem, more) - short.delivered
            if added > gain:
                best, gain = more, added
        sites = best
    return sites
