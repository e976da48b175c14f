"""Where a drone may cruise, as a raster with a few free spans of height over each cell.

A span holds for every point within one `cell` of its centre, so lines through free cells are free
too. That closes a rim of a few metres around each obstacle. Heights are lifted, as in `terrain`.
Needs the `geo` extra.
"""

from dataclasses import dataclass, replace
from math import ceil, sqrt

import numpy as np
import shapely
from scipy.ndimage import maximum_filter

from absplace.arrays import Array
from absplace.scene.buildings import Buildings
from absplace.scene.grid import TIE
from absplace.scene.terrain import Terrain
from absplace.scene.zones import Outline, Polygon, Zone

_CELLS = 200_000
_FINEST = 1.5  # metres
_SPANS = 3  # over one cell; thinner ones are given up
_ZONE_GAP = 2.0  # metres kept over, under and beside a zone


@dataclass(frozen=True, eq=False)
class FreeAir:
    """Cells are numbered in the order of a C array of `shape`.

    Attributes:
        box: (2, 2) metres: the centres of the first and the last cell.
        cell: Metres between centres, at most.
        low, high: (spans, cells) metres; a span whose `low` is over its `high` is none.
        ground: (cells,) the highest ground near each centre.
    """

    box: Array
    shape: tuple[int, int]
    cell: float
    low: Array
    high: Array
    ground: Array

    @classmethod
    def of(
        cls,
        box: Array,
        buildings: Buildings,
        zones: tuple[Zone, ...],
        terrain: Terrain | None,
        clearance: float,
        ceiling: float,
    ) -> "FreeAir":
        """Within (2, 2) corners: `clearance` from all that is solid, and under `ceiling` metres
        above the ground."""
        size = np.maximum(box[1] - box[0], TIE)
        cell = max(sqrt(size.prod() / _CELLS), size.max() / 4000, _FINEST)
        nx, ny = (np.ceil(size / cell).astype(int) + 1).tolist()
        x, y = np.meshgrid(*map(np.linspace, box[0], box[0] + size, (nx, ny)), indexing="ij")
        xy = np.column_stack([x.ravel(), y.ravel()])
        spots = shapely.STRtree(shapely.points(xy))
        lowest, highest = _ground_range(terrain, xy, cell)
        low, high = np.full((_SPANS, len(xy)), np.inf), np.full((_SPANS, len(xy)), -np.inf)
        low[0], high[0] = _ground_range(terrain, xy, cell + clearance)[1], lowest + ceiling
        if terrain is not None:
            high[0, terrain.is_unknown(xy)] = -np.inf
        outlines, levels = footprints(buildings)
        building, near = spots.query(outlines, "dwithin", cell + clearance)
        np.maximum.at(low[0], near, levels[building, 1])  # nobody flies under an overhang
        low[0] += clearance
        for zone in zones:
            closed = _near(zone.outline, xy, spots, cell + _ZONE_GAP)
            bottom, top = zone.local(xy[closed]) if zone.local else (zone.bottom, zone.top)
            under, over = bottom + lowest[closed] - _ZONE_GAP, top + highest[closed] + _ZONE_GAP
            low[:, closed], high[:, closed] = _cut(low[:, closed], high[:, closed], under, over)
        return cls(
            box=np.array([box[0], box[0] + size]),
            shape=(nx, ny),
            cell=cell,
            low=low,
            high=high,
            ground=highest,
        )

    def above(self, height: float) -> "FreeAir":
        """The part that is at least so many metres above the ground."""
        return replace(self, low=np.maximum(self.low, self.ground + height))

    def cells_at(self, points: Array) -> Array:
        """(N,) the cell nearest each of (N, 2 or 3) points."""
        last = np.subtract(self.shape, 1)
        index = np.rint((points[:, :2] - self.box[0]) / np.ptp(self.box, axis=0) * last)
        i, j = index.astype(np.int64).clip(0, last).T
        return np.asarray(i * self.shape[1] + j)

    def centres(self, cells: Array) -> Array:
        """(N, 2) metres."""
        index = np.column_stack(np.divmod(cells, self.shape[1]))
        return np.asarray(
            self.box[0] + index / np.subtract(self.shape, 1) * np.ptp(self.box, axis=0)
        )

    def is_free(self, start: Array, end: Array) -> bool:
        """Whether all of the straight line between two (3,) points is."""
        steps = ceil(2 * np.hypot(*(end - start)[:2]) / self.cell) + 1
        points = np.linspace(start, end, 2 * steps + 1)
        cells, heights = self.cells_at(points[1::2]), points[::2, 2]
        low, high = np.minimum(heights[:-1], heights[1:]), np.maximum(heights[:-1], heights[1:])
        inside = (self.low[:, cells] <= low + TIE) & (high - TIE <= self.high[:, cells])
        return bool(inside.any(axis=0).all())


def footprints(buildings: Buildings) -> tuple[Array, Array]:
    """(B,) shapely polygons, and (B, 2) their bottoms and tops in lifted metres."""
    prisms = list(buildings.prisms())
    outlines = [shapely.Polygon(prism.rings[0], prism.rings[1:]) for prism in prisms]
    levels = np.reshape([(prism.bottom, prism.top) for prism in prisms], (-1, 2))
    return np.array(outlines, dtype=object), levels


def _near(outline: Outline, xy: Array, spots: shapely.STRtree, rim: float) -> Array:
    """(N,) whether each of (N, 2) points, which `spots` holds, is within `rim` of an outline."""
    if not isinstance(outline, Polygon):
        return replace(outline, radius=outline.radius + rim).contains(xy)
    near = outline.contains(xy)
    # Edge by edge, as a long ring's box would take in every cell.
    edges = np.vstack([np.stack([ring[:-1], ring[1:]], axis=1) for ring in outline.rings])
    near[spots.query(shapely.linestrings(edges), "dwithin", rim)[1]] = True
    return near


def _cut(low: Array, high: Array, under: Array, over: Array) -> tuple[Array, Array]:
    """The thickest spans that are left of (spans, n) once the heights from (n,) to (n,) close."""
    low, high = np.vstack([low, np.maximum(low, over)]), np.vstack([np.minimum(high, under), high])
    kept = np.argsort(low - high, axis=0, kind="stable")[:_SPANS]
    return np.take_along_axis(low, kept, axis=0), np.take_along_axis(high, kept, axis=0)


def _ground_range(terrain: Terrain | None, xy: Array, radius: float) -> tuple[Array, Array]:
    """(N,) heights between which all ground lies, within a radius of (N, 2) points."""
    if terrain is None:
        return np.zeros(len(xy)), np.zeros(len(xy))
    relief, ground = terrain.relief, terrain.rise(xy)
    index = np.rint((xy - terrain.corner) / terrain.spacing).astype(int)
    i, j = index.clip(0, np.subtract(relief.shape, 1)).T

    def most(values: Array) -> Array:
        window = 2 * ceil(radius / terrain.spacing + 0.5) + 1
        return np.asarray(maximum_filter(values, window, mode="nearest")[i, j], dtype=float)

    steps = [np.abs(np.diff(relief, axis=n, append=relief.take([-1], axis=n))) for n in (0, 1)]
    change = np.hypot(*map(most, steps)) / terrain.spacing * radius
    return np.maximum(ground - change, -most(-relief)), np.minimum(ground + change, most(relief))
