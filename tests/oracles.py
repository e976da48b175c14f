"""Independent, plain versions of what the package computes. Tests and benchmarks share them."""

from itertools import chain, combinations, product

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def merged_crossings(field, grid, starts, ends):
    """The supplement's alternative integral: merge each link's three lists of crossings."""
    delta = ends - starts
    low, spacing = np.array(grid.origin) - np.array(grid.spacing) / 2, grid.spacing
    lists = [np.zeros((len(starts), 1)), np.ones((len(starts), 1))]
    for axis in range(3):
        planes = low[axis] + spacing[axis] * np.arange(grid.shape[axis] + 1)
        step = np.where(delta[:, axis] == 0, np.inf, delta[:, axis])
        lists.append((planes - starts[:, axis, None]) / step[:, None])
    t = np.sort(np.clip(np.hstack(lists), 0, 1), axis=1)
    middle = (t[:, 1:] + t[:, :-1]) / 2
    index = []
    for axis in range(3):
        position = starts[:, axis, None] + middle * delta[:, axis, None]
        voxel = np.floor((position - low[axis]) / spacing[axis]).astype(int)
        index.append(np.clip(voxel + 1, 0, grid.shape[axis] + 1))
    values = np.pad(field, 1)[tuple(index)]
    return np.sqrt(np.linalg.norm(delta, axis=1)) * (np.diff(t) * values).sum(axis=1)


def bisect(function, low, high):
    """The root of a falling function, as the paper finds it."""
    for _ in range(64):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) > 0 else (low, middle)
    return (low + high) / 2


def relaxation_optimum(shares, weights, tight, load=None):
    """Minimise w's over R and s by HiGHS, with every constraint written out."""
    users, sites = shares.shape
    slopes = shares if tight else np.ones_like(shares)
    per_site = sparse.kron(np.ones((users, 1)), sparse.eye(sites))
    upper = sparse.hstack([sparse.eye(shares.size), -sparse.diags(slopes.ravel()) @ per_site])
    limits = np.zeros(shares.size)
    if load is not None:
        carried = sparse.kron(load[None], sparse.eye(sites))
        upper = sparse.vstack([upper, sparse.hstack([carried, sparse.csr_array((sites, sites))])])
        limits = np.append(limits, np.ones(sites))
    sums = sparse.kron(sparse.eye(users), np.ones((1, sites)))
    sums = sparse.hstack([sums, sparse.csr_array((users, sites))])
    bounds = [(0, a) for a in shares.ravel()] + [(0, None)] * sites
    cost = np.append(np.zeros(shares.size), weights)
    return linprog(cost, upper, limits, sums, np.ones(users), bounds).fun


def subsets(items, most=None):
    """All subsets, smallest first."""
    items = list(items)
    sizes = range(min(len(items), len(items) if most is None else most) + 1)
    return chain.from_iterable(combinations(items, size) for size in sizes)


def can_serve(problem, sites, users):
    """Whether these sites serve these users: by trying all assignments, or all of Hall's groups."""
    links = np.hstack([problem.columns(sites), problem.pinned])[list(users)]
    rate, limit = problem.min_rate[list(users)] * (1 - 1e-9), problem.backhaul or np.inf
    if problem.association == "single":
        choices = product(*(np.flatnonzero(row >= r) for row, r in zip(links, rate, strict=True)))
        return any(not c or np.bincount(c, rate).max() <= limit for c in choices)
    groups = subsets(range(len(rate)), None if problem.backhaul else 1)
    return all(
        np.minimum(links[list(group)].sum(axis=0), limit).sum() >= rate[list(group)].sum()
        for group in groups
    )


def fewest(problem):
    """The optimum by brute force, or None if there is no placement."""
    everyone = range(problem.num_users)
    if not can_serve(problem, range(problem.num_sites), everyone):
        return None
    return next(
        len(s) for s in subsets(range(problem.num_sites)) if can_serve(problem, s, everyone)
    )


def most_priority(problem):
    """The most priority that the fleet can serve, by brute force."""
    fleets = list(combinations(range(problem.num_sites), min(problem.fleet, problem.num_sites)))
    groups = sorted(
        subsets(range(problem.num_users)), key=lambda g: -problem.priority[list(g)].sum()
    )
    best = next(g for g in groups if any(can_serve(problem, sites, g) for sites in fleets))
    return problem.priority[list(best)].sum()


def bit_masks(count):
    """(2^count, count) bool: row n holds the bits of n."""
    return (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool)


def service_table(problem):
    """(2^G, 2^M) whether each set of sites can serve each set of users: `can_serve` for all."""
    links = np.hstack([problem.columns(range(problem.num_sites)), problem.pinned])
    rate, limit = problem.min_rate * (1 - 1e-9), problem.backhaul or np.inf
    sites, groups = bit_masks(problem.num_sites), bit_masks(problem.num_users)
    within = ~(groups[:, None] & ~groups).any(axis=2)  # [a, b]: group a is a part of group b
    if problem.association == "sum":
        flying = np.hstack([sites, np.ones((len(sites), problem.pinned.shape[1]))])
        short = flying @ np.minimum(groups @ links, limit).T < groups @ rate
        return short.astype(float) @ within == 0
    # Add one ABS at a time: it takes any group that it can carry, beside any served before.
    fits = (groups @ (links < rate[:, None]) == 0) & (groups @ rate <= limit)[:, None]
    numbers = np.arange(len(groups))
    table = numbers[None] == 0
    for n in [*range(problem.num_sites, links.shape[1]), *range(problem.num_sites)]:
        more = table[:, numbers & ~numbers[fits[:, n], None]].any(axis=1)
        table = np.vstack([table, more]) if n < problem.num_sites else more
    return table


def bullington_loss(x, ground, length, start, end, wavelength):
    """ITU-R P.526's loss in dB on a 4/3 Earth. All is metres; inner points are on the last axis."""
    length, start, end = (np.asarray(value)[..., None] for value in (length, start, end))
    y = ground + x * (length - x) / (2 * 4 / 3 * 6371e3)

    def v(x, y):
        above = y - (start * (length - x) + end * x) / length
        return above * np.sqrt(2 * length / (wavelength * x * (length - x)))

    near = ((y - start) / x).max(axis=-1, keepdims=True)
    far = ((y - end) / (length - x)).max(axis=-1, keepdims=True)
    with np.errstate(all="ignore"):
        meeting = (end - start + far * length) / (near + far)
        blocked = v(meeting, start + near * meeting)
    worst = np.where(near < (end - start) / length, v(x, y).max(axis=-1, keepdims=True), blocked)
    edge = np.where(worst > -0.78, 6.9 + 20 * np.log10(np.hypot(worst - 0.1, 1) + worst - 0.1), 0)
    return (edge + (1 - np.exp(-edge / 6)) * (10 + 0.02 * length / 1000))[..., 0]
