"""Open a file of elevations, and refuse what is something else. Needs the `geo` extra.

As with vector files, it is opened under a plain name in a scratch folder, by one named driver, so
that GDAL follows nothing that lies beside it or that it names.
"""

import re
import warnings
import zipfile
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS
from pyproj.exceptions import CRSError
from rasterio.errors import RasterioError

from absplace.errors import InputError, brief
from absplace.formats.datasets import archive_members, extract, link, side_files
from absplace.formats.files import MAX_BYTES, check_archive, check_file, read_text

_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".hgt": "SRTMHGT", ".asc": "AAIGrid"}
_MAX_TIFF_BYTES = 200_000_000_000  # only a window of it is read
_FEET = re.compile(r"ft|f[eo][eo]t", re.IGNORECASE)
_FRACTIONS = re.compile(r"[dcm]m\b|deci|centi|milli", re.IGNORECASE)  # of a metre
_HEADER = re.compile(r"\s*(?:ncols|nrows|[xy]ll|cellsize|d[xy]|nodata)", re.IGNORECASE)


@contextmanager
def opened_raster(path: Path) -> Iterator[Any]:
    """The rasterio dataset of a GeoTIFF, an SRTM tile or an ESRI ASCII grid, zipped or not."""
    suffix = path.suffix.lower()
    check_file(path, _MAX_TIFF_BYTES if _DRIVERS.get(suffix) == "GTiff" else MAX_BYTES)
    if suffix not in (*_DRIVERS, ".zip"):
        raise InputError("not a format that is read; save the elevations as .tif, .hgt or .asc")
    with TemporaryDirectory(ignore_cleanup_errors=True) as name, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a missing projection, which gets its own message
        staged = _unpack(path, Path(name)) if suffix == ".zip" else _stage(path, Path(name))
        if staged.suffix == ".asc":
            _drop_byte_order_mark(staged)
        with readable(staged):
            dataset = rasterio.open(staged, driver=_DRIVERS[staged.suffix])
        with dataset:
            if staged.suffix == ".asc":
                _check_numbers(staged, dataset.height, dataset.width)
            yield dataset


@contextmanager
def readable(path: Path) -> Iterator[None]:
    """Turn GDAL's failure to read this file into a message."""
    try:
        yield
    except RasterioError:
        raise InputError(
            f"damaged, cut short, or not a {path.suffix} file; download or export it again"
        ) from None


def projection(dataset: Any, crs: str | None) -> CRS:
    """The system that the user states, or else the file's."""
    if dataset.transform.is_identity:
        raise InputError("it does not say where on Earth it is; export it as a GeoTIFF from a GIS")
    if crs is None and not dataset.crs:
        beside = "keep its .prj beside it, or " if dataset.driver == "AAIGrid" else ""
        raise InputError(f"it has no projection; {beside}set terrain.crs to one like EPSG:3067")
    try:
        system = CRS.from_user_input(crs or dataset.crs.to_wkt())
    except CRSError:
        raise InputError(
            f"unknown CRS {brief(crs)}; set terrain.crs to one like EPSG:3067"
        ) from None
    if not (system.is_projected or system.is_geographic):
        raise InputError(
            f"{brief(system.name)} is no map of the Earth; set terrain.crs to one like EPSG:3067"
        )
    return system


def check_elevations(dataset: Any, system: CRS, unit: str | None) -> None:
    """Refuse a picture, and heights that may be in feet, unless the user states their `unit`."""
    colours = {colour.name for colour in dataset.colorinterp} & {"red", "palette"}
    if dataset.count > 2 or colours or (dataset.dtypes[0] == "uint8" and unit is None):
        raise InputError(
            "this looks like a picture, such as a hillshade or a map, and not like elevations; "
            "download the elevation model itself. If one band does hold metres, set terrain.unit: m"
        )
    axes = [axis.unit_name for axis in system.axis_info]
    declared = dataset.units[0] or (axes[2] if len(axes) > 2 else None)
    if unit is None and _FEET.search(declared or axes[0]):
        doubt = "its heights are" if declared else "its map is, so its heights may be,"
        raise InputError(f"{doubt} in feet; set terrain.unit to ft, or to m if they are metres")
    if unit is None and _FRACTIONS.match(declared or ""):
        raise InputError(
            f"its heights are in {brief(declared)}; convert them to metres, or set terrain.unit: m "
            "if they are"
        )


def _drop_byte_order_mark(staged: Path) -> None:
    """Windows editors write one, and GDAL then does not know the file."""
    with staged.open("rb") as file:
        marked = file.read(3).startswith((BOM_UTF8, BOM_UTF16_LE, BOM_UTF16_BE))
    if marked:
        text = read_text(staged)
        staged.unlink()  # it may be a link to the user's file
        staged.write_text(text, "utf-8")


def _check_numbers(path: Path, rows: int, columns: int) -> None:
    """GDAL reads a word in an ASCII grid as 0 m, and shifts the ground if a value is missing."""
    count = 0
    with path.open(encoding="latin-1") as file:
        for number, line in enumerate(file, 1):
            if not count and _HEADER.match(line):
                continue
            cells = line.replace(",", ".").replace("null", "nan").rstrip("\x1a").split()
            try:
                count += np.array(cells, float).size
            except ValueError:
                raise InputError(
                    f"line {number} holds something that is no number; mark a void with -9999"
                ) from None
    if count != rows * columns:
        raise InputError(
            f"it holds {count:,} values, but its header says {rows:,} rows of {columns:,}; "
            "download or export it again"
        )


def _plain_name(name: str) -> str:
    """An SRTM tile's name is its position, so that much is kept."""
    suffix = PurePosixPath(name).suffix.lower()
    if suffix != ".hgt":
        return f"data{suffix}"
    if not (tile := re.search(r"[NS]\d\d[EW]\d\d\d", PurePosixPath(name).name.upper())):
        raise InputError("an SRTM tile's name is its position; name it like N43E007.hgt again")
    return f"{tile[0]}.hgt"


def _stage(path: Path, scratch: Path) -> Path:
    staged = scratch / _plain_name(path.name)
    link(path, staged)
    for side in side_files(path):
        link(side, staged.with_suffix(side.suffix.lower()))
    return staged


def _unpack(path: Path, scratch: Path) -> Path:
    check_archive(path)
    with zipfile.ZipFile(path) as archive:
        members = archive_members(archive)
        rasters = [key for key in members if key.endswith(tuple(_DRIVERS))]
        if len(rasters) != 1:
            raise InputError(f"it holds {len(rasters)} rasters; unpack it, and list those you want")
        staged = scratch / _plain_name(rasters[0])
        extract(archive, members[rasters[0]], staged)
        for suffix in (".prj", ".tfw"):
            if side := members.get(str(PurePosixPath(rasters[0]).with_suffix(suffix))):
                extract(archive, side, staged.with_suffix(suffix))
    return staged
