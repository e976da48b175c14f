"""`exact` where covering rows say all that a problem demands."""

from math import inf
from time import monotonic

import numpy as np

from absplace.placers.fleet import reachable_priority, search_fleet, served_priority, trim
from absplace.placers.milp import solve_fleet
from absplace.placers.options import halfway
from absplace.placers.proofs.budgets import (
    BRANCH_DEPTH,
    BRANCH_ENTRIES,
    BRANCH_WORK,
    HIGHS_FLEET_ENTRIES,
    node_limit,
    num_links,
)
from absplace.placers.search import Search
from absplace.problem.limits import fleet
from absplace.problem.problem import Problem, Proposal
from absplace.problem.rows import integer_program, row_users, rows_suffice, user_rows
from absplace.solvers.branch import BranchAndBound
from absplace.solvers.cover import weighted_bound
from absplace.solvers.fleet_branch import best_fleet
from absplace.solvers.priorities import reaches, total
from absplace.solvers.programs import solve_lp

_HIGHS_ENTRIES = 60_000  # beyond this, HiGHS's root node alone takes minutes


def exact_cover(problem: Problem, rng: np.random.Generator, effort: float, end: float) -> Proposal:
    state = Search(problem, rng)
    # A short search is mostly enough, and a short proof too. Then both get their full budget.
    for part in (0.02, 1.0):
        state.improve(part * effort * state.usual_work, halfway(end))
        if part == 1 and state.cover.sound and not state.proved:
            weights = np.ones(problem.num_sites)
            _, duals = solve_lp(state.cover.rows, weights, state.best, halfway(end))
            state.bound = max(state.bound, weighted_bound(state.cover.rows, duals))
        _branch(state, part * effort * BRANCH_WORK, halfway(end))
    if not state.proved and num_links(problem) <= _HIGHS_ENTRIES:
        fewer = len(state.best) - 1
        program, _ = integer_program(problem, fewer, node_limit(effort, end), end)
        answer, bound = program.fewest_sites()
        state.bound = max(state.bound, int(min(bound, fewer + 1)))
        if answer is not None:
            state.offer(answer.sites)
    if end < inf:
        _branch(state, inf, halfway(end))
        state.improve(inf, end)
    return Proposal(state.best, min(state.bound, len(state.best)))


def _branch(state: Search, work: float, end: float) -> None:
    """Look for a cover with one site fewer, again and again, until there is none."""
    while state.cover.sound and not state.proved and work > 0 and monotonic() < end:
        rows, size = state.cover.rows, len(state.best) - 1
        if size > BRANCH_DEPTH or rows.shape[0] * rows.shape[1] > BRANCH_ENTRIES:
            return
        tree = BranchAndBound(rows, size)
        work -= tree.search(work, end)
        if tree.cover is not None:
            state.offer(tree.cover)
        elif tree.finished:
            state.bound = size + 1


def exact_fleet(problem: Problem, rng: np.random.Generator, effort: float, end: float) -> Proposal:
    found = search_fleet(problem, rng, effort, halfway(end))
    sites, worth = found.indices, served_priority(problem, found.indices)
    bound = reachable_priority(problem)
    if reaches(worth, bound):
        return found
    if rows_suffice(problem) and problem.num_users * problem.num_sites <= BRANCH_ENTRIES:
        short = row_users(problem)
        given = total(problem.priority[~short])
        work = effort * BRANCH_WORK if end == inf else inf
        better, most = best_fleet(
            user_rows(problem),
            problem.priority[short],
            fleet.size(problem),
            worth - given,
            work,
            halfway(end),
        )
        if better is not None and (more := served_priority(problem, better)) > worth:
            sites, worth = trim(problem, better), more
        bound = min(given + most, bound)
    # The relaxation of a fleet is weak: HiGHS takes minutes on all but the smallest problems.
    most_links = HIGHS_FLEET_ENTRIES if end == inf else _HIGHS_ENTRIES
    if reaches(worth, bound) or num_links(problem) > most_links:
        return Proposal(sites, served_bound=bound)
    other = solve_fleet(problem, node_limit(effort, end), end, presolve=False)
    if served_priority(problem, other.indices) > worth:
        sites = other.indices
    assert other.served_bound is not None
    return Proposal(sites, served_bound=min(bound, other.served_bound))
