"""Search under a fixed fleet: serve the most priority with the ABSs that there are."""

from itertools import count
from time import monotonic

import numpy as np

from absplace.arrays import Array, largest
from absplace.placers.check import served
from absplace.placers.cover import NO_SITES, network, unmet_demand, user_rows
from absplace.placers.feasibility import within_reach
from absplace.placers.greedy import by_flow
from absplace.placers.problem import Problem, Proposal
from absplace.placers.rounding import prune
from absplace.placers.sharing import flow, usable
from absplace.solvers.cover import FULL, greedy, prices, row_sums
from absplace.solvers.fleet import anneal
from absplace.solvers.priorities import reaches, total

_COOLINGS = 6
_FLOW_SWAPS = 150  # in each cooling, under a backhaul limit


def search_fleet(problem: Problem, rng: np.random.Generator, effort: float, end: float) -> Proposal:
    """Anneal from the greedy answer, again and again, until the effort or the time is spent."""
    size, bound = problem.fleet or 0, reachable_priority(problem)
    rows = user_rows(problem)
    by_user, priority = rows.tocsr(), problem.priority[unmet_demand(problem) > 0]
    given = total(problem.priority[unmet_demand(problem) <= 0])
    best = greedy(rows, NO_SITES, size) if problem.backhaul is None else by_flow(problem, size)
    most, work = _admitted(problem, best), min(500.0 * size * rows.nnz + 1e5, 1e8)
    for cooling in count():
        if cooling >= effort * _COOLINGS or monotonic() >= end:
            break
        if most >= bound or not 0 < len(best) < problem.num_sites:
            break
        sites = best
        if problem.backhaul is None or (cooling == 0 and len(priority)):
            sites = anneal(
                (rows.indptr, rows.indices, rows.data),
                (by_user.indptr, by_user.indices, by_user.data),
                priority, best, work, int(rng.integers(2**31)),
            )  # fmt: skip
        if problem.backhaul is not None:
            sites = _swap_by_flow(problem, sites, rng)
        if (worth := _admitted(problem, sites)) >= most:
            best, most = sites, worth
        believed = given + total(priority[row_sums(rows, sites) >= FULL])
        if problem.backhaul is None and not reaches(worth, believed):
            # Misled by sums that just miss the rate: from now on, ask for a little more.
            rows.data[rows.data < 1] *= FULL**2
            by_user = rows.tocsr()
    return Proposal(trim(problem, best), served_bound=bound)


def served_priority(problem: Problem, sites: Array) -> float:
    """The priority that these sites serve."""
    return total(problem.priority[served(problem, sites)])


def reachable_priority(problem: Problem) -> float:
    """The priority of all users who could be served at all: a bound for any fleet."""
    return total(problem.priority[within_reach(problem)])


def trim(problem: Problem, sites: Array) -> Array:
    """Keep on the ground every ABS that the served users can do without."""
    kept = served(problem, sites)
    return prune(problem.subset(kept), sites) if kept.any() else NO_SITES


def _admitted(problem: Problem, sites: Array) -> float:
    """The priority served; under a backhaul limit, a quick estimate by greedy admission."""
    if problem.backhaul is None:
        return served_priority(problem, sites)
    rates = flow(problem, usable(problem, sites), whole=True)
    return total(problem.priority[rates.any(axis=1)])


def _swap_by_flow(problem: Problem, sites: Array, rng: np.random.Generator) -> Array:
    """Swap a random site for one that helps users who are left out, if that loses nothing."""
    links, most = network(problem), _admitted(problem, sites)
    for _ in range(_FLOW_SWAPS):
        rest = np.delete(sites, rng.integers(len(sites)))
        left_out = ~flow(problem, usable(problem, rest), whole=True).any(axis=1)
        weight = problem.priority * left_out * rng.exponential(size=problem.num_users)
        offer = prices(links.shares, weight)[links.pinned :]
        offer[sites] = -1
        swapped = np.append(rest, rng.choice(largest(offer, min(5, len(offer) - len(sites)))))
        if (worth := _admitted(problem, swapped)) >= most:
            sites, most = swapped, worth
    return sites
