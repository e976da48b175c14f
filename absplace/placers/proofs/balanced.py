"""`exact` where users load their ABSs, or ABSs interfere."""

from dataclasses import replace
from itertools import chain
from math import comb
from time import monotonic

import numpy as np

from absplace.arrays import Array
from absplace.placers.balanced import BalancedSearch
from absplace.placers.balanced_fleet import balance_fleet
from absplace.placers.fleet import served_priority
from absplace.placers.greedy import greedy_sites
from absplace.placers.milp import solve_fleet
from absplace.placers.options import halfway
from absplace.placers.proofs.budgets import (
    BRANCH_DEPTH,
    BRANCH_WORK,
    HIGHS_FLEET_ENTRIES,
    few_fleets,
    node_limit,
    num_links,
)
from absplace.placers.proofs.cover import exact_cover
from absplace.placers.search import start_balancing
from absplace.problem.check import in_doubt, plans_tried, serves
from absplace.problem.problem import NO_SITES, Problem, Proposal
from absplace.problem.rows import integer_program, user_rows
from absplace.problem.rules import as_cover, without_interference
from absplace.solvers.priorities import reaches
from absplace.solvers.subsets import Subsets

_HIGHS_FLOW_ENTRIES = 3000
_PRUNED = 1000  # the most by which the knapsacks may be hoped to thin out the sets of sites
_CHECK_WORK = 5e6
_PLAN_WORK = 2e6  # for each plan of channels that a check tries


def exact_balanced(
    problem: Problem, rng: np.random.Generator, effort: float, end: float
) -> Proposal:
    state = start_balancing(problem, rng, end)
    for part in (0.02, 1.0):
        state.improve(part * effort * state.usual_work, halfway(end))
        state.raise_bound(halfway(end))
        _try_all(state, part * effort * BRANCH_WORK, halfway(end))
        if part < 1 and not state.proved and not serves(cover := as_cover(problem), NO_SITES):
            state.bound = max(state.bound, _cover_bound(cover, state.bound, rng, effort, end))
    if not state.proved and _suits_highs(problem, _HIGHS_FLOW_ENTRIES):
        fewer = state.size - 1
        program, _ = integer_program(
            without_interference(problem), fewer, node_limit(effort, end), halfway(end)
        )
        answer, bound = program.fewest_sites()
        state.bound = max(state.bound, int(min(bound, fewer + 1)))
        if answer is not None:
            state.offer(answer.sites)
    return state.concluded(end)


def _suits_highs(problem: Problem, most_links: int) -> bool:
    """HiGHS leaves interference aside, so it has nothing to say if that is the only trouble."""
    return num_links(problem) <= most_links and not serves(without_interference(problem), NO_SITES)


def _cover_bound(
    cover: Problem, known: int, rng: np.random.Generator, effort: float, end: float
) -> int:
    """What reach alone proves, if that may be more than is `known`."""
    if len(greedy_sites(cover, user_rows(cover))) <= known:
        return known
    stop = halfway(halfway(end))
    return exact_cover(cover, rng, effort / 4, stop).lower_bound or 0


def _try_all(state: BalancedSearch, work: float, end: float) -> None:
    """Check every set of `bound` sites that may do, and raise the bound if none does."""
    problem, knapsacks, size = state.problem, state.knapsacks, state.bound
    while size < state.size and size <= BRANCH_DEPTH:
        if comb(problem.num_sites, size) * problem.num_users > _PRUNED * work:
            return
        sets = Subsets(state.plain_cells, size, knapsacks.values, knapsacks.needed)
        # Under interference, the pinned ABSs alone may do where no single site beside them does.
        certain = size > 1 or not in_doubt(problem, NO_SITES)
        while not sets.finished:
            if sets.work > work or monotonic() > end:
                return
            if (sites := sets.advance()) is not None:
                if state.offer(sites):
                    return
                certain = certain and not in_doubt(problem, sites)
                sets.work += _CHECK_WORK + _PLAN_WORK * plans_tried(problem, sites)
        work -= sets.work
        if certain and size == state.bound:
            state.bound += 1
        size += 1


def exact_balanced_fleet(
    problem: Problem, rng: np.random.Generator, effort: float, end: float
) -> Proposal:
    found = balance_fleet(problem, rng, effort, halfway(end))
    bound = found.served_bound or 0.0
    worth = served_priority(problem, found.indices, found.channels)
    others: list[Array] = []
    if not reaches(worth, bound) and _suits_highs(problem, HIGHS_FLEET_ENTRIES):
        relaxed = solve_fleet(
            without_interference(problem), node_limit(effort, end), end, presolve=False
        )
        bound, others = min(bound, relaxed.served_bound or 0.0), [relaxed.indices]
    for sites in chain(others, few_fleets(problem, effort)):
        if reaches(worth, bound) or monotonic() > end:
            break
        if (more := served_priority(problem, sites)) > worth:
            found, worth = Proposal(sites), more
    return replace(found, served_bound=max(bound, worth))
