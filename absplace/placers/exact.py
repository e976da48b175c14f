"""The fewest ABSs, with proof."""

import numpy as np

from absplace.placers.options import Positive, deadline
from absplace.placers.proofs.balanced import exact_balanced, exact_balanced_fleet
from absplace.placers.proofs.cover import exact_cover, exact_fleet
from absplace.problem.limits import fleet
from absplace.problem.problem import Problem, Proposal
from absplace.problem.rules import is_cover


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
        solve = exact_cover if fleet.serves_all(problem) else exact_fleet
    else:
        solve = exact_balanced if fleet.serves_all(problem) else exact_balanced_fleet
    return solve(problem, rng, effort, end)
