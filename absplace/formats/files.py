"""Read a file's text whatever its encoding, and replace a file without ever leaving half of it."""

import codecs
import hashlib
import json
import logging
import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, listing

log = logging.getLogger(__name__)

MAX_BYTES = 2_000_000_000
MAX_UNPACKED_BYTES = 8_000_000_000
MAX_DEPTH = 64

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]


def check_file(path: Path, limit: int = MAX_BYTES) -> None:
    """Refuse what is missing, no regular file, or over `limit` bytes."""
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on absurd names)
        fault = "this is not a file" if os.path.exists(path) else "no such file"  # noqa: PTH110
        raise InputError(f"{fault}; check the path")
    if not os.access(path, os.R_OK):
        raise InputError("this file may not be read; check its permissions")
    if (size := path.stat().st_size) > limit:
        raise InputError(
            f"{size / 1e6:,.0f} MB is over the limit of {limit / 1e6:,.0f} MB for such a file; "
            "cut it down to what you need"
        )


def check_archive(path: Path, limit: int = MAX_BYTES) -> None:
    """Refuse a zip file that is damaged, or that unpacks to over `limit` bytes."""
    check_file(path)
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(f"damaged, or not a {path.suffix} file; save it again") from None
    if size > limit:
        raise InputError(f"unpacks to over {limit / 1e9:g} GB; cut it down")


def read_text(path: Path, encoding: str | None = None, limit: int = MAX_BYTES) -> str:
    """Decode a file by its byte-order mark, else `encoding`, else as UTF-8, -16 or Windows-1252."""
    check_file(path, limit)
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError("this is a workbook or an archive; unpack it, or save it as plain text")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8 or cp1252") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"this is not valid {encoding} text; save it as UTF-8") from None
        text = _decode_by_guess(data, path)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        if re.search("[\x01-\x08]", text):
            raise InputError("this is not a text file; save it as UTF-8 text")
        text = text.replace("\0", "")  # padding, from fixed-width exports
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode_by_guess(data: bytes, path: Path) -> str:
    """Bytes that are not valid UTF-8: a damaged UTF-8 file if most are, or else a code page."""
    text = data.decode("utf-8", errors="replace")
    damaged = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) > 3 * damaged:
        log.warning("%s: %d bytes are not valid UTF-8, and are replaced", path, damaged)
        return text
    log.warning(
        "%s: not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8", path
    )
    return data.decode("cp1252", errors="replace")


def parse_json(text: str) -> Any:
    """Parse JSON that is nested at most MAX_DEPTH deep."""
    if text.count("[") + text.count("{") > MAX_DEPTH:
        bare = re.sub(r'"(?:[^"\\]++|\\.)*+"?|[^\[\]{}"]++', "", text)
        opening = np.isin(np.frombuffer(bare.encode(), np.uint8), list(b"[{"))
        if np.cumsum(np.where(opening, 1, -1)).max(initial=0) > MAX_DEPTH:
            raise InputError(f"nested more than {MAX_DEPTH} levels deep; is this the right file?")
    try:
        return json.loads(text, strict=False)
    except ValueError as error:
        raise InputError(f"not valid JSON ({error}); export it again as GeoJSON") from None


def array_names(path: Path) -> list[str]:
    """The names in an .npz file that is known to be whole."""
    with zipfile.ZipFile(path) as archive:
        return [name.removesuffix(".npy") for name in archive.namelist()]


def read_arrays(path: Path, names: Sequence[str], kind: str) -> dict[str, Array]:
    """Read these numeric arrays from an .npz file, never through pickle."""
    check_archive(path, MAX_UNPACKED_BYTES)
    arrays = {}
    try:
        with zipfile.ZipFile(path) as archive:
            present = array_names(path)
            for name in names:
                if name not in present:
                    raise InputError(f"{kind} needs '{name}', but this holds {listing(present)}")
                with archive.open(f"{name}.npy") as member:
                    arrays[name] = np.lib.format.read_array(member, allow_pickle=False)
                if arrays[name].dtype.kind not in "iuf":
                    raise InputError(f"'{name}' must hold real numbers, not {arrays[name].dtype}")
    except InputError:
        raise
    except Exception as error:  # zip, zlib and NumPy each fail in many ways on damaged bytes
        raise InputError(f"damaged, or not {kind} in .npz form ({error}); make it again") from None
    return arrays


def digest(*paths: Path) -> str:
    """A short fingerprint of the content of some files."""
    total = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            hashlib.file_digest(file, lambda: total)
    return total.hexdigest()[:16]


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path that takes the place of `path` only once it is fully written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace", newline="\n")
