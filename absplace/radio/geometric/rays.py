"""Rays among walls. These kernels share one walk through the grid, and so one file.

Walls are vertical, so a path is a broken line on the map, and a straight one in the vertical plane
unfolded along it. Distances t are measured along the map. A path from height z is clear if its
slope is above the horizon, the steepest (top - z) / t of the walls that it crosses.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from absplace.arrays import Array, inner_kernel, kernel
from absplace.radio.geometric.walls import BOTTOM, LIFTED, OWNER, TOP, X0, X1, Y0, Y1, Ends, Walls

Spot: TypeAlias = tuple[float, float]

PERMITTIVITY = 5.24  # of concrete
HOMES = 4  # buildings around or above one point, at most

_ON_WALL = 1e-6  # metres
_STEEP = 1e9
_MAX_BEAMS = 400_000


class _Ray(NamedTuple):
    """The points (x, y) + t (dx, dy) for `start` <= t <= `end`; (dx, dy) has length 1."""

    x: float
    y: float
    dx: float
    dy: float
    start: float
    end: float


class _Path(NamedTuple):
    """A path in its unfolded plane: from height z to `far_z`, over `length` metres of the map."""

    z: float
    far_z: float
    length: float


class _Floor(NamedTuple):
    """A line z + slope (t - pivot), more than `margin` under which no wall matters.

    A wall that stands above the line turns it about its pivot, if it `rises`. Once the slope is
    over `steepest`, nothing matters any more.
    """

    pivot: float
    z: float
    slope: float
    steepest: float
    margin: float
    rises: bool


class _Beam(NamedTuple):
    """Paths from a source at `spot` and height z, off walls `first` and `last`, which may be one.

    `inner` is the source's image in the first wall, and `image` that in both. No path has a slope
    under `least`.
    """

    spot: Spot
    z: float
    first: int
    last: int
    inner: Spot
    image: Spot
    least: float


@inner_kernel
def _between(a: Spot, b: Spot, start: float) -> _Ray:
    """The part beyond t = `start` of the ray from a to b."""
    length = np.sqrt((b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2)
    return _Ray(a[0], a[1], (b[0] - a[0]) / length, (b[1] - a[1]) / length, start, length)


@inner_kernel
def _horizon(z: float, slope: float, steepest: float) -> _Floor:
    """The floor of rays that start at height z."""
    return _Floor(0.0, z, slope, steepest, 0.0, True)


@inner_kernel
def _meet(ray: _Ray, walls: Array, w: int) -> tuple[float, bool]:
    """The t at which a ray's line crosses a wall, or NaN; and whether it enters the building.

    A corner counts to one side only, so no ray slips between two walls.
    """
    ax, ay = walls[w, X0] - ray.x, walls[w, Y0] - ray.y
    bx, by = walls[w, X1] - ray.x, walls[w, Y1] - ray.y
    a, b = ray.dx * ay - ray.dy * ax, ray.dx * by - ray.dy * bx
    if (a > 0) == (b > 0):
        return np.nan, False
    return (ax * by - ay * bx) / (b - a), a > 0


@inner_kernel
def _clip(start: float, rate: float, size: float, enter: float, leave: float) -> Spot:
    """Narrow [enter, leave] to the t at which 0 <= start + t rate <= size."""
    if rate == 0:
        return (enter, leave) if 0 <= start <= size else (1.0, 0.0)
    a, b = -start / rate, (size - start) / rate
    return max(enter, min(a, b)), min(leave, max(a, b))


@inner_kernel
def _sweep(walls: Walls, ray: _Ray, floor: _Floor, hits: Array) -> tuple[int, float]:
    """Write (t, wall) to the rows of `hits`, in order, for each wall above the floor.

    A wall at either end counts only if the ray runs through its building.

    Returns:
        The number of rows, and the floor's last slope.
    """
    grid, listed, table, slope = walls.cells, walls.listed, walls.table, floor.slope
    x, y, count = ray.x - grid.x, ray.y - grid.y, 0
    t, leave = _clip(x, ray.dx, grid.nx * grid.side, ray.start - _ON_WALL, ray.end + _ON_WALL)
    t, leave = _clip(y, ray.dy, grid.ny * grid.side, t, leave)
    if not t < leave:
        return count, slope
    i = min(max(int((x + t * ray.dx) / grid.side), 0), grid.nx - 1)
    j = min(max(int((y + t * ray.dy) / grid.side), 0), grid.ny - 1)
    next_x = ((i + (ray.dx > 0)) * grid.side - x) / ray.dx if ray.dx else np.inf
    next_y = ((j + (ray.dy > 0)) * grid.side - y) / ray.dy if ray.dy else np.inf
    stride_x, stride_y = abs(grid.side / ray.dx), abs(grid.side / ray.dy)
    step_i, step_j = 1 if ray.dx > 0 else -1, 1 if ray.dy > 0 else -1
    while t < leave and 0 <= i < grid.nx and 0 <= j < grid.ny:
        cell, t_next = np.uint64(i * grid.ny + j), min(next_x, next_y, leave)
        low = floor.z + slope * ((t if slope > 0 else t_next) - floor.pivot) - floor.margin
        if walls.tops[cell] > low:
            before = count
            for item in range(np.uint64(grid.starts[cell]), np.uint64(grid.starts[cell + 1])):
                if listed[item, 4] <= low:
                    break
                at, enters = _meet(ray, listed, item)
                if not t <= at < t_next:
                    continue
                if at > ray.end - _ON_WALL if enters else at < ray.start + _ON_WALL:
                    continue
                at = min(max(at, ray.start + _ON_WALL), ray.end - _ON_WALL)
                n = count
                while n > before and hits[n - 1, 0] > at:
                    hits[n, 0], hits[n, 1] = hits[n - 1, 0], hits[n - 1, 1]
                    n -= 1
                hits[n, 0], hits[n, 1] = at, walls.items[item]
                count += 1
            for n in range(before, count if floor.rises else 0):
                w, run = int(hits[n, 1]), hits[n, 0] - floor.pivot
                if table[w, TOP] > floor.z + slope * run and not table[w, LIFTED]:
                    slope = (table[w, TOP] - floor.z) / run
            if slope > floor.steepest:
                break
        elif slope >= 0 and low > walls.highest:
            break
        t = t_next
        if next_x < next_y:
            i, next_x = i + step_i, next_x + stride_x
        else:
            j, next_y = j + step_j, next_y + stride_y
    return count, slope


@kernel
def _room(walls: Walls) -> Array:
    """An array for `_sweep` to write to: a path has three legs at most."""
    return np.empty((3 * len(walls.table), 2))


@kernel
def find_homes(walls: Walls, points: Array, reach: float) -> Array:
    """(N, HOMES) a wall of each building that is around or above each of (N, 3) points; or -1.

    A ray from within a footprint, which is under `reach` metres wide, crosses it an odd number
    of times.
    """
    homes, hits, table = np.full((len(points), HOMES), -1), _room(walls), walls.table
    odd = np.zeros(int(table[-1, OWNER]) + 1, np.bool_)
    for p in range(len(points)):
        x, y, z = points[p, 0], points[p, 1], points[p, 2]
        ray = _Ray(x, y, 1.0, 0.0, 0.0, reach)
        count, _ = _sweep(walls, ray, _Floor(0.0, z, 0.0, np.inf, 0.0, False), hits)
        for n in range(count):
            odd[int(table[int(hits[n, 1]), OWNER])] ^= True
        found = 0
        for n in range(count):
            w = int(hits[n, 1])
            owner = int(table[w, OWNER])
            if odd[owner] and found < HOMES and table[w, TOP] > z and not _meet(ray, table, w)[1]:
                homes[p, found] = w
                found += 1
            odd[owner] = False
    return homes


@inner_kernel
def _passes_under(table: Array, w: int, hits: Array, path: _Path) -> bool:
    """Whether a path stays under the lifted building of wall w, wherever it is in its footprint."""
    highest = -np.inf
    for n in range(len(hits)):
        if table[int(hits[n, 1]), OWNER] == table[w, OWNER]:
            highest = max(highest, path.z + (path.far_z - path.z) * hits[n, 0] / path.length)
    return bool((highest if highest > -np.inf else max(path.z, path.far_z)) < table[w, BOTTOM])


@inner_kernel
def _detour(path: _Path, t: float, top: float) -> float:
    """How much longer a path gets by way of (t, top), in metres."""
    up = np.sqrt(t**2 + (top - path.z) ** 2)
    down = np.sqrt((path.length - t) ** 2 + (path.far_z - top) ** 2)
    return float(max(up + down - np.sqrt(path.length**2 + (path.far_z - path.z) ** 2), 0.0))


@inner_kernel
def _edge_detour(table: Array, hits: Array, path: _Path, margin: float) -> float:
    """The detour in metres over the one edge that stands for all `hits`; negative if it is clear.

    That is Bullington's edge, where the horizons of the two ends meet. In a line of sight it is
    the nearest roof, of those within `margin` metres under the path.
    """
    z, far_z, length = path.z, path.far_z, path.length
    slope = (far_z - z) / length
    near, far, clearest = slope, -slope, np.inf
    for n in range(len(hits)):
        t, w = hits[n, 0], int(hits[n, 1])
        top = table[w, TOP]
        above = top - z - slope * t
        if above < -margin or (table[w, LIFTED] and _passes_under(table, w, hits, path)):
            continue
        if above > 0:
            near, far = max(near, (top - z) / t), max(far, (top - far_z) / (length - t))
        elif near == slope:
            clearest = min(clearest, _detour(path, t, top))
    if near + far <= 0:
        return -clearest
    t = (far_z - z + far * length) / (near + far)
    return _detour(path, t, z + near * t)


@inner_kernel
def _knife_edge(detour: float, wavelength: float) -> float:
    """The share of the power that passes an edge: ITU-R P.526's J(v), with v = 2 sqrt(d / λ)."""
    v = np.sign(detour) * 2 * np.sqrt(abs(detour) / wavelength)
    if v <= -0.78:
        return 1.0
    return float(min(10**-0.69 / (np.sqrt((v - 0.1) ** 2 + 1) + v - 0.1) ** 2, 1.0))


@inner_kernel
def _is_indoors(table: Array, homes: Array, z: float, hits: Array, path: _Path) -> bool:
    """Whether a path leaves an end at height z through a wall or a ceiling of its `homes`."""
    indoors = False
    for w in homes:
        if w >= 0:
            indoors |= z >= table[w, BOTTOM] or not _passes_under(table, w, hits, path)
    return indoors


@inner_kernel
def _without_homes(table: Array, hits: Array, near: Array, far: Array, kept: Array) -> int:
    """Copy to `kept` the hits on other buildings than the homes of the two ends; count them."""
    count = 0
    for n in range(len(hits)):
        owner, own = table[int(hits[n, 1]), OWNER], False
        for k in range(HOMES):
            own |= near[k] >= 0 and table[near[k], OWNER] == owner
            own |= far[k] >= 0 and table[far[k], OWNER] == owner
        kept[count, 0], kept[count, 1] = hits[n, 0], hits[n, 1]
        count += not own
    return count


@kernel
def direct(
    walls: Walls,
    source: Array,
    homes: Array,
    ends: Ends,
    wavelength: float,
    entry: float,
    power: Array,
    sight: Array,
) -> None:
    """Write (N,) the `power` of the direct paths, in 1/m², and whether each is a line of `sight`.

    Args:
        source: (3,) metres, with its (HOMES,) `homes`.
        entry: The share of the power that reaches an end indoors.
    """
    table, hits, kept, z = walls.table, _room(walls), _room(walls), source[2]
    for c in range(len(ends.xy)):
        first, last = ends.first[c], ends.first[c + 1]
        ray = _between((source[0], source[1]), (ends.xy[c, 0], ends.xy[c, 1]), 0.0)
        length, low = max(ray.end, _ON_WALL), ends.z[first]
        sheltered = homes[0] >= 0 or ends.homes[first, 0] >= 0
        # Further under a path than this, an edge has v < -0.78 and costs nothing.
        high = ends.z[last - 1]
        longest = np.sqrt(length**2 + max(abs(low - z), abs(high - z)) ** 2)
        margin = 0.3 * np.sqrt(wavelength * longest) * (longest / length) ** 2
        if not sheltered and ray.end > 2 * _ON_WALL:
            steepest = (high - z) / length
            if _sweep(walls, ray, _horizon(z, steepest, steepest), hits)[1] > steepest:
                margin = 0.0  # all are in shadow, where near misses do not count
        floor = _Floor(length, low, (low - z) / length, np.inf, margin, not sheltered)
        count = _sweep(walls, ray, floor, hits)[0] if ray.end > 2 * _ON_WALL else 0
        for n in range(first, last):
            path, edges, indoors = _Path(z, ends.z[n], length), hits[:count], 0
            if sheltered:
                indoors += _is_indoors(table, homes, z, edges, path)
                indoors += _is_indoors(table, ends.homes[n], path.far_z, edges, path)
                edges = kept[: _without_homes(table, edges, homes, ends.homes[n], kept)]
            detour = _edge_detour(table, edges, path, margin) if count else -np.inf
            share = _knife_edge(detour, wavelength) * entry**indoors
            power[ends.order[n]] = share / max(length**2 + (path.far_z - z) ** 2, wavelength**2)
            sight[ends.order[n]] = detour <= 0 and not indoors


@inner_kernel
def _mirror(table: Array, w: int, spot: Spot) -> tuple[Spot, float]:
    """A spot's image in a wall, and its distance in front of that wall."""
    nx, ny = table[w, Y1] - table[w, Y0], table[w, X0] - table[w, X1]
    width = np.sqrt(nx * nx + ny * ny)
    front = ((spot[0] - table[w, X0]) * nx + (spot[1] - table[w, Y0]) * ny) / width
    return (spot[0] - 2 * front * nx / width, spot[1] - 2 * front * ny / width), front


@kernel
def find_beams(walls: Walls, source: Array, rays: int, reach: float) -> Array:
    """The walls, and pairs of walls, off which a fan of rays from a (3,) source reflects.

    Each ray stands for all slopes at once. A wall reflects those between the horizon and its own
    top, and lets the steeper ones pass. Rays end after `reach` metres.

    Returns:
        (B, 3) the first wall, the second or -1, and the least slope that reaches them.
    """
    table, near, far = walls.table, _room(walls), _room(walls)
    spot, z = (source[0], source[1]), source[2]
    beams, chain = np.empty((_MAX_BEAMS, 3)), np.empty(_MAX_BEAMS, np.int64)
    heads = np.full(len(table), -1)
    count, none = int(np.int64(0)), int(np.int64(-1))  # literals would compile `_note` anew
    for turn in range(rays):
        angle = 2 * np.pi * (turn + 0.5) / rays
        ray = _Ray(spot[0], spot[1], np.cos(angle), np.sin(angle), 0.0, reach)
        horizon = -_STEEP
        for n in range(_sweep(walls, ray, _horizon(z, horizon, np.inf), near)[0]):
            t, w = near[n, 0], int(near[n, 1])
            steepest = (table[w, TOP] - z) / t
            if steepest <= horizon:
                continue
            image, front = _mirror(table, w, spot)
            if front > _ON_WALL:
                count = _note(beams, count, heads, chain, w, none, horizon)
                onward = _between(image, (spot[0] + t * ray.dx, spot[1] + t * ray.dy), t)
                ground = (walls.lowest - z) / steepest if steepest < 0 else np.inf
                onward = _Ray(image[0], image[1], onward.dx, onward.dy, t, min(ground, reach))
                least = horizon
                for k in range(_sweep(walls, onward, _horizon(z, least, steepest), far)[0]):
                    second = int(far[k, 1])
                    slope = (table[second, TOP] - z) / far[k, 0]
                    if least < min(slope, steepest):
                        if _mirror(table, second, image)[1] > _ON_WALL:
                            count = _note(beams, count, heads, chain, w, second, least)
                        least = least if table[second, LIFTED] else slope
            horizon = horizon if table[w, LIFTED] else steepest
    return beams[:count].copy()


@inner_kernel
def _note(
    beams: Array, count: int, heads: Array, chain: Array, first: int, second: int, slope: float
) -> int:
    """Add a beam, or lower its slope; return the count. Those of one first wall are chained."""
    b = heads[first]
    while b >= 0 and beams[b, 1] != second:
        b = chain[b]
    if b >= 0:
        beams[b, 2] = min(beams[b, 2], slope)
    elif count < len(beams):
        beams[count, 0], beams[count, 1], beams[count, 2] = first, second, slope
        chain[count], heads[first] = heads[first], count
        count += 1
    return count


@inner_kernel
def _fresnel(table: Array, w: int, ray: _Ray, slope: float) -> float:
    """The share of the power that a wall reflects, between vertical antennas."""
    wx, wy = table[w, X1] - table[w, X0], table[w, Y1] - table[w, Y0]
    cos2 = (ray.dx * wy - ray.dy * wx) ** 2 / (wx * wx + wy * wy) / (1 + slope * slope)
    cos, root = np.sqrt(cos2), np.sqrt(PERMITTIVITY - 1 + cos2)
    along = ((cos - root) / (cos + root)) ** 2
    across = ((PERMITTIVITY * cos - root) / (PERMITTIVITY * cos + root)) ** 2
    # On a steep path, this share of the field lies in the plane of incidence.
    tilted = min(slope * slope * cos2 / max(1 - cos2, 1e-12), 1.0)
    return float(along + tilted * (across - along))


@inner_kernel
def _footprint(
    table: Array, w: int, image: Spot, z: float, least: float, low: float, high: float
) -> tuple[float, float, float, float]:
    """A box x0, y0, x1, y1 around all that a wall's beam reaches between two heights."""
    ax, ay = table[w, X0] - image[0], table[w, Y0] - image[1]
    bx, by = table[w, X1] - image[0], table[w, Y1] - image[1]
    reach = (high - z) / least if least > 0 else _STEEP
    if table[w, TOP] < z:
        farthest = np.sqrt(max(ax * ax + ay * ay, bx * bx + by * by))
        reach = min(reach, farthest * (z - low) / (z - table[w, TOP]))
    wx, wy = bx - ax, by - ay
    foot = min(max(-(ax * wx + ay * wy) / (wx * wx + wy * wy), 0.0), 1.0)
    scale = max(reach / np.sqrt((ax + foot * wx) ** 2 + (ay + foot * wy) ** 2), 1.0)
    x0, x1 = min(ax, bx, scale * ax, scale * bx), max(ax, bx, scale * ax, scale * bx)
    y0, y1 = min(ay, by, scale * ay, scale * by), max(ay, by, scale * ay, scale * by)
    return image[0] + x0, image[1] + y0, image[0] + x1, image[1] + y1


@inner_kernel
def _span(low: float, high: float, side: float, count: int) -> tuple[int, int]:
    """The first cell that an interval touches, and one past the last."""
    return int(min(max(low / side, 0), count)), int(min(max(high / side + 1, 0), count))


@inner_kernel
def _wedge(a: Spot, b: Spot, west: float, east: float) -> Spot:
    """Bounds on y for x from `west` to `east`, left of direction a and right of direction b."""
    south, north = -np.inf, np.inf
    for x, y in (a, (-b[0], -b[1])):
        if x > 0:
            south = max(south, min(west * y, east * y) / x)
        elif x < 0:
            north = min(north, min(west * y, east * y) / x)
    return south - _ON_WALL, north + _ON_WALL


@kernel
def reflect(
    walls: Walls, source: Array, beams: Array, ends: Ends, reach: Spot, power: Array
) -> None:
    """Add to (N,) `power`, in 1/m², the paths of (B, 3) beams from a (3,) source.

    Every bounce must be within `reach`: metres along the path from the source, and from the end.
    """
    table, grid, hits = walls.table, ends.cells, _room(walls)
    spot, z = (source[0], source[1]), source[2]
    low, high = ends.z.min(), ends.z.max()
    in_the_open = np.empty(len(ends.xy), np.bool_)  # a column's highest end; else none is
    for c in range(len(ends.xy)):
        in_the_open[c] = ends.homes[ends.first[c + 1] - 1, 0] < 0
    for b in range(len(beams)):
        first, second, least = int(beams[b, 0]), int(beams[b, 1]), beams[b, 2]
        inner = _mirror(table, first, spot)[0]
        last, image = (first, inner) if second < 0 else (second, _mirror(table, second, inner)[0])
        beam = _Beam(spot, z, first, last, inner, image, least)
        x0, y0, x1, y1 = _footprint(table, last, image, z, least, low, high)
        xs, ys = (table[last, X0], table[last, X1]), (table[last, Y0], table[last, Y1])
        x0, x1 = max(x0, min(xs) - reach[1]), min(x1, max(xs) + reach[1])
        y0, y1 = max(y0, min(ys) - reach[1]), min(y1, max(ys) + reach[1])
        i0, i1 = _span(x0 - grid.x, x1 - grid.x, grid.side, grid.nx)
        ax, ay = table[last, X0] - image[0], table[last, Y0] - image[1]
        bx, by = table[last, X1] - image[0], table[last, Y1] - image[1]
        for i in range(i0, i1):
            west = grid.x + i * grid.side - image[0]
            south, north = _wedge((ax, ay), (bx, by), west, west + grid.side)
            south, north = max(y0, image[1] + south), min(y1, image[1] + north)
            j0, j1 = _span(south - grid.y, north - grid.y, grid.side, grid.ny)
            for c in range(grid.starts[i * grid.ny + j0], grid.starts[i * grid.ny + j1]):
                x, y = ends.xy[c, 0] - image[0], ends.xy[c, 1] - image[1]
                if x * ay - y * ax <= 0 < x * by - y * bx and in_the_open[c]:
                    _follow(walls, beam, reach, ends, c, hits, power)


@inner_kernel
def _follow(
    walls: Walls, beam: _Beam, reach: Spot, ends: Ends, c: int, hits: Array, power: Array
) -> None:
    """Add the power of one beam's paths to column c, by the method of images."""
    table = walls.table
    spot, z, first, last, inner, image, least = beam
    leaving = _between(image, (ends.xy[c, 0], ends.xy[c, 1]), 0.0)
    length, t_last = leaving.end, _meet(leaving, table, last)[0]
    if not t_last < length - _ON_WALL:
        return
    bounce = image[0] + t_last * leaving.dx, image[1] + t_last * leaving.dy
    middle, t_first = leaving, t_last
    if first != last:
        middle = _between(inner, bounce, 0.0)
        t_first = _meet(middle, table, first)[0]
        if not 0 < t_first < t_last:
            return
        bounce = inner[0] + t_first * middle.dx, inner[1] + t_first * middle.dy
    if t_last > reach[0] or length - t_first > reach[1]:
        return

    # The slopes at which both bounces are on their walls, and the ends that have such a slope.
    least = max(least, (table[first, BOTTOM] - z) / t_first, (table[last, BOTTOM] - z) / t_last)
    most = min((table[first, TOP] - z) / t_first, (table[last, TOP] - z) / t_last)
    low, high = ends.first[c], ends.first[c + 1]
    while low < high and (ends.z[low] < z + least * length or ends.homes[low, 0] >= 0):
        low += 1
    while low < high and ends.z[high - 1] >= z + most * length:
        high -= 1
    if low == high:
        return
    horizon, most = (ends.z[low] - z) / length, (ends.z[high - 1] - z) / length
    count = 0
    for leg in range(3):
        ray = _between(spot, bounce, 0.0)
        if leg == 0:
            ray = _Ray(image[0], image[1], leaving.dx, leaving.dy, t_last, length)
        elif leg == 1:
            ray = _Ray(inner[0], inner[1], middle.dx, middle.dy, t_first, t_last)
        if ray.start < ray.end:
            more, horizon = _sweep(walls, ray, _horizon(z, horizon, most), hits[count:])
            count += more
        if horizon > most:
            return
    for n in range(low, high):
        if _edge_detour(table, hits[:count], _Path(z, ends.z[n], length), 0.0) <= 0:
            slope = (ends.z[n] - z) / length
            share = _fresnel(table, last, leaving, slope)
            if first != last:
                share *= _fresnel(table, first, middle, slope)
            power[ends.order[n]] += share / (length**2 * (1 + slope**2))
