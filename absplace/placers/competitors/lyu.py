"""Lyu, Zeng, Zhang and Lim (2017), as the paper runs it."""

from functools import partial

import numpy as np

from absplace.arrays import Array
from absplace.placers.competitors.ground import shrinking_discs
from absplace.problem.problem import Association, Problem
from absplace.solvers.plane import convex_hull, next_disc


def lyu(problem: Problem, rng: np.random.Generator, *, association: Association = "sum") -> Array:
    """Cover the users with discs in an inward spiral, shrinking the discs until all are served."""
    return shrinking_discs(problem, partial(spiral, rng=rng), association)


def spiral(users: Array, radius: float, rng: np.random.Generator) -> Array:
    """(K, 2) centres of discs of this radius that cover (M, 2) users; all in metres."""
    points = np.unique(users[:, 0] + 1j * users[:, 1])
    centres: list[complex] = []
    first = None
    while len(points):
        hull = convex_hull(points.view(np.float64).reshape(-1, 2))
        start = rng.choice(hull) if first is None else np.abs(points - first).argmin()
        held = np.zeros(len(points), bool)
        centres.append(next_disc(points, hull, start, radius, held))
        # The next disc starts at the first hull user, counterclockwise, who is still uncovered.
        corners = hull.tolist()
        at = corners.index(start) if start in corners else 0
        first = next((points[m] for m in corners[at:] + corners[:at] if not held[m]), None)
        points = points[~held]
    return np.array(centres).view(np.float64).reshape(-1, 2)
