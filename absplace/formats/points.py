"""Users, or ABSs, from a table or from GeoJSON points; in metres or in degrees."""

import logging
from pathlib import Path

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, listing, located, printable
from absplace.formats import geojson
from absplace.formats.files import read_json
from absplace.formats.tables import Column, Table, match_headers, read_table
from absplace.scene.frame import Frame, refuse_degrees
from absplace.scene.users import Users
from absplace.units import DEGREES, LENGTH, NUMBER, RATE

log = logging.getLogger(__name__)

_COLUMNS = {
    "x": Column(("x",), LENGTH),
    "y": Column(("y",), LENGTH),
    "lon": Column(("lon", "longitude", "lng", "long"), DEGREES),
    "lat": Column(("lat", "latitude"), DEGREES),
    "height": Column(("z", "height"), LENGTH),
    "name": Column(("name", "id")),
    "min_rate": Column(("minrate", "rate", "datarate", "demand"), RATE),
    "priority": Column(("priority",), NUMBER),
}
_FAR = 100e3  # metres from the scene's origin


def read_users(
    path: Path,
    frame: Frame | None,
    height: float = 0.0,
    min_rate: float | None = None,
    encoding: str | None = None,
) -> tuple[Users, Frame | None]:
    """Read users, with `height` (metres) and `min_rate` (b/s) for those who have none.

    Returns:
        The users, and `frame`; or a new frame if they are in degrees and there was none.
    """
    with located(path):
        table = _read(path, encoding)
        if table.ignored:
            log.warning("%s: columns that are not read: %s", path, listing(table.ignored))
        if min_rate is None and "min_rate" not in table.cells:
            raise InputError("there is no min_rate column; add one, or set users.min_rate")
        positions, frame = _positions(table, frame, height)
        rates, priority = table.numbers("min_rate", min_rate), table.numbers("priority", 1.0)
        for name, values in (("min_rate", rates), ("priority", priority)):
            for row in np.flatnonzero(values <= 0).tolist()[:1]:
                raise InputError(f"{table.where(row)}, {name}: must be more than 0")
    texts = (printable(text).replace("\u00a0", " ").strip() for text in table.texts("name"))
    names = [text or f"user {n}" for n, text in enumerate(texts, 1)]
    return Users(positions, rates, priority, tuple(names)), frame


def read_positions(path: Path, frame: Frame | None) -> Array:
    """(N, 3) metres, from a file in which every row has a height."""
    with located(path):
        table = _read(path, None)
        if "height" not in table.cells:
            raise InputError("there is no z or height column; add one")
        if frame is None and "x" not in table.cells:
            raise InputError("the scene has no place on Earth; give x and y, or set `origin`")
        return _positions(table, frame, None)[0]


def _read(path: Path, encoding: str | None) -> Table:
    if path.suffix.lower() not in (".json", ".geojson"):
        return read_table(path, _COLUMNS, [("x", "y"), ("lon", "lat")], encoding)
    document = read_json(path)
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
    found = match_headers(headers, {k: v for k, v in _COLUMNS.items() if k not in ("x", "y")})
    cells = {
        name: [str(row.get(headers[n], "")).strip() for row in rows]
        for name, (n, _) in found.items()
    }
    lonlat = geojson.to_degrees(document)(np.vstack(coordinates))
    cells["lon"], cells["lat"] = (list(map(str, values)) for values in lonlat.T.tolist())
    units = {name: unit for name, (_, unit) in found.items()}
    used = {headers[n] for n, _ in found.values()}
    ignored = [header for header in headers if header not in used | {"x", "y"}]
    if raised and "height" not in cells:
        ignored.append("the third coordinate (give a `height` above the ground)")
    return Table(_COLUMNS, cells, units, places, "feature", ignored=ignored)


def _positions(
    table: Table, frame: Frame | None, height: float | None
) -> tuple[Array, Frame | None]:
    if {"lon", "lat"} <= set(table.cells) and (frame or not {"x", "y"} <= set(table.cells)):
        lonlat = np.column_stack([table.numbers("lon"), table.numbers("lat")])
        worst = int((np.abs(lonlat) / [180, 90]).max(axis=1).argmax())
        with located(table.where(worst)):
            geojson.check_degrees(lonlat[[worst]])
        frame = frame or Frame.around(lonlat)
        xy = frame.to_metres(lonlat)
        swapped = frame.to_metres(np.clip(lonlat[:, ::-1], [-180, -90], [180, 90]))
        away, swapped_away = np.hypot(*xy.T), np.hypot(*swapped.T)
        for row in np.flatnonzero(away > _FAR).tolist()[:1]:
            fix = "correct or delete it"
            if swapped_away[row] < _FAR:
                fix = "its longitude and latitude are swapped"
            raise InputError(
                f"{table.where(row)} is {away[row] / 1e3:,.0f} km from the scene: {fix}"
            )
    else:
        xy = np.column_stack([table.numbers("x"), table.numbers("y")])
        refuse_degrees(xy, frame, "name the columns lon and lat")
    z = table.numbers("height", height)
    for row in np.flatnonzero(z < 0).tolist()[:1]:
        raise InputError(f"{table.where(row)}, height: give metres above the ground, 0 or more")
    return np.column_stack([xy, z]), frame
