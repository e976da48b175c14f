"""Sums of priorities: how to compare them, and how to hand them to HiGHS without loss."""

from math import frexp, fsum, ldexp

import numpy as np

from absplace.arrays import Array

_EPSILON = float(np.finfo(float).eps)
_DIGIT = 2**12  # the largest weight: HiGHS's integrality tolerance times this is far under 1


def total(priority: Array) -> float:
    """The sum of (M,) priorities, rounded once, so it depends on neither their order nor M."""
    return fsum(priority.tolist())


def reaches(worth: float, bound: float) -> bool:
    """Whether one `total` is as large as another, but for rounding as in 0.1 + 0.2 against 0.3."""
    return worth >= bound - 2 * _EPSILON * worth


def in_steps(priority: Array) -> tuple[Array, float]:
    """(M,) priorities as small whole numbers, and their step; or as they are, and 1."""
    ratios = np.unique(priority) / priority.max()
    counts = np.arange(1.0, _DIGIT + 1)
    for ratio in ratios:
        multiples = ratio * counts
        counts = counts[np.abs(multiples - multiples.round()) <= 2 * _EPSILON * multiples]
        if not len(counts):
            return priority, 1.0
    step = float(priority.max() / counts[0])
    return np.round(priority / step), step


def leading_digits(values: Array, largest: float) -> tuple[Array, Array, float]:
    """Split (M,) values, none over `largest`, exactly into whole digits * unit + rest."""
    unit = ldexp(1 / _DIGIT, frexp(largest)[1])
    if unit < 1 and largest % 1 == 0 and not (values % 1).any():
        unit = 1.0
    digits, rest = np.divmod(values, unit)
    return digits, rest, unit
