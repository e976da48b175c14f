"""HiGHS on the integer program: the baseline."""

from math import inf

import numpy as np

from absplace.placers.fleet import reachable_priority, trim
from absplace.placers.options import Count, Positive, deadline
from absplace.placers.rounding import prune
from absplace.problem.completion import complete
from absplace.problem.limits import fleet
from absplace.problem.problem import NO_SITES, Problem, Proposal
from absplace.problem.rows import integer_program
from absplace.solvers.priorities import total


def milp(
    problem: Problem,
    rng: np.random.Generator,
    *,
    node_limit: Count | None = None,
    time_limit: Positive | None = None,
    presolve: bool = False,
) -> Proposal:
    """HiGHS on the integer program, to a proved optimum; a limit or presolve forgoes the proof."""
    solve = solve_fewest if fleet.serves_all(problem) else solve_fleet
    proposal = solve(problem, node_limit, deadline(time_limit), presolve)
    return Proposal(proposal.indices) if presolve else proposal


def solve_fewest(problem: Problem, nodes: int | None, end: float, presolve: bool) -> Proposal:
    """Serve all users with the fewest sites."""
    answer, bound = integer_program(problem, None, nodes, end, presolve)[0].fewest_sites()
    if answer is None:
        return Proposal(NO_SITES)
    # After a limit, the last answer may still miss a rate by the program's rounding.
    sites = prune(problem, complete(problem, answer.sites))
    return Proposal(sites, int(bound) if bound < inf else None)


def solve_fleet(problem: Problem, nodes: int | None, end: float, presolve: bool) -> Proposal:
    """Serve the most priority with the fleet."""
    program, included = integer_program(problem, fleet.size(problem), nodes, end, presolve)
    answer, bound = program.most_priority(problem.priority[included])
    sites = trim(problem, NO_SITES if answer is None else answer.sites)
    given = total(problem.priority[~included])
    return Proposal(sites, served_bound=min(given + bound, reachable_priority(problem)))
