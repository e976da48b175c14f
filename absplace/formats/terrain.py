"""Read the ground under a scene from one or more tiles of elevations. Needs the `geo` extra."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from math import sqrt
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import Transformer
from rasterio.enums import Resampling
from rasterio.fill import fillnodata
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import distance_transform_edt, map_coordinates

from absplace.arrays import Array
from absplace.errors import InputError, listing, located
from absplace.formats.rasters import check_elevations, opened_raster, projection, readable
from absplace.scene.frame import Frame
from absplace.scene.terrain import Terrain
from absplace.units import FOOT

log = logging.getLogger(__name__)

_USUAL_POINTS, _MOST_POINTS = 1e6, 9e6
_ON_EARTH = (-500.0, 9000.0)  # metres; other values mark voids
_SMALL_VOID = (2.0, 30.0)  # no part is further from data than so many pixels, or metres
_LATTICE = 33  # points along a side that are projected exactly; a spline does the rest
_TORN = 10  # times the usual step between those points, which no smooth projection makes


@dataclass(frozen=True, eq=False)
class _Tile:
    """An open raster, and the way from the scene's metres to its pixels."""

    path: Path
    dataset: Any
    frame: Frame
    from_degrees: Any  # a pyproj Transformer

    def pixels(self, xy: Array) -> Array:
        """(2, N) the row and the column of (N, 2) metres; whole at a pixel's centre."""
        x, y = map(np.array, self.from_degrees.transform(*self.frame.to_degrees(xy).T.tolist()))
        if self.from_degrees.target_crs.is_geographic:  # it may lie past the date line
            middle = (self.dataset.bounds.left + self.dataset.bounds.right) / 2
            x = middle + (x - middle + 180) % 360 - 180
        a, b, c, d, e, f = (~self.dataset.transform)[:6]
        with np.errstate(invalid="ignore"):
            found = np.array([d * x + e * y + f, a * x + b * y + c]) - 0.5
        return np.where(np.isfinite(found), found, -1e9)

    def pixel_size(self, at: Array) -> float:
        """The shorter side of a pixel near (2,) metres."""
        found = self.pixels(at + np.array([[0, 0], [1, 0], [0, 1]]))
        return 1 / max(float(np.linalg.norm(found[:, 1:] - found[:, :1], 2)), 1e-9)

    def place(self) -> str:
        """Where it lies, for messages."""
        box = self.from_degrees.transform_bounds(*self.dataset.bounds, direction="INVERSE")
        return _degrees(box)


def read_terrain(
    paths: Sequence[Path],
    frame: Frame,
    needed: Array,
    wanted: Array,
    crs: str | None = None,
    unit: str | None = None,
) -> Terrain:
    """The ground in the metres of `frame`, bilinear between the centres of the tiles' pixels.

    Args:
        needed: (2, 2) corners of what the tiles must cover, with no large void.
        wanted: (2, 2) corners of what is read, as far as they go.
        unit: Of the elevations, "m" or "ft", if the user states it.
    """
    with ExitStack() as stack:
        tiles = []
        for path in paths:
            with located(path):
                dataset = stack.enter_context(opened_raster(path))
                system = projection(dataset, crs)
                check_elevations(dataset, system, unit)
            to_tile = Transformer.from_crs("EPSG:4326", system.to_2d(), always_xy=True)
            tiles.append(_Tile(path, dataset, frame, to_tile))
        pixels = {tile: tile.pixel_size(needed.mean(axis=0)) for tile in tiles}
        pixel = min(pixels.values())
        size = np.maximum(wanted[1] - wanted[0], 1.0)
        # Finer than the pixels, so that resampling rounds off no peak.
        spacing = min(max(sqrt(size.prod() / _USUAL_POINTS), pixel / 16), pixel / 2)
        spacing = max(spacing, sqrt(size.prod() / _MOST_POINTS), size.max() / 1e5)
        counts = np.ceil(size / spacing).astype(int) + 4
        axes = [wanted[0, n] + spacing * np.arange(counts[n]) for n in (0, 1)]
        # `bridged` is how far from data a void may reach, and 0 where no tile lies.
        total, weight, bridged = np.zeros((3, *map(len, axes)))
        voids = 0
        for tile in sorted(tiles, key=pixels.__getitem__):  # the finest has the first say
            with located(tile.path), readable(tile.path):
                coarser = max(int(spacing / pixels[tile]), 1)
                own, count = _add(tile, axes, coarser, unit, total, weight)
            bridged[own] = max(_SMALL_VOID[0] * pixels[tile], _SMALL_VOID[1])
            voids += count
        covered = bridged > 0
        middle, half = needed.mean(axis=0), (needed[1] - needed[0] + spacing) / 2
        x, y = (np.abs(axes[n] - middle[n]) <= half[n] for n in (0, 1))
        inside = np.outer(x, y)
        if not covered[inside].all():
            raise InputError(
                f"the files cover {covered[inside].mean():.0%} of the scene. They lie at "
                f"{listing((tile.place() for tile in tiles), 2)}, and the scene at "
                f"{_degrees(frame.window(needed))}; add tiles, or check `origin` and `area`"
            )

    measured = weight > 1e-3
    if measured.any():
        gap = spacing * distance_transform_edt(~measured)
    else:
        gap = np.full(total.shape, np.inf)
    known = covered & (gap <= bridged)
    if (lacking := inside & ~known).any():
        i, j = np.unravel_index(np.argmax(np.where(lacking, gap, 0)), gap.shape)
        lon, lat = frame.to_degrees(np.array([[axes[0][i], axes[1][j]]]))[0]
        raise InputError(
            f"a large void, with no elevations, lies at [{lon:.4f}, {lat:.4f}]; use a void-filled "
            "model, fill it in a GIS, or choose an `area` without it"
        )
    heights = (total / np.where(measured, weight, 1)).astype(np.float32)
    if not measured.all():
        heights = fillnodata(heights, measured, max_search_distance=sum(heights.shape))
    if voids and weight.min() < 0.99:  # else other tiles had the data
        log.warning("terrain: %s void pixels are filled from their surroundings", f"{voids:,}")
    base = float(heights.min())
    return Terrain(
        relief=np.round(heights - heights.min(), 3),
        base=round(base, 3),
        corner=(float(axes[0][0]), float(axes[1][0])),
        spacing=spacing,
        pixel=max(pixel, spacing),
        known=None if known.all() else known,
    )


def _add(
    tile: _Tile, axes: list[Array], coarser: int, unit: str | None, total: Array, weight: Array
) -> tuple[Array, int]:
    """Add a tile's bilinear sums, and their weights, at the (nx, ny) points of a grid.

    Voids and the outside weigh nothing, so tiles join without a seam. A tile gets only the weight
    that earlier ones have left. It is read `coarser` than it is.

    Returns:
        (nx, ny) whether it covers each point, and the number of its voids.
    """
    lattice = [np.linspace(axis[0], axis[-1], _LATTICE) for axis in axes]
    exact = tile.pixels(np.stack(np.meshgrid(*lattice, indexing="ij"), -1).reshape(-1, 2))
    shape = np.array(tile.dataset.shape)
    low = np.clip(np.floor(exact.min(axis=1)) - 1, 0, shape).astype(int)
    high = np.clip(np.ceil(exact.max(axis=1)) + 2, 0, shape).astype(int)
    if (low == high).any() or exact.min() <= -1e9:
        return np.zeros(total.shape, bool), 0
    steps = np.linalg.norm(np.diff(exact.reshape(2, _LATTICE, -1), axis=1), axis=0)
    if steps.max() > _TORN * np.median(steps):
        raise InputError(
            "its map is cut within the scene, as at the date line; reproject that part to UTM"
        )
    count = np.ceil((high - low) / coarser).astype(int)
    window = tuple(zip(low.tolist(), high.tolist(), strict=True))
    band = tile.dataset.read(
        1, window=window, out_shape=tuple(count), masked=True, resampling=Resampling.average
    )
    values = band.data.astype(np.float64) * tile.dataset.scales[0] + tile.dataset.offsets[0]
    if unit == "ft":
        values *= FOOT
    valid = ~np.ma.getmaskarray(band) & (values > _ON_EARTH[0])
    if np.mean(valid & (values > _ON_EARTH[1]) & (values < 30_000)) > 0.01:
        raise InputError(
            "its heights pass 9,000, so they are no metres; if feet, set terrain.unit: ft"
        )
    valid &= values <= _ON_EARTH[1]

    fine = [RectBivariateSpline(*lattice, part.reshape(_LATTICE, -1))(*axes) for part in exact]
    index = [
        (at + 0.5 - a) * n / (b - a) - 0.5
        for at, a, b, n in zip(fine, low, high, count, strict=True)
    ]
    sums = map_coordinates(np.where(valid, values, 0), index, order=1, mode="grid-constant")
    own = map_coordinates(valid.astype(float), index, order=1, mode="grid-constant")
    share = np.minimum(own, 1 - weight)
    total += sums * share / np.maximum(own, 1e-9)
    weight += share
    # A pixel beyond its edge still counts, as a scene's square is never quite the tile's.
    rows, columns = (
        np.abs(at - (n - 1) / 2) <= n / 2 + 1 for at, n in zip(fine, shape, strict=True)
    )
    return rows & columns, int(np.count_nonzero(~valid))


def _degrees(box: Sequence[float]) -> str:
    return f"longitudes {box[0]:.4f} to {box[2]:.4f} and latitudes {box[1]:.4f} to {box[3]:.4f}"
