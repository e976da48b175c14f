"""The layers of a GIS file as one GeoJSON collection, through pyogrio. Needs the `geo` extra."""

import json
import logging
import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.enums import TransformDirection

from absplace.arrays import Array
from absplace.errors import InputError, brief, listing
from absplace.formats import geodata, geojson, kml
from absplace.formats.datasets import Dataset, opened
from absplace.formats.files import parse_json
from absplace.formats.geodata import Content, Selection

log = logging.getLogger(__name__)

# These formats have fixed layers. OSM's `lines` holds the closed ways that are building parts.
_FIXED_LAYERS = {
    "OSM": {
        "buildings": ["multipolygons", "lines", "points"],
        "zones": ["multipolygons", "lines", "points"],
        "areas": ["multipolygons", "lines"],
        "points": ["points"],
    },
    "GPX": {
        "buildings": ["tracks", "routes"],
        "zones": ["tracks", "routes", "waypoints"],
        "areas": ["tracks", "routes"],
        "points": ["waypoints"],
    },
}
_DRIVERS_FIELDS = {"tessellate", "extrude", "visibility", "drawOrder", "icon", "altitudeMode"}
_DRIVERS_FIELDS |= {"osm_id", "osm_way_id", "z_order"}
_ABOVE_GROUND = ("relativeToGround", "relativeToSeaFloor")  # on land, these are the same
_MAY_WIDEN = re.compile("rad|buf|dia|dist|extent|geom|tags", re.IGNORECASE)


@dataclass(frozen=True)
class _Layer:
    """A layer by its user's `name`, and by GDAL's `key` within its dataset."""

    dataset: Dataset
    key: str
    name: str

    def read(self, **options: Any) -> tuple[dict[str, Any], Array, list[Array]]:
        """Its description, (N,) shapely geometries, and an (N,) array for each field."""
        path = self.dataset.path
        options |= _open_options(path) | {"layer": self.key, "datetime_as_string": True}
        found = None
        if path.suffix == ".shp" and not path.with_suffix(".cpg").exists():
            with suppress(UnicodeDecodeError):  # GDAL would take UTF-8 for Latin-1
                found = pyogrio.raw.read(path, encoding="utf-8", **options)
        description, _, shapes, fields = found or pyogrio.raw.read(path, **options)
        return description, shapely.from_wkb(shapes, on_invalid="fix"), fields


def read_layers(path: Path, content: Content, selection: Selection) -> dict[str, Any]:
    """A FeatureCollection of the layers that the selection, or else the content, points to."""
    with opened(path) as datasets, warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        for dataset in datasets:
            if dataset.path.suffix == ".kml":
                kml.rearrange(dataset.path, selection.layer, path)
        try:
            layers = _choose([layer for d in datasets for layer in _layers(d)], content, selection)
            parts = [_collection(layer, content, selection) for layer in layers]
        except InputError:
            raise
        except (DataSourceError, DataLayerError, shapely.GEOSException, ValueError) as error:
            cause = str(error).replace(str(datasets[0].path), path.name).split(";")[0]
            raise InputError(f"it cannot be read ({cause[:200]}); export it again") from None
    for complaint in [c for c in complaints if c.category is RuntimeWarning][:1]:
        log.warning("%s: GDAL says: %s", path, str(complaint.message)[:200])
    if len({crs for crs, _ in parts}) > 1 and selection.crs is None:
        raise InputError("its layers have different coordinate systems; convert them to one")
    features = [feature for _, found in parts for feature in found]
    geodata.check_count(len(features))
    return {"type": "FeatureCollection", "features": features, "crs": parts[0][0]}


def _open_options(path: Path) -> dict[str, str]:
    # The quick index needs rising ids, which editors and Overpass do not write.
    return {"USE_CUSTOM_INDEXING": "NO"} if path.suffix == ".osm" else {}


def _layers(dataset: Dataset) -> list[_Layer]:
    path = dataset.path
    keys = [key for key, shape in pyogrio.list_layers(path) if shape is not None]
    for key in keys[:1]:
        info = pyogrio.read_info(path, key, **_open_options(path))
        if info["driver"] not in dataset.drivers:
            raise InputError(f"its content is not that of a {path.suffix} file; export it again")
        # GDAL takes a cut between two features for the end.
        last = info["features"] - 1 if path.suffix == ".fgb" else -1
        if last >= 0 and not len(pyogrio.raw.read(path, skip_features=last)[2]):
            raise InputError("it is cut short; download or export it again")
    return [_Layer(dataset, key, dataset.name if key == path.stem else key) for key in keys]


def _choose(layers: list[_Layer], content: Content, selection: Selection) -> list[_Layer]:
    """The layer that is named, or the only one that can hold this content."""
    if selection.layer not in (None, "*"):
        named = [layer for layer in layers if layer.name.lower() == str(selection.layer).lower()]
        if not named:
            names = listing((layer.name for layer in layers), 20)
            raise InputError(f"it has no layer {brief(selection.layer)}; set `layer` to {names}")
        return named
    if layers and (fixed := _FIXED_LAYERS.get(layers[0].dataset.drivers[0])):
        return [layer for layer in layers if layer.key in fixed[content]]
    dimensions = [set(shapely.get_dimensions(layer.read(max_features=1000)[1])) for layer in layers]
    wanted = {"buildings": {2}, "zones": {0, 1, 2}, "areas": {1, 2}, "points": {0}}[content]
    fitting = [layer for layer, found in zip(layers, dimensions, strict=True) if found & wanted]
    fitting = fitting or [layer for layer, found in zip(layers, dimensions, strict=True) if found]
    if not fitting:
        raise InputError("it holds no features; check the export")
    if len(fitting) > 1 and selection.layer is None:
        raise InputError(
            f"it has several layers: {listing((layer.name for layer in fitting), 20)}. Set "
            f'`layer` to "*" for all of them, or to a name if that layer holds all your {content}'
        )
    if len(layers) > 1:
        present, taken = (listing(layer.name for layer in some) for some in (layers, fitting))
        log.info("of the layers %s, %s are read from %s", present, content, taken)
    return fitting


def _collection(layer: _Layer, content: Content, selection: Selection) -> tuple[Any, list[Any]]:
    """A layer's coordinate system, and its features."""
    description, shapes, fields = layer.read(max_features=geodata.LARGE + 1)
    crs = description["crs"]
    if crs and re.search("undefined|unknown", crs[:60], re.IGNORECASE) and "PROJ" not in crs:
        crs = None
    names = description["fields"].tolist()
    if len(shapes) > geodata.LARGE:
        wide = content == "zones" and any(map(_MAY_WIDEN.search, names))
        box = None if wide else _box(selection, selection.crs or crs, content)
        _, shapes, fields = layer.read(bbox=box, max_features=geodata.MAX_FEATURES + 1)
        geodata.check_count(len(shapes))
    rows = zip(*(field.tolist() for field in fields), strict=True) if names else [()] * len(shapes)
    features = []
    for shape, text, row in zip(shapes, shapely.to_geojson(shapes), rows, strict=True):
        properties = _properties(dict(zip(names, row, strict=True)), shape, content)
        geometry = text and json.loads(text)
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    return crs, features


def _box(selection: Selection, crs: str | None, content: Content) -> tuple[float, ...] | None:
    """The scene's window in a layer's own coordinates, if it is known."""
    if (window := selection.window()) is None:
        return None
    transformer = geojson.transformer(crs or "EPSG:4326")
    box = transformer.transform_bounds(*window, direction=TransformDirection.INVERSE)
    if content == "zones" and transformer.source_crs.is_geographic:
        return -540, box[1], 540, box[3]  # a zone may be written past the date line
    return box if -1e9 < box[0] < box[2] < 1e9 and -1e9 < box[1] < box[3] < 1e9 else None


def _properties(row: dict[str, Any], shape: Any, content: Content) -> dict[str, Any]:
    """A feature's fields as GeoJSON would have them: no nulls, and nothing of the driver's own."""
    properties = {}
    for name, value in row.items():
        if name in _DRIVERS_FIELDS or value is None or isinstance(value, bytes):
            continue
        if hasattr(value, "tolist"):
            value = value.tolist()
        if content == "zones" and isinstance(value, str) and value.startswith(("{", "[")):
            with suppress(InputError):
                value = parse_json(value)
        if isinstance(value, float) and value.is_integer():  # whole numbers with nulls among them
            value = int(value)
        if value == value:  # false for NaN, which stands for null
            properties[name.removeprefix("ogr_")] = value  # as GDAL names a GPX extension
    if row.get("altitudeMode") in _ABOVE_GROUND and content != "zones" and shape is not None:
        z = shapely.get_coordinates(shape, include_z=True)[:, 2].max(initial=0)
        if z > 0:
            properties.setdefault("height" if content == "points" else "render_height", float(z))
    return properties
