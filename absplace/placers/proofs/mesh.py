"""`exact` for problems with a gateway, a spare or a coverage."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from time import monotonic
from typing import TypeAlias

import numpy as np

from absplace.arrays import Array
from absplace.placers.fleet import reachable_priority
from absplace.placers.mesh.search import MeshSearch, search_mesh_fleet, trimmed
from absplace.placers.milp import is_linear, solve_fewest, solve_fleet
from absplace.placers.options import halfway
from absplace.placers.proofs.budgets import (
    BRANCH_DEPTH,
    BRANCH_ENTRIES,
    BRANCH_WORK,
    few_fleets,
    node_limit,
    num_links,
)
from absplace.placers.search import start_mesh
from absplace.problem.cells import cells_of
from absplace.problem.check import assured_priority, in_doubt, is_hopeless, serves
from absplace.problem.limits import coverage, fleet, gateway
from absplace.problem.limits.channels import all_plans
from absplace.problem.problem import NO_SITES, Problem, Proposal
from absplace.problem.rows import demands, demands_suffice
from absplace.problem.rules import without_gateway, without_interference
from absplace.solvers.branch import BranchAndBound
from absplace.solvers.cover import weighted_bound
from absplace.solvers.demands import Demands
from absplace.solvers.knapsacks import Knapsacks
from absplace.solvers.priorities import reaches
from absplace.solvers.programs import solve_lp
from absplace.solvers.subsets import few_covers

# `exact` itself, for a problem with a limit fewer.
Solver: TypeAlias = Callable[[Problem, np.random.Generator, float, float], Proposal]

_CHECKS = 20_000  # of sets of sites, if a quick test rules them out
_FULL_CHECK = 30  # what one costs where it does not
_SLOW_SENDERS = 100  # among those sites, where each one's hops are slow to work out
_HIGHS_SITES = 60  # with a gateway, its program has a variable for each pair
_HIGHS_ENTRIES = 3000


def exact_mesh(
    problem: Problem, rng: np.random.Generator, effort: float, end: float, solve: Solver
) -> Proposal:
    asked = demands(problem)
    state = start_mesh(problem, asked, rng, effort, end)
    for part in (0.02, 1.0):
        # Where the tree cannot find placements itself, it gets less of the time.
        work = part * effort * BRANCH_WORK * (1 if demands_suffice(problem) else 0.25)
        state.improve(part * effort * state.usual_work, halfway(end))
        if part == 1 and not state.proved:
            _relax(state, asked, rng, effort / 4, halfway(halfway(end)), solve)
        _branch(state, asked, work, halfway(halfway(end)))
        _try_all(state, asked, part * effort, halfway(end))
    if not state.proved and _suits_highs(plain := without_interference(problem)):
        found = solve_fewest(plain, node_limit(effort, end), halfway(end), presolve=False)
        state.bound = max(state.bound, found.lower_bound or 0)
        state.offer(found.indices)
    return state.concluded(end)


def _suits_highs(problem: Problem) -> bool:
    small = problem.gateway is None or problem.num_sites <= _HIGHS_SITES
    return small and is_linear(problem) and num_links(problem) <= _HIGHS_ENTRIES


def _relax(
    state: MeshSearch,
    asked: Demands,
    rng: np.random.Generator,
    effort: float,
    end: float,
    solve: Solver,
) -> None:
    """Raise the bound to those of the linear relaxation, and of the problem with a limit fewer."""
    problem, rows = state.problem, asked.covering_rows
    if rows.shape[0] and state.passed:
        duals = solve_lp(rows, np.ones(problem.num_sites), state.best.indices, halfway(end))[1]
        state.bound = max(state.bound, weighted_bound(rows, duals))
    if state.proved:
        return
    if problem.gateway is None and not problem.spare:
        cells = cells_of(without_interference(problem))
        knapsacks = Knapsacks(cells, problem.priority, coverage.slack(problem))
        while not (knapsacks.finished or knapsacks.bound >= state.size or monotonic() > end):
            knapsacks.tune()
        state.bound = max(state.bound, knapsacks.bound)
    elif not demands_suffice(problem):
        easier = replace(problem, spare=None) if problem.spare else without_gateway(problem)
        if not (serves(easier, NO_SITES) or in_doubt(easier, NO_SITES)):
            bound = solve(easier, rng, effort, end).lower_bound or 0
            state.bound = max(state.bound, bound + (problem.spare or 0))


def _branch(state: MeshSearch, asked: Demands, work: float, end: float) -> None:
    """Rule out sizes: from above where the demands say it all, and else from below."""
    suffices = demands_suffice(state.problem) and state.passed
    while not state.proved and work > 0 and monotonic() < end:
        size = state.size - 1 if suffices else state.bound
        if size > BRANCH_DEPTH or np.prod(asked.shares.shape) > BRANCH_ENTRIES:
            return
        tree = BranchAndBound(asked, size)
        work -= tree.search(work, end)
        if tree.cover is not None and not state.offer(tree.cover):
            return
        if tree.finished and tree.cover is None:
            state.bound = size + 1


def _try_all(state: MeshSearch, asked: Demands, effort: float, end: float) -> None:
    """Check every set of `bound` sites that meets the rows, and raise the bound if none does."""
    problem, size, budget = state.problem, state.bound, effort * _CHECKS
    usable = np.flatnonzero(gateway.usable_sites(problem))
    # With a gateway or interference, the pinned ABSs may do alone where no site beside them does.
    certain = not in_doubt(problem, NO_SITES)
    while size < state.size and size <= BRANCH_DEPTH:
        rows = asked.covering_rows[:, usable]
        covers = few_covers(rows, size, int(budget), effort * BRANCH_WORK / 10)
        slow = problem.gateway is not None and problem.gateway.floor is not None
        if covers is None or (slow and len(np.unique(covers)) > effort * _SLOW_SENDERS):
            return
        for sites in usable[covers]:
            if budget < 0 or monotonic() > end:
                return
            budget -= 1
            if is_hopeless(problem, sites):
                continue
            if state.offer(sites):
                return
            certain = certain and not in_doubt(problem, sites)
            budget -= _FULL_CHECK
        size += 1
        state.bound = size if certain else state.bound


def exact_mesh_fleet(
    problem: Problem, rng: np.random.Generator, effort: float, end: float, solve: Solver
) -> Proposal:
    size = min(fleet.size(problem), problem.num_sites)
    easier = without_gateway(problem)
    if problem.spare:
        easier = replace(problem, spare=None, fleet=max(size - 1, 0))
    relaxed = solve(easier, rng, effort / 4, halfway(halfway(end)))
    bound = reachable_priority(problem) if relaxed.served_bound is None else relaxed.served_bound
    found = search_mesh_fleet(problem, rng, bound, effort, halfway(end))
    worth = assured_priority(problem, found.indices, found.channels)
    others = _on_all_channels(problem, few_fleets(problem, effort))
    if not reaches(worth, bound) and _suits_highs(plain := without_interference(problem)):
        other = solve_fleet(plain, node_limit(effort, end), end, presolve=False)
        assert other.served_bound is not None
        bound = min(bound, other.served_bound)
        others = iter([Proposal(other.indices), *others])
    for other in others:
        if reaches(worth, bound) or monotonic() > end:
            break
        if (more := assured_priority(problem, other.indices, other.channels)) > worth:
            found, worth = trimmed(problem, other), more
    return replace(found, served_bound=max(bound, worth))


def _on_all_channels(problem: Problem, fleets: Iterator[Array]) -> Iterator[Proposal]:
    """Each fleet on every plan of channels, if those are few."""
    for sites in fleets:
        plans = None if problem.channels is None else all_plans(problem, len(sites))
        if plans is None:
            yield Proposal(sites)
        else:
            yield from (Proposal(sites, channels=plan) for plan in plans)
