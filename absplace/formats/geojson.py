"""What all GeoJSON readers share: features, properties, geometries and coordinate systems."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, brief, require_extra
from absplace.formats.files import parse_json
from absplace.scene.frame import are_degrees

ToDegrees: TypeAlias = Callable[[Array], Array]

_TAGS = ("tags", "all_tags", "other_tags")  # where OSM exports keep the tags that have no column
_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)" *=> *"((?:[^"\\]|\\.)*)"')


@dataclass(frozen=True)
class Feature:
    """A feature's number from 1, its properties by lower-case name, and its geometry."""

    number: int
    properties: dict[str, Any]
    geometry: Any
    id: Any = None

    def parts(self) -> Iterator[dict[str, Any]]:
        """The single geometries in it; each inherits the members of its collection."""
        return _parts(self.geometry, {})

    def corners(self) -> Array:
        """(n, 2) all its positions."""
        found = [np.empty((0, 2))]
        for part in self.parts():
            coordinates = part.get("coordinates")
            if part["type"] == "polygon":
                found += rings(coordinates)
            else:
                found.append(positions([coordinates] if part["type"] == "point" else coordinates))
        return np.vstack(found)


def features(document: Any) -> list[Feature]:
    """The features of a FeatureCollection, of a list, or of a lone Feature or geometry."""
    items = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(items, list):
        raise InputError("this is not GeoJSON; export it as a FeatureCollection")
    found = []
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict) or not (
            {"geometry", "coordinates", "geometries"} & set(item)
        ):
            raise InputError(f"item {number} is not a GeoJSON feature: {brief(item)}")
        properties = lower_keys(with_tags(item.get("properties")))
        found.append(Feature(number, properties, item.get("geometry", item), item.get("id")))
    return found


def with_tags(properties: Any) -> dict[str, Any]:
    """A feature's properties, with the tags that an OSM export has packed into one of them."""
    unpacked = dict(properties) if isinstance(properties, dict) else {}
    for name in [name for name in unpacked if name.lower() in _TAGS]:
        if tags := _tags(unpacked[name]):
            del unpacked[name]
            unpacked |= {key: tag for key, tag in tags.items() if unpacked.get(key) in (None, "")}
    return unpacked


def lower_keys(mapping: Any) -> dict[str, Any]:
    """A JSON object by lower-case keys, without its nulls and blanks; anything else is empty."""
    items = mapping.items() if isinstance(mapping, dict) else ()
    return {key.strip().lower(): value for key, value in items if value not in (None, "")}


def positions(coordinates: Any) -> Array:
    """(n, 2) the first two numbers of each GeoJSON position in a list."""
    try:
        if all(isinstance(position, list) for position in coordinates):
            xy = np.array([position[:2] for position in coordinates], dtype=np.float64)
            if not len(xy) or (xy.shape[1:] == (2,) and np.isfinite(xy).all()):
                return xy.reshape(-1, 2)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"the coordinates {brief(coordinates)} are not pairs of finite numbers")


def rings(coordinates: Any) -> list[Array]:
    """A polygon's rings, each closed and (n, 2); none if its outline has under three corners."""
    if not isinstance(coordinates, list):
        raise InputError(f"the coordinates {brief(coordinates)} are not a list of rings")
    found = []
    for xy in map(positions, coordinates):
        if len(set(map(tuple, xy.tolist()))) >= 3:
            found.append(xy if (xy[0] == xy[-1]).all() else np.vstack([xy, xy[0]]))
        elif not found:
            break
    return found


def enclosing_rings(part: dict[str, Any], close_lines: bool = False) -> list[Array]:
    """The rings of a polygon or a closed line, and with `close_lines` of an open one; else none."""
    coordinates = part.get("coordinates")
    if part["type"] == "polygon":
        return rings(coordinates)
    if part["type"] == "linestring":
        line = positions(coordinates)
        if len(line) and (close_lines or (line[0] == line[-1]).all()):
            return rings([coordinates])
    return []


def to_degrees(document: Any, crs: str | None = None) -> ToDegrees:
    """A function from (n, 2) coordinates in the given or the declared CRS to WGS 84 degrees."""
    declared = crs or (document.get("crs") if isinstance(document, dict) else None)
    if isinstance(declared, dict):
        names = lower_keys(declared.get("properties"))
        declared = names.get("name") or f"EPSG:{names.get('code')}"
    if declared is None:
        return check_degrees
    transform = transformer(str(declared)).transform
    return lambda xy: check_degrees(np.column_stack(transform(*xy.T.tolist())))


def transformer(crs: str) -> Any:
    """pyproj's Transformer to WGS 84. East comes first, whatever order the CRS prescribes."""
    require_extra("geo", "reading geodata")
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except ProjError:
        raise InputError(f"unknown CRS {brief(crs)}; set `crs` to one like EPSG:3067") from None


def check_degrees(lonlat: Array) -> Array:
    """Return (n, 2) longitudes and latitudes if that is what they can be."""
    for lon, lat in lonlat[~are_degrees(lonlat)][:1]:
        if abs(lon) <= 90 and abs(lat) <= 180:
            raise InputError(f"latitude {lat:g} is impossible; are longitude and latitude swapped?")
        raise InputError(
            f"({lon:.9g}, {lat:.9g}) is no longitude and latitude; convert the file to WGS 84, or "
            "declare its CRS with the key `crs`"
        )
    return lonlat


def _tags(value: Any) -> dict[str, Any]:
    """Tags from an object, from its JSON text, or from GDAL's `"key"=>"value"` text."""
    if isinstance(value, str):
        pairs = _PAIR.findall(value)
        with suppress(InputError):
            value = {k: re.sub(r"\\(.)", r"\1", v) for k, v in pairs} or parse_json(value)
    return lower_keys(value)


def _parts(geometry: Any, inherited: dict[str, Any]) -> Iterator[dict[str, Any]]:
    if geometry is None:
        return
    if not isinstance(geometry, dict):
        raise InputError(f"{brief(geometry)} is not a GeoJSON geometry")
    geometry = inherited | lower_keys(geometry)
    kind = geometry["type"] = str(geometry.get("type")).strip().lower()
    if kind != "geometrycollection" and not kind.startswith("multi"):
        yield geometry
        return
    members = geometry.pop("geometries" if kind == "geometrycollection" else "coordinates", None)
    if not isinstance(members, list):
        raise InputError(f"a {kind} needs a list of members, not {brief(members)}")
    for member in members:
        if kind == "geometrycollection":
            yield from _parts(member, geometry)
        else:
            yield geometry | {"type": kind.removeprefix("multi"), "coordinates": member}
