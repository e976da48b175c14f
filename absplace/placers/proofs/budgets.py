"""How much each stage of a proof may take on."""

from math import inf

from absplace.problem.problem import Problem

BRANCH_WORK = 2e10  # about five seconds
BRANCH_DEPTH = 12  # deeper trees never end; HiGHS's cuts do better there
BRANCH_ENTRIES = 20_000_000  # of the dense matrix that branch and bound needs
HIGHS_FLEET_ENTRIES = 2000
_HIGHS_NODES = 1000


def num_links(problem: Problem) -> int:
    """The size by which HiGHS's time is foreseen."""
    return int((problem.capacity > 0).sum())


def node_limit(effort: float, end: float) -> int | None:
    """For each run of HiGHS, unless the `monotonic` time `end` limits it."""
    return None if end < inf else 1 + int(effort * _HIGHS_NODES)
