"""From rings in degrees to the area that they close, across the date line and at the poles too."""

from collections.abc import Sequence

import numpy as np
import shapely

from absplace.arrays import Array
from absplace.errors import InputError
from absplace.scene.frame import Window

_POLAR = 60  # degrees of latitude, beyond which a ring may go round a pole
_SURELY_LONG = 90  # degrees; an edge is not taken across the date line if this much remains
_SURELY_SHORT = 5
_ROUNDING = 1e-3  # the share of a hole that may stick out of its outline


def area_in(window: Window, rings: Sequence[Array]) -> tuple[shapely.Geometry, list[str]]:
    """What a polygon's closed (n, 2) rings cover of a window, and notes on what was unclear.

    The window's longitudes may pass 180, and the area's then do too.
    """
    readings = [_readings(ring) for ring in rings]
    if not any(_turns(window, reading) for ways in readings for reading in ways):
        return shapely.Polygon(), []
    middle = (window[0] + window[2]) / 2
    world = (middle - 180, -90, middle + 180, 90)
    outline, *others = (shapely.union_all([_filled(world, r) for r in ways]) for ways in readings)
    if outline.is_empty:
        raise InputError("its polygon has no area; check its corners")

    holes, strays = [], []
    for ring in others:
        inside = (ring - outline).area <= _ROUNDING * ring.area
        if inside and not ring.covers(outline):
            holes.append(ring)
        else:
            strays.append(ring)
    # A ring within a hole is an island, and where two holes overlap, one of them may be.
    for a, b in shapely.STRtree(holes).query(holes, "intersects").T if holes else ():
        if a < b and (overlap := holes[a] & holes[b]).area > 0:
            strays.append(overlap)
    area = shapely.union_all([outline - shapely.union_all(holes), *strays])

    notes = []
    if strays:
        notes.append("rings that are no proper holes are closed too")
    if len(readings[0]) > 1:
        notes.append("closed both ways round the Earth; cut them at the date line")
    return area & shapely.box(*window), notes


def line_in(window: Window, line: Array) -> shapely.Geometry:
    """The part of an (n, 2) line that lies in a window."""
    line = _unwrapped(line)
    return shapely.union_all(
        [shapely.LineString(line + turn) & shapely.box(*window) for turn in _turns(window, line)]
    )


def _readings(ring: Array) -> list[Array]:
    """The ring as a plane figure; two figures if it may go either way round the Earth.

    By the GeoJSON standard, an edge from 179 to -179 runs west for 358 degrees. Masks mean that,
    but small zones mean the two degrees across the date line.
    """
    east, north = np.abs(np.diff(ring, axis=0)).T
    jumps = east[east > 180]
    along_date_line = (np.abs(ring[1:, 0]) == 180) & (east == 0) & (north > 0)
    is_cut = along_date_line.any() and np.ptp(ring[:, 0]) == 360
    if not len(jumps) or is_cut or np.abs(ring[:, 0]).max() > 180:
        return [ring]
    short = _unwrapped(ring)
    if abs(short[-1, 0] - short[0, 0]) > 180:
        pole = np.copysign(90, ring[0, 1])
        if np.abs(ring[:, 1] - pole).max() > 90 - _POLAR:
            return [ring]
        return [np.vstack([short, (short[-1, 0], pole), (short[0, 0], pole), short[0]])]

    gap = 360 - jumps.min()
    width, height = np.ptp(short, axis=0)
    is_box = width <= gap + 1
    if gap > _SURELY_LONG or (is_box and gap <= _SURELY_SHORT and height > _SURELY_LONG):
        return [ring]
    return [ring, short] if is_box and gap > _SURELY_SHORT else [short]


def _unwrapped(line: Array) -> Array:
    return np.column_stack([np.unwrap(line[:, 0], period=360), line[:, 1]])


def _turns(window: Window, points: Array) -> list[Array]:
    """The (2,) shifts by whole turns after which the box around points meets the window."""
    (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
    if north < window[1] or south > window[3]:
        return []
    turns = np.arange(np.ceil((window[0] - east) / 360), np.floor((window[2] - west) / 360) + 1)
    return [np.array([360 * turn, 0.0]) for turn in turns]


def _filled(world: Window, ring: Array) -> shapely.Geometry:
    """All that a ring encircles, even if it crosses itself, in the longitudes of `world`."""
    copies = [shapely.Polygon(ring + turn) for turn in _turns(world, ring)]
    valid = shapely.make_valid(copies, method="structure", keep_collapsed=False)
    return shapely.union_all(valid) & shapely.box(*world)
