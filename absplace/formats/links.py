"""Files of link gains: gain tables made elsewhere, and measurements."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from absplace.arrays import Array, as_points
from absplace.errors import InputError, located
from absplace.formats.files import read_arrays
from absplace.formats.tables import Column, read_table
from absplace.radio.channels import GainTable
from absplace.units import DECIBELS, LENGTH

log = logging.getLogger(__name__)

_ENDS = [f"{end}_{axis}" for end in ("user", "site") for axis in "xyz"]
_COLUMNS = {name: Column((name.replace("_", ""),), LENGTH) for name in _ENDS}
_COLUMNS["gain_db"] = Column(("gaindb", "gain"), DECIBELS)
_MAX_ENTRIES = 500_000_000


@dataclass(frozen=True, eq=False)
class Links:
    """(N, 3) `users` and `sites` in metres, (N,) `gain_db`, and `where(n)` link n is written."""

    users: Array
    sites: Array
    gain_db: Array
    where: Callable[[int], str]


def read_links(path: Path) -> Links:
    """Read a CSV file with a link in each row, or all links of an .npz gain table."""
    with located(path):
        if path.suffix.lower() != ".npz":
            return _read_csv(path)
        table = _read_npz(path)
        count = len(table.sites)
        return Links(
            np.repeat(table.users, count, axis=0),
            np.tile(table.sites, (len(table.users), 1)),
            table.gains.ravel().astype(np.float64),
            lambda n: f"gain_db[{n // count}, {n % count}]",
        )


def read_gain_table(path: Path) -> GainTable:
    """Read a gain table from .npz or CSV. A gain of -inf means no path."""
    with located(path):
        table = _read_npz(path) if path.suffix.lower() == ".npz" else _pivot(_read_csv(path), path)
        for name, points in (("users", table.users), ("sites", table.sites)):
            _, first, same = np.unique(points, axis=0, return_index=True, return_inverse=True)
            for n in np.flatnonzero(first[same] != np.arange(len(points)))[:1]:
                raise InputError(f"{name} {first[same[n]]} and {n} are at one position; keep one")
        for m, g in np.argwhere(~(table.gains <= 0))[:1]:
            raise InputError(
                f"the gain from user {m} at {table.users[m].tolist()} to site {g} at "
                f"{table.sites[g].tolist()} is {table.gains[m, g]}; give gains in dB, which are "
                "negative, and -inf for no path"
            )
        return table


def _read_npz(path: Path) -> GainTable:
    arrays = read_arrays(path, ["users", "sites", "gain_db"], "a gain table")
    users, sites = as_points(arrays["users"], "users"), as_points(arrays["sites"], "sites")
    gains = arrays["gain_db"]
    if gains.shape != (len(users), len(sites)) or not gains.size:
        raise InputError(
            f"gain_db has shape {gains.shape}; it needs a row for each of the {len(users)} users "
            f"and a column for each of the {len(sites)} sites"
        )
    return GainTable(users, sites, gains)


def _read_csv(path: Path) -> Links:
    table = read_table(path, _COLUMNS, [list(_COLUMNS)])
    ends = np.column_stack([table.numbers(name) for name in _ENDS])
    return Links(ends[:, :3], ends[:, 3:], table.numbers("gain_db", minus_inf=True), table.where)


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
