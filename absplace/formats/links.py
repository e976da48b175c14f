"""Files of link gains: gain tables made elsewhere, and measurements."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from absplace.arrays import Array, as_points
from absplace.errors import InputError, located
from absplace.formats.coordinates import (
    Context,
    Coordinates,
    distance,
    layouts,
    position_columns,
    read_coordinates,
)
from absplace.formats.files import array_names, read_arrays
from absplace.formats.placing import read_heights, to_scene, warn_of_altitudes
from absplace.formats.sums import without_sums
from absplace.formats.tables import Column, read_table
from absplace.radio.learning.measurements import MAX_EXCESS
from absplace.radio.link import free_space_db
from absplace.radio.table import GainTable
from absplace.scene.frame import Frame, are_degrees
from absplace.units import DECIBELS, LENGTH

log = logging.getLogger(__name__)

_ENDS = ("user_", "site_")
_COLUMNS = {
    "user_z": Column(("userz", "userheight"), LENGTH),
    "site_z": Column(("sitez", "siteheight"), LENGTH),
    "gain_db": Column(("gaindb", "gain"), DECIBELS),
}
_LAYOUTS = layouts(_COLUMNS, list(_COLUMNS), _ENDS)
_MAX_ENTRIES = 500_000_000
_BLOCK = 4_000_000  # gains that are checked at a time
_NO_CONFIG = Context()


@dataclass(frozen=True, eq=False)
class Links:
    """(N, 3) `users` and `sites` in metres, (N,) `gain_db`, and `where(n)` link n is written.

    `frame` says where the metres are on Earth, if that is known.
    """

    users: Array
    sites: Array
    gain_db: Array
    where: Callable[[int], str]
    frame: Frame | None


def read_links(path: Path, frame: Frame | None = None, context: Context = _NO_CONFIG) -> Links:
    """Read a table with a link in each row, or all links of an .npz gain table."""
    with located(path):
        if path.suffix.lower() != ".npz":
            return _read_rows(path, frame, context)
        table, frame = _read_npz(path, frame, context)
        count = len(table.sites)
        return Links(
            np.repeat(table.users, count, axis=0),
            np.tile(table.sites, (len(table.users), 1)),
            table.gains.ravel().astype(np.float64),
            lambda n: f"gain_db[{n // count}, {n % count}]",
            frame,
        )


def read_gain_table(
    path: Path, frequency: float, frame: Frame | None = None, context: Context = _NO_CONFIG
) -> tuple[GainTable, Frame | None]:
    """Read a gain table for a `frequency` in Hz. A gain of -inf means no path.

    Returns:
        The table, and `frame`; or a new frame if the table is on Earth and there was none.
    """
    with located(path):
        if path.suffix.lower() == ".npz":
            table, frame = _read_npz(path, frame, context)
            _check_arrays(table, frequency, path)
            return table, frame
        links = _read_rows(path, frame, context)
        lengths = np.linalg.norm(links.users - links.sites, axis=1)
        _warn_of_excess(_check_gains(links.gain_db, lengths, frequency, links.where), path)
        return _pivot(links, path), links.frame


def _read_npz(path: Path, frame: Frame | None, context: Context) -> tuple[GainTable, Frame | None]:
    arrays = read_arrays(path, ["users", "sites", "gain_db"], "a gain table")
    users, sites = as_points(arrays["users"], "users"), as_points(arrays["sites"], "sites")
    gains = arrays["gain_db"]
    if gains.shape != (len(users), len(sites)) or not gains.size:
        raise InputError(
            f"gain_db has shape {gains.shape}; it needs a row for each of the {len(users)} users "
            f"and a column for each of the {len(sites)} sites"
        )
    ends, own = np.vstack([users, sites]), _origin(path)
    found = Coordinates.plain(ends[:, :2], on_earth=False)
    # Within a metre, the scene's origin is the table's own, typed with fewer digits.
    if own and frame and distance(np.array([[own.lon, own.lat]]), frame)[0] > 1:
        found = Coordinates.plain(own.to_degrees(ends), on_earth=True)

    def where(n: int) -> str:
        return f"users[{n}]" if n < len(users) else f"sites[{n - len(users)}]"

    ends[:, :2], frame = to_scene(found, where, frame or own, context, path)
    return GainTable(ends[: len(users)], ends[len(users) :], gains), frame


def _origin(path: Path) -> Frame | None:
    """The place of an .npz table on Earth, if its `origin` is a longitude and a latitude."""
    if "origin" not in array_names(path):
        return None
    try:
        origin = read_arrays(path, ["origin"], "a gain table")["origin"]
    except InputError:
        return None  # a note of where the table came from, say
    if origin.shape != (2,) or not origin.any() or not are_degrees(origin[None])[0]:
        return None
    return Frame(*map(float, origin))


def _read_rows(path: Path, frame: Frame | None, context: Context) -> Links:
    table = read_table(path, _LAYOUTS)
    columns = position_columns(table, frame, None, _ENDS)
    table = without_sums(table, columns[0] + columns[1], path)
    users, sites = (read_coordinates(table, names, frame, context, path) for names in columns)
    both = Coordinates(
        np.vstack([users.values, sites.values]),
        np.vstack([users.swapped, sites.swapped]),
        users.on_earth,
    )
    count = len(table.places)
    xy, frame = to_scene(both, lambda n: table.where(n % count), frame, context, path)
    z = [read_heights(table, f"{end}z") for end in _ENDS]
    if both.on_earth:
        warn_of_altitudes(np.minimum(*z), table.where, inf, on_ground=True, source=path)
    ends = np.column_stack([xy, np.concatenate(z)])
    gains = table.numbers("gain_db", minus_inf=True)
    return Links(ends[:count], ends[count:], gains, table.where, frame)


def _check_arrays(table: GainTable, frequency: float, path: Path) -> None:
    for name, points in (("users", table.users), ("sites", table.sites)):
        _, first, same = np.unique(points, axis=0, return_index=True, return_inverse=True)
        for n in np.flatnonzero(first[same] != np.arange(len(points)))[:1]:
            raise InputError(f"{name} {first[same[n]]} and {n} are at one position; keep one")
    count = len(table.sites)
    step, excess = max(_BLOCK // count, 1), -inf
    for start in range(0, len(table.users), step):

        def where(n: int, start: int = start) -> str:
            m, g = start + n // count, n % count
            return f"gain_db[{m}, {g}], from user {m} to site {g}"

        rows = slice(start, start + step)
        lengths = cdist(table.users[rows], table.sites).ravel()
        excess = max(excess, _check_gains(table.gains[rows].ravel(), lengths, frequency, where))
    _warn_of_excess(excess, path)


def _check_gains(
    gain_db: Array, lengths: Array, frequency: float, where: Callable[[int], str]
) -> float:
    """Refuse (N,) gains that (N,) metres cannot have; give the most dB above free space."""
    for n in np.flatnonzero(~(gain_db <= 0)).tolist()[:1]:
        raise InputError(
            f"{where(n)}: the gain is {gain_db[n]:g}; give gains in dB, which are negative, and "
            "-inf for no path"
        )
    excess = gain_db - free_space_db(lengths, frequency)
    for n in np.flatnonzero(excess > MAX_EXCESS).tolist()[:1]:
        raise InputError(
            f"{where(n)}: {gain_db[n]:g} dB over {lengths[n]:,.0f} m is {excess[n]:.0f} dB above "
            "free space, more than antennas give; correct it, and write -inf where there is no path"
        )
    return float(excess.max())


def _warn_of_excess(excess: float, path: Path) -> None:
    if excess > MAX_EXCESS / 2:
        log.warning(
            "%s: gains are up to %.0f dB above free space; antenna gains belong in them, but a "
            "transmit power must be taken off",
            path,
            excess,
        )


def _pivot(links: Links, path: Path) -> GainTable:
    users, rows = np.unique(links.users, axis=0, return_inverse=True)
    sites, columns = np.unique(links.sites, axis=0, return_inverse=True)
    if len(users) * len(sites) > _MAX_ENTRIES:
        raise InputError(
            f"{len(users):,} users x {len(sites):,} sites is too large a table; if these are "
            "scattered measurements, learn a map from them with `absplace estimate`"
        )
    cells = rows * len(sites) + columns
    _, first, same = np.unique(cells, return_index=True, return_inverse=True)
    for n in np.flatnonzero(links.gain_db[first[same]] != links.gain_db)[:1]:
        raise InputError(
            f"{links.where(first[same[n]])} and {links.where(n)} give one link two gains; keep one"
        )
    gains = np.full((len(users), len(sites)), -np.inf)
    gains[rows, columns] = links.gain_db
    if missing := gains.size - len(first):
        log.warning(
            "%s: %d of %d links are absent, and count as no path", path, missing, gains.size
        )
    return GainTable(users, sites, gains)
