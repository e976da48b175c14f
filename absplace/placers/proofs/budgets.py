"""How much each stage of a proof may take on."""

from collections.abc import Iterator
from itertools import combinations
from math import comb, inf

import numpy as np

from absplace.arrays import Array
from absplace.problem.limits import fleet
from absplace.problem.problem import Problem

BRANCH_WORK = 2e10  # about five seconds
BRANCH_DEPTH = 12  # deeper trees never end; HiGHS's cuts do better there
BRANCH_ENTRIES = 20_000_000  # of the dense matrix that branch and bound needs
HIGHS_FLEET_ENTRIES = 2000
_HIGHS_NODES = 1000
_FEW_FLEETS = 300


def num_links(problem: Problem) -> int:
    """The size by which HiGHS's time is foreseen."""
    return int((problem.capacity > 0).sum())


def node_limit(effort: float, end: float) -> int | None:
    """For each run of HiGHS, unless the `monotonic` time `end` limits it."""
    return None if end < inf else 1 + int(effort * _HIGHS_NODES)


def few_fleets(problem: Problem, effort: float) -> Iterator[Array]:
    """The sites of every fleet, the smallest first; or of none, if they are too many to check."""
    sizes = range(min(fleet.size(problem), problem.num_sites) + 1)
    if sum(comb(problem.num_sites, size) for size in sizes) <= effort * _FEW_FLEETS:
        for size in sizes:
            for sites in combinations(range(problem.num_sites), size):
                yield np.array(sites, np.int64)
