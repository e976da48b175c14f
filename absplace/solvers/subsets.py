"""Go through all sets of k sites that three quick tests cannot rule out.

The sites must be worth enough by `solvers.knapsacks`, reach every user, and have airtime enough if
each user could take its best link.
"""

from math import comb

import numpy as np

from absplace.arrays import Array, Sparse, kernel
from absplace.solvers.cells import Cells

_SAFE = 1 - 1e-4  # keeps the tests clear of float32 rounding
_CHUNK = 100_000_000  # work between returns to Python, where Ctrl-C is noticed


class Subsets:
    """The sets of `size` >= 1 sites of `cells` without channels, by (G,) values and their need.

    Attributes:
        work: Matrix entries visited so far.
    """

    def __init__(self, cells: Cells, size: int, values: Array, needed: float):
        self._cells, self._needed = cells, needed
        self._order = np.argsort(-values, kind="stable")
        self._sums = np.cumsum(np.append(0, values[self._order]))
        self._picks, self._depth = np.full(size, -1), 0
        pinned = cells.strength[len(values) :]
        pinned = np.where(pinned >= cells.least, pinned, 0)
        self._best = np.tile(pinned.max(axis=0, initial=0), (size + 1, 1)).astype(np.float32)
        self._total = np.tile(pinned.sum(axis=0), (size + 1, 1)).astype(np.float32)
        self.work = 0.0

    @property
    def finished(self) -> bool:
        return self._depth < 0

    def advance(self) -> Array | None:
        """Search on for a moment, and return the next set if one turns up."""
        self._depth, found, work = _search(
            self._cells,
            self._order,
            self._sums,
            self._needed,
            self._picks,
            self._depth,
            self._best,
            self._total,
        )
        self.work += work
        return self._order[self._picks] if found else None


def few_covers(rows: Sparse, size: int, most: int, work: float) -> Array | None:
    """(n, size) all sets of sites that meet (R, G) covering rows; None if they are over `most`, or
    take over this much work to find."""
    count, sites = rows.shape
    if comb(sites, size) * (count + 20) > 100 * work:
        return None
    shares, zeros = np.ascontiguousarray(rows.T.toarray()), np.zeros(count, np.float32)
    cells = Cells(
        strength=shares,
        band=zeros,
        least=zeros + np.float32(1e-12),
        carry=zeros,
        time=0.0,
        margin=1.0,
        summed=True,
        channels=0,
        pinned=np.empty(0, np.int64),
    )
    sets = Subsets(cells, size, shares.sum(axis=1, dtype=float), count * _SAFE)
    found: list[Array] = []
    while not sets.finished:
        if len(found) > most or sets.work > work:
            return None
        if (cover := sets.advance()) is not None:
            found.append(cover)
    return np.array(found, np.int64).reshape(-1, size)


@kernel
def _search(
    cells: Cells,
    order: Array,
    sums: Array,
    needed: float,
    picks: Array,
    depth: int,
    best: Array,
    total: Array,
) -> tuple[int, bool, float]:
    """Depth first over rising `picks`; row d of `best` and `total` has the shares of d of them."""
    size, least, work, none = len(picks), cells.least, 0.0, np.float32(0)
    room = (size + len(cells.pinned)) / _SAFE
    while depth >= 0 and work < _CHUNK:
        picks[depth] += 1
        pick, end = picks[depth], picks[depth] + size - depth
        worth = sums[min(end, len(order))] - sums[min(pick, len(order))]
        for d in range(depth):
            worth += sums[picks[d] + 1] - sums[picks[d]]
        work += 20
        if end > len(order) or worth < needed:
            depth -= 1
            continue
        strength, airtime, short = cells.strength[order[pick]], none, 0
        had, got, summed, now = best[depth], best[depth + 1], total[depth], total[depth + 1]
        for m in range(len(least)):
            share = strength[m] if strength[m] >= least[m] else none
            got[m], now[m] = max(had[m], share), summed[m] + share
            airtime += np.float32(1) / max(got[m], least[m])
            short += (now[m] if cells.summed else got[m]) < np.float32(_SAFE)
        work += len(least)
        if depth < size - 1:
            depth += 1
            picks[depth] = pick
        elif not short and airtime * cells.time <= room:
            return depth, True, work
    return depth, False, work
