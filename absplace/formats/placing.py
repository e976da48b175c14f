"""From a file's coordinates to the scene's metres, naming the rows that cannot be right."""

import logging
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError
from absplace.formats.coordinates import FAR, Context, Coordinates, distance
from absplace.formats.tables import Table
from absplace.scene.frame import Frame, are_degrees, refuse_degrees
from absplace.units import LENGTH

log = logging.getLogger(__name__)

_APART = 2e3  # metres; a row this far from the others, and ten times their spread, is suspect
_LOFTY = 30.0  # metres; ground users are seldom all higher
_SEA_LEVEL = re.compile(r"msl|a\.?s\.?l|sea|nhn|\bnn\b|ellips", re.IGNORECASE)
_GROUND_LEVEL = re.compile(r"[ ,]*(?:agl|above (?:the )?ground(?: level)?)", re.IGNORECASE)


def to_scene(
    found: Coordinates,
    where: Callable[[int], str],
    frame: Frame | None,
    context: Context,
    path: Path,
) -> tuple[Array, Frame | None]:
    """(N, 2) metres, and `frame`; or a new frame if they are on Earth and there was none."""
    values = found.values
    if found.on_earth:
        _refuse_impossible(found, where, context)
        centre = frame or Frame(*values[_middle(values, _on_sphere(values))])
        away, swapped_away = distance(values, centre), distance(found.swapped, centre)
        _refuse_far(found, away, swapped_away < FAR, where, frame, context)
        frame = frame or Frame.around(values)
        xy = frame.to_metres(values)
    else:
        xy = values
        if xy.any():
            fix = "put lon in place of x or y in the longitude's header, and lat in the latitude's"
            refuse_degrees(xy[xy.any(axis=1)], frame, fix)
        if frame or context.size:
            away = np.hypot(*xy.T)
            _refuse_far(found, away, np.zeros(len(xy), bool), where, frame, context)
    _check_together(xy, where, FAR + (context.size or 0), path)
    return xy, frame


def read_heights(table: Table, name: str, default: float | None = None) -> Array:
    """(N,) metres above the ground, from a column that does not say it is above the sea."""
    unit = table.units.get(name, "")
    if _SEA_LEVEL.search(" ".join([unit, *table.cells.get(name, ())])):
        raise InputError(
            f"{name} is above sea level; subtract the elevation of the ground from it, or give "
            "`terrain` and name the column altitude"
        )
    units = {**table.units, name: _GROUND_LEVEL.sub("", unit)}
    return replace(table, units=units).numbers(name, default)


def read_altitudes(table: Table) -> Array:
    """(N,) metres above sea level, or NaN, for the rows that have an altitude and no z."""
    words = table.units.get("altitude", "")
    if _GROUND_LEVEL.search(words) or "ellips" in words.lower():
        raise InputError(f"an altitude counts from the sea, not as {words!r}; convert it, or use z")
    unit = next((word for word in re.split(r"[ ,]", words) if LENGTH.factor(word)), "")
    altitude = replace(table, units={**table.units, "altitude": unit}).numbers("altitude", np.nan)
    return np.where([bool(cell) for cell in table.texts("z")], np.nan, altitude)


def warn_of_altitudes(
    z: Array, where: Callable[[int], str], ceiling: float, on_ground: bool, source: object
) -> None:
    """Warn if (N,) heights in metres seem to count from the sea, or to be in feet."""
    above = np.flatnonzero(z > ceiling).tolist()
    if above:
        others = f" (as are {len(above) - 1:,} more)" if len(above) > 1 else ""
        sign = f"{where(above[0])} is at {z[above[0]]:g} m, over the {ceiling:g} m ceiling{others}"
    elif on_ground and z.min() > _LOFTY:
        sign = f"no user is lower than {z.min():g} m"
    else:
        return
    log.warning(
        "%s: %s. z is read as the height above the ground; if it is an altitude above sea level, "
        "subtract the elevation of the ground, or give `terrain` and name it altitude",
        source,
        sign,
    )


def _refuse_impossible(found: Coordinates, where: Callable[[int], str], context: Context) -> None:
    possible = are_degrees(found.values)
    for row in np.flatnonzero(~possible).tolist()[:1]:
        lon, lat = found.values[row]
        fault = f"({lon:.9g}, {lat:.9g}) is no longitude and latitude"
        if context.crs:
            fault = f"this is no place in {context.crs}; correct it, or {context.key}.crs"
        elif abs(lon) <= 90 and abs(lat) <= 180:
            fault = f"latitude {lat:g} is impossible; are longitude and latitude swapped?"
        elif possible.any():
            fault += "; correct or delete it"
        else:
            fault += f"; {context.projected}"
        raise InputError(f"{where(row)}: {fault}")


def _refuse_far(
    found: Coordinates,
    away: Array,
    fits_swapped: Array,
    where: Callable[[int], str],
    frame: Frame | None,
    context: Context,
) -> None:
    """Blame a row where others are near, and the file or the scene where none is."""
    far = away > FAR + (context.size or 0)
    if not far.any():
        return
    if not far.all():
        row = int(far.argmax())
        place = "the scene" if frame or not found.on_earth else "the other rows"
        fix = "its two coordinates are swapped" if fits_swapped[row] else "correct or delete it"
        others = f" ({far.sum() - 1:,} more are far too)" if far.sum() > 1 else ""
        raise InputError(
            f"{where(row)}, at {_shown(found.values[row], found.on_earth)}, is "
            f"{away[row] / 1e3:,.0f} km from {place}: {fix}{others}"
        )
    row = int(np.argsort(away)[(len(away) - 1) // 2])
    who = where(0) if len(away) == 1 else "every row"
    fault = f"{who} is {away[row] / 1e3:,.0f} km from the scene"
    if frame is None or not found.on_earth:
        raise InputError(f"{fault}: x and y are read as the scene's metres; {context.projected}")
    ours, scene = _shown(found.values[row], True), _shown(np.array([frame.lon, frame.lat]), True)
    if fits_swapped.mean() >= 0.5:
        fix = "longitude and latitude are swapped, here or in the scene; see on a map which"
    elif context.crs:
        fix = f"check {context.key}.crs"
    else:
        fix = "correct or delete what is in the wrong place (west and south are negative)"
    raise InputError(
        f"{fault}: {fix}. This file is at {ours}, and {context.anchor} puts the scene at {scene}"
    )


def _check_together(xy: Array, where: Callable[[int], str], far: float, path: Path) -> None:
    """Name the row of (N, 2) metres that stands apart from the others; refuse it if it is `far`."""
    middle = _middle(xy, xy)
    away = np.hypot(*(xy - xy[middle]).T)
    row = int(away.argmax())
    half, most = np.quantile(away, [0.5, 0.75], method="lower")
    others = "the other rows" if len(xy) > 2 else where(middle)
    fault = f"{where(row)} is {away[row] / 1e3:,.0f} km from {others}"
    if away[row] > max(far, 10 * half):
        raise InputError(f"{fault}: correct or delete it")
    if away[row] > max(_APART, 10 * most) and len(xy) > 2:
        log.warning("%s: %s; check it", path, fault)


def _middle(values: Array, points: Array) -> int:
    """The row nearest the median of (N, k) points. (0, 0) in `values` often means "unknown"."""
    known = np.flatnonzero(values.any(axis=1) | ~values.any())
    offsets = points[known] - np.median(points[known], axis=0)
    return int(known[np.abs(offsets).sum(axis=1).argmin()])


def _on_sphere(lonlat: Array) -> Array:
    """(N, 3) unit vectors, whose median holds across the date line."""
    lon, lat = np.radians(lonlat).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _shown(point: Array, on_earth: bool) -> str:
    x, y = point
    if not on_earth or not point.any():
        return f"{x:.9g}, {y:.9g}"
    return f"{abs(y):.4f} {'S' if y < 0 else 'N'}, {abs(x):.4f} {'W' if x < 0 else 'E'}"
