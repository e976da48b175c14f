"""The fewest ABSs, with proof."""

import numpy as np

from absplace.placers.options import Positive, deadline
from absplace.placers.proofs.balanced import exact_balanced, exact_balanced_fleet
from absplace.placers.proofs.cover import exact_cover, exact_fleet
from absplace.placers.proofs.mesh import exact_mesh, exact_mesh_fleet
from absplace.problem.limits import fleet
from absplace.problem.problem import Problem, Proposal
from absplace.problem.rules import is_cover, is_mesh


def exact(
    problem: Problem,
    rng: np.random.Generator,
    *,
    effort: Positive = 1.0,
    time_limit: Positive | None = None,
) -> Proposal:
    """Search, then prove that one ABS fewer is impossible; or else give a lower bound."""
    return _solve(problem, rng, effort, deadline(time_limit))


def _solve(problem: Problem, rng: np.random.Generator, effort: float, end: float) -> Proposal:
    if is_mesh(problem):
        prove = exact_mesh if fleet.serves_all(problem) else exact_mesh_fleet
        return prove(problem, rng, effort, end, _solve)
    if is_cover(problem):
        solve = exact_cover if fleet.serves_all(problem) else exact_fleet
    else:
        solve = exact_balanced if fleet.serves_all(problem) else exact_balanced_fleet
    return solve(problem, rng, effort, end)
