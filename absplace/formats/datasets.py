"""Make a vector file safe to hand to GDAL.

GDAL chooses a driver by a file's content, and some drivers follow URLs or open other files. It
also reads what it can of a truncated file, and gives meaning to some characters in a path. So a
file is first checked to be whole and of the format that its name says, and is then opened under a
plain name in a scratch folder.
"""

import logging
import os
import re
import shutil
import zipfile
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from xml.parsers import expat

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, brief, located
from absplace.formats.files import MAX_BYTES, MAX_DEPTH, check_archive, check_file, read_text

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Format:
    """GDAL's names for a format, and either its XML `root` or its `mark` at a byte `offset`."""

    drivers: tuple[str, ...]
    root: str = ""
    mark: bytes = b""
    offset: int = 0


@dataclass(frozen=True)
class Dataset:
    """A checked file in the scratch folder, and the `name` that its user knows it by."""

    path: Path
    name: str
    drivers: tuple[str, ...]


_FORMATS = {
    ".shp": Format(("ESRI Shapefile",), mark=b"\0\0\x27\x0a"),
    ".gpkg": Format(("GPKG",), mark=b"SQLite format 3\0"),
    ".fgb": Format(("FlatGeobuf",), mark=b"fgb\x03fgb"),
    ".kml": Format(("LIBKML", "KML"), root="kml"),
    ".gpx": Format(("GPX",), root="gpx"),
    ".osm": Format(("OSM",), root="osm"),
    ".pbf": Format(("OSM",), mark=b"OSMHeader", offset=6),
}
_ARCHIVES = {".zip": ".shp", ".kmz": ".kml"}
_SIDES = (".shx", ".dbf", ".prj", ".cpg")

SUFFIXES = (*_FORMATS, *_ARCHIVES)


def side_files(path: Path) -> list[Path]:
    """The files beside this one that hold part of its content."""
    if path.suffix.lower() == ".gpkg":  # edits that a GIS has yet to merge
        journal = path.with_name(f"{path.name}-wal")
        return [journal] if _has_content(journal) else []
    sides = {".shp": _SIDES, ".asc": (".prj",), ".tif": (".tfw",)}.get(path.suffix.lower(), ())
    spellings = ((path.with_suffix(side), path.with_suffix(side.upper())) for side in sides)
    return [found for pair in spellings if (found := next(filter(Path.is_file, pair), None))]


@contextmanager
def opened(path: Path) -> Iterator[list[Dataset]]:
    """The checked datasets in a file: one, or all that an archive holds."""
    check_file(path)
    suffix = path.suffix.lower()
    with TemporaryDirectory(ignore_cleanup_errors=True) as name:
        scratch = Path(name)
        if suffix in _ARCHIVES:
            names = _unpack(path, _ARCHIVES[suffix], scratch)
        else:
            names = {scratch / f"data{suffix}": path.name}
            _stage(path, scratch)
        datasets = []
        for staged, own in names.items():
            form = _FORMATS[staged.suffix]
            if suffix in _ARCHIVES:
                with located(own):
                    _check(staged, form, list(names.values()))
            else:
                _check(staged, form, [])
            datasets.append(Dataset(staged, PurePosixPath(own).with_suffix("").name, form.drivers))
        yield datasets


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _stage(path: Path, scratch: Path) -> None:
    parts = [path, *side_files(path)]
    if sum(part.stat().st_size for part in parts) > MAX_BYTES:
        raise InputError(f"with its side files it is over {MAX_BYTES / 1e9:g} GB; cut it down")
    for part in parts:
        link(part, scratch / f"data{part.suffix.lower()}")


def link(path: Path, staged: Path) -> None:
    """Make a file appear under another name."""
    if not os.access(path, os.R_OK):
        raise InputError(f"{path.name} may not be read; check its permissions")
    try:
        staged.symlink_to(path.resolve())
    except OSError:  # Windows may forbid links
        shutil.copyfile(path, staged)


def _unpack(path: Path, wanted: str, scratch: Path) -> dict[Path, str]:
    """Unpack the members that end in `wanted`, with their side files; return their own names."""
    check_archive(path)
    names: dict[Path, str] = {}
    with zipfile.ZipFile(path) as archive:
        members = archive_members(archive)
        for key in sorted(key for key in members if key.endswith(wanted)):
            staged = scratch / f"data{len(names)}{wanted}"
            names[staged] = members[key]
            for suffix in (wanted, *_SIDES):
                if member := members.get(key.removesuffix(wanted) + suffix):
                    extract(archive, member, staged.with_suffix(suffix))
    if not names:
        raise InputError(f"it holds no {wanted} file; unpack it, and name the file that you want")
    return names


def archive_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """Their names by their lower-case spelling, without what macOS adds."""
    return {name.lower(): name for name in archive.namelist() if "__MACOSX" not in name}


def extract(archive: zipfile.ZipFile, member: str, target: Path) -> None:
    try:
        with archive.open(member) as source, target.open("wb") as copy:
            shutil.copyfileobj(source, copy)
    except OSError:
        raise
    except Exception as error:  # zip and zlib each fail in many ways on damaged bytes
        raise InputError(f"{member} cannot be unpacked ({error}); download it again") from None


def _check(path: Path, form: Format, neighbours: list[str]) -> None:
    if form.root:
        _check_xml(path, form.root, neighbours)
        return
    with path.open("rb") as file:
        head = file.read(100)
    if not head.startswith(form.mark, form.offset):
        raise InputError(f"its content is not that of a {path.suffix} file; export it again")
    if path.suffix == ".shp":
        for side in (".shx", ".dbf"):
            if not path.with_suffix(side).exists():
                raise InputError(f"its {side} file is missing; keep a Shapefile's files together")
        with path.with_suffix(".dbf").open("rb") as file:
            table = file.read(12)
        rows, start, width = (
            int.from_bytes(table[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12))
        )
        sizes = {".shp": 2 * int.from_bytes(head[24:28]), ".dbf": max(start + rows * width, 32)}
        sizes[".shx"] = 100 + 8 * rows
        for side, size in sizes.items():
            if path.with_suffix(side).stat().st_size < size:
                raise InputError(f"its {side} file is cut short; download or export it again")


def _check_xml(path: Path, root: str, neighbours: list[str]) -> None:
    """Refuse XML that is broken, of another kind, or that keeps its data somewhere else."""
    if root != "osm":  # which editors do not touch, and which may be huge
        text = read_text(path, _declared_encoding(path)).lstrip()
        if root == "gpx":  # its driver reads "150 ft" as 150, unless the space cannot be skipped
            text = re.sub(r"(>\s*[-+.\d]+) (?=\s*[^\s<])", "\\1\u00a0", text)
        path.unlink()
        path.write_text(text.partition("?>")[2] if text.startswith("<?xml") else text, "utf-8")
    open_tags: list[str] = []
    nodes, corners = array("q"), array("q")  # OSM's ids; hashed, as they may be any text

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag == "node":
            nodes.append(hash(attributes.get("id")))
        elif tag == "nd":
            corners.append(hash(attributes.get("ref")))
        open_tags.append(tag.rpartition(":")[2])
        if open_tags[0] != root:
            raise InputError(f"its content is not that of a {path.suffix} file; export it again")
        if len(open_tags) > MAX_DEPTH:
            raise InputError(f"nested more than {MAX_DEPTH} levels deep; is this the right file?")

    def data(text: str) -> None:
        if open_tags[-1] == "remark" and "runtime error" in text:
            raise InputError("this is a partial download, as it reports an error; fetch it again")
        link = text.strip().removeprefix("./")
        if open_tags[-1] == "href" and "NetworkLink" in open_tags and link not in neighbours:
            raise InputError(
                f"it links to data at {brief(link)}, which is not fetched; save that in the file"
            )

    def doctype(*_: object) -> None:
        raise InputError("it has a DOCTYPE, which is not read; remove that line")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: open_tags.pop()
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = data, doctype
    try:
        with path.open("rb") as file:
            parser.ParseFile(file)
    except expat.ExpatError as error:
        raise InputError(f"not valid XML, or cut short ({error}); export it again") from None
    _check_corners(np.isin(corners, nodes))


def _check_corners(present: Array) -> None:
    """GDAL silently skips the corners of OSM ways whose nodes are not `present`, (N,) flags."""
    missing = np.count_nonzero(~present)
    if missing > len(present) / 2:
        raise InputError(
            "its ways come without their nodes; in Overpass, end the query with `(._;>;); out;`"
        )
    if missing:
        log.warning(
            "an OSM file lacks %s nodes of its ways, so those outlines are cut or missing; "
            "extract it with complete ways",
            f"{missing:,}",
        )


def _declared_encoding(path: Path) -> str | None:
    """The code page in an XML declaration. Editors leave "UTF-8" there whatever they save."""
    with path.open("rb") as file:
        found = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", file.read(200), re.I)
    return found[1].decode() if found else None
