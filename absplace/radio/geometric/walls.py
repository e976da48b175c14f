"""The buildings' walls, and the ends of links, each sorted into a grid for the ray kernels."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from absplace.arrays import Array
from absplace.scene.buildings import Prism

# The columns of a wall. Its building lies to the left of the way from (X0, Y0) to (X1, Y1).
X0, Y0, X1, Y1, BOTTOM, TOP, OWNER, LIFTED = range(8)

_CELL = 20.0  # metres
_MAX_CELLS = 4_000_000
_TOUCH = 1e-3  # metres; a wall is listed in every cell that it comes this near


class Cells(NamedTuple):
    """`nx` by `ny` squares from a corner (x, y). Square (i, j) holds the items from
    `starts[i * ny + j]` up to the next start."""

    x: float
    y: float
    side: float
    nx: int
    ny: int
    starts: Array


class Walls(NamedTuple):
    """Walls, with an index for rays.

    Attributes:
        table: (W, 8) metres, in the columns above.
        items: (n,) the walls in each cell, tallest first.
        listed: (n, 5) X0, Y0, X1, Y1 and the top of each item, side by side for the processor's
            cache. A lifted wall's top is infinite here, so that no ray skips it.
        tops: (cells,) the first of those tops in each cell.
        lowest, highest: The heights between which all walls lie, in metres.
    """

    table: Array
    cells: Cells
    items: Array
    listed: Array
    tops: Array
    lowest: float
    highest: float


class Ends(NamedTuple):
    """The far ends of links. Those above one another form a column, and share their 2D paths.

    Attributes:
        xy: (C, 2) metres of each column, cell by cell.
        first: (C + 1,) where each column begins in the next three.
        z: (N,) metres, rising in each column.
        homes: (N, k) a wall of each building around or above the end, padded with -1.
        order: (N,) each end's place in the caller's order.
    """

    cells: Cells
    xy: Array
    first: Array
    z: Array
    homes: Array
    order: Array


def wall_table(prisms: Iterable[Prism]) -> Array:
    """(W, 8) the walls of these buildings."""
    blocks = [np.empty((0, 8))]
    for owner, prism in enumerate(prisms):
        for ring in prism.rings:
            constants = [prism.bottom, prism.top, owner, prism.bottom > prism.ground]
            blocks.append(np.hstack([ring[:-1], ring[1:], np.tile(constants, (len(ring) - 1, 1))]))
    table = np.vstack(blocks)
    return np.asarray(table[(table[:, :2] != table[:, 2:4]).any(axis=1)])


def is_wall_table(table: Array) -> bool:
    """Whether the kernels, which check no bounds, can take these finite numbers from a file."""
    if table.ndim != 2 or table.shape[1] != 8:
        return False
    owners = np.append(0, table[:, OWNER])
    numbered = (np.diff(owners) >= 0).all() and owners[-1] <= 2 * len(table)
    return bool(numbered and (np.abs(table) < 1e8).all())


def index_walls(table: Array) -> Walls:
    """Sort the walls of a (W, 8) table into cells."""
    a, b = table[:, :2], table[:, 2:4]
    corners = np.vstack([a, b]) if len(table) else np.zeros((1, 2))
    corner, size = corners.min(axis=0) - 1, np.ptp(corners, axis=0) + 2
    side = max(_CELL, np.sqrt(size.prod() / _MAX_CELLS))
    shape = (size // side + 1).astype(int)

    low = ((np.minimum(a, b) - _TOUCH - corner) // side).astype(int)
    span = ((np.maximum(a, b) + _TOUCH - corner) // side).astype(int) - low + 1
    count = span.prod(axis=1)
    wall = np.repeat(np.arange(len(table)), count)
    step = np.arange(len(wall)) - np.repeat(np.cumsum(count) - count, count)
    square = low[wall] + np.column_stack(np.divmod(step, span[wall, 1]))
    # Of the squares in a wall's box, keep those that its line passes through.
    along, centre = (b - a)[wall], corner + (square + 0.5) * side - a[wall]
    off_line = np.abs(along[:, 0] * centre[:, 1] - along[:, 1] * centre[:, 0])
    crossed = off_line <= (side / 2 + _TOUCH) * np.abs(along).sum(axis=1)
    wall, cell = wall[crossed], square[crossed] @ [shape[1], 1]

    top = np.where(table[:, LIFTED], np.inf, table[:, TOP])
    order = np.lexsort([-top[wall], cell])
    wall, cell = wall[order], cell[order]
    tops = np.full(shape.prod(), -np.inf)
    np.maximum.at(tops, cell, top[wall])
    return Walls(
        table=table,
        cells=_cells(corner, side, shape, cell),
        items=wall,
        listed=np.column_stack([table[wall, :4], top[wall]]),
        tops=tops,
        lowest=float(table[:, BOTTOM].min(initial=0)),
        highest=float(table[:, TOP].max(initial=0)),
    )


def index_ends(points: Array, homes: Array) -> Ends:
    """Sort (N, 3) points, with their (N, k) homes, into columns and cells."""
    corner, size = points[:, :2].min(axis=0), np.ptp(points[:, :2], axis=0) + 1
    side = size.max() / np.sqrt(len(points) / 8 + 1)
    shape = (size // side + 1).astype(int)
    cell = ((points[:, :2] - corner) // side).astype(int) @ [shape[1], 1]
    order = np.lexsort([*points.T[::-1], cell])
    xy = points[order, :2]
    first = np.flatnonzero(np.append(True, (xy[1:] != xy[:-1]).any(axis=1)))
    return Ends(
        cells=_cells(corner, side, shape, cell[order[first]]),
        xy=xy[first],
        first=np.append(first, len(points)),
        z=points[order, 2],
        homes=homes[order],
        order=order,
    )


def _cells(corner: Array, side: float, shape: Array, cell: Array) -> Cells:
    """`cell` is the sorted cell of each item."""
    starts = np.searchsorted(cell, np.arange(shape.prod() + 1))
    x, y = corner.tolist()
    return Cells(x, y, float(side), int(shape[0]), int(shape[1]), starts)
