"""From a zone's coordinates to outlines in the scene's metres.

No projection holds the whole Earth, so a polygon is cut down to the scene's surroundings first.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from absplace.arrays import Array
from absplace.errors import InputError
from absplace.formats import geojson
from absplace.formats.zones.areas import area_in, line_in
from absplace.formats.zones.sizes import Size
from absplace.scene.frame import Frame, Window
from absplace.scene.zones import Cap, Circle, Outline, Polygon, geodesic_distance

MARGIN = 20_000.0  # metres around the scene in which outlines hold, at the least

_EDGE = 0.002  # degrees; edges are straight in degrees, so long ones bend in metres
_FLAT = 10_000.0  # metres from the origin within which a circle stays one, to a millimetre
_WIDEST_BUFFER = 200_000.0  # metres; buffers are drawn in the plane
_ARC_STEPS = 64  # in a quarter circle
_EARTH = 6_335_000.0  # metres: its least radius of curvature


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Where a file's coordinates are, as seen from a scene with (2, 2 or 3) `bounds` in metres."""

    frame: Frame
    bounds: Array
    transform: geojson.ToDegrees

    @cached_property
    def centre(self) -> Array:
        """(2,) degrees."""
        return np.asarray(self.frame.to_degrees(self.bounds.mean(axis=0, keepdims=True))[0])

    @cached_property
    def radius(self) -> float:
        """Metres from the centre to the scene's corners."""
        return float(np.hypot(*np.ptp(self.bounds[:, :2], axis=0))) / 2

    def window(self, margin: float) -> Window:
        """Degrees around the scene and a margin in metres. Its longitudes may pass 180."""
        lon, lat = self.centre
        north = np.degrees((self.radius + margin) / _EARTH)
        east = 180.0
        if abs(lat) + north < 90:
            east = np.degrees(np.arcsin(np.sin(np.radians(north)) / np.cos(np.radians(lat))))
        return lon - east, max(lat - north, -90), lon + east, min(lat + north, 90)

    def to_degrees(self, xy: Array) -> Array:
        """(n, 2) degrees of (n, 2) coordinates in the file."""
        try:
            return self.transform(xy)
        except InputError:
            if (np.abs(xy) <= [360, 90]).all():  # web maps count on past the date line
                return xy
            raise

    @cached_property
    def swapped(self) -> "Surroundings":
        """The same, for coordinates that have the latitude first."""
        return replace(self, transform=lambda xy: self.transform(xy[:, ::-1]))

    def is_far(self, geometry: Any, reach: float) -> bool:
        """Whether what can be read of a geometry is clearly over `reach` metres from the scene."""
        points = []
        for position in _positions(geometry):
            try:
                points.append(self.to_degrees(geojson.positions([position]))[0])
            except InputError:
                continue
        if not points:
            return False
        spread = geodesic_distance(np.array(points), points[0]).max()
        distance = geodesic_distance(np.array(points[:1]), self.centre)[0]
        return bool(distance > 2 * spread + reach + self.radius)


def read_outlines(
    shape: dict[str, Any], size: Size, around: Surroundings
) -> tuple[list[Outline], list[str]]:
    """The parts of a single geometry that are near the scene, and notes on how it was read."""
    kind, coordinates = shape["type"], shape.get("coordinates")
    growth = size.radius + size.buffer
    if kind in ("point", "circle") and growth:
        return _circle(centre_of(shape, around), growth, around), []

    notes = []
    if kind == "linestring":
        line = geojson.positions(coordinates)
        if geojson.rings([coordinates]) and (line[0] == line[-1]).all():
            kind, coordinates = "polygon", [coordinates]
            notes.append("closed lines are taken as areas")
        elif len(line) > 1 and growth:
            path = line_in(around.window(MARGIN + growth), around.to_degrees(line))
            return _grown(path, growth, around.frame), []
        else:
            raise InputError("an open line is no area; close it, or give it a `buffer` like 50 m")
    if kind != "polygon":
        raise InputError(f"a {kind} is no area; give a polygon, or a point and a `radius`")

    rings = [around.to_degrees(ring) for ring in geojson.rings(coordinates)]
    if not rings:
        raise InputError("its polygon has fewer than three corners")
    if size.radius and _is_circle(rings[0], size.radius):
        growth = size.buffer
    area, doubts = area_in(around.window(MARGIN + growth), rings)
    if growth:
        notes.append("polygons are widened by their buffer or radius")
        return _grown(area, growth, around.frame), notes + doubts
    parts = [part for part in _parts(area) if isinstance(part, shapely.Polygon)]
    return [Polygon(_projected(part, around.frame)) for part in parts], notes + doubts


def centre_of(shape: dict[str, Any], around: Surroundings) -> Array:
    """(2,) degrees of a point or a circle."""
    position = shape.get("center", shape.get("coordinates"))
    return np.asarray(around.to_degrees(geojson.positions([position]))[0])


def _circle(centre: Array, radius: float, around: Surroundings) -> list[Outline]:
    if geodesic_distance(centre[None], around.centre)[0] > radius + around.radius + MARGIN:
        return []
    x, y = around.frame.to_metres(centre[None])[0]
    if np.hypot(x, y) + radius <= _FLAT:
        return [Circle((x, y), radius)]
    return [Cap(around.frame, centre, radius, around.centre, around.radius + MARGIN)]


def _is_circle(ring: Array, radius: float) -> bool:
    """Whether a ring in degrees is the circle itself, as drawing tools export one."""
    across = geodesic_distance(ring, ring[0]).max()
    return len(ring) > 8 and bool(1.95 * radius <= across <= 2.1 * radius)


def _grown(geometry: shapely.Geometry, metres: float, frame: Frame) -> list[Outline]:
    if metres > _WIDEST_BUFFER and not geometry.is_empty:
        raise InputError(f"a buffer of {metres / 1e3:,.0f} km is too wide; draw the area itself")
    pieces = []
    for part in _parts(geometry):
        if isinstance(part, shapely.Polygon):
            outline, *holes = _projected(part, frame)
            pieces.append(shapely.make_valid(shapely.Polygon(outline, holes), method="structure"))
        elif isinstance(part, shapely.LineString):
            pieces.append(shapely.LineString(_to_metres(part, frame)))
    outside_arcs = metres / np.cos(np.pi / 4 / _ARC_STEPS)  # so that no chord cuts into the zone
    grown = shapely.union_all(shapely.buffer(pieces, outside_arcs, quad_segs=_ARC_STEPS))
    return [
        Polygon(tuple(map(shapely.get_coordinates, shapely.get_rings(part))))
        for part in _parts(grown)
    ]


def _parts(geometry: shapely.Geometry) -> list[shapely.Geometry]:
    return [] if geometry.is_empty else list(shapely.get_parts(geometry))


def _projected(polygon: shapely.Polygon, frame: Frame) -> tuple[Array, ...]:
    return tuple(_to_metres(ring, frame) for ring in shapely.get_rings(polygon))


def _to_metres(line: shapely.LineString, frame: Frame) -> Array:
    corners = shapely.get_coordinates(line)
    pieces = np.clip(np.ceil(np.abs(np.diff(corners, axis=0)).max(axis=1) / _EDGE), 1, 5000)
    pieces[np.abs(corners[:-1, 1] + corners[1:, 1]) == 180] = 1  # along a pole, which is a point
    if pieces.max() > 1:
        edges = zip(pairwise(corners), pieces.astype(int), strict=True)
        points = [np.linspace(a, b, n, endpoint=False) for (a, b), n in edges]
        corners = np.vstack([*points, corners[-1]])
    return frame.to_metres(corners)


def _positions(value: Any) -> Iterator[list[Any]]:
    """Whatever in a geometry looks like a position, however malformed the rest is."""
    if isinstance(value, list) and value and isinstance(value[0], int | float | str):
        yield value
    elif isinstance(value, list | dict):
        for member in value.values() if isinstance(value, dict) else value:
            yield from _positions(member)
