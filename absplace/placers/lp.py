"""The reweighted linear program of the paper's supplement."""

from collections.abc import Iterator

import numpy as np

from absplace.arrays import Array
from absplace.placers.options import Count
from absplace.placers.rounding import best_round
from absplace.problem.completion import complete
from absplace.problem.problem import NO_SITES, Problem, Proposal
from absplace.problem.rows import user_rows
from absplace.solvers.programs import Network, solve_lp

_EPSILON = 0.01
_ALL_AT_ONCE = 1000  # sites; with more, pricing them in is faster


def lp(problem: Problem, rng: np.random.Generator, *, rounds: Count = 5) -> Proposal:
    """The supplement's reweighted LP, on HiGHS's interior-point method."""
    rows = user_rows(problem)

    def solutions() -> Iterator[tuple[Array, Array]]:
        weights, sites = np.ones(problem.num_sites), np.arange(problem.num_sites)
        if problem.num_sites > _ALL_AT_ONCE:
            sites = complete(problem, NO_SITES)
        for _ in range(rounds):
            levels, duals = solve_lp(rows, weights, sites)
            yield levels, duals
            before, weights = weights, (levels.max() + _EPSILON) / (levels + _EPSILON)
            if np.allclose(before, weights):
                break
            sites = np.flatnonzero(levels)

    return best_round(problem, Network(rows), solutions())
