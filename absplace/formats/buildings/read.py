"""Read a file of buildings into footprints. Needs the `geo` extra."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan
from pathlib import Path

import numpy as np
import shapely

from absplace.arrays import Array
from absplace.errors import InputError, brief, listing, located
from absplace.formats import geojson
from absplace.formats.buildings import kinds
from absplace.formats.buildings.heights import Heights, Reading
from absplace.formats.buildings.hints import doubts, height_hint
from absplace.formats.buildings.parts import Solids, carve
from absplace.formats.buildings.tags import Tags
from absplace.formats.geodata import Selection, read_geodata
from absplace.formats.geojson import Feature
from absplace.scene.footprints import Footprints
from absplace.scene.frame import Frame

log = logging.getLogger(__name__)

_MAST_RADIUS = 5.0  # metres, for a tower that is mapped as a point
_STRAY = 5.0  # degrees from the other buildings


@dataclass(frozen=True, eq=False)
class _Building:
    """A feature that stands above the ground, with its shapes in the file's coordinates."""

    feature: Feature
    tags: Tags
    reading: Reading
    shapes: list[shapely.Geometry]


def read_buildings(
    path: Path, heights: Heights, frame: Frame | None = None, selection: Selection | None = None
) -> tuple[Footprints | None, Frame | None]:
    """Read footprints into `frame`, or into a new one at their south-west corner.

    Returns:
        The footprints, or None if every feature is plainly no building; and the frame.
    """
    selection = selection or Selection()
    with located(path):
        document = read_geodata(path, "buildings", selection)
        buildings = _buildings(geojson.features(document), heights, path)
        if not buildings:
            return None, frame
        owner = np.repeat(np.arange(len(buildings)), [len(b.shapes) for b in buildings])
        shapes = np.array([shape for building in buildings for shape in building.shapes])
        shapes = shapely.transform(shapes, geojson.to_degrees(document, selection.crs))
        if frame is None:
            lonlat, shape = shapely.get_coordinates(shapes, return_index=True)
            _refuse_strays(lonlat, [buildings[n] for n in owner[shape]])
            frame = Frame.around(lonlat)
        shapes = _repaired(shapely.transform(shapes, frame.to_metres))
        if shapely.is_empty(shapes).all():
            raise InputError("no footprint has any area; export the buildings' footprints")
        bottom, top, assumed, part = (row[owner] for row in _levels(buildings, heights, path))
    shapes, top, carved = carve(Solids(shapes, bottom, top, assumed, part))
    if carved:
        log.info("%s: outlines that are replaced by their parts: %s", path, f"{carved:,}")
    polygons, source = shapely.get_parts(shapes, return_index=True)
    source, polygons = source[~shapely.is_empty(polygons)], polygons[~shapely.is_empty(polygons)]
    return Footprints(polygons, bottom[source], top[source]), frame


def _buildings(features: list[Feature], heights: Heights, path: Path) -> list[_Building]:
    """The features that are, or may be, obstacles. The others are counted in a warning."""
    all_tags = [Tags(feature.properties) for feature in features]
    osm = any(map(kinds.is_tagged, all_tags))
    lowest_ground = _lowest_ground(all_tags, heights)
    buildings, left_out, doubted = [], Counter[str](), 0
    for feature, tags in zip(features, all_tags, strict=True):
        reading = heights.read(tags, lowest_ground)
        with located(f"feature {feature.number}"):
            shapes = _shapes(feature, tags, reading)
        reason = kinds.no_obstacle(tags, osm) if shapes else "with no footprint"
        if shapes and not (reason and isnan(reading.top)):
            buildings.append(_Building(feature, tags, reading, shapes))
            if reason:
                doubted += 1
        else:
            left_out[reason] += 1
    if not buildings and set(left_out) <= {"with no footprint"}:
        raise InputError("no feature is a polygon near the scene; export the buildings' footprints")
    if left_out:
        counts = listing(f"{count:,} {reason}" for reason, count in left_out.items())
        log.warning("%s: features that are left out: %s", path, counts)
    if doubted:
        log.warning(
            "%s: %d are marked as no building but have a height, so are solid", path, doubted
        )
    return buildings


def _lowest_ground(all_tags: Sequence[Tags], heights: Heights) -> float:
    if heights.ground is None:
        return np.nan
    levels = np.array([tags.level(heights.ground, heights.unit) for tags in all_tags])
    if np.isnan(levels).all():
        raise InputError(
            f"no building has a level in {heights.ground!r}; correct buildings.ground_property"
        )
    return float(np.nanmin(levels))


def _shapes(feature: Feature, tags: Tags, reading: Reading) -> list[shapely.Geometry]:
    """Its polygons, also those that are written as lines; or the point of a tower."""
    tagged = kinds.is_tagged(tags) or kinds.is_mast(tags)
    shapes = []
    for part in feature.parts():
        if rings := geojson.enclosing_rings(part, close_lines=tagged):
            shapes.append(shapely.Polygon(rings[0], rings[1:]))
        elif part["type"] == "point" and tagged and not isnan(reading.top):
            shapes.append(shapely.Point(geojson.positions([part.get("coordinates")])[0]))
    return shapes


def _refuse_strays(lonlat: Array, owners: Sequence[_Building]) -> None:
    """One building at (0, 0) would stretch the scene over half the Earth."""
    middle = lonlat[np.argsort(lonlat[:, 1])[len(lonlat) // 2]]
    away = np.abs((lonlat - middle + 180) % 360 - 180) * [np.cos(np.radians(middle[1])), 1]
    for n in np.flatnonzero(away.max(axis=1) > _STRAY)[:1]:
        raise InputError(
            f"{_name(owners[n])} is at ({lonlat[n, 0]:.5g}, {lonlat[n, 1]:.5g}), far from other "
            "buildings; correct or delete it, or set `origin` and `area`"
        )


def _repaired(shapes: Array) -> Array:
    points = shapely.get_dimensions(shapes) == 0
    shapes[points] = shapely.buffer(shapes[points], _MAST_RADIUS, quad_segs=2)
    return np.asarray(shapely.make_valid(shapes, method="structure", keep_collapsed=False))


def _levels(buildings: list[_Building], heights: Heights, path: Path) -> list[Array]:
    """For each building: bottom and top in metres, whether that is assumed, and if it is a part."""
    all_tags, readings = [b.tags for b in buildings], [b.reading for b in buildings]
    top = np.array([reading.top for reading in readings])
    assumed = np.isnan(top)
    if heights.name and all(isnan(heights.named(tags)) for tags in all_tags):
        raise InputError(f"no building has a height in {heights.name!r}; {height_hint(all_tags)}")
    if assumed.all() and heights.default is None:
        raise InputError(
            f"no building has a height that I know; {height_hint(all_tags)}. Or set "
            "buildings.default_height to that of the tallest"
        )
    default = heights.default or float(np.nanmedian(top))
    top[assumed] = [default + reading.roof for reading in readings if isnan(reading.top)]

    ids = {str(b.feature.id or b.tags.word("id")).lower(): b.tags for b in buildings}
    part = np.array([kinds.is_part(tags, ids) for tags in all_tags])
    underside = np.array([reading.underside for reading in readings])
    floats = np.array(list(map(kinds.may_float, all_tags, part)))
    # An underside at or over the top: the "height" may be the thickness, or the underside wrong.
    upturned = underside >= top
    disputed = np.array([reading.disputed for reading in readings]) | (upturned & ~assumed)
    bottom = np.where(floats & (assumed | ~upturned), underside, 0.0)
    top = np.where(upturned, underside + np.where(assumed, heights.storey, top), top)

    count = Counter(reading.source for reading in readings)
    report = f"{len(top):,} buildings: {count['given']:,} heights given"
    report += f", {count['storeys']:,} from storeys, {count['assumed']:,} assumed"
    if assumed.any():
        source = "" if heights.default else "the median; to change that, set "
        report += f" to be {default:.4g} m ({source}buildings.default_height)"
    if lifted := np.count_nonzero(bottom):
        report += f"; {lifted:,} lifted off the ground"
    if grounded := np.count_nonzero(underside) - lifted:
        report += f"; {grounded:,} taken as solid from the ground, in spite of a min_height"
    log.log(logging.WARNING if assumed.any() else logging.INFO, "%s: %s", path, report)
    if disputed.any():
        names = (f"{_name(buildings[n])} ({top[n]:.4g} m)" for n in np.flatnonzero(disputed))
        log.warning("%s: heights disagree, so the taller holds, in %s", path, listing(names, 3))
    for doubt in doubts(all_tags, heights) if heights.name else []:
        log.warning("%s: %s", path, doubt)
    return [bottom, top, assumed, part]


def _name(building: _Building) -> str:
    name = building.feature.properties.get("name")
    return brief(name, 30) if name else f"feature {building.feature.number}"
