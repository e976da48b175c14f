"""The covering problem that every solver here works on, and what is common to them.

Given shares 0 <= a_mg <= 1 in a sparse (rows, sites) matrix, choose the fewest sites such that
every row sums to at least 1. Shares are float32, so a row counts as met from FULL on. That only
relaxes the problem: bounds stay valid, and callers judge every answer against the true rates.
"""

from functools import partial

import numpy as np
from scipy import sparse

from absplace.arrays import Array, Sparse, kernel
from absplace.parallel import cores, spread

FULL = 1 - 1e-6
_SPREAD = 5_000_000  # entries, from which a pass over them is worth several threads
_ALMOST = 1 - 2.0**-24  # the last float32 under 1: only a link that is truly enough has share 1


def shares(capacity: Array | Sparse, demand: Array, least: Array) -> Sparse:
    """Return min(capacity / demand, 1) as a float32 CSC matrix.

    Args:
        capacity: (M, G), dense or CSC.
        demand: (M,), in the same unit. Rows that demand nothing are left empty.
        least: (M,); links under this count as none.
    """
    least = np.where(demand > 0, np.maximum(least, demand * 1e-30), np.inf)
    if sparse.issparse(capacity):
        matrix = sparse.csc_array(capacity, copy=True)
        rows, values = matrix.indices, matrix.data
        with np.errstate(divide="ignore", invalid="ignore"):
            part = np.where(values >= demand[rows], 1, np.minimum(values / demand[rows], _ALMOST))
        matrix.data = np.where(values >= least[rows], part, 0).astype(np.float32)
        matrix.eliminate_zeros()
        return matrix
    # Read-only like a Problem's arrays, so that one compiled form serves all.
    capacity = np.ascontiguousarray(capacity).view()
    capacity.flags.writeable = False
    starts = _starts(capacity, least)
    values, rows = np.empty(starts[-1], np.float32), np.empty(starts[-1], np.int32)
    fill = partial(_fill, capacity, demand, least, (values, rows, starts))
    spread(fill, _parts(capacity.shape[1], len(values)))
    if starts[-1] < 2**31:
        starts = starts.astype(np.int32)
    return sparse.csc_array((values, rows, starts), shape=capacity.shape)


def prices(matrix: Sparse, weight: Array, need: Array | None = None) -> Array:
    """(G,) what each site offers: sum_m weight_m min(a_mg, need_m), for (M,) weight and need."""
    need = np.ones(len(weight)) if need is None else need
    price = partial(_prices, matrix.indptr, matrix.indices, matrix.data, weight, need)
    return np.concatenate(spread(price, _parts(matrix.shape[1], matrix.nnz)))


def _parts(sites: int, entries: int) -> list[tuple[int, int]]:
    """A range of the sites for each thread that is worth starting."""
    count = 1 if entries < _SPREAD else cores()
    return [(sites * n // count, sites * (n + 1) // count) for n in range(count)]


def row_sums(matrix: Sparse, sites: Array) -> Array:
    """(M,) what each row gets from these sites."""
    return _row_sums(matrix.indptr, matrix.indices, matrix.data, sites, matrix.shape[0])


def greedy(matrix: Sparse, start: Array, most: int | None = None) -> Array:
    """From `start`, add the site that meets most of the remaining demand, until none helps."""
    sites = np.asarray(start, dtype=np.int64)
    weight = np.ones(matrix.shape[0])
    while most is None or len(sites) < most:
        got = row_sums(matrix, sites)
        if (got >= FULL).all():
            break
        offer = prices(matrix, weight, np.where(got >= FULL, 0, 1 - got))
        offer[sites] = 0
        if not offer.any():
            break
        sites = np.append(sites, offer.argmax())
    return sites


def weighted_bound(matrix: Sparse, weight: Array) -> int:
    """A lower bound on the number of sites, from any (M,) weights y >= 0.

    Every cover collects at least sum_m y_m, and k sites at most the k highest prices y'a_g. With
    the LP's duals as weights, this is at least the LP's value, rounded up.
    """
    needed = FULL * weight.sum()
    if needed <= 0:
        return 0
    collected = np.cumsum(np.sort(prices(matrix, weight))[::-1])
    return min(int(np.searchsorted(collected, needed)) + 1, matrix.shape[1])


@kernel
def enough(links: Array, demand: Array, count: int) -> int:
    """How many of the first `count` columns of (M, N) links it takes for the sums to reach their
    (M,) demand; `count` + 1 if they never do. Later columns, the pinned ABSs, always count."""
    most = 0
    for m in range(len(links)):
        unmet, n = demand[m] - links[m, count:].sum(), 0
        while unmet > 0 and n < count:
            unmet -= links[m, n]
            n += 1
        most = max(most, n + (unmet > 0))
    return most


@kernel
def needed(links: Array, demand: Array, count: int) -> Array:
    """(count,) which of the first columns of (M, N) links are kept, if each is dropped that the
    sums can do without for their (M,) demand, the last one first."""
    spare, kept = -demand, np.ones(count, np.bool_)
    for m in range(len(links)):
        spare[m] += links[m].sum()
    for n in range(count - 1, -1, -1):
        kept[n] = False
        for m in range(len(links)):
            # Near a tie, the check's own sum may round the other way.
            kept[n] |= spare[m] - links[m, n] < 1e-12 * (spare[m] + demand[m])
        for m in range(0 if kept[n] else len(links)):
            spare[m] -= links[m, n]
    return kept


@kernel
def _starts(capacity: Array, least: Array) -> Array:
    """(G + 1,) where each site's entries begin."""
    users, sites = capacity.shape
    starts = np.zeros(sites + 1, np.int64)
    for m in range(users):
        for g in range(sites):
            starts[g + 1] += capacity[m, g] >= least[m]
    return np.cumsum(starts)


@kernel
def _fill(
    capacity: Array, demand: Array, least: Array, matrix: tuple[Array, ...], part: tuple[int, int]
) -> None:
    """Write the entries of the sites from part[0] to before part[1]."""
    values, rows, starts = matrix
    # In blocks of sites, so that reading by rows and writing by columns both stay in the cache.
    for first in range(part[0], part[1], 256):
        filled = starts[first : min(first + 256, part[1])].copy()
        for m in range(len(capacity)):
            for n in range(len(filled)):
                if capacity[m, first + n] >= least[m]:
                    share = capacity[m, first + n] / demand[m]
                    values[filled[n]] = 1.0 if share >= 1 else min(share, _ALMOST)
                    rows[filled[n]] = m
                    filled[n] += 1


@kernel
def _prices(
    starts: Array, rows: Array, values: Array, weight: Array, need: Array, part: tuple[int, int]
) -> Array:
    offer = np.empty(part[1] - part[0])
    for n, g in enumerate(range(part[0], part[1])):
        total = 0.0
        for entry in range(np.uint64(starts[g]), np.uint64(starts[g + 1])):
            m = np.uint32(rows[entry])  # unsigned, to spare the test for negative indices
            total += weight[m] * min(values[entry], need[m])
        offer[n] = total
    return offer


@kernel
def _row_sums(starts: Array, rows: Array, values: Array, sites: Array, users: int) -> Array:
    got = np.zeros(users)
    for g in sites:
        for entry in range(starts[g], starts[g + 1]):
            got[rows[entry]] += values[entry]
    return got
