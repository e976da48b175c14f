"""Geometry in the plane for the competitors: k-means, convex hulls and enclosing circles."""

import numpy as np

from absplace.arrays import Array, kernel


@kernel
def kmeans(points: Array, draws: Array) -> Array:
    """The best of several runs of Lloyd's algorithm, each from a k-means++ start.

    Args:
        points: (M, 2).
        draws: (runs, k) uniform random numbers.

    Returns:
        (k, 2) centres.
    """
    k = draws.shape[1]
    best, least = np.empty((k, 2)), np.inf
    nearest, square = np.zeros(len(points), np.int64), np.empty(len(points))
    for draw in draws:
        centres = np.empty((k, 2))
        square[:] = 1e100
        for j in range(k):
            odds = np.cumsum(square)
            first = (odds[:-1] < draw[j] * odds[-1]).sum()
            centres[j, 0], centres[j, 1] = points[first, 0], points[first, 1]
            _claim(points, centres, j, nearest, square)
        spread = np.inf
        while square.sum() < spread * (1 - 1e-9):
            spread = square.sum()
            sums = np.zeros((k, 3))
            for m, own in enumerate(nearest):
                sums[own, 0] += points[m, 0]
                sums[own, 1] += points[m, 1]
                sums[own, 2] += 1
            square[:] = np.inf
            for j in range(k):
                if sums[j, 2]:
                    centres[j, 0], centres[j, 1] = sums[j, 0] / sums[j, 2], sums[j, 1] / sums[j, 2]
                _claim(points, centres, j, nearest, square)
        if spread < least:
            best, least = centres, spread
    return best


@kernel
def _claim(points: Array, centres: Array, j: int, nearest: Array, square: Array) -> None:
    """Give centre j the points that are nearer to it than to their own centre."""
    for m in range(len(points)):
        distance = (points[m, 0] - centres[j, 0]) ** 2 + (points[m, 1] - centres[j, 1]) ** 2
        if distance < square[m]:
            nearest[m], square[m] = j, distance


@kernel
def cell_means(users: Array, stations: Array, capacity: Array) -> Array:
    """(K, 2) the mean of those of (M, 2) users who hear each of (K, 3) ABSs best, by the (M, K)
    capacity. An ABS without any stays where it is."""
    means, members = np.zeros((len(stations), 2)), np.zeros(len(stations))
    for m in range(len(users)):
        own, best = 0, -np.inf
        for k in range(len(stations)):
            # A user who hears none of them joins the nearest, not whichever is listed first.
            square = (users[m, 0] - stations[k, 0]) ** 2 + (users[m, 1] - stations[k, 1]) ** 2
            merit = capacity[m, k] if capacity[m, k] > 0 else -square
            if merit > best:
                own, best = k, merit
        members[own] += 1
        for axis in range(2):
            means[own, axis] += users[m, axis]
    for k in range(len(stations)):
        for axis in range(2):
            means[k, axis] = means[k, axis] / members[k] if members[k] else stations[k, axis]
    return means


@kernel
def convex_hull(points: Array) -> Array:
    """The indices of the corners of (M, 2) points sorted by x then y, counterclockwise.

    Andrew's monotone chain. Unlike Qhull, it takes repeated and collinear points.
    """
    if len(points) < 3:
        return np.arange(len(points))
    hull, n = np.empty(2 * len(points), np.int64), 0
    for sweep in (np.arange(len(points)), np.arange(len(points) - 1, -1, -1)):
        base = n
        for c in sweep:
            while n >= base + 2:
                a, b = hull[n - 2], hull[n - 1]
                left = (points[b, 0] - points[a, 0]) * (points[c, 1] - points[a, 1])
                if left > (points[b, 1] - points[a, 1]) * (points[c, 0] - points[a, 0]):
                    break
                n -= 1
            hull[n] = c
            n += 1
        n -= 1
    return hull[:n]


@kernel
def enclosing_circle(points: Array) -> tuple[complex, float]:
    """The centre and radius of the smallest circle around (M,) complex points."""
    centre, radius = points[0], 0.0
    for i, a in enumerate(points):
        if abs(a - centre) <= radius + 1e-9:
            continue
        centre, radius = a, 0.0
        for j, b in enumerate(points[:i]):
            if abs(b - centre) <= radius + 1e-9:
                continue
            centre, radius = (a + b) / 2, abs(a - b) / 2
            for c in points[:j]:
                if abs(c - centre) > radius + 1e-9:
                    w = (c - a) / (b - a)
                    centre = a + (b - a) * (0.5 + 0.5j * (abs(w) ** 2 - w.real) / w.imag)
                    radius = abs(a - centre)
    return centre, radius


@kernel
def grow_disc(points: Array, held: Array, others: Array, centre: complex, radius: float) -> complex:
    """Take `others` into a disc, nearest to its centre first, while all still fit the radius.

    This is LocalCover of Lyu et al. `points` is (M,) complex; `held` and `others` are (M,) masks,
    changed in place. Returns the new centre.
    """
    far = np.zeros(len(points), np.bool_)
    seen = np.zeros(len(points), np.bool_)
    while True:
        for m in np.flatnonzero(held & ~seen):
            seen[m] = True
            for n in range(len(points)):
                gap = points[n] - points[m]
                far[n] |= gap.real**2 + gap.imag**2 > 4 * radius**2
        distance = np.where(others & ~far & ~held, np.abs(points - centre), np.inf)
        held |= distance <= radius
        distance[held] = np.inf
        nearest = distance.argmin()
        if np.isinf(distance[nearest]):
            return centre
        moved, needed = enclosing_circle(np.append(points[nearest], points[held]))
        if needed > radius:
            return centre
        centre, held[nearest] = moved, True


@kernel
def next_disc(points: Array, hull: Array, start: int, radius: float, held: Array) -> complex:
    """The centre of a disc round one of (M,) complex points, which takes in others: those on the
    hull first. Marks in (M,) `held` all that it covers."""
    on_hull = np.zeros(len(points), np.bool_)
    for corner in hull:
        on_hull[corner] = True
    held[start] = True
    centre = grow_disc(points, held, on_hull, points[start], radius)
    centre = grow_disc(points, held, ~on_hull, centre, radius)
    for m in range(len(points)):
        held[m] |= abs(points[m] - centre) <= radius
    return centre


@kernel
def nearest_distinct(centres: Array, sites: Array) -> Array:
    """(K,) a site of its own, of (G >= K, 3), for each of (K, 2) points on the ground; the closest
    pair goes first."""
    chosen, gaps = np.full(len(centres), -1), np.zeros(len(centres))
    waiting, taken = np.ones(len(centres), np.bool_), np.zeros(len(sites), np.bool_)
    for _ in range(len(centres)):
        for k in range(len(centres)):
            if waiting[k] and (chosen[k] < 0 or taken[chosen[k]]):
                gaps[k] = np.inf
                for g in range(len(sites)):
                    dx, dy = sites[g, 0] - centres[k, 0], sites[g, 1] - centres[k, 1]
                    gap = dx * dx + dy * dy + sites[g, 2] ** 2
                    if gap < gaps[k] and not taken[g]:
                        chosen[k], gaps[k] = g, gap
        first = gaps.argmin()
        waiting[first], gaps[first], taken[chosen[first]] = False, np.inf, True
    return chosen
