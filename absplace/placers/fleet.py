"""Search under a fixed fleet: serve the most priority with the ABSs that there are."""

from itertools import count
from time import monotonic

import numpy as np

from absplace.arrays import Array, largest
from absplace.placers.greedy import by_flow
from absplace.placers.rounding import prune
from absplace.problem.check import admitted, served
from absplace.problem.limits import fleet
from absplace.problem.problem import NO_SITES, Problem, Proposal
from absplace.problem.reach import within_reach
from absplace.problem.rows import network, row_users, rows_suffice, user_rows
from absplace.solvers.cover import FULL, greedy, prices, row_sums
from absplace.solvers.fleet import anneal
from absplace.solvers.priorities import reaches, total

_COOLINGS = 6
_FLOW_SWAPS = 150  # in each cooling, where users compete


def search_fleet(problem: Problem, rng: np.random.Generator, effort: float, end: float) -> Proposal:
    """Anneal from the greedy answer, again and again, until the effort or the time is spent."""
    size, bound = fleet.size(problem), reachable_priority(problem)
    rows, has_row, independent = user_rows(problem), row_users(problem), rows_suffice(problem)
    by_user, priority = rows.tocsr(), problem.priority[has_row]
    given = total(problem.priority[~has_row])
    best = greedy(rows, NO_SITES, size) if independent else by_flow(problem, size)
    most, work = _admitted(problem, best), min(500.0 * size * rows.nnz + 1e5, 1e8)
    for cooling in count():
        if cooling >= effort * _COOLINGS or monotonic() >= end:
            break
        if most >= bound or not 0 < len(best) < problem.num_sites:
            break
        sites = best
        if independent or (cooling == 0 and len(priority)):
            sites = anneal(
                (rows.indptr, rows.indices, rows.data),
                (by_user.indptr, by_user.indices, by_user.data),
                priority,
                best,
                work,
                int(rng.integers(2**31)),
            )
        if not independent:
            sites = _swap_by_flow(problem, sites, rng)
        if (worth := _admitted(problem, sites)) >= most:
            best, most = sites, worth
        expected = given + total(priority[row_sums(rows, sites) >= FULL])
        if independent and not reaches(worth, expected):
            # Misled by sums that just miss the rate: from now on, ask for a little more.
            rows.data[rows.data < 1] *= FULL**2
            by_user = rows.tocsr()
    return Proposal(trim(problem, best), served_bound=bound)


def served_priority(problem: Problem, sites: Array, channels: Array | None = None) -> float:
    """The priority that these sites serve."""
    return total(problem.priority[served(problem, sites, channels)])


def reachable_priority(problem: Problem) -> float:
    """The priority of all users who could be served at all: a bound for any fleet."""
    return total(problem.priority[within_reach(problem)])


def trim(problem: Problem, sites: Array) -> Array:
    """Keep on the ground every ABS that the served users can do without."""
    kept = served(problem, sites)
    return prune(problem.subset(kept), sites) if kept.any() else NO_SITES


def _admitted(problem: Problem, sites: Array) -> float:
    return total(problem.priority[admitted(problem, sites)])


def _swap_by_flow(problem: Problem, sites: Array, rng: np.random.Generator) -> Array:
    """Swap a random site for one that helps users who are left out, if that loses nothing."""
    links, most = network(problem), _admitted(problem, sites)
    for _ in range(_FLOW_SWAPS):
        rest = np.delete(sites, rng.integers(len(sites)))
        left_out = ~admitted(problem, rest)
        weight = problem.priority * left_out * rng.exponential(size=problem.num_users)
        offer = prices(links.shares, weight)[links.pinned :]
        offer[sites] = -1
        swapped = np.append(rest, rng.choice(largest(offer, min(5, len(offer) - len(sites)))))
        if (worth := _admitted(problem, swapped)) >= most:
            sites, most = swapped, worth
    return sites
