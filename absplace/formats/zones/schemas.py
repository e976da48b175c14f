"""GeoJSON, ED-269 and ED-318 in one form: a shape, and all that the file says about it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from absplace.formats import geojson
from absplace.formats.geojson import Feature, lower_keys

_NAMES = ("name", "identifier", "title")
_STRUCTURE = {"features", "uaszonelist", "properties", "geometry", "geometries", "coordinates"}
_STRUCTURE |= {"crs", "bbox", "layer", "extent", "horizontalprojection"}


@dataclass(frozen=True)
class Entry:
    """A zone as its file has it.

    Attributes:
        properties: With their blanks, as an empty floor still shows what a ceiling means.
        message: What the authority tells pilots.
        restriction: Like `PROHIBITED`, in capitals.
    """

    name: str
    message: str
    restriction: str
    properties: dict[str, Any]
    geometry: Any

    def volumes(self) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
        """Each single geometry, with the properties that hold for it."""
        if isinstance(self.geometry, list):  # ED-269
            for volume in map(lower_keys, self.geometry):
                shapes = list(Feature(0, {}, volume.get("horizontalprojection")).parts())
                for shape in shapes or [{"type": "volume without horizontalProjection"}]:
                    yield shape, self.properties | {"volume": _members(volume) | _members(shape)}
        else:
            for shape in Feature(0, {}, self.geometry).parts():
                yield shape, self.properties | {"shape": _members(shape) | _ed318(shape)}


def entries(document: Any) -> list[Entry]:
    """The zones of a parsed file."""
    top = lower_keys(document)
    items = top.get("uaszonelist", top.get("features", document))
    items = items if isinstance(items, list) else [items]
    found = []
    for item, feature in zip(items, geojson.features(items), strict=True):
        properties = _members(item) | geojson.with_tags(lower_keys(item).get("properties"))
        plain = lower_keys(properties) | feature.properties
        name = next((_text(plain[key]) for key in _NAMES if key in plain), "")
        # A Shapefile cuts names to ten letters.
        restriction = plain.get("restriction", plain.get("restrictio", plain.get("type")))
        entry = Entry(
            name=name or f"number {feature.number}",
            message=_text(plain.get("message", "")),
            restriction=str(restriction).strip().upper(),
            properties=properties,
            geometry=feature.geometry,
        )
        found.append(entry)
    return found


def header(document: Any) -> dict[str, Any]:
    """What a collection says about all of its zones."""
    top = lower_keys(document)
    if "features" not in top and "uaszonelist" not in top:
        return {}
    return {"file": _members(top) | lower_keys(top.get("properties"))}


def _members(item: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in item.items() if key.lower() not in _STRUCTURE}


def _ed318(shape: dict[str, Any]) -> dict[str, Any]:
    """Its `layer` and `extent` have a unit each, and that is the metre unless they name one."""

    def with_unit(members: dict[str, Any]) -> dict[str, Any]:
        named = any("unit" in key or "uom" in key for key in members)
        return members if named or not members else members | {"uom": "m"}

    extent = lower_keys(shape.get("extent"))
    extent.pop("subtype", None)
    return {"vertical": with_unit(lower_keys(shape.get("layer"))), "radius": with_unit(extent)}


def _text(value: Any) -> str:
    if isinstance(value, list) and value:  # ED-318 gives it in several languages
        value = lower_keys(value[0]).get("text", value[0])
    return str(value)
