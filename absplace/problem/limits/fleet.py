"""A fixed fleet turns the goal round: add at most so many ABSs, and serve the most priority."""

from absplace.arrays import Array
from absplace.problem.problem import Problem, Proposal
from absplace.solvers.priorities import reaches, total


def serves_all(problem: Problem) -> bool:
    """Whether the goal is the fewest ABSs for all users, and not the most users for a fleet."""
    return problem.fleet is None


def size(problem: Problem) -> int:
    """The most ABSs that may be added."""
    return problem.num_sites if problem.fleet is None else problem.fleet


def verdict(problem: Problem, proposal: Proposal, satisfied: Array) -> tuple[str, bool]:
    """What is wrong with sites that serve these (M,) users, or ""; and if they are proved best."""
    count = len(proposal.indices)
    if problem.fleet is None:
        if short := problem.num_users - satisfied.sum():
            return f"{count} ABSs leave {short} of {len(satisfied)} users short", False
        return "", proposal.lower_bound is not None and count <= proposal.lower_bound
    if count > problem.fleet:
        return f"{count} ABSs exceed the fleet of {problem.fleet}", False
    bound = proposal.served_bound
    return "", bound is not None and reaches(total(problem.priority[satisfied]), bound)
