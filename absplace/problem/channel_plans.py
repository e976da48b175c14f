"""Give channels to sites that came without them."""

from collections.abc import Iterator

import numpy as np

from absplace.arrays import Array
from absplace.problem.cells import cells_of
from absplace.problem.limits import channels
from absplace.problem.limits.association import joining
from absplace.problem.problem import Problem
from absplace.solvers.balance import Balance

_MOVES = 100  # for each ABS


def channel_plans(problem: Problem, indices: Array) -> Iterator[Array | None]:
    """(N + P,) channels that are worth a check, the likeliest first; None for no interference.

    Unless `channels.all_plans` has them all, these come from a short, seeded search.
    """
    if problem.channels is None:
        yield None
    elif (plans := channels.all_plans(problem, len(indices))) is not None:
        yield from sorted(plans, key=lambda plan: _strain(problem, indices, plan))
    else:
        cells = cells_of(problem, indices, pieces=True)
        search = Balance(cells, np.arange(len(indices)), np.random.default_rng(0))
        end = search.work + _MOVES * (len(indices) + len(cells.pinned)) * search.move_work
        best, bar = (np.inf, np.inf), 1.05
        plan, tried = search.channels + 1, set[bytes]()
        while search.work < end and len(tried) < 8:
            score = search.advance(end - search.work, bar, fixed=True)
            if (search.short, search.level) < best:
                best, plan = (search.short, search.level), search.channels + 1
            if score is not None and search.channels.tobytes() not in tried:
                tried.add(search.channels.tobytes())
                bar = score
                yield search.channels + 1
        yield plan


def _strain(problem: Problem, indices: Array, plan: Array) -> float:
    """The time that all users would take on their links, each counted as 10 at most."""
    links = channels.capacities(problem, indices, plan)
    share = joining(problem).reduce(links, axis=1, initial=0) / problem.min_rate
    return float(np.sum(1 / np.maximum(share, 0.1)) + 10 * np.sum(share < 1))
