"""A swap search with row weights, for the covering problem of `solvers.cover`.

It minimises sum_m weight_m cost(got_m), where a row that is short costs its shortfall plus a
fixed STEP. Rows that stay short grow heavier, which lifts the search out of local minima.
"""

from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from absplace.arrays import Array, Sparse, kernel, largest
from absplace.parallel import in_turns
from absplace.solvers.cover import FULL, prices, row_sums

_STEP = 0.1
_TURN = 5e6  # work of a lane at a time: short, as what others do beside a find is lost
_POOL_TURN = 1e8  # at most, in a pool, which costs a few passes over the matrix
_POOL = 20_000  # beyond this many sites, swap within a changing pool of them
_PRICED = 100_000  # sites, about, of which a pool takes the best
_LARGE = 100_000  # entries, from which there are several lanes
_LANES = 4


class _Pool(NamedTuple):
    """Some `sites`, and their part of the matrix as CSC and as CSR: starts, indices, values."""

    sites: Array
    columns: tuple[Array, ...]
    rows: tuple[Array, ...]

    @classmethod
    def of(cls, matrix: Sparse, sites: Array) -> "_Pool":
        columns = matrix if len(sites) == matrix.shape[1] else matrix[:, sites]
        return cls(sites, *((m.indptr, m.indices, m.data) for m in (columns, columns.tocsr())))


@dataclass(frozen=True, eq=False)
class _Lane:
    """Where one walk through the sets of sites stands.

    Attributes:
        weight: (rows,).
        seed: Of its next moves.
        covers: Whether `sites` is a cover of the size that was asked for.
        spent: The work of its last moves.
    """

    sites: Array
    weight: Array
    seed: int
    covers: bool = False
    spent: float = 0.0

    def advanced(self, matrix: Sparse, whole: _Pool | None, size: int, work: float) -> "_Lane":
        """After about this much work, within the `whole` matrix or else a new pool."""
        rng = np.random.default_rng(self.seed)
        pool = whole or self._choose_pool(matrix, rng)
        count, weight = len(self.sites), self.weight.copy()
        sites = np.zeros(max(count, size), np.int64)
        sites[:count] = np.searchsorted(pool.sites, self.sites)
        count, covers, spent = _swap(
            pool.columns, pool.rows, sites, count, size, weight, work, int(rng.integers(2**31))
        )
        return _Lane(pool.sites[sites[:count]], weight, int(rng.integers(2**63)), covers, spent)

    def with_rows(self, count: int) -> "_Lane":
        """With the usual weight for each new row."""
        usual = self.weight.mean() if len(self.weight) else 1.0
        added = np.full(count - len(self.weight), usual)
        return replace(self, weight=np.append(self.weight, added))

    def _choose_pool(self, matrix: Sparse, rng: np.random.Generator) -> _Pool:
        """The present sites, the best stand-ins for a few of them, and a random sample."""
        count = len(self.sites)
        pool = [self.sites, rng.integers(matrix.shape[1], size=_POOL // 20)]
        seen = np.flatnonzero(rng.random(matrix.shape[1]) * matrix.shape[1] < _PRICED)
        sample = matrix[:, seen]  # gathered once, as that costs more than pricing it
        for absent in np.array_split(rng.permutation(count), min(count, 4)):
            need = np.maximum(1 - row_sums(matrix, np.delete(self.sites, absent)), 0)
            offer = prices(sample, self.weight, need)
            # The very best are neighbours of one another, so sample a wider field too.
            best = seen[largest(offer, len(seen) // 50)]
            pool += [best[:100], rng.choice(best, _POOL // 50)]
        return _Pool.of(matrix, np.unique(np.concatenate(pool)))


class SwapSearch:
    """A search from some `sites`, and the `work` done, in matrix entries visited.

    On a large matrix it walks in a few lanes, and all go on from the first that finds a cover.
    Their number is fixed and they count in turns, so the cores do not change the answer.
    """

    def __init__(self, sites: Array, rng: np.random.Generator):
        self.sites, self.work, self._rng = sites, 0.0, rng
        self._lanes: list[_Lane] = []
        self._matrix: Sparse = None
        self._whole: _Pool | None = None

    def advance(self, matrix: Sparse, size: int, work: float, end: float = inf) -> bool:
        """Search on for a cover by at most `size` sites; True if `sites` is one.

        It gives up after this much work, or at the `monotonic` time `end`. The matrix may have
        gained rows since the last call.
        """
        if matrix is not self._matrix:
            self._take(matrix)
        turn = _TURN if self._whole else min(_POOL_TURN, 50 * matrix.nnz)
        each = float(min(work / len(self._lanes), turn))
        step = partial(_Lane.advanced, matrix=matrix, whole=self._whole, size=size, work=each)
        with closing(in_turns(step, self._lanes, work / each)) as turns:
            for lane in turns:
                self._lanes = [*self._lanes[1:], lane]  # the first is always next in turn
                self.sites, self.work = lane.sites, self.work + lane.spent
                if lane.covers:
                    self._lanes = [replace(lane, seed=other.seed) for other in self._lanes]
                    return True
                if monotonic() >= end:
                    break
        return False

    def _take(self, matrix: Sparse) -> None:
        if not self._lanes:
            seeds = self._rng.integers(2**63, size=_LANES if matrix.nnz > _LARGE else 1)
            self._lanes = [_Lane(self.sites, np.empty(0), seed) for seed in seeds.tolist()]
        self._lanes = [lane.with_rows(matrix.shape[0]) for lane in self._lanes]
        self._matrix, sites = matrix, matrix.shape[1]
        self._whole = _Pool.of(matrix, np.arange(sites)) if sites <= _POOL else None


@kernel
def _cost(got: float) -> float:
    return 0.0 if got >= FULL else 1 + _STEP - got


@kernel
def _apply(columns: tuple[Array, ...], site: int, sign: float, got: Array) -> None:
    starts, rows, values = columns
    for e in range(starts[site], starts[site + 1]):
        got[rows[e]] += sign * values[e]


@kernel
def _cheapest(
    columns: tuple[Array, ...], sites: Array, got: Array, weight: Array, moved: Array, since: int
) -> tuple[int, int]:
    """The position of the site that is missed least, and the work that it took to find.

    Sites that came after step `since` are passed over, and the oldest wins a tie.
    """
    starts, rows, values = columns
    best, least, work = 0, np.inf, 0
    for n, g in enumerate(sites):
        if moved[g] > since:
            continue
        loss = 0.0
        for e in range(np.uint64(starts[g]), np.uint64(starts[g + 1])):
            m = np.uint32(rows[e])
            loss += weight[m] * (_cost(got[m] - values[e]) - _cost(got[m]))
        work += starts[g + 1] - starts[g]
        if loss < least or (loss == least and moved[g] < moved[sites[best]]):
            best, least = n, loss
    return best, work


@kernel
def _offers(rows: tuple[Array, ...], short: Array, got: Array, weight: Array, offer: Array) -> int:
    """Write what each site would save on the short rows; return the work that it took."""
    starts, sites, values = rows
    offer[:] = 0
    work = len(offer) // 8
    for m in short:
        need, w = FULL - got[m], weight[m]
        for e in range(np.uint64(starts[m]), np.uint64(starts[m + 1])):
            saved = need + _STEP if values[e] >= need else values[e]
            offer[np.uint32(sites[e])] += w * saved
        work += starts[m + 1] - starts[m]
    return work


@kernel
def _swap(
    columns: tuple[Array, ...],
    rows: tuple[Array, ...],
    sites: Array,
    n: int,
    size: int,
    weight: Array,
    budget: float,
    seed: int,
) -> tuple[int, bool, float]:
    """Change the first n `sites` and `weight`; return the new n, if they cover, and the work."""
    np.random.seed(seed)  # noqa: NPY002 (numba's own generator, one for each thread)
    count = len(columns[0]) - 1
    got, offer = np.zeros(len(weight)), np.empty(count)
    taken, moved = np.zeros(count, np.bool_), np.full(count, -10)
    for g in sites[:n]:
        taken[g] = True
        _apply(columns, g, 1.0, got)
    work, step = 0.0, 0
    while True:
        short = np.flatnonzero(got < FULL)
        if (n <= size and len(short) == 0) or work >= budget:
            return n, n <= size and len(short) == 0, work
        for m in short:
            weight[m] += 1
        step += 1
        while n >= size:
            out, spent = _cheapest(columns, sites[:n], got, weight, moved, step - 2)
            g = sites[out]
            _apply(columns, g, -1.0, got)
            n -= 1
            sites[out], taken[g], moved[g] = sites[n], False, step
            work += spent
        short = np.flatnonzero(got < FULL)
        work += _offers(rows, short, got, weight, offer) + len(got) + 200
        if len(short) == 0:
            continue
        m = short[np.random.randint(len(short))]  # noqa: NPY002
        barred = step - np.random.randint(1, 4)  # noqa: NPY002
        best, most = -1, -np.inf
        for g in rows[1][rows[0][m] : rows[0][m + 1]]:
            if taken[g]:
                continue
            # A site that has just left comes back only if nothing else helps this row.
            value = offer[g] if moved[g] <= barred else -1.0
            if value > most or (value == most and moved[g] < moved[best]):
                best, most = g, value
        if best >= 0:
            _apply(columns, best, 1.0, got)
            sites[n], taken[best], moved[best] = best, True, step
            n += 1
