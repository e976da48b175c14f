"""A plan's coverage as a GeoTIFF."""

from itertools import product
from pathlib import Path

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, require_extra
from absplace.formats.files import replacing
from absplace.planning.coverage import Coverage, coverage_at
from absplace.planning.plan import Plan

_BANDS = {"rate": "b/s", "sinr": "dB", "best_server": "station"}
_ROUNDING = 1e-3  # metres; the degrees in users.csv move a user by less than this


def write_raster(plan: Plan, path: Path) -> None:
    """Write the rate, the SINR and the best server, north up, in the scene's own projection."""
    frame = plan.scenario.frame
    if frame is None:
        raise InputError("a raster needs a position on Earth; give `origin`")
    require_extra("geo", "a GeoTIFF", "rasterio")
    probes = plan.coverage.probes
    if probes.ndim != 3:
        raise InputError("a gain table has gains at its own points alone, so there is no raster")
    from rasterio.io import MemoryFile
    from rasterio.transform import Affine

    pixel = probes[0, 1, 0] - probes[0, 0, 0]
    corner = probes[0, 0, :2] - pixel / 2
    bands = _bands(plan.coverage)
    _probe_users(plan, bands, corner, pixel)
    _, rows, columns = bands.shape
    profile = {
        "driver": "GTiff",
        "count": len(_BANDS),
        "height": rows,
        "width": columns,
        "dtype": "float32",
        "nodata": np.nan,
        "crs": f"+proj=aeqd +lon_0={frame.lon} +lat_0={frame.lat} +datum=WGS84 +units=m",
        "transform": Affine(pixel, 0, corner[0], 0, -pixel, corner[1] + rows * pixel),
        "compress": "deflate",
        "interleave": "band",
    }
    # In memory, so that GDAL neither reads a meaning into the path nor leaves a side file.
    with MemoryFile() as memory:
        with memory.open(**profile) as raster:
            raster.write(bands[:, ::-1])
            raster.descriptions, raster.units = tuple(_BANDS), tuple(_BANDS.values())
            raster.update_tags(height_above_ground_m=f"{probes[0, 0, 2]:g}")
        with replacing(path) as scratch:
            scratch.write_bytes(memory.read())


def _bands(ground: Coverage) -> Array:
    """(3, ...) float32 for the probes, in the order and the units of `_BANDS`."""
    return np.array([ground.rate, ground.sinr_db, ground.server + 1], np.float32)


def _probe_users(plan: Plan, bands: Array, corner: Array, pixel: float) -> None:
    """Give each pixel that holds users the figures of the worst: shadows are finer than pixels.

    Args:
        bands: (3, rows, columns) from the (2,) south-west `corner`, in metres; changed in place.
        pixel: Metres.
    """
    users = plan.users.positions
    own = coverage_at(plan.scenario, plan.stations, plan.placement.channels, users)
    worst_first = np.lexsort([own.sinr_db, own.rate])
    # A user on an edge is in the pixels on both sides, as rounding may put it in either.
    nudges = np.array(list(product([-_ROUNDING, _ROUNDING], repeat=2)))
    spots = (users[worst_first, None, :2] + nudges).reshape(-1, 2)
    pixels, first = np.unique(((spots - corner) // pixel).astype(int), axis=0, return_index=True)
    bands[:, pixels[:, 1], pixels[:, 0]] = _bands(own)[:, worst_first[first // len(nudges)]]
