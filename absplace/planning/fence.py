"""A mission's fence: the zones that are closed at all heights that it flies. Needs `geo`."""

from collections.abc import Iterator
from math import ceil, pi, sqrt
from typing import Any

import numpy as np
import shapely

from absplace.arrays import Array
from absplace.scenario.scenario import Scenario
from absplace.scene.grid import TIE
from absplace.scene.route import Route
from absplace.scene.terrain import lift
from absplace.scene.zones import Circle, Zone

_AROUND = 1000.0  # metres past the scene, where a larger zone is cut off
_SAMPLE = 2.0  # metres along a route
# Autopilots measure on a sphere, which moves the edge of a circle by up to 0.6% of its radius.
_WIDEST_CIRCLE = 300.0  # metres of radius
_SAG = 1.0  # metres between a wider circle and the polygon within it


def fence(route: Route, scenario: Scenario) -> dict[str, Any]:
    """QGroundControl's `geoFence`: circles, and clockwise polygons of [latitude, longitude]."""
    frame = scenario.frame
    assert frame is not None
    corners = np.vstack([scenario.bounds[:, :2], route.points[:, :2]])
    window = shapely.box(*corners.min(axis=0) - _AROUND, *corners.max(axis=0) + _AROUND)
    track, circles, polygons = _track(route, scenario), [], []

    def degrees(xy: Array) -> list[list[float]]:
        return list(frame.to_degrees(xy)[:, ::-1].round(9).tolist())

    for zone in scenario.zones:
        shape = _shape(zone).intersection(window)
        if shape.is_empty or not _is_closed(zone, shape, track):
            continue
        if isinstance(zone.outline, Circle) and zone.outline.radius <= _WIDEST_CIRCLE:
            centre = degrees(np.array([zone.outline.centre]))[0]
            circles.append({"circle": {"center": centre, "radius": zone.outline.radius}})
            continue
        for piece in _without_holes(shape):
            ring = shapely.get_coordinates(shapely.orient_polygons(piece, exterior_cw=True))
            polygons.append({"polygon": degrees(ring[:-1])})
    kind = {"inclusion": False, "version": 1}
    return {
        "version": 2,
        "circles": [kind | circle for circle in circles],
        "polygons": [kind | polygon for polygon in polygons],
    }


def _track(route: Route, scenario: Scenario) -> Array:
    """(n, 3) points along a route from the top of its take-off on, with z above the ground."""
    flown = route.points[1:]
    way = np.cumsum(np.append(0, np.linalg.norm(np.diff(flown, axis=0), axis=1)))
    at = np.union1d(way, np.arange(0, way[-1], _SAMPLE))
    points = np.column_stack([np.interp(at, way, values) for values in flown.T])
    ground = lift(scenario.terrain, np.vstack([route.points[0], points]) * [1, 1, 0])[:, 2]
    points[:, 2] -= ground[1:] - ground[0]
    return points


def _is_closed(zone: Zone, shape: shapely.Geometry, track: Array) -> bool:
    """A fence has no heights, so it must not hold a zone that the route goes over or under."""
    bottom, top = zone.bottom, zone.top
    if zone.local is not None:
        bottoms, tops = zone.local(shapely.get_coordinates(shapely.segmentize(shape, 50)))
        bottom, top = bottoms.max(), tops.min()
    covers = bottom - TIE <= track[:, 2].min() and top + TIE >= track[:, 2].max()
    return bool(covers and not zone.outline.contains(track[:, :2]).any())


def _shape(zone: Zone) -> shapely.Geometry:
    if isinstance(zone.outline, Circle):
        sides = pi * sqrt(zone.outline.radius / (2 * _SAG))
        return shapely.Point(zone.outline.centre).buffer(zone.outline.radius, ceil(sides / 4))
    outer, *holes = zone.outline.rings
    polygon = shapely.make_valid(shapely.Polygon(outer, holes), method="structure")
    return shapely.simplify(polygon, 0.01)


def _without_holes(shape: shapely.Geometry) -> Iterator[shapely.Polygon]:
    """A fence has none, so a polygon is cut in two through each."""
    for part in shapely.get_parts(shape):
        if part.geom_type != "Polygon" or part.is_empty:
            continue
        if not part.interiors:
            yield part
            continue
        west, south, east, north = part.bounds
        cut = shapely.Polygon(part.interiors[0]).representative_point().x
        for sides in ((west, south, cut, north), (cut, south, east, north)):
            yield from _without_holes(part.intersection(shapely.box(*sides)))
