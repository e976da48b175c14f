"""Galkin, Kibilda and DaSilva (2016), as the paper runs it."""

import numpy as np

from absplace.arrays import Array
from absplace.placers.competitors.ground import Ground, first_valid
from absplace.placers.options import Count
from absplace.problem.problem import Problem
from absplace.solvers.plane import kmeans


def galkin(problem: Problem, rng: np.random.Generator, *, starts: Count = 10) -> Array:
    """K-means on the users, with k = 1, 2, ... until all are served."""
    ground = Ground.of(problem)
    sizes = range(1, min(problem.capacity.shape) + 1)
    attempts = (ground.snap(kmeans(ground.users, rng.random((starts, k)))) for k in sizes)
    return first_valid(problem, attempts)
