"""The capacity matrix of a problem of any size: in chunks, on all cores, in a form that fits."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal

import numpy as np
import psutil
from scipy import sparse

from absplace.arrays import Array, Sparse
from absplace.errors import InputError
from absplace.parallel import cores, spread
from absplace.radio.channel import Channel
from absplace.radio.link import LinkBudget

_SMALL = 4_000_000  # links that are computed in one go, in float64
_CHUNK = 500_000
_ROWS = 256  # users in one chunk
_DENSE_BYTES = 1e9  # beyond this, a matrix that is mostly zeros is kept sparse
_SOLVER_BYTES = 24  # for each non-zero link: the solvers' own copies
_CGROUP_LIMIT = Path("/sys/fs/cgroup/memory.max")


def capacity_matrix(channel: Channel, link: LinkBudget, users: Array, sites: Array) -> Sparse:
    """(M, G) b/s between (M, 3) users and (G, 3) sites: float64, float32, or float32 CSC."""
    return _matrix(
        channel, link.capacity, users, sites, storage(channel, link, users, len(users), sites)
    )


def snr_matrix(channel: Channel, link: LinkBudget, users: Array, sites: Array) -> Array:
    """(M, G) received over noise power, always dense: the faintest link still interferes."""
    links = len(users) * len(sites)
    require_memory(24 * links, f"{links:,} links that interfere", "use a wider airspace.spacing")
    return np.asarray(
        _matrix(channel, link.snr, users, sites, "float64" if links <= _SMALL else "float32")
    )


def _matrix(
    channel: Channel, convert: Callable[[Array], Array], users: Array, sites: Array, form: str
) -> Sparse:
    if form == "float64":
        return convert(channel.gain_db(users, sites))
    matrix = np.empty((len(users), len(sites) if form == "float32" else 0), np.float32)

    def fill(tile: tuple[slice, slice]) -> Sparse:
        block = convert(channel.gain_db(users[tile[0]], sites[tile[1]])).astype(np.float32)
        if form == "sparse":
            return sparse.csc_array(block)
        matrix[tile] = block
        return None

    # Threads take different users, as a channel may work out what each of them sees once.
    rows = _slices(len(users), min(-(-len(users) // cores()), _ROWS))
    columns = _slices(len(sites), _CHUNK // rows[0].stop)
    blocks = spread(fill, [(row, column) for column in columns for row in rows])
    if form == "float32":
        return matrix
    strips = [sparse.vstack(blocks[part], "csc") for part in _slices(len(blocks), len(rows))]
    return sparse.hstack(strips, format="csc")


def storage(
    channel: Channel, link: LinkBudget, sample: Array, count: int, sites: Array
) -> Literal["float64", "float32", "sparse"]:
    """The form for `count` users like those of a (n, 3) sample; refuse if none fits in memory."""
    links = count * len(sites)
    if links <= _SMALL:
        return "float64"
    some_sites = sites[np.random.default_rng(0).integers(len(sites), size=2000)]
    density = np.mean(
        link.capacity(channel.gain_db(sample[:: len(sample) // 32 + 1], some_sites)) > 0
    )
    keep_sparse = 4 * links > _DENSE_BYTES and density < 0.25
    needed = links * ((16 * density if keep_sparse else 4) + _SOLVER_BYTES * density)
    require_memory(
        needed,
        f"{count:,} users x {len(sites):,} sites",
        "use fewer users, a wider airspace.spacing or a higher radio.min_link_rate",
    )
    return "sparse" if keep_sparse else "float32"


def reachable(
    channel: Channel, link: LinkBudget, users: Array, rate: Array, sites: Array, single: bool
) -> Array:
    """(M,) whether each user gets its (M,) rate from all sites, or from a `single` one."""
    got = np.zeros(len(users))
    # Each pass samples the whole airspace, so most users are settled by the first.
    passes = max(len(sites) // 512, len(sites) * len(users) // _CHUNK) + 1
    for first in range(min(passes, len(sites))):
        short = np.flatnonzero(got < rate)
        if not len(short):
            break
        block = link.capacity(channel.gain_db(users[short], sites[first::passes]))
        got[short] = block.max(axis=1) if single else got[short] + block.sum(axis=1)
    return np.asarray(got >= rate)


def require_memory(needed: float, what: str, fix: str) -> None:
    """Refuse work that needs more bytes than this machine, or its container, has."""
    limits = [psutil.virtual_memory().total]
    with suppress(OSError, ValueError):
        limits.append(int(_CGROUP_LIMIT.read_text()))
    if needed > 0.8 * min(limits):
        raise InputError(
            f"{what} need about {needed / 1e9:,.1f} GB, and this machine has "
            f"{min(limits) / 1e9:,.1f} GB; {fix}"
        )


def _slices(count: int, width: int) -> list[slice]:
    width = max(width, 1)
    return [slice(first, first + width) for first in range(0, count, width)]
