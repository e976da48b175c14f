"""Serve the most priority with a fixed number of sites: annealing over best-insertion swaps.

Row weights would pull a search towards users who are better left out, so this one has none. To
guide it, a row that is short still earns PARTIAL got^2 of its priority.
"""

import numpy as np

from absplace.arrays import Array, kernel
from absplace.solvers.cover import FULL

_PARTIAL = 0.5
_RANDOM_MOVES = 0.1


@kernel
def _worth(got: float) -> float:
    return 1.0 if got >= FULL else _PARTIAL * got * got


@kernel
def _move(columns: tuple[Array, ...], site: int, sign: float, got: Array, priority: Array) -> float:
    """Add or remove a site; return the change in the guiding objective."""
    starts, rows, values = columns
    change = 0.0
    for e in range(starts[site], starts[site + 1]):
        m = rows[e]
        change += priority[m] * (_worth(got[m] + sign * values[e]) - _worth(got[m]))
        got[m] += sign * values[e]
    return change


@kernel
def anneal(
    columns: tuple[Array, ...],
    rows: tuple[Array, ...],
    priority: Array,
    start: Array,
    budget: float,
    seed: int,
) -> Array:
    """Cool once from `start`; return the sites that served most.

    Args:
        columns, rows: The (M, G) share matrix as CSC and as CSR: starts, indices, values.
        priority: (M,).
        start: Distinct sites, fewer than G.
        budget: Matrix entries to visit.
    """
    np.random.seed(seed)  # noqa: NPY002 (numba's own generator, one for each thread)
    starts, helpers, values = rows
    got, count = np.zeros(len(priority)), len(columns[0]) - 1
    offer, newly = np.empty(count), np.empty(count)
    sites, best = start.copy(), start.copy()
    for g in sites:
        _move(columns, g, 1.0, got, priority)
    most, work = priority[got >= FULL].sum(), 0.0
    while work < budget and got.min() < FULL:
        out = np.random.randint(len(sites))  # noqa: NPY002
        change = _move(columns, sites[out], -1.0, got, priority)
        offer[:] = newly[:] = 0
        for m in np.flatnonzero(got < FULL):
            before = _worth(got[m])
            for e in range(np.uint64(starts[m]), np.uint64(starts[m + 1])):
                helper = np.uint32(helpers[e])
                offer[helper] += priority[m] * (_worth(got[m] + values[e]) - before)
                newly[helper] += priority[m] * (got[m] + values[e] >= FULL)
            work += starts[m + 1] - starts[m]
        work += len(offer) + len(got) + 200
        # The guide may prefer another site, but the one that serves most must not go unseen.
        newly[sites] = -1
        served = priority[got >= FULL].sum() + newly.max()
        if served > most:
            most, best = served, sites.copy()
            best[out] = newly.argmax()
        if np.random.random() < _RANDOM_MOVES:  # noqa: NPY002
            offer = (offer > 0) + np.random.random(len(offer))  # noqa: NPY002
        offer[sites] = -1
        new = int(offer.argmax())
        change += _move(columns, new, 1.0, got, priority)
        temperature = priority.mean() * (0.1 + 1.5 * max(1 - work / budget, 0))
        if change >= temperature * np.log(np.random.random()):  # noqa: NPY002
            sites[out] = new
        else:
            _move(columns, new, -1.0, got, priority)
            _move(columns, sites[out], 1.0, got, priority)
    return best
