"""The tomographic integral, by a walk through the voxels (the paper's Algorithm 2).

For a field l that is constant in each voxel, and a segment of length d that spends the share
t_q of its length in voxel q,

    shadowing = d^(-1/2) * integral of l along the segment = sqrt(d) * sum_q t_q l_q.

A voxel holds its low faces, and the field is 0 outside the grid.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from absplace.arrays import (
    Array,
    Sparse,
    as_floats,
    as_points,
    inlined_kernel,
    inner_kernel,
    kernel,
)
from absplace.errors import InputError
from absplace.scene.grid import Grid

_BATCH = 256  # links walked at a time, so that their cells stay in the processor's cache


def shadowing(field: ArrayLike, grid: Grid, starts: ArrayLike, ends: ArrayLike) -> Array:
    """Return the shadowing of N links, (N,) in dB.

    Args:
        field: The spatial loss field in dB/m, in the grid's shape.
        starts: (N, 3) metres, or one point for all links.
        ends: Likewise.
    """
    slabs = Slabs.of(field, grid)
    starts, ends = _pairs(starts, ends)
    return _integrate(slabs, starts, ends[:, None]).ravel()


def measurement_matrix(grid: Grid, starts: ArrayLike, ends: ArrayLike) -> Sparse:
    """Return the sparse (N, voxels) matrix W, in sqrt(m), with shadowing = W @ field.ravel()."""
    starts, ends = _pairs(starts, ends)
    edges = tuple(map(grid.edges, range(3)))
    room = _BATCH * sum(map(len, edges))
    cells, weights = np.empty(room, np.int32), np.empty(room)
    blocks = [sparse.csr_array((0, grid.size))]
    for first in range(0, len(starts), _BATCH):
        batch = slice(first, first + _BATCH)
        offsets = _walk(edges, starts[batch], ends[batch], cells, weights)
        entries = weights[: offsets[-1]].copy(), cells[: offsets[-1]].copy(), offsets
        blocks.append(sparse.csr_array(entries, shape=(len(offsets) - 1, grid.size)))
    return sparse.vstack(blocks, format="csr")


class Slabs(NamedTuple):
    """A field with its equal neighbouring layers merged, and its empty outer layers cut off.

    The integral is unchanged, but a ray through a block city meets a few walls in place of
    dozens of voxel faces.

    Attributes:
        values: dB/m in the merged cells, flat, in C order.
        edges: The cells' boundaries along x, y and z, in metres.
        spans: (nx, ny, 2) metres under and over which each column is 0.
    """

    values: Array
    edges: tuple[Array, ...]
    spans: Array

    @classmethod
    def of(cls, field: ArrayLike, grid: Grid) -> "Slabs":
        values = as_floats(field, "the field")
        if values.shape != grid.shape:
            raise InputError(f"the field has shape {values.shape}, but its grid {grid.shape}")
        if not np.isfinite(values).all():
            raise InputError("the field holds NaN or infinity; give finite losses in dB/m")
        edges = []
        for axis in range(3):
            layers = np.moveaxis(values, axis, 0)
            changes = (layers[1:] != layers[:-1]).any(axis=(1, 2))
            walls = np.flatnonzero([layers[0].any(), *changes, layers[-1].any()])
            if not len(walls):
                walls = np.array([0, len(layers)])
            values = values.take(walls[:-1], axis)
            edges.append(grid.edges(axis)[walls])
        return cls(values.ravel(), tuple(edges), _spans(values != 0, edges[2]))

    def shadowing(self, users: Array, sites: Array) -> Array:
        """(M, G) dB between all of (M, 3) users and (G, 3) sites."""
        return _integrate(self, users, sites[None])


def _spans(filled: Array, levels: Array) -> Array:
    """`Slabs.spans`, from (nx, ny, nz) bool and the (nz + 1,) levels between the layers."""
    empty = ~filled.any(axis=2)
    low = np.where(empty, np.inf, levels[filled.argmax(axis=2)])
    high = np.where(empty, -np.inf, levels[::-1][filled[..., ::-1].argmax(axis=2)])
    return np.stack([low, high], axis=-1)


def _pairs(starts: ArrayLike, ends: ArrayLike) -> tuple[Array, Array]:
    a, b = as_points(starts, "starts"), as_points(ends, "ends")
    if len(a) != len(b) and 1 not in (len(a), len(b)):
        raise InputError(f"there are {len(a)} starts but {len(b)} ends; give one of each a link")
    a, b = np.broadcast_arrays(a, b)
    return a.copy(), b.copy()


@inner_kernel
def _clip(
    low: float, high: float, start: float, rate: float, enter: float, leave: float
) -> tuple[float, float]:
    """Narrow [enter, leave] to the t at which start + t / rate lies in [low, high)."""
    if np.isinf(rate):
        return (enter, leave) if low <= start < high else (1.0, 0.0)
    a, b = (low - start) * rate, (high - start) * rate
    return max(enter, min(a, b)), min(leave, max(a, b))


@inner_kernel
def _cell(edges: Array, count: int, position: float) -> int:
    """The cell that holds a position, or the nearest one; a binary search without branches."""
    first = 0
    while count > 1:
        half = count >> 1
        first += half * (edges[first + half] <= position)
        count -= half
    return first


@kernel
def _walk(
    edges: tuple[Array, ...], starts: Array, ends: Array, cells: Array, weights: Array
) -> Array:
    """Write the cells that N segments cross, and their weights sqrt(d) t, one after another.

    Every step moves one index one way, so a walk ends whatever the rounding. `cells` and
    `weights` need room for nx + ny + nz entries a segment.

    Returns:
        (N + 1,) where each segment's entries begin, as in a CSR matrix.
    """
    xs, ys, zs = edges
    nx, ny, nz = len(xs) - 1, len(ys) - 1, len(zs) - 1
    offsets = np.zeros(len(starts) + 1, np.int32)
    count = 0
    for n in range(len(starts)):
        x, y, z = starts[n, 0], starts[n, 1], starts[n, 2]
        dx, dy, dz = ends[n, 0] - x, ends[n, 1] - y, ends[n, 2] - z
        rx, ry, rz = 1 / dx, 1 / dy, 1 / dz
        t, leave = _clip(xs[0], xs[nx], x, rx, 0.0, 1.0)
        t, leave = _clip(ys[0], ys[ny], y, ry, t, leave)
        t, leave = _clip(zs[0], zs[nz], z, rz, t, leave)
        scale = np.sqrt(np.sqrt(dx * dx + dy * dy + dz * dz))
        if t < leave and scale > 0:
            i, j, k = (
                _cell(xs, nx, x + t * dx),
                _cell(ys, ny, y + t * dy),
                _cell(zs, nz, z + t * dz),
            )
            while t < leave and 0 <= i < nx and 0 <= j < ny and 0 <= k < nz:
                tx = np.inf if np.isinf(rx) else (xs[i + (dx > 0)] - x) * rx
                ty = np.inf if np.isinf(ry) else (ys[j + (dy > 0)] - y) * ry
                tz = np.inf if np.isinf(rz) else (zs[k + (dz > 0)] - z) * rz
                crossing = min(tx, ty, tz)
                t_next = max(t, min(crossing, leave))
                cells[count] = (i * ny + j) * nz + k
                weights[count] = scale * (t_next - t)
                count += t_next > t
                t = t_next
                i += (tx == crossing) * (1 if dx > 0 else -1)
                j += (ty == crossing) * (1 if dy > 0 else -1)
                k += (tz == crossing) * (1 if dz > 0 else -1)
        offsets[n + 1] = count
    return offsets


@inner_kernel
def _columns(
    edges: tuple[Array, ...], spans: Array, start: Array, end: Array, met: Array, columns: Array
) -> int:
    """Walk a segment on the map, working out each crossing once, and list the columns that hold
    anything: in (n, 4) `met` the t at which it enters and leaves each, and its span."""
    xs, ys, _ = edges
    nx, ny = len(xs) - 1, len(ys) - 1
    x, y, dx, dy = start[0], start[1], end[0] - start[0], end[1] - start[1]
    rx, ry = 1 / dx, 1 / dy
    t, leave = _clip(xs[0], xs[nx], x, rx, 0.0, 1.0)
    t, leave = _clip(ys[0], ys[ny], y, ry, t, leave)
    if not t < leave:
        return 0
    i, j, count = _cell(xs, nx, x + t * dx), _cell(ys, ny, y + t * dy), 0
    east, north = int(dx > 0), int(dy > 0)
    tx = np.inf if np.isinf(rx) else (xs[i + east] - x) * rx
    ty = np.inf if np.isinf(ry) else (ys[j + north] - y) * ry
    while True:
        stop, low, high = max(t, min(tx, ty, leave)), spans[i, j, 0], spans[i, j, 1]
        met[count, 0], met[count, 1], met[count, 2], met[count, 3] = t, stop, low, high
        columns[count] = i * ny + j
        count += low < high
        t = stop
        if t >= leave:
            return int(count)
        if tx <= ty:
            i += 2 * east - 1
            if not 0 <= i < nx:
                return int(count)
            tx = (xs[i + east] - x) * rx
        else:
            j += 2 * north - 1
            if not 0 <= j < ny:
                return int(count)
            ty = (ys[j + north] - y) * ry


@inlined_kernel
def _through(
    values: Array, zs: Array, met: Array, columns: Array, count: int, z: float, dz: float
) -> float:
    """sum_q t_q l_q over the listed columns, for a segment that starts at z and rises by dz."""
    nz, rz, up = len(zs) - 1, 1 / dz, int(dz > 0)
    enter, leave = _clip(zs[0], zs[nz], z, rz, 0.0, 1.0)
    if not enter < leave:
        return 0.0
    total = 0.0
    if nz == 1:  # as in a city of equal blocks, and with no branch to guess
        for n in range(count):
            total += max(min(met[n, 1], leave) - max(met[n, 0], enter), 0.0) * values[columns[n]]
        return total
    k = _cell(zs, nz, z + enter * dz)
    tz = np.inf if np.isinf(rz) else (zs[k + up] - z) * rz
    for n in range(count):
        t, stop = max(met[n, 0], enter), min(met[n, 1], leave)
        if t >= leave:
            break
        before, after = z + t * dz, z + stop * dz
        if stop <= t or min(before, after) > met[n, 3] or max(before, after) < met[n, 2]:
            continue
        column = columns[n] * nz
        while tz < stop and 0 < k + up < nz:
            if tz > t:
                total += (tz - t) * values[column + k]
                t = tz
            k += 2 * up - 1
            tz = (zs[k + up] - z) * rz
        total += (stop - t) * values[column + k]
    return float(total)


@inner_kernel
def _fan(slabs: Slabs, start: Array, ends: Array, met: Array, columns: Array, loss: Array) -> None:
    """Write to (N,) `loss` the integrals from one (3,) start to (N, 3) ends.

    Sites of a grid come in stacks, so a segment over the last one's ground shares its walk.
    """
    count, zs = 0, slabs.edges[2]
    for n in range(len(ends)):
        if n == 0 or ends[n, 0] != ends[n - 1, 0] or ends[n, 1] != ends[n - 1, 1]:
            count = _columns(slabs.edges, slabs.spans, start, ends[n], met, columns)
        dx, dy, dz = ends[n, 0] - start[0], ends[n, 1] - start[1], ends[n, 2] - start[2]
        mean = _through(slabs.values, zs, met, columns, count, start[2], dz)
        loss[n] = mean * np.sqrt(np.sqrt(dx * dx + dy * dy + dz * dz))


@kernel
def _integrate(slabs: Slabs, starts: Array, ends: Array) -> Array:
    """(M, N) integrals from (M, 3) starts to (M, N, 3) ends, or to (1, N, 3) that they share."""
    room = len(slabs.edges[0]) + len(slabs.edges[1])
    met, columns = np.empty((room, 4)), np.empty(room, np.int64)
    loss = np.empty((len(starts), ends.shape[1]))
    for m in range(len(starts)):
        _fan(slabs, starts[m], ends[m if len(ends) > 1 else 0], met, columns, loss[m])
    return loss
