"""Real buildings: footprints with heights. Needs the `geo` extra."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from absplace.arrays import Array
from absplace.scene.buildings import Prism
from absplace.scene.grid import Grid

_CHUNK = 200_000  # shapely objects made at a time


@dataclass(frozen=True, eq=False)
class Footprints:
    """(B,) valid shapely polygons in metres, which may overlap, each from `bottom` to `top`.

    `ground` is the lowest ground under each.
    """

    polygons: Array
    bottom: Array
    top: Array
    ground: Array | float = 0.0

    @classmethod
    def of(cls, prisms: Sequence[Prism]) -> "Footprints":
        polygons = [shapely.Polygon(prism.rings[0], prism.rings[1:]) for prism in prisms]
        return cls(np.array(polygons), *np.array([(p.bottom, p.top) for p in prisms]).T)

    def raised(self, rise: Callable[[Array], Array], step: float) -> "Footprints":
        """On ground of the (N,) heights that `rise` gives for (N, 2) points, `step` metres apart.

        No file says where on a slope a height is measured, so the roof is over the highest ground,
        and an underside over the lowest.
        """
        xy, owner = shapely.get_coordinates(
            shapely.segmentize(self.polygons, step), return_index=True
        )
        heights, starts = rise(xy), np.flatnonzero(np.diff(owner, prepend=-1))
        low, high = np.minimum.reduceat(heights, starts), np.maximum.reduceat(heights, starts)
        for n in np.flatnonzero(shapely.area(self.polygons) > 4 * step**2):  # a knoll or a pit
            x0, y0, x1, y1 = self.polygons[n].bounds
            x, y = np.meshgrid(np.arange(x0, x1, step), np.arange(y0, y1, step))
            within = shapely.contains_xy(self.polygons[n], x, y)
            inner = rise(np.column_stack([x[within], y[within]]))
            low[n], high[n] = inner.min(initial=low[n]), inner.max(initial=high[n])
        return Footprints(self.polygons, self.bottom + low, self.top + high, low)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.polygons)

    def bounds(self) -> Array:
        """(2, 3) low and high corner of all buildings, in metres."""
        x0, y0, x1, y1 = shapely.total_bounds(self.polygons)
        return np.array([[x0, y0, 0], [x1, y1, self.top.max()]])

    def contains(self, points: Array, clearance: float = 0.0) -> Array:
        inside = np.zeros(len(points), bool)
        low = np.flatnonzero(points[:, 2] <= self.top.max() + clearance)
        for chunk in np.array_split(low, len(low) // _CHUNK + 1):
            spots = shapely.points(points[chunk, :2])
            point, building = self._tree.query(spots, "dwithin", clearance)
            z = points[chunk[point], 2]
            level = (z >= self.bottom[building] - clearance) & (z < self.top[building] + clearance)
            inside[chunk[point[level]]] = True
        return inside

    def occupancy(self, grid: Grid) -> Array:
        """The exact built-up part of each voxel's volume, so that small buildings absorb too."""
        faces, heights = self._disjoint_faces(grid.edges(2))
        xs, ys = grid.edges(0), grid.edges(1)
        x0, y0, x1, y1 = shapely.bounds(faces).T
        (i0, ni), (j0, nj) = _cells_between(xs, x0, x1), _cells_between(ys, y0, y1)
        count = ni * nj
        face = np.repeat(np.arange(len(faces)), count)
        step = np.arange(len(face)) - np.repeat(np.cumsum(count) - count, count)
        i, j = i0[face] + step // nj[face], j0[face] + step % nj[face]
        built = np.zeros(grid.shape)
        for first in range(0, len(face), _CHUNK):
            f, a, b = (index[first : first + _CHUNK] for index in (face, i, j))
            cells = shapely.box(xs[a], ys[b], xs[a + 1], ys[b + 1])
            area = shapely.area(shapely.intersection(faces[f], cells))
            np.add.at(built, (a, b), area[:, None] * heights[f])
        return np.asarray(built / np.prod(grid.spacing))

    def prisms(self) -> Iterator[Prism]:
        polygons = shapely.orient_polygons(self.polygons)
        levels = np.column_stack(np.broadcast_arrays(self.bottom, self.top, self.ground))
        for polygon, level in zip(polygons, levels.tolist(), strict=True):
            yield Prism(tuple(map(shapely.get_coordinates, shapely.get_rings(polygon))), *level)

    def _disjoint_faces(self, levels: Array) -> tuple[Array, Array]:
        """Cut the ground along all walls, so that overlapping parts count once.

        Returns:
            (F,) polygons, and (F, layers) the built-up metres over each between the `levels`.
        """
        walls = shapely.union_all(shapely.boundary(self.polygons))
        faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(walls)))
        face, building = self._tree.query(shapely.point_on_surface(faces), "within")
        heights, filled = np.zeros((len(faces), len(levels) - 1)), np.full(len(faces), -np.inf)
        for n in np.argsort(self.bottom[building], kind="stable"):
            f, b = face[n], building[n]
            bottom, filled[f] = max(self.bottom[b], filled[f]), max(self.top[b], filled[f])
            heights[f] += np.diff(np.clip(levels, bottom, filled[f]))
        built = heights.any(axis=1)
        return faces[built], heights[built]


def _cells_between(edges: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """The first cell that each interval touches, and how many it touches."""
    first = np.maximum(np.searchsorted(edges, low, "right") - 1, 0)
    last = np.minimum(np.searchsorted(edges, high), len(edges) - 1)
    return first, np.maximum(last - first, 0)
