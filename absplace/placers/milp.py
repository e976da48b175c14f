"""HiGHS on the integer program: the baseline."""

from math import inf

import numpy as np

from absplace.errors import InputError
from absplace.placers.fleet import reachable_priority, trim
from absplace.placers.mesh.search import trimmed
from absplace.placers.options import Count, Positive, deadline
from absplace.placers.rounding import prune
from absplace.problem.cases import connected
from absplace.problem.completion import complete
from absplace.problem.limits import coverage, fleet
from absplace.problem.problem import NO_SITES, Problem, Proposal
from absplace.problem.rows import integer_program
from absplace.problem.rules import is_mesh, special_limits
from absplace.solvers.priorities import total

_PAIRED_SITES = 500

# With any of these, a spare would need a copy of the whole program for each site.
NOT_WITH_SPARE = frozenset({"airtime", "backhaul", "coverage", "fleet", "gateway"})


def is_linear(problem: Problem) -> bool:
    """Whether the integer program can say all that it asks."""
    limits = special_limits(problem)
    return "channels" not in limits and not ("spare" in limits and limits & NOT_WITH_SPARE)


def milp(
    problem: Problem,
    rng: np.random.Generator,
    *,
    node_limit: Count | None = None,
    time_limit: Positive | None = None,
    presolve: bool = False,
) -> Proposal:
    """HiGHS on the integer program, to a proved optimum; a limit or presolve forgoes the proof."""
    if problem.gateway is not None and problem.num_sites > _PAIRED_SITES:
        raise InputError(
            f"milp needs the hops of all pairs of sites, so takes {_PAIRED_SITES} at most, not "
            f"{problem.num_sites:,}; use exact"
        )
    solve = solve_fewest if fleet.serves_all(problem) else solve_fleet
    proposal = solve(problem, node_limit, deadline(time_limit), presolve)
    return Proposal(proposal.indices) if presolve else proposal


def solve_fewest(problem: Problem, nodes: int | None, end: float, presolve: bool) -> Proposal:
    """Meet the goal with the fewest sites."""
    program = integer_program(problem, None, nodes, end, presolve)[0]
    priority = None if problem.coverage is None else problem.priority
    answer, bound = program.fewest_sites(priority, coverage.needed(problem))
    if answer is None:
        impossible = bound == inf and is_mesh(problem)
        return Proposal(NO_SITES, problem.num_sites + 1 if impossible else None)
    lower_bound = int(bound) if bound < inf else None
    if is_mesh(problem):
        return Proposal(connected(problem, answer.sites), lower_bound)
    # After a limit, the last answer may still miss a rate by the program's rounding.
    sites = prune(problem, complete(problem, answer.sites))
    return Proposal(sites, lower_bound)


def solve_fleet(problem: Problem, nodes: int | None, end: float, presolve: bool) -> Proposal:
    """Serve the most priority with the fleet."""
    program, included = integer_program(problem, fleet.size(problem), nodes, end, presolve)
    answer, bound = program.most_priority(problem.priority[included])
    sites = NO_SITES if answer is None else answer.sites
    if is_mesh(problem):
        sites = trimmed(problem, Proposal(connected(problem, sites))).indices
    else:
        sites = trim(problem, sites)
    given = total(problem.priority[~included])
    return Proposal(sites, served_bound=min(given + bound, reachable_priority(problem)))
