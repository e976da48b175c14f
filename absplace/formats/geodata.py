"""Any listed vector format, as the document that the same data in GeoJSON would parse to."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

from absplace.errors import InputError, located, require_extra
from absplace.formats import geojson
from absplace.formats.datasets import SUFFIXES
from absplace.formats.files import parse_json, read_text
from absplace.scene.frame import Window

Content: TypeAlias = Literal["buildings", "zones", "areas", "points"]

LARGE = 20_000  # features; of a file with more, only those near the scene are read
MAX_FEATURES = 2_000_000

_JSON = (".json", ".geojson", ".geojsonl", ".geojsons", ".geojsonseq", ".jsonl", ".ndjson")


@dataclass(frozen=True)
class Selection:
    """What to take from a file.

    Attributes:
        layer: The name of the layer, where there are several; "*" for all.
        crs: Of the coordinates, in place of what the file declares.
        window: Asked, for a large file alone, where the scene is; it may not know.
    """

    layer: str | None = None
    crs: str | None = None
    window: Callable[[], Window | None] = lambda: None


def is_geodata(path: Path) -> bool:
    """Whether the file's name is that of a vector format, as against a table."""
    return path.suffix.lower() in (*_JSON, *SUFFIXES)


def read_geodata(path: Path, content: Content, selection: Selection) -> Any:
    """The parsed document, for `geojson.features` and `geojson.to_degrees`."""
    if path.suffix.lower() in SUFFIXES:
        require_extra("geo", f"reading a {path.suffix} file", "pyogrio")
        from absplace.formats.layers import read_layers

        return read_layers(path, content, selection)
    text = read_text(path)
    if selection.layer not in (None, "*"):
        raise InputError("GeoJSON has no layers; remove `layer`")
    if not text.lstrip(" \t\n\x1e").startswith(("{", "[")) and path.suffix.lower() not in _JSON:
        raise InputError(f"not a format that is read; save it as .geojson, {', '.join(SUFFIXES)}")
    if re.match(r"[\s\x1e]*\{.*\}[ \t]*\n[\s\x1e]*\{|\x1e", text):
        return _read_lines(text, content, selection)
    document = parse_json(text)
    _check_whole(document)
    return document


def check_count(count: int) -> None:
    if count > MAX_FEATURES:
        raise InputError(
            f"over {MAX_FEATURES:,} features are too many; cut the file down, or set `origin` and "
            "`area` around what you need"
        )


def _read_lines(text: str, content: Content, selection: Selection) -> dict[str, Any]:
    """Line-delimited GeoJSON. GDAL's driver would flatten it, and skip any broken line."""
    # A point far away may be the centre of a wide zone, so only buildings are left unread.
    large = content == "buildings" and text.count("\n") > LARGE
    window = selection.window() if large else None
    to_degrees = geojson.to_degrees(None, selection.crs) if window else geojson.check_degrees
    features, systems = [], {}
    for number, record in _records(text):
        with located(f"line {number}"):
            document = parse_json(record)
            _check_whole(document)
            top = document if isinstance(document, dict) else {}
            systems[json.dumps(top.get("crs"))] = top.get("crs")
            if window and "crs" not in top:
                outlines = (f.corners() for f in geojson.features(document))
                if not any(len(xy) and _touches(to_degrees(xy), window) for xy in outlines):
                    continue
            members = top.get("features", [document])
            features += members if isinstance(members, list) else [members]
        check_count(len(features))
    if len(systems) > 1:
        raise InputError("its lines declare different coordinate systems; convert them to one")
    return {"features": features, "crs": next(iter(systems.values()), None)}


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Each record with its line's number. RFC 8142 marks records, which may then span lines."""
    separator = "\x1e" if "\x1e" in text else "\n"
    number = 1
    for record in text.split(separator):
        if record.strip():
            yield number, record
        number += (record + separator).count("\n")


def _touches(lonlat: Any, window: Window) -> bool:
    return bool((lonlat.min(axis=0) <= window[2:]).all() & (lonlat.max(axis=0) >= window[:2]).all())


def _check_whole(document: Any) -> None:
    """Refuse what a server marks as one page of many, or as broken off."""
    top = geojson.lower_keys(document)
    items = top.get("features")
    if not isinstance(items, list):
        return
    notes = geojson.lower_keys(top.get("metadata")) | geojson.lower_keys(top.get("properties"))
    notes |= top
    links = notes["links"] if isinstance(notes.get("links"), list) else []
    totals = [str(notes.get(key)) for key in ("numbermatched", "totalfeatures", "totalcount")]
    total = max((int(text) for text in totals if text.isdecimal()), default=0)
    signs = {
        "exceededTransferLimit": str(notes.get("exceededtransferlimit")).lower() in ("true", "1"),
        f"{len(items):,} of {total:,} features": total > len(items),
        "a link to a next page": total != len(items)
        and any(geojson.lower_keys(link).get("rel") == "next" for link in links),
        "a runtime error": "runtime error" in str(notes.get("remark")),
    }
    for sign, present in signs.items():
        if present:
            raise InputError(
                f"this is a partial download (it says so: {sign}), so features are missing; "
                "download all of them, or a smaller region"
            )
    if any("attributes" in geojson.lower_keys(item) for item in items[:1]) and "type" not in top:
        raise InputError("this is Esri's JSON, not GeoJSON; download it with f=geojson")
