"""Horizontal positions in a table: in two columns or one; in metres, degrees or a named system."""

import logging
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from math import inf, isclose
from pathlib import Path
from typing import Any

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, brief, require_extra
from absplace.formats.angles import parse_angle, parse_pair
from absplace.formats.geojson import transformer
from absplace.formats.tables import Column, Layout, Table
from absplace.scene.frame import Frame, are_degrees
from absplace.units import DEGREES, LENGTH, NUMBER, Kind, tidy

log = logging.getLogger(__name__)

FAR = 100e3  # metres; nothing in one scene is this far from the rest


def _spellings(*parts: str) -> tuple[str, ...]:
    """Every header that joins one of the words of each part."""
    return tuple(map("".join, product(*map(str.split, parts))))


_LON, _LAT = "lon longitude lng long", "lat latitude"
_FORMS = "dd dms ddm wgs84 decimal"
_SIDES = "ref dir direction hemisphere"
_USUAL = {
    "x": Column(("x",), LENGTH),
    "y": Column(("y",), LENGTH),
    "lon": Column(_spellings(_LON), DEGREES),
    "lat": Column(_spellings(_LAT), DEGREES),
}
_RARER = {
    "x": Column(("easting", "east", "e", "xcoord", "pointx", "utmx", "rechtswert"), LENGTH),
    "y": Column(("northing", "north", "n", "ycoord", "pointy", "utmy", "hochwert"), LENGTH),
    "lon": Column(_spellings(_LON, _FORMS) + _spellings("gps decimal", _LON), DEGREES),
    "lat": Column(_spellings(_LAT, _FORMS) + _spellings("gps decimal", _LAT), DEGREES),
}
# The rest of an angle, where it is spread over several columns.
_REST = {
    "lon_minutes": Column(_spellings(_LON, "min minutes")),
    "lat_minutes": Column(_spellings(_LAT, "min minutes")),
    "lon_seconds": Column(_spellings(_LON, "sec seconds")),
    "lat_seconds": Column(_spellings(_LAT, "sec seconds")),
    "lon_side": Column(("ew", "gpslongituderef", *_spellings(_LON, _SIDES))),
    "lat_side": Column(("ns", "gpslatituderef", *_spellings(_LAT, _SIDES))),
}
_POINT = Column(
    _spellings("wkt geometry geom thegeom wktgeom wkbgeometry shape")
    + _spellings(_LAT, _LON)
    + _spellings(_LON, _LAT)
    + _spellings("coordinates coordinate coords gpscoordinates gps geolocation geopoint")
    + _spellings("koordinaten point location position geo")
)
_DEGREE_UNIT = re.compile(r"(?:\u00b0|deg\w*|decimal|dd|dms|ddm|wgs ?84|[ ,_]|(?P<side>[nsew]))*")
_GEOMETRY = re.compile(
    r"(?:SRID=(?P<srid>\d+) *; *)?(?P<wkt>[A-Z ]{5,}(?:\(.*|EMPTY))"
    r"|(?P<wkb>0[01][0-9A-F]{40,})|(?P<geojson>\{.*\"type\".*)",
    re.IGNORECASE | re.DOTALL,
)


@dataclass(frozen=True)
class Context:
    """What the config says about a file of positions.

    Attributes:
        key: The section that holds its `layer` and `crs`, if it has one.
        anchor: What puts the scene on Earth, for messages.
        size: Metres from (0, 0) to the far corner of `area`, if there is one.
        ceiling: The highest that an ABS may fly, in metres.
        terrain: Whether the ground is known, so that an `altitude` can be read.
        channels: Whether a `channel` is wanted.
    """

    key: str | None = None
    layer: str | None = None
    crs: str | None = None
    anchor: str = "`origin`"
    size: float | None = None
    ceiling: float = inf
    terrain: bool = False
    channels: bool = False

    @property
    def projected(self) -> str:
        """The fix for coordinates that may be in a projected system."""
        fix = f"name it in {self.key}.crs" if self.key else "convert them to lon and lat"
        return f"if they are in a projected system such as UTM, {fix}"


@dataclass(frozen=True, eq=False)
class Coordinates:
    """(N, 2) `values`, east first: WGS 84 degrees if `on_earth`, or else metres in the scene.

    `swapped` is what they would be with the two numbers of each row the other way round.
    """

    values: Array
    swapped: Array
    on_earth: bool

    @classmethod
    def plain(cls, values: Array, on_earth: bool) -> "Coordinates":
        return cls(values, values[:, ::-1], on_earth)


def layouts(
    others: Mapping[str, Column], required: Sequence[str] = (), ends: Sequence[str] = ("",)
) -> list[Layout]:
    """The layouts of a table with a position for each of `ends`, such as "user_", and `others`."""

    def layout(columns: Mapping[str, Column], *choices: Sequence[str]) -> Layout:
        prefixed = {
            end + name: replace(column, headers=tuple(end.rstrip("_") + h for h in column.headers))
            for end in ends
            for name, column in columns.items()
        }
        sets = [[end + name for end in ends for name in names] for names in choices]
        return Layout({**prefixed, **others}, [[*names, *required] for names in sets])

    return [
        layout(_USUAL | _REST, ("x", "y"), ("lon", "lat")),
        layout(_RARER | _REST, ("x", "y"), ("lon", "lat")),
        layout({"point": _POINT}, ("point",)),
    ]


def position_columns(
    table: Table, frame: Frame | None, crs: str | None, ends: Sequence[str] = ("",)
) -> list[list[str]]:
    """The columns to read for each end. Degrees go before x and y where the scene is on Earth."""
    choices = [("x", "y"), ("lon", "lat"), ("point",)]
    if frame and not crs:
        choices.reverse()
    named = ([[end + name for name in names] for end in ends] for names in choices)
    return next(each for each in named if all(set(names) <= set(table.cells) for names in each))


def read_coordinates(
    table: Table, names: Sequence[str], frame: Frame | None, context: Context, path: Path
) -> Coordinates:
    """The positions in one column or two of a table."""
    crs = context.crs
    if len(names) == 2:
        system = _system(crs) if crs else None
        if system and not system.is_geographic:
            values = _in_units_of(system, table, names)
        elif system or names[0].endswith("lon"):
            east, north = _angles(table, names[0], "lon"), _angles(table, names[1], "lat")
            values = np.column_stack([east, north])
        else:
            return Coordinates.plain(np.column_stack(list(map(table.numbers, names))), False)
    else:
        values, ordered, declared = _points(table, names[0], path)
        system = _system(crs or declared) if crs or declared else None
        bare = values[~ordered]
        if len(bare) and _north_first(table, names[0], bare, system, frame, path):
            values[~ordered] = bare[:, ::-1]
    to_degrees = _converter(system)
    found = Coordinates(to_degrees(values), to_degrees(values[:, ::-1]), True)
    if system and not system.is_geographic:
        _check_system(system, values, found, table, context, path)
    return found


def distance(lonlat: Array, place: Frame) -> Array:
    """(N,) metres from a place to (N, 2) degrees; infinite for those that are nowhere."""
    possible = are_degrees(lonlat)
    metres = place.to_metres(np.where(possible[:, None], lonlat, 0.0))
    return np.where(possible, np.hypot(*metres.T), inf)


def _angles(table: Table, name: str, axis: str) -> Array:
    """(N,) degrees in a column, with the columns of its minutes, seconds and side if any."""
    unit = _DEGREE_UNIT.fullmatch(table.units.get(name, "").lower())
    if unit is None:
        raise InputError(f"{name} has an unknown unit, {brief(table.units[name])}; give degrees")
    cells = table.cells[name]
    # Beside degrees with decimals, `lat_min` is a minimum.
    whole = all(re.fullmatch(r"[+-]?\d+", cell) for cell in cells)
    parts = ("minutes", "seconds", "side") if whole else ("side",)
    rest = [table.cells[key] for part in parts if (key := f"{name}_{part}") in table.cells]
    side = unit["side"] if unit["side"] in ("s", "w") else ""
    if not rest and not side:
        with suppress(ValueError):
            if np.isfinite(values := np.array(cells, dtype=np.float64)).all():
                return values
    values = np.empty(len(cells))
    for row in range(len(cells)):
        with table.cell(name, row) as cell:
            text = " ".join([cell, *(column[row] for column in rest)]).strip()
            angle = parse_angle(text)
            if side and not angle.axis:
                angle = parse_angle(f"{text} {side}")
            if angle.axis not in (None, axis):
                raise InputError(f"{brief(text)} is in the wrong column; swap lon and lat")
        values[row] = angle.degrees
    return values


def _points(table: Table, name: str, path: Path) -> tuple[Array, Array, str | None]:
    """(N, 2) numbers of one column, (N,) whether each is known to be east first, and any CRS."""
    count = len(table.places)
    values, ordered = np.empty((count, 2)), np.ones(count, bool)
    systems, raised = set(), False
    for row in range(count):
        with table.cell(name, row) as cell:
            if match := _GEOMETRY.fullmatch(tidy(cell)):
                values[row], third, srid = _geometry(match)
                systems.add(srid or 4326)
                if len(systems) > 1:
                    raise InputError("its SRID is not that of the rows above; give all in one")
            else:
                # KML and some receivers write an altitude after the two.
                three = re.fullmatch(r"([-+\d]+\.\d+[, ]+[-+\d]+\.\d+)[, ]+(-?\d+\.?\d*)", cell)
                first, second = parse_pair(three[1] if three else cell)
                third = float(three[2]) if three else 0.0
                if first.axis == "lat" or second.axis == "lon":
                    first, second = second, first
                values[row] = first.degrees, second.degrees
                ordered[row] = bool(first.axis or second.axis)
        raised |= bool(third)
    if raised and name.removesuffix("point") + "z" not in table.cells:
        log.warning("%s: the third coordinate is not read; give a `height` above the ground", path)
    return values, ordered, next((f"EPSG:{srid}" for srid in systems - {4326}), None)


def _geometry(match: re.Match[str]) -> tuple[Array, float, int]:
    """The (2,) coordinates, the third one or 0, and the SRID or 0 of WKT, WKB or GeoJSON."""
    require_extra("geo", "reading geometries")
    import shapely

    form = str(match.lastgroup)
    with np.errstate(all="ignore"):
        shape = getattr(shapely, f"from_{form}")(match[form], on_invalid="ignore")
    points = shapely.get_coordinates(shape, include_z=True)
    if len(points) != 1 or not np.isfinite(points[0, :2]).all():
        raise InputError(f"{brief(match[0])} is not one point; write it like POINT (24.94 60.17)")
    srid = int(match["srid"] or shapely.get_srid(shape))
    return points[0, :2], float(np.nan_to_num(points[0, 2])), srid


def _north_first(
    table: Table, name: str, pairs: Array, system: Any, frame: Frame | None, path: Path
) -> bool:
    """The order of (n, 2) bare pairs: by the header, the scene, their size, or else by custom."""
    header = table.headers[name].lower()
    north = re.search(r"lat|north|(?<![a-z])y(?![a-z])", header)
    east = re.search(r"lon|lng|east|(?<![a-z])x(?![a-z])", header)
    if north and east:
        return north.start() < east.start()
    if system and not system.is_geographic:
        return False
    orders = [pairs[:, ::-1], pairs]
    if frame:
        near = [np.median(distance(lonlat, frame)) < FAR for lonlat in orders]
        if near[0] != near[1]:
            return bool(near[0])
    possible = [are_degrees(lonlat).mean() > 0.5 for lonlat in orders]
    if all(possible):
        end = name.removesuffix("point")
        log.warning(
            "%s: nothing shows the order in %s, so %.9g is read as a latitude and %.9g as its "
            "longitude; to say which is first, name the column %s or %s",
            path,
            brief(table.headers[name]),
            *pairs[0],
            f"{end}lat_lon",
            f"{end}lon_lat",
        )
    return bool(possible[0])


def _system(crs: str | None) -> Any:
    require_extra("geo", "reading coordinates in a named system")
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    with suppress(CRSError):
        system = CRS.from_user_input(crs)
        if system.is_geographic or system.is_projected:
            return system
    raise InputError(f"{brief(crs)} is no known system of map coordinates; name one like EPSG:3067")


def _converter(system: Any) -> Callable[[Array], Array]:
    """From (n, 2) coordinates, east first, to WGS 84 degrees; infinite where that fails."""
    if system is None:
        return np.asarray
    transform = transformer(system.srs).transform
    return lambda xy: np.column_stack(transform(*xy.T.tolist()))


def _in_units_of(system: Any, table: Table, names: Sequence[str]) -> Array:
    """(N, 2) two columns in a projected system's own unit, which bare numbers are taken to have."""
    own = system.axis_info[0].unit_conversion_factor
    units = {**LENGTH.factors, "ftus": 1200 / 3937, "usft": 1200 / 3937}
    # In a system in survey feet, "ft" means those.
    factors = {unit: 1.0 if isclose(m, own, rel_tol=1e-5) else m / own for unit, m in units.items()}
    column = Column((), Kind("385700.5", {**factors, **NUMBER.factors}))
    table = replace(table, columns={**table.columns, **dict.fromkeys(names, column)})
    if own != 1 and not table.units.get("z", "absent") and any(map(_bare, table.cells["z"])):
        raise InputError(
            f"x and y are in units of {system.axis_info[0].unit_name}, and the heights may be; "
            "name their column `z (ft)` or `z (m)`"
        )
    return np.column_stack([table.numbers(name) for name in names])


def _bare(cell: str) -> bool:
    """Whether a cell is a number other than 0, without a unit."""
    return cell[-1:].isdigit() and bool(cell.strip("0.,"))


def _check_system(
    system: Any, values: Array, found: Coordinates, table: Table, context: Context, path: Path
) -> None:
    """Refuse (N, 2) values that are degrees, and warn if most are where a system is not used."""
    if np.abs(values).max() <= 180 and np.ptp(values, axis=0).max() < 1 and values.any():
        fix = f"remove {context.key}.crs" if context.crs else "correct the SRID"
        raise InputError(f"these look like degrees, not {system.name}; {fix}")
    if system.area_of_use is None:
        return
    west, south, east, north = system.area_of_use.bounds

    def within(lonlat: Array) -> bool:
        lon, lat = np.nan_to_num(lonlat, posinf=1e3).T
        # Countries use one zone well beyond its borders.
        across = (lon - west + 6) % 360 <= ((east - west) % 360 or 360) + 12
        return bool(np.mean(across & (south - 2 <= lat) & (lat <= north + 2)) >= 0.5)

    if within(found.values):
        return
    if within(found.swapped):
        raise InputError(
            f"{table.where(0)} and most others lie where {system.name} is not used, but would not "
            "with x and y swapped; x is the easting, so check the code, or swap them"
        )
    log.warning("%s: the positions lie where %s is not used; check the code", path, system.name)
