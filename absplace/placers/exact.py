"""The fewest ABSs, with proof."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, combinations
from math import comb, inf
from time import monotonic

import numpy as np

from absplace.arrays import Array
from absplace.placers.balanced import BalancedSearch, balance_fleet
from absplace.placers.fleet import reachable_priority, search_fleet, served_priority, trim
from absplace.placers.greedy import greedy_sites
from absplace.placers.milp import solve_fleet
from absplace.placers.options import Positive, deadline, halfway
from absplace.placers.search import Search, start_balancing
from absplace.problem.check import in_doubt, served, serves
from absplace.problem.feasibility import none_exists
from absplace.problem.limits import fleet
from absplace.problem.problem import NO_SITES, Problem, Proposal
from absplace.problem.rows import integer_program, row_users, rows_suffice, user_rows
from absplace.problem.rules import as_cover, is_cover, without_interference
from absplace.solvers.branch import BranchAndBound
from absplace.solvers.cover import weighted_bound
from absplace.solvers.fleet_branch import best_fleet
from absplace.solvers.priorities import reaches, total
from absplace.solvers.programs import solve_lp
from absplace.solvers.subsets import Subsets

_BRANCH_WORK = 2e10  # about five seconds
_BRANCH_ENTRIES = 20_000_000  # of the dense matrix that branch and bound needs
_BRANCH_DEPTH = 12  # deeper trees never end; HiGHS's cuts do better there
_HIGHS_ENTRIES = 60_000  # beyond this, HiGHS's root node alone takes minutes
_HIGHS_FLEET_ENTRIES = 2000
_HIGHS_FLOW_ENTRIES = 3000
_HIGHS_NODES = 1000
_PRUNED = 1000  # the most by which the knapsacks may be hoped to thin out the sets of sites
_CHECK_WORK = 5e6
_FEW_FLEETS = 300


def exact(
    problem: Problem,
    rng: np.random.Generator,
    *,
    effort: Positive = 1.0,
    time_limit: Positive | None = None,
) -> Proposal:
    """Search, then prove that one ABS fewer is impossible; or else give a lower bound."""
    end = deadline(time_limit)
    if is_cover(problem):
        solve = _exact_cover if fleet.serves_all(problem) else _exact_fleet
    else:
        solve = _exact_balance if fleet.serves_all(problem) else _exact_balanced_fleet
    return solve(problem, rng, effort, end)


def _exact_cover(problem: Problem, rng: np.random.Generator, effort: float, end: float) -> Proposal:
    state = Search(problem, rng)
    # A short search is mostly enough, and a short proof too. Then both get their full budget.
    for part in (0.02, 1.0):
        state.improve(part * effort * state.usual_work, halfway(end))
        if part == 1 and state.cover.sound and not state.proved:
            weights = np.ones(problem.num_sites)
            _, duals = solve_lp(state.cover.rows, weights, state.best, halfway(end))
            state.bound = max(state.bound, weighted_bound(state.cover.rows, duals))
        _branch(state, part * effort * _BRANCH_WORK, halfway(end))
    if not state.proved and _links(problem) <= _HIGHS_ENTRIES:
        fewer = len(state.best) - 1
        program, _ = integer_program(problem, fewer, _nodes(effort, end), end)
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
        if size > _BRANCH_DEPTH or rows.shape[0] * rows.shape[1] > _BRANCH_ENTRIES:
            return
        tree = BranchAndBound(rows, size)
        while not tree.finished and tree.work < work and monotonic() < end:
            tree.advance(work - tree.work)
        work -= tree.work + 5e6  # with the cost of setting up the tree
        if tree.cover is not None:
            state.offer(tree.cover)
        elif tree.finished:
            state.bound = size + 1


def _exact_fleet(problem: Problem, rng: np.random.Generator, effort: float, end: float) -> Proposal:
    found = search_fleet(problem, rng, effort, halfway(end))
    sites, worth = found.indices, served_priority(problem, found.indices)
    bound = reachable_priority(problem)
    if reaches(worth, bound):
        return found
    if rows_suffice(problem) and problem.num_users * problem.num_sites <= _BRANCH_ENTRIES:
        short = row_users(problem)
        given = total(problem.priority[~short])
        work = effort * _BRANCH_WORK if end == inf else inf
        better, most = best_fleet(
            user_rows(problem), problem.priority[short], fleet.size(problem), worth - given, work,
            halfway(end),
        )  # fmt: skip
        if better is not None and (more := served_priority(problem, better)) > worth:
            sites, worth = trim(problem, better), more
        bound = min(given + most, bound)
    # The relaxation of a fleet is weak: HiGHS takes minutes on all but the smallest problems.
    most_links = _HIGHS_FLEET_ENTRIES if end == inf else _HIGHS_ENTRIES
    if reaches(worth, bound) or _links(problem) > most_links:
        return Proposal(sites, served_bound=bound)
    other = solve_fleet(problem, _nodes(effort, end), end, presolve=False)
    if served_priority(problem, other.indices) > worth:
        sites = other.indices
    assert other.served_bound is not None
    return Proposal(sites, served_bound=min(bound, other.served_bound))


def _exact_balance(
    problem: Problem, rng: np.random.Generator, effort: float, end: float
) -> Proposal:
    state = start_balancing(problem, rng, end)
    for part in (0.02, 1.0):
        state.improve(part * effort * state.usual_work, halfway(end))
        state.raise_bound(halfway(end))
        _try_all(state, part * effort * _BRANCH_WORK, halfway(end))
        if part < 1 and not state.proved and not serves(cover := as_cover(problem), NO_SITES):
            state.bound = max(state.bound, _cover_bound(cover, state.bound, rng, effort, end))
    if not state.proved and _links(problem) <= _HIGHS_FLOW_ENTRIES:
        fewer = state.size - 1
        program, _ = integer_program(
            without_interference(problem), fewer, _nodes(effort, end), halfway(end)
        )
        answer, bound = program.fewest_sites()
        state.bound = max(state.bound, int(min(bound, fewer + 1)))
        if answer is not None:
            state.offer(answer.sites)
    if end < inf:
        state.improve(inf, end)
    if state.bound > problem.num_sites:
        raise none_exists(problem, state.best)
    return state.proposal


def _cover_bound(
    cover: Problem, known: int, rng: np.random.Generator, effort: float, end: float
) -> int:
    """What reach alone proves, if that may be more than is `known`."""
    if len(greedy_sites(cover, user_rows(cover))) <= known:
        return known
    stop = halfway(halfway(end))
    return _exact_cover(cover, rng, effort / 4, stop).lower_bound or 0


def _try_all(state: BalancedSearch, work: float, end: float) -> None:
    """Check every set of `bound` sites that may do, and raise the bound if none does."""
    problem, knapsacks, size = state.problem, state.knapsacks, state.bound
    while size < state.size and size <= _BRANCH_DEPTH:
        if comb(problem.num_sites, size) * problem.num_users > _PRUNED * work:
            return
        sets, certain = Subsets(state.plain_cells, size, knapsacks.values, knapsacks.needed), True
        while not sets.finished:
            if sets.work > work or monotonic() > end:
                return
            if (sites := sets.advance()) is not None:
                if state.offer(sites):
                    return
                certain = certain and not in_doubt(problem, sites)
                sets.work += _CHECK_WORK
        work -= sets.work
        if certain and size == state.bound:
            state.bound += 1
        size += 1


def _exact_balanced_fleet(
    problem: Problem, rng: np.random.Generator, effort: float, end: float
) -> Proposal:
    found = balance_fleet(problem, rng, effort, halfway(end))
    bound, size = found.served_bound or 0.0, min(fleet.size(problem), problem.num_sites)
    worth = total(problem.priority[served(problem, found.indices, found.channels)])
    others: Iterable[Array] = []
    if not reaches(worth, bound) and _links(problem) <= _HIGHS_FLEET_ENTRIES:
        relaxed = solve_fleet(
            without_interference(problem), _nodes(effort, end), end, presolve=False
        )
        bound, others = min(bound, relaxed.served_bound or 0.0), [relaxed.indices]
    if sum(comb(problem.num_sites, n) for n in range(size + 1)) <= effort * _FEW_FLEETS:
        fleets = (combinations(range(problem.num_sites), n) for n in range(1, size + 1))
        others = chain(others, map(np.array, chain.from_iterable(fleets)))
    for sites in others:
        if reaches(worth, bound) or monotonic() > end:
            break
        if (more := served_priority(problem, sites)) > worth:
            found, worth = Proposal(sites), more
    return replace(found, served_bound=max(bound, worth))


def _links(problem: Problem) -> int:
    return int((problem.capacity > 0).sum())


def _nodes(effort: float, end: float) -> int | None:
    return None if end < inf else 1 + int(effort * _HIGHS_NODES)
