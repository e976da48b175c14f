"""The ways from a launch point to the sites. Needs the `geo` extra.

A drone rises straight up into the free air, crosses it, and goes straight up or down to its site.
Those two legs are checked at their very spots, and not on the raster.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from absplace.arrays import Array
from absplace.errors import InputError
from absplace.scene.buildings import Buildings
from absplace.scene.free_air import FreeAir, footprints
from absplace.scene.grid import TIE
from absplace.scene.route import Route
from absplace.scene.terrain import Terrain, lift
from absplace.scene.zones import Zone

CRUISE_CLEARANCE = 5.0  # metres, at least
_ELBOW_ROOM = 5.0  # metres beyond the clearance, for a launch point that we suggest
_LOWEST_HOLD = 2.0  # metres above the ground, where the clearance is less
_NEIGHBOURS = ((0, 1), (1, -1), (1, 0), (1, 1))
_SLACK = 15.0  # metres kept from a span's ends where there is room, so that corners can be cut
_TRIES = 16  # points further on, that a leg may go to


@dataclass(frozen=True, eq=False)
class Airways:
    """Routes stay over `floor` metres where some route can, and under `ceiling` always.

    Attributes:
        launch: (2,) metres.
        box: (2, 2) corners that no route leaves; beyond them, obstacles may be unknown.
        clearance: Metres from buildings.
    """

    launch: Array
    box: Array
    buildings: Buildings
    zones: tuple[Zone, ...]
    terrain: Terrain | None
    clearance: float
    floor: float
    ceiling: float

    def check_launch(self) -> None:
        """Refuse a launch point from which no drone can rise."""
        point = np.append(self.launch, 0.0)[None]
        for zone in self.zones:
            if zone.contains(point)[0]:
                raise InputError(f"it is in the no-fly zone {zone.name}".strip() + "; move it out")
        outlines = footprints(self.buildings)[0]
        gap = shapely.distance(outlines, shapely.Point(self.launch)).min(initial=np.inf)
        if gap == 0 or gap < self.clearance:
            fault = f"{gap:.1f} m from a building, and airspace.clearance is {self.clearance:g} m"
            (x, y), spot = self.launch, self._open_ground(outlines)
            raise InputError(
                f"[{x:.0f}, {y:.0f}] is {fault if gap else 'in a building'}; move it to open ground"
                + (f", such as {spot}" if spot else "")
            )
        if not any(np.isfinite(ways.distance).any() for ways in self._ways):
            raise InputError(
                "there is no free air above it, between the buildings, the zones and the ceiling; "
                "move it a few metres into the open"
            )

    def _open_ground(self, outlines: Array) -> list[int] | None:
        """Metres: the nearest spot to the launch point, well clear of footprints and in no zone."""
        built_up = shapely.union_all(shapely.buffer(outlines, self.clearance + _ELBOW_ROOM))
        spots = shapely.get_coordinates(shapely.segmentize(built_up.boundary, _ELBOW_ROOM)).round()
        for zone in self.zones:
            spots = spots[~zone.outline.contains(spots)]
        if not len(spots):
            return None
        return [int(metres) for metres in spots[np.hypot(*(spots - self.launch).T).argmin()]]

    def reaches(self, sites: Array) -> Array:
        """(N,) whether a route leads to each of (N, 3) sites."""
        reached = np.any([self._arrivals(ways, sites) >= 0 for ways in self._ways], axis=0)
        return np.asarray(reached & (sites[:, 2] >= max(self.clearance, _LOWEST_HOLD)))

    def route(self, site: Array) -> Route:
        """A short one with few legs, to a (3,) site that it `reaches`."""
        ways, node = next(
            (ways, node)
            for ways in self._ways
            if (node := self._arrivals(ways, site[None])[0]) >= 0
        )
        start, end = lift(self.terrain, np.array([[*self.launch, 0.0], site]))
        cruise = _straightened(ways.air, ways.corners(int(node), start, end))
        points = _without_repeats(np.vstack([start, cruise, end]))
        ground = lift(self.terrain, points * [1, 1, 0])[:, 2]
        return Route(points - [0, 0, start[2]], ground - start[2], ways is not self._ways[0])

    @cached_property
    def _ways(self) -> list["_Ways"]:
        """Over the floor, and then at any safe height."""
        clearance = max(self.clearance, min(CRUISE_CLEARANCE, self.ceiling / 2))
        air = FreeAir.of(
            self.box, self.buildings, self.zones, self.terrain, clearance, self.ceiling
        )
        launch = np.append(self.launch, 0.0)[None]
        choices = [air.above(self.floor), air] if self.floor > clearance else [air]
        return [
            _Ways.of(air, np.flatnonzero(self._spans(air, launch)[:, 0]), launch) for air in choices
        ]

    def _arrivals(self, ways: "_Ways", sites: Array) -> Array:
        """(N,) the node by which each of (N, 3) sites is reached, or -1."""
        air, cells = ways.air, ways.air.cells_at(sites)
        distance = ways.distance.reshape(air.low.shape)[:, cells]
        distance = np.where(self._spans(air, sites), distance, np.inf)
        nodes = distance.argmin(axis=0) * air.low.shape[1] + cells
        return np.where(np.isfinite(distance.min(axis=0)), nodes, -1)

    def _spans(self, air: FreeAir, points: Array) -> Array:
        """(spans, N) whether the way is free from (N, 3) open points straight to each span."""
        cells, heights = air.cells_at(points), lift(self.terrain, points)[:, 2]
        low, high = air.low[:, cells], air.high[:, cells]
        free = low <= high
        entry = np.where(free, heights.clip(low, high) - heights, 0) + points[:, 2]
        least, most = np.minimum(entry, points[:, 2]), np.maximum(entry, points[:, 2])
        for zone in self.zones:
            bottom, top = zone.local(points[:, :2]) if zone.local else (zone.bottom, zone.top)
            crossed = (most >= bottom - TIE) & (least <= top + TIE)
            free &= ~(crossed & zone.outline.contains(points[:, :2]))
        outlines, levels = footprints(self.buildings)
        if (hanging := levels[:, 0] > heights.min(initial=np.inf)).any():
            tree = shapely.STRtree(outlines[hanging])
            point, roof = tree.query(shapely.points(points[:, :2]), "dwithin", self.clearance)
            free[:, point[levels[hanging][roof, 0] > heights[point]]] = False
        return np.asarray(free)


@dataclass(frozen=True, eq=False)
class _Ways:
    """The shortest ways through some free air. A node is a span, in the order of `air.low.flat`.

    Attributes:
        distance: (nodes,) metres over the ground from the launch point.
        before: (nodes,) the node that each is reached from; negative at the start.
    """

    air: FreeAir
    distance: Array
    before: Array

    @classmethod
    def of(cls, air: FreeAir, spans: Array, launch: Array) -> "_Ways":
        """From these spans over the (1, 3) launch point."""
        count, (nx, ny) = air.low.size, air.shape
        if not len(spans):
            return cls(air, np.full(count, np.inf), np.full(count, -1))
        nodes = np.arange(count).reshape(-1, nx, ny)
        layers = nodes[(air.low <= air.high).any(axis=1)]
        low, high = air.low.ravel(), air.high.ravel()
        step = np.ptp(air.box, axis=0) / [nx - 1, ny - 1]
        edges = []
        for here, there, (di, dj) in product(layers, layers, _NEIGHBOURS):
            a = here[: nx - di, max(-dj, 0) : ny - max(dj, 0)].ravel()
            b = there[di:, max(dj, 0) : ny - max(-dj, 0)].ravel()
            joined = np.maximum(low[a], low[b]) <= np.minimum(high[a], high[b])
            edges.append((np.full(joined.sum(), np.hypot(*step * [di, dj])), a[joined], b[joined]))
        lengths, a, b = map(np.concatenate, zip(*edges, strict=True))
        graph = sparse.csr_array((lengths, (a, b)), (count, count))
        starts = spans * nx * ny + air.cells_at(launch)
        distance, before, _ = dijkstra(
            graph, directed=False, indices=starts, return_predecessors=True, min_only=True
        )
        return cls(air, distance, before)

    def corners(self, node: int, start: Array, end: Array) -> Array:
        """(n, 3) points of a free line to a node, from over the (3,) start to over or under the
        end. It moves level between cells, as near the end's height as it can."""
        path = [node]
        while self.before[path[-1]] >= 0:
            path.append(int(self.before[path[-1]]))
        nodes = np.array([path[-1], *path[::-1], node])
        xy = self.air.centres(nodes % self.air.low.shape[1])
        xy[0], xy[-1] = start[:2], end[:2]
        low, high = self.air.low.flat[nodes], self.air.high.flat[nodes]
        low, high = np.maximum(low[:-1], low[1:]), np.minimum(high[:-1], high[1:])
        heights, slack = end[2].clip(low, high), np.minimum((high - low) / 3, _SLACK)
        heights = np.where(heights == end[2], heights, end[2].clip(low + slack, high - slack))
        legs = [np.column_stack([ends, heights]) for ends in (xy[:-1], xy[1:])]
        return np.stack(legs, axis=1).reshape(-1, 3)


def _straightened(air: FreeAir, points: Array) -> Array:
    """Of the (n, 3) corners of a free line, a few that give one too."""
    kept = [0]
    while (here := kept[-1]) < len(points) - 1:
        best, beyond = here + 1, len(points)
        while best + 1 < beyond:
            tries = np.unique(np.linspace(best + 1, beyond - 1, _TRIES).round().astype(int))
            for there in tries[::-1].tolist():
                if air.is_free(points[here], points[there]):
                    best = there
                    break
                beyond = there
        kept.append(best)
    return points[kept]


def _without_repeats(points: Array) -> Array:
    """(n, 3) corners, less each that only lies on the way straight up or down to the next."""
    same = np.abs(np.diff(points[:, :2], axis=0)).max(axis=1) < TIE
    points = points[~np.concatenate([[False], same[:-1] & same[1:], [False]])]
    moved = np.abs(np.diff(points, axis=0)).max(axis=1) > 10 * TIE
    return np.asarray(points[np.append(moved, True) | (np.arange(len(points)) == 0)])
