"""Pinned ABSs are already in the air. They cost nothing, and are held to every other limit.

Wherever links are listed by ABS, theirs come last.
"""

import numpy as np

from absplace.arrays import Array
from absplace.problem.problem import Problem


def with_pinned(problem: Problem, indices: Array) -> Array:
    """(M, N + P) b/s of the links to these sites, then to the pinned ABSs."""
    links = problem.columns(indices)
    return np.hstack([links, problem.pinned]) if problem.pinned.size else links
