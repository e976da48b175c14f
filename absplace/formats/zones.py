"""No-fly zones from GeoJSON, ED-269 and ED-318. Whatever is unclear is closed, or an error."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, brief, listing, located
from absplace.formats import geojson
from absplace.formats.files import read_json
from absplace.formats.geojson import Feature, lower_keys
from absplace.scene.frame import Frame
from absplace.scene.zones import Circle, Polygon, Zone
from absplace.units import LENGTH

log = logging.getLogger(__name__)

_LIKE_LIMIT = re.compile("lower|upper|floor|ceiling|alt|height")
_EDGE = 0.002  # degrees; edges are straight in degrees, so long ones bend in metres
_SIDES = ("lower", "upper")
_PLAIN_LIMITS = ("min_height", "max_height")


@dataclass(frozen=True)
class _Volume:
    """One outline of a zone as its file has it. A limit is a value and its reference."""

    shape: dict[str, Any]
    radius: Any
    radius_unit: str
    unit: str
    lower: tuple[Any, Any]
    upper: tuple[Any, Any]
    unread: list[str] = field(default_factory=list)


def read_zones(path: Path, frame: Frame, ground_elevation: float | None = None) -> list[Zone]:
    """Read zones into `frame`. Each counts as active at all times.

    Args:
        ground_elevation: Metres above sea level, which limits given as AMSL need.
    """
    zones, unclear, unrestricted = [], [], []
    with located(path):
        document = read_json(path)
        to_degrees = geojson.to_degrees(document)
        for feature in _features(document):
            name = _name(feature)
            kind = feature.properties.get("restriction", feature.properties.get("type"))
            if str(kind).upper() == "NO_RESTRICTION":
                unrestricted.append(name)
                continue
            with located(f"zone {brief(name)}"):
                volumes = list(_volumes(feature))
                if not volumes:
                    raise InputError("it has no geometry; give it one, or delete it")
                for volume in volumes:
                    try:
                        bottom, top = _heights(volume, ground_elevation)
                    except InputError as error:
                        bottom, top = 0.0, inf
                        unclear.append(f"{brief(name)} ({error})")
                    zones.append(Zone(_outline(volume, to_degrees, frame), bottom, top, name))
    if unclear:
        log.warning("%s: closed at all heights: %s", path, listing(unclear, 3))
    if unrestricted:
        log.warning("%s: left open, as NO_RESTRICTION: %s", path, listing(unrestricted))
    return zones


def _features(document: Any) -> list[Feature]:
    """ED-269 zones keep their properties beside a list of volumes; give them GeoJSON's form."""
    top = lower_keys(document)
    items = top.get("uaszonelist", top.get("features", document))
    items = items if isinstance(items, list) else [items]
    return geojson.features([_as_feature(item) for item in items])


def _as_feature(item: Any) -> Any:
    members = lower_keys(item)
    if isinstance(members.get("geometry"), list):
        return {"properties": members | lower_keys(members.get("properties")), **members}
    return item


def _name(feature: Feature) -> str:
    name = feature.properties.get("name", feature.properties.get("identifier"))
    if isinstance(name, list) and name:  # ED-318 gives it in several languages
        name = lower_keys(name[0]).get("text")
    return f"number {feature.number}" if name is None else str(name)


def _volumes(feature: Feature) -> Iterator[_Volume]:
    if isinstance(feature.geometry, list):
        for volume in map(lower_keys, feature.geometry):
            unit = str(volume.get("uomdimensions", "missing"))
            limits = [_limit(volume, side, "limit", "verticalreference") for side in _SIDES]
            shapes = list(Feature(0, {}, volume.get("horizontalprojection")).parts())
            if not shapes:
                raise InputError("a volume has no horizontalProjection; give it one")
            for shape in shapes:
                yield _Volume(shape, shape.get("radius"), unit, unit, limits[0], limits[1])
        return
    properties = feature.properties
    for shape in feature.parts():
        radius = lower_keys(shape.get("extent")).get("radius", properties.get("radius"))
        if layer := lower_keys(shape.get("layer")):
            limits = [_limit(layer, side, "", "reference") for side in _SIDES]
            yield _Volume(shape, radius, "m", str(layer.get("uom", "m")), limits[0], limits[1])
        else:
            unit = str(properties.get("uom", properties.get("unit", properties.get("units", "m"))))
            lower, upper = ((properties.get(key), "AGL") for key in _PLAIN_LIMITS)
            unread = [key for key in properties if _LIKE_LIMIT.search(key)]
            unread = [key for key in unread if key not in _PLAIN_LIMITS]
            yield _Volume(shape, radius, unit, unit, lower, upper, unread)


def _limit(members: dict[str, Any], side: str, value: str, reference: str) -> tuple[Any, Any]:
    return members.get(side + value), members.get(side + reference)


def _heights(volume: _Volume, ground_elevation: float | None) -> tuple[float, float]:
    """Bottom and top in metres above the ground."""
    if volume.unread:
        raise InputError(f"{volume.unread[0]} is not read; use min_height and max_height")
    heights = []
    for (value, reference), absent in ((volume.lower, 0.0), (volume.upper, inf)):
        if value is None or (absent == 0 and value in (0, "0", "SFC", "GND")):
            heights.append(absent)
        elif str(reference).upper() == "AGL":
            heights.append(LENGTH.parse(value, volume.unit))
        elif str(reference).upper() != "AMSL":
            raise InputError(f"its height reference {brief(reference)} is not AGL or AMSL")
        elif ground_elevation is None:
            raise InputError("its limits are above sea level; set airspace.ground_elevation")
        else:
            heights.append(LENGTH.parse(value, volume.unit) - ground_elevation)
    if heights[0] >= heights[1]:
        raise InputError("its upper limit is not above its lower one")
    return heights[0], heights[1]


def _outline(volume: _Volume, to_degrees: geojson.ToDegrees, frame: Frame) -> Circle | Polygon:
    shape = volume.shape
    if shape["type"] == "polygon":
        rings = geojson.rings(shape.get("coordinates"))
        if not rings:
            raise InputError("its polygon has fewer than three corners")
        return Polygon(tuple(frame.to_metres(_subdivided(to_degrees(ring))) for ring in rings))
    if shape["type"] not in ("point", "circle") or volume.radius is None:
        raise InputError(f"a {shape['type']} is no area; give a polygon, or a point and a radius")
    with located("radius"):
        radius = LENGTH.parse(volume.radius, volume.radius_unit)
    if radius <= 0:
        raise InputError(f"its radius is {radius:g} m; give a positive one")
    centre = geojson.positions([shape.get("center", shape.get("coordinates"))])
    x, y = frame.to_metres(to_degrees(centre))[0]
    return Circle((x, y), radius)


def _subdivided(ring: Array) -> Array:
    ring = np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]])
    pieces = np.clip(np.ceil(np.abs(np.diff(ring, axis=0)).max(axis=1) / _EDGE), 1, 5000)
    if pieces.max() == 1:
        return ring
    edges = zip(pairwise(ring), pieces.astype(int), strict=True)
    return np.vstack([*(np.linspace(a, b, n, endpoint=False) for (a, b), n in edges), ring[-1]])
