"""Buildings from GeoJSON, with their heights as mappers write them. Needs the `geo` extra."""

import logging
import re
from collections import Counter
from dataclasses import dataclass
from math import isnan, nan
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from absplace.errors import InputError, listing, located
from absplace.formats import geojson
from absplace.formats.files import read_json
from absplace.scene.footprints import Footprints
from absplace.scene.frame import Frame
from absplace.units import LENGTH, NUMBER, Kind

log = logging.getLogger(__name__)

_HEIGHTS = ("height", "building:height", "height_m", "render_height")
_STOREYS = ("building:levels", "levels", "storeys", "stories", "floors", "num_floors")
_TALLEST = 2000.0  # metres; anything more is a slip, or another unit
_LIKE_HEIGHT = re.compile(r"^h$|^h_|_h$|hei?gh|hgt|haut|h(ö|oe?)he|hoog|altu|alte|korke|floor|stor")


@dataclass(frozen=True)
class Heights:
    """How to read heights.

    Attributes:
        name: The property that holds them, before the usual ones.
        unit: Of that property's bare numbers: "m", "ft" or "storeys".
        storey: Metres for each storey.
        default: Metres for a building that has none; else the median of the others.
    """

    name: str | None = None
    unit: str = "m"
    storey: float = 3.0
    default: float | None = None

    def named(self, properties: dict[str, Any]) -> float:
        """Metres from the user's own property, or NaN."""
        names = [(self.name or "").strip().lower()]
        if self.unit == "storeys":
            return _first(properties, names, NUMBER) * self.storey
        return _first(properties, names, LENGTH, self.unit)

    def of(self, properties: dict[str, Any]) -> tuple[float, float, str]:
        """A building's bottom and top in metres, and where the top is from; NaN if unknown."""
        bottom = _first(properties, ["min_height", "building:min_height"], LENGTH)
        if isnan(bottom):
            bottom = _first(properties, ["building:min_level"], NUMBER) * self.storey
        roof = np.nan_to_num(_first(properties, ["roof:levels"], NUMBER))
        tops = [
            (self.named(properties), "storeys" if self.unit == "storeys" else "given"),
            (_first(properties, _HEIGHTS, LENGTH), "given"),
            ((_first(properties, _STOREYS, NUMBER) + roof) * self.storey, "storeys"),
        ]
        top, source = next((known for known in tops if not isnan(known[0])), (nan, "assumed"))
        return 0.0 if isnan(bottom) else bottom, top, source


def read_buildings(
    path: Path, heights: Heights, frame: Frame | None = None, crs: str | None = None
) -> tuple[Footprints, Frame]:
    """Read footprints into `frame`, or into a new one at their south-west corner."""
    with located(path):
        document = read_json(path)
        polygons, levels, kept = [], [], []
        features = geojson.features(document)
        for feature in features:
            with located(f"feature {feature.number}"):
                outlines = [rings for part in feature.parts() if (rings := _rings(part))]
            if outlines:
                kept.append(feature.properties)
                polygons += [shapely.Polygon(rings[0], rings[1:]) for rings in outlines]
                levels += [len(kept) - 1] * len(outlines)
        if not kept:
            raise InputError("no feature is a polygon; export the buildings' footprints")
        shapes = shapely.transform(polygons, geojson.to_degrees(document, crs))
        frame = frame or Frame.around(shapely.get_coordinates(shapes))
        shapes = shapely.transform(shapes, frame.to_metres)
        shapes = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
        shapes, source = shapely.get_parts(shapes, return_index=True)
        solid = ~shapely.is_empty(shapes)
        if not solid.any():
            raise InputError("no footprint has any area; export the buildings' footprints")
        if skipped := len(features) - len(kept):
            log.warning("%s: %d features have no footprint, and are left out", path, skipped)
        bottom, top = _levels(kept, heights, path)[:, np.array(levels)[source[solid]]]
    return Footprints(shapes[solid], bottom, top), frame


def _rings(part: dict[str, Any]) -> list[Any]:
    coordinates = part.get("coordinates")
    if part["type"] == "linestring":  # some exports write a closed way as a line
        line = geojson.positions(coordinates)
        return geojson.rings([coordinates]) if len(line) and (line[0] == line[-1]).all() else []
    return geojson.rings(coordinates) if part["type"] == "polygon" else []


def _levels(buildings: list[dict[str, Any]], heights: Heights, path: Path) -> Any:
    """(2, B) bottom and top of each building, in metres."""
    bottoms, tops, sources = zip(*map(heights.of, buildings), strict=True)
    bottom, top, count = np.array(bottoms), np.array(tops), Counter(sources)
    if heights.name and all(isnan(heights.named(properties)) for properties in buildings):
        raise InputError(
            f"no building has a height in {heights.name!r}; set buildings.height_property to "
            f"one of {_likely(buildings)}"
        )
    if np.isnan(top).all() and heights.default is None:
        raise InputError(
            "no building has a height that I know; set buildings.default_height, or set "
            f"buildings.height_property to one of {_likely(buildings)}"
        )
    default = heights.default or float(np.nanmedian(top))
    report = f"{len(top):,} buildings: {count['given']:,} heights given"
    report += f", {count['storeys']:,} from storeys, {count['assumed']:,} assumed"
    if count["assumed"]:
        log.warning("%s: %s to be %.4g m (buildings.default_height)", path, report, default)
    else:
        log.info("%s: %s", path, report)
    top = np.where(np.isnan(top), default, top)
    return np.array([bottom, np.where(top > bottom, top, bottom + heights.storey)])


def _first(properties: dict[str, Any], names: Any, kind: Kind, unit: str = "") -> float:
    """The first of these properties that holds a plausible number; of `12;15`, the larger."""
    for name in names:
        if name in properties:
            try:
                value = max(kind.parse(part, unit) for part in str(properties[name]).split(";"))
            except InputError:
                continue
            if 0 < value <= _TALLEST:
                return value
    return nan


def _likely(buildings: list[dict[str, Any]]) -> str:
    """The properties that might be heights, each with its median."""
    sample = buildings[:: len(buildings) // 1000 + 1]
    medians = {}
    for name in dict.fromkeys(name for properties in sample for name in properties):
        values = np.array([_first(properties, [name], LENGTH) for properties in sample])
        if not np.isnan(values).all():
            medians[name] = np.nanmedian(values)
    names = [name for name in medians if _LIKE_HEIGHT.search(name)] or list(medians)
    return listing(f"{name} (median {medians[name]:.4g})" for name in names) or "(none has numbers)"
