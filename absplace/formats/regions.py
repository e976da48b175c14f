"""The ground to cover, from a vector file of polygons. Needs the `geo` extra."""

import logging
from pathlib import Path

import numpy as np
import shapely

from absplace.arrays import Array
from absplace.errors import InputError, listing, located
from absplace.formats import geojson
from absplace.formats.coordinates import FAR, Context, Coordinates, distance
from absplace.formats.geodata import Selection, read_geodata
from absplace.formats.placing import to_scene
from absplace.scene.frame import Frame
from absplace.scene.region import Region
from absplace.scene.zones import Polygon

log = logging.getLogger(__name__)

_EDGE = 0.002  # degrees; edges are straight in degrees, so long ones bend in metres


def read_region(path: Path, frame: Frame | None, context: Context) -> tuple[Region, Frame]:
    """All polygons and closed lines of a file; and `frame`, or else their south-west corner."""
    with located(path):
        numbers, polygons = _read_polygons(path, context)
        firsts = Coordinates.plain(np.array([rings[0][0] for rings in polygons]), on_earth=True)
        to_scene(firsts, lambda n: f"feature {numbers[n]}", frame, context, path)
        for number, rings in zip(numbers, polygons, strict=True):
            if (width := distance(np.vstack(rings), Frame(*rings[0][0])).max()) > 2 * FAR:
                raise InputError(
                    f"feature {number} is {width / 1e3:,.0f} km across; correct the corner that "
                    "strays, or cut it down to the ground to cover"
                )
        frame = frame or Frame.around(np.vstack([ring for rings in polygons for ring in rings]))
        outlines = tuple(part for rings in polygons for part in _outlines(rings, frame))
        if not outlines:
            raise InputError("its polygons have no area; check their corners")
    return Region(outlines), frame


def _read_polygons(path: Path, context: Context) -> tuple[list[int], list[list[Array]]]:
    """For each polygon, its feature's number, and its closed (n, 2) rings in degrees."""
    document = read_geodata(path, "areas", Selection(context.layer, context.crs))
    to_degrees = geojson.to_degrees(document, context.crs)
    numbers, polygons, others = [], [], []
    for feature in geojson.features(document):
        with located(f"feature {feature.number}"):
            for rings in [geojson.enclosing_rings(part) for part in feature.parts()] or [[]]:
                if rings:
                    numbers.append(feature.number)
                    polygons.append([to_degrees(ring) for ring in rings])
                else:
                    others.append(feature.number)
    if not polygons:
        raise InputError(
            "there is no polygon or closed line in it; draw the ground to cover as one"
        )
    if others:
        which = listing(dict.fromkeys(others))
        log.warning("%s: what is no polygon or closed line is left out: feature %s", path, which)
    return numbers, polygons


def _outlines(rings: list[Array], frame: Frame) -> list[Polygon]:
    """One polygon in metres, or several where its rings cross or stray."""
    shell, *holes = (_in_metres(ring, frame) for ring in rings)
    drawn = shapely.Polygon(shell, holes)
    valid = shapely.make_valid(drawn, method="structure", keep_collapsed=False)
    return [
        Polygon(tuple(map(shapely.get_coordinates, shapely.get_rings(part))))
        for part in shapely.get_parts(valid)
        if not part.is_empty
    ]


def _in_metres(ring: Array, frame: Frame) -> Array:
    line = shapely.LineString(np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]]))
    return frame.to_metres(shapely.get_coordinates(shapely.segmentize(line, _EDGE)))
