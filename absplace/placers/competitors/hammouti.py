"""El Hammouti et al. (2019) with unlimited backhaul, as the paper runs it."""

import numpy as np

from absplace.arrays import Array
from absplace.placers.competitors.ground import Ground, first_valid
from absplace.placers.options import Count
from absplace.problem.problem import Problem
from absplace.solvers.plane import cell_means


def hammouti(problem: Problem, rng: np.random.Generator, *, max_iterations: Count = 20) -> Array:
    """Give each user its strongest ABS, move each ABS to its users' mean; k = 1, 2, ..."""
    ground = Ground.of(problem)

    def settle(k: int) -> Array:
        sites = ground.snap(ground.users[rng.choice(problem.num_users, k, replace=False)])
        seen: set[bytes] = set()
        while len(seen) < max_iterations and (state := sites.tobytes()) not in seen:
            seen.add(state)
            capacity, spots = np.ascontiguousarray(problem.columns(sites)), ground.sites[sites]
            sites = ground.snap(cell_means(ground.users, spots, capacity))
        return sites

    return first_valid(problem, map(settle, range(1, min(problem.capacity.shape) + 1)))
