"""Users, or ABSs, from a table or from a vector file of points."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, listing, located, printable
from absplace.formats import geojson
from absplace.formats.coordinates import (
    Context,
    Coordinates,
    layouts,
    position_columns,
    read_coordinates,
)
from absplace.formats.geodata import Selection, is_geodata, read_geodata
from absplace.formats.placing import read_altitudes, read_heights, to_scene, warn_of_altitudes
from absplace.formats.sums import without_sums
from absplace.formats.tables import Column, Table, match_headers, read_table
from absplace.scene.frame import Frame
from absplace.scene.users import Users
from absplace.units import LENGTH, NUMBER, RATE

log = logging.getLogger(__name__)

_COLUMNS = {
    "z": Column(("z", "height"), LENGTH),
    "name": Column(("name", "id")),
    "min_rate": Column(("minrate", "rate", "datarate", "demand"), RATE),
    "priority": Column(("priority",), NUMBER),
}
_ALTITUDE = {"altitude": Column(("altitude", "alt"), LENGTH)}
_CHANNEL = {"channel": Column(("channel",), NUMBER)}
# A vector file's geometry says where its points are; properties like these only repeat it.
_REPEATED = {"x", "y", "lon", "longitude", "lng", "long", "lat", "latitude"}
_USERS = Context("users")


class Stations(NamedTuple):
    """(N, 3) metres; (N,) channels or 0; and (N,) altitudes, which replace z unless NaN."""

    positions: Array
    channels: Array
    altitude: Array


def read_users(
    path: Path,
    frame: Frame | None,
    height: float = 0.0,
    min_rate: float | None = None,
    encoding: str | None = None,
    context: Context = _USERS,
) -> tuple[Users, Frame | None]:
    """Read users, with `height` (metres) and `min_rate` (b/s) for those who have none.

    Returns:
        The users, and `frame`; or a new frame if they are on Earth and there was none.
    """
    with located(path):
        table, found = _read(path, frame, encoding, context)
        if ignored := [header for header in table.ignored if header]:
            log.warning("%s: columns that are not read: %s", path, listing(ignored))
        if min_rate is None and "min_rate" not in table.cells:
            raise InputError("there is no min_rate column; add one, or set users.min_rate")
        xy, frame = to_scene(found, table.where, frame, context, path)
        z, altitude = _heights(table, height), _altitudes(table)
        rates, priority = table.numbers("min_rate", min_rate), table.numbers("priority", 1.0)
        for name, values in (("min_rate", rates), ("priority", priority)):
            for row in np.flatnonzero(values <= 0).tolist()[:1]:
                raise InputError(f"{table.where(row)}, {name}: must be more than 0")
    if "z" in table.cells:
        warn_of_altitudes(z, table.where, context.ceiling, on_ground=True, source=path)
    texts = (printable(text).replace("\u00a0", " ").strip() for text in table.texts("name"))
    names = [text or f"user {n}" for n, text in enumerate(texts, 1)]
    return Users(np.column_stack([xy, z]), rates, priority, tuple(names), altitude), frame


def read_stations(path: Path, frame: Frame | None, context: Context) -> Stations:
    """ABSs, from a file in which every row has a height or an altitude."""
    with located(path):
        table, found = _read(path, frame, None, context)
        if not {"z", "altitude"} & set(table.cells):
            raise InputError(
                "there is no z or height column; add one, above the ground. An altitude needs "
                "`terrain`"
            )
        xy = _in_scene(table, found, frame, context, path)
        z, altitude = _heights(table, np.nan), _altitudes(table)
        for row in np.flatnonzero(np.isnan(z) & np.isnan(altitude)).tolist()[:1]:
            raise InputError(
                f"{table.where(row)}, z: the cell is empty; fill it in, or delete the row"
            )
        z = np.nan_to_num(z)
        channels = table.numbers("channel", 0.0) if context.channels else np.zeros(len(z))
        for row in np.flatnonzero((channels < 0) | (channels % 1 > 0)).tolist()[:1]:
            raise InputError(f"{table.where(row)}, channel: give a whole number from 1, or none")
    warn_of_altitudes(z, table.where, context.ceiling, on_ground=False, source=path)
    return Stations(np.column_stack([xy, z]), channels, altitude)


def read_spots(path: Path, frame: Frame | None, context: Context) -> Array:
    """(N, 2) metres of points on the ground."""
    with located(path):
        table, found = _read(path, frame, None, context)
        if "z" in table.cells and _heights(table, 0.0).any():
            raise InputError("it gives a height, but must be on the ground; remove that")
        return _in_scene(table, found, frame, context, path)


def _in_scene(
    table: Table, found: Coordinates, frame: Frame | None, context: Context, path: Path
) -> Array:
    if frame is None and found.on_earth:
        raise InputError(
            "the scene has no place on Earth; give x and y in its metres, or set `origin` to "
            "the [lon, lat] of its x = 0, y = 0"
        )
    return to_scene(found, table.where, frame, context, path)[0]


def _altitudes(table: Table) -> Array:
    if "altitude" not in table.cells:
        return np.full(len(table.places), np.nan)
    return read_altitudes(table)


def _read(
    path: Path, frame: Frame | None, encoding: str | None, context: Context
) -> tuple[Table, Coordinates]:
    columns = dict(_COLUMNS)
    if context.terrain:
        columns |= _ALTITUDE
    if context.channels:
        columns |= _CHANNEL
    if is_geodata(path):
        return _read_features(path, columns, context)
    table = read_table(path, layouts(columns), encoding, context.layer, f"{context.key}.layer")
    [names] = position_columns(table, frame, context.crs)
    table = without_sums(table, names, path)
    return table, read_coordinates(table, names, frame, context, path)


def _read_features(
    path: Path, columns: dict[str, Column], context: Context
) -> tuple[Table, Coordinates]:
    document = read_geodata(path, "points", Selection(context.layer, context.crs))
    rows, places, coordinates, raised = [], [], [], False
    for feature in geojson.features(document):
        with located(f"feature {feature.number}"):
            parts = list(feature.parts())
            if not parts or any(part["type"] != "point" for part in parts):
                raise InputError("this is not a point; export points alone")
            coordinates.append(geojson.positions([part.get("coordinates") for part in parts]))
        raised |= any(any(part["coordinates"][2:3]) for part in parts)
        rows += [feature.properties] * len(parts)
        places += [feature.number] * len(parts)
    if not rows:
        raise InputError("there are no points in it")
    headers = list(dict.fromkeys(key for row in rows for key in row))
    found = match_headers(headers, columns)
    cells = {
        name: [str(row.get(headers[n], "")).strip() for row in rows]
        for name, (n, _) in found.items()
    }
    units = {name: unit for name, (_, unit) in found.items()}
    used = {headers[n] for n, _ in found.values()} | _REPEATED
    ignored = [header for header in headers if header not in used]
    if raised and "z" not in cells:
        ignored.append("the third coordinate (give a `height` above the ground)")
    table = Table(columns, cells, units, places, "feature", ignored=dict.fromkeys(ignored, ()))
    lonlat = geojson.to_degrees(document, context.crs)(np.vstack(coordinates))
    return table, Coordinates.plain(lonlat, on_earth=True)


def _heights(table: Table, default: float | None) -> Array:
    z = read_heights(table, "z", default)
    for row in np.flatnonzero(z < 0).tolist()[:1]:
        raise InputError(f"{table.where(row)}, height: give metres above the ground, 0 or more")
    return z
