"""El Hammouti et al. (2019) with unlimited backhaul, as the paper runs it."""

import numpy as np

from absplace.arrays import Array
from absplace.placers.competitors.ground import Ground, first_valid
from absplace.placers.options import Count
from absplace.problem.problem import Problem


def hammouti(problem: Problem, rng: np.random.Generator, *, max_iterations: Count = 20) -> Array:
    """Give each user its strongest ABS, move each ABS to its users' mean; k = 1, 2, ..."""
    ground = Ground.of(problem)

    def settle(k: int) -> Array:
        sites = ground.snap(ground.users[rng.choice(problem.num_users, k, replace=False)])
        seen: set[bytes] = set()
        while len(seen) < max_iterations and (state := sites.tobytes()) not in seen:
            seen.add(state)
            sites = ground.snap(_means(problem, ground, sites))
        return sites

    return first_valid(problem, map(settle, range(1, min(problem.capacity.shape) + 1)))


def _means(problem: Problem, ground: Ground, sites: Array) -> Array:
    """(K, 2) the mean of each ABS's users; an ABS without any stays where it is."""
    capacity, spots = problem.columns(sites), ground.sites[sites, :2]
    strongest = capacity.argmax(axis=1)
    # A user who hears none of them joins the nearest, not whichever is listed first.
    if (deaf := ~capacity.any(axis=1)).any():
        strongest[deaf] = ((ground.users[deaf, None] - spots) ** 2).sum(axis=2).argmin(axis=1)
    members = strongest == np.arange(len(sites))[:, None]
    count = members.sum(axis=1, keepdims=True)
    return np.asarray(np.where(count > 0, members @ ground.users / np.maximum(count, 1), spots))
