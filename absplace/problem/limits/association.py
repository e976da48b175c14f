"""Association: a user adds up its links ("sum"), or takes its whole rate from one ABS ("single").

Under the second, a link that cannot carry the whole rate is of no use, so it is left out of all
rows. Nothing else changes.
"""

import numpy as np

from absplace.arrays import Array
from absplace.problem.problem import MET, Problem


def is_single(problem: Problem) -> bool:
    return problem.association == "single"


def least_link(problem: Problem, ceiling: float = np.inf) -> Array:
    """(M,) b/s under which a link is of no use to each user, if none gives over `ceiling`."""
    if not is_single(problem):
        return np.zeros(problem.num_users)
    least = problem.min_rate * MET
    return np.where(least <= ceiling, least, np.inf)


def joining(problem: Problem) -> np.ufunc:
    """How the rates of two links give the user's."""
    return np.maximum if is_single(problem) else np.add


def in_use(problem: Problem, links: Array) -> Array:
    """Those of (M, N) links that a user takes, where it has the free choice."""
    if is_single(problem) and links.size:
        return np.where(np.arange(links.shape[1]) == links.argmax(axis=1)[:, None], links, 0.0)
    return links
