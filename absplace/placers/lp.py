"""The reweighted linear program of the paper's supplement."""

import numpy as np

from absplace.arrays import Array
from absplace.placers.cover import user_rows
from absplace.placers.options import Count
from absplace.placers.problem import Problem
from absplace.placers.rounding import round_levels
from absplace.solvers.programs import solve_lp

_EPSILON = 0.01


def lp(problem: Problem, rng: np.random.Generator, *, rounds: Count = 5) -> Array:
    """The supplement's reweighted LP, on HiGHS's interior-point method."""
    rows = user_rows(problem)
    levels = np.zeros(problem.num_sites)
    placements: list[Array] = []
    for _ in range(rounds):
        solution = solve_lp(rows, (levels.max() + _EPSILON) / (levels + _EPSILON))
        if solution is None:
            raise RuntimeError("HiGHS could not solve the linear program")
        before, levels = levels, solution[0]
        if np.allclose(before, levels, atol=1e-6) and placements:
            break
        placements.append(round_levels(problem, levels))
    return min(placements, key=len)
