"""HiGHS on the integer program: the baseline."""

from math import inf

import numpy as np

from absplace.arrays import Array
from absplace.placers.cover import NO_SITES, network, unmet_demand
from absplace.placers.fleet import reachable_priority, trim
from absplace.placers.options import Count, Positive, deadline
from absplace.placers.problem import Problem, Proposal
from absplace.placers.rounding import complete, prune
from absplace.placers.sharing import conflicts, usable
from absplace.solvers.integer import Answer, Program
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
    solve = solve_fewest if problem.fleet is None else solve_fleet
    program = integer_program(problem, problem.fleet, node_limit, deadline(time_limit), presolve)
    proposal = solve(problem, program)
    return Proposal(proposal.indices) if presolve else proposal


def integer_program(
    problem: Problem, most: int | None, nodes: int | None, end: float, presolve: bool = False
) -> Program:
    """The program for at most `most` sites, with its answers held to the true capacities."""
    has_row = _has_row(problem)
    theirs = problem if has_row.all() else problem.subset(has_row)

    def check(answer: Answer) -> Array:
        return conflicts(theirs, usable(theirs, answer.sites), answer)

    links = network(problem)
    return Program(links, check, most=most, nodes=nodes, deadline=end, presolve=presolve)


def solve_fewest(problem: Problem, program: Program) -> Proposal:
    """Serve all users with the fewest sites."""
    answer, bound = program.fewest_sites()
    if answer is None:
        return Proposal(NO_SITES)
    # After a limit, the last answer may still miss a rate by the program's rounding.
    sites = prune(problem, complete(problem, answer.sites))
    return Proposal(sites, int(bound) if bound < inf else None)


def solve_fleet(problem: Problem, program: Program) -> Proposal:
    """Serve the most priority with the fleet."""
    has_row = _has_row(problem)
    answer, bound = program.most_priority(problem.priority[has_row])
    sites = trim(problem, NO_SITES if answer is None else answer.sites)
    given = total(problem.priority[~has_row])
    return Proposal(sites, served_bound=min(given + bound, reachable_priority(problem)))


def _has_row(problem: Problem) -> Array:
    """(M,) bool: without a backhaul limit, the users whom the pinned ABSs serve have no row."""
    return (unmet_demand(problem) > 0) | (problem.backhaul is not None)
