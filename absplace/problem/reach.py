"""What each user could get, were it alone with an ABS on every site."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse

from absplace.arrays import Array, Sparse
from absplace.problem.limits import coverage
from absplace.problem.limits.association import is_single
from absplace.problem.problem import MET, Problem
from absplace.problem.rules import sharing

_BLOCK = 200_000  # links at a time


def best_rates(problem: Problem, sites: Array | None = None, spare: bool = False) -> Array:
    """(M,) b/s from the pinned ABSs and all sites, or those of a (G,) mask.

    With `spare`, each user does without its best link.
    """
    rule, best = sharing(problem), np.zeros(problem.num_users)
    for users, links in _blocks(problem.capacity, sites):
        links = np.hstack([links, problem.pinned[users]]) if problem.pinned.size else links
        links = np.minimum(links, rule.ceiling / rule.time, dtype=np.float64)
        if spare:
            links[np.arange(len(links)), links.argmax(axis=1)] = 0
        best[users] = links.max(axis=1) if is_single(problem) else links.sum(axis=1)
    return best * rule.time


def _blocks(capacity: Array | Sparse, sites: Array | None) -> Iterator[tuple[slice, Array]]:
    """Some users at a time, with their links in any order; those to other sites are 0."""
    if sparse.issparse(capacity):
        rows = sparse.csr_array(capacity)
        for m, (start, stop) in enumerate(pairwise(rows.indptr)):
            kept = 1 if sites is None else sites[rows.indices[start:stop]]
            yield slice(m, m + 1), np.append(rows.data[start:stop] * kept, 0)[None]
        return
    step = _BLOCK // capacity.shape[1] + 1
    for first in range(0, len(capacity), step):
        users = slice(first, first + step)
        yield users, capacity[users] if sites is None else capacity[users] * sites


def within_reach(problem: Problem, sites: Array | None = None, spare: bool = False) -> Array:
    """(M,) whether each user could be served at all."""
    return np.asarray(best_rates(problem, sites, spare) >= problem.min_rate * MET)


def distance_needed(problem: Problem) -> int:
    """Any placement has an ABS at least so many hops from a gateway, whichever one is lost."""
    assert problem.gateway is not None
    sites, pinned = np.split(problem.gateway.distances, [problem.num_sites])
    farthest = int(sites[np.isfinite(sites)].max(initial=1))

    def suffices(hops: int) -> bool:
        return coverage.is_enough(problem, within_reach(problem, sites <= hops))

    users = 1 + bisect_left(range(1, farthest), True, key=suffices)
    # A pinned ABS needs relays up to the hop before it, but nothing need stand in for it.
    return int(max(users, pinned[np.isfinite(pinned)].max(initial=1) - 1))
