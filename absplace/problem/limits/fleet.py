"""A fixed fleet turns the goal round: add at most so many ABSs, and serve the most priority."""

from absplace.problem.problem import Problem, Proposal
from absplace.solvers.priorities import reaches


def serves_all(problem: Problem) -> bool:
    """Whether the goal is the fewest ABSs for all users, and not the most users for a fleet."""
    return problem.fleet is None


def size(problem: Problem) -> int:
    """The most ABSs that may be added."""
    return problem.num_sites if problem.fleet is None else problem.fleet


def is_optimal(problem: Problem, proposal: Proposal, worth: float) -> bool:
    """Whether valid sites that serve this much priority meet their bound."""
    if problem.fleet is None:
        return proposal.lower_bound is not None and len(proposal.indices) <= proposal.lower_bound
    return proposal.served_bound is not None and reaches(worth, proposal.served_bound)
