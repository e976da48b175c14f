"""The one reader of tables, taking them as people and spreadsheets save them; and their writer."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, brief, located
from absplace.formats.files import read_text, write_text
from absplace.units import THOUSANDS, Kind, tidy

if TYPE_CHECKING:
    import pandas as pd

_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 50  # lines
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")


@dataclass(frozen=True)
class Column:
    """A column's possible headers, best first, in lower-case letters alone; text if no `kind`."""

    headers: tuple[str, ...]
    kind: Kind | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as text, by the caller's names for the columns that were found.

    Attributes:
        units: The unit that each column's header names, or "".
        places: Where each row is in its file, for messages.
        ignored: The headers of all other columns.
    """

    columns: Mapping[str, Column]
    cells: Mapping[str, Sequence[str]]
    units: Mapping[str, str]
    places: Sequence[int]
    place_name: str = "line"
    delimiter: str = ","
    ignored: Sequence[str] = ()

    def where(self, row: int) -> str:
        return f"{self.place_name} {self.places[row]}"

    def texts(self, name: str) -> list[str]:
        """A text column; all "" if it is absent."""
        return list(map(plain, self.cells.get(name, [""] * len(self.places))))

    def numbers(self, name: str, default: float | None = None, minus_inf: bool = False) -> Array:
        """(N,) a column in SI units, with `default` for empty cells, or for an absent column."""
        kind, unit = self.columns[name].kind, self.units.get(name, "")
        assert kind is not None
        cells = self.cells.get(name, [""] * len(self.places))
        if self._decimal_comma:
            for row, cell in enumerate(cells):
                if "." in cell and THOUSANDS.fullmatch(cell):
                    raise InputError(
                        f"{self.where(row)}, {name}: the point in {cell!r} may mark thousands, as "
                        "other cells have decimal commas; use one decimal mark, and no other"
                    )
            cells = [tidy(cell).replace(",", ".") for cell in cells]
        factor = kind.factor(unit)
        try:
            values = np.array(cells, dtype=np.float64) * (factor or np.nan)
        except ValueError:
            values = np.full(len(cells), np.nan)
        # Whatever the quick way could not read gets the patient one.
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            with located(f"{self.where(row)}, {name}"):
                if not cells[row]:
                    if default is None:
                        raise InputError("the cell is empty; fill it in, or delete the row")
                    values[row] = default
                elif minus_inf and tidy(cells[row]).lower() in ("-inf", "-infinity", "-\u221e"):
                    values[row] = -np.inf
                else:
                    values[row] = kind.parse(cells[row], unit)
        return values

    @cached_property
    def _decimal_comma(self) -> bool:
        """Whether a number such as 1,234 has decimals, judged by the rest of the file."""
        numeric = (self.cells[name] for name in self.cells if self.columns[name].kind)
        marked = [cell for cells in numeric for cell in cells if "," in cell or "." in cell]
        if not any("," in cell for cell in marked):
            return False
        marked = list(map(tidy, marked))
        clear = [cell for cell in marked if not THOUSANDS.match(cell) or re.search(r"\d{4}", cell)]
        if any("." in cell for cell in clear):
            return False
        return bool(clear) or self.delimiter == ";"


def match_headers(
    headers: Sequence[str], columns: Mapping[str, Column]
) -> dict[str, tuple[int, str]]:
    """Find the columns among the headers; give the position and the unit of each that is there."""
    found = {}
    for name, column in columns.items():
        for wanted in column.headers:
            units = [_unit_in(header, wanted, column.kind) for header in headers]
            hits = [(n, unit) for n, unit in enumerate(units) if unit is not None]
            if len(hits) > 1:
                twins = " and ".join(brief(headers[n]) for n, _ in hits[:2])
                raise InputError(f"the columns {twins} both give {name}; keep one of them")
            if hits:
                found[name] = hits[0]
                break
    return found


def read_table(
    path: Path,
    columns: Mapping[str, Column],
    required: Sequence[Sequence[str]],
    encoding: str | None = None,
) -> Table:
    """Read a delimited text file whose header has one of the `required` sets of columns."""
    lines = read_text(path, encoding).split("\n")
    start, delimiter, headers = _find_header(lines, columns, required)
    found = match_headers(headers, columns)
    width = max(n for n, header in enumerate(headers) if header) + 1
    rows, places = [], []
    for line, row in _rows(lines, start + 1, delimiter):
        if not any(row) or (row[0].startswith("#") and not any(row[1:])):
            continue
        if any(row[len(headers) :]) or (any(row[width:]) and delimiter == ","):
            raise InputError(
                f"line {line} has more cells than the header; put text with {delimiter!r} in "
                "quotes, and write numbers with a decimal point"
            )
        rows.append(row + [""] * (width - len(row)))
        places.append(line)
    if not rows:
        raise InputError("there is a header but no rows under it")
    used = {n for n, _ in found.values()}
    return Table(
        columns,
        cells={name: [row[n] for row in rows] for name, (n, _) in found.items()},
        units={name: unit for name, (_, unit) in found.items()},
        places=places,
        delimiter=delimiter,
        ignored=[header for n, header in enumerate(headers) if header and n not in used],
    )


def write_table(path: Path, frame: "pd.DataFrame") -> None:
    """Write a CSV file in which no text can act as a spreadsheet formula."""

    def inert(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    texts = {name: frame[name].map(inert) for name in frame if frame[name].dtype.kind == "O"}
    text = frame.assign(**texts).to_csv(index=False, float_format="%.12g", lineterminator="\n")
    write_text(path, text)


def plain(cell: str) -> str:
    """A cell's text without the apostrophe that `write_table` may have put in front."""
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell, 1) else cell


def _unit_in(header: str, wanted: str, kind: Kind | None) -> str | None:
    """The unit in a header such as `Rate (Mb/s)` or `x_m`, "" for none; None for other headers."""
    bracketed = _BRACKETED_UNIT.fullmatch(header := tidy(header))
    name, unit = bracketed.groups() if bracketed else (header, "")
    if _letters(name) == wanted:
        return unit.strip()
    name, unit = re.split(r"[_ ](?=[^_ ]*$)|$", header, maxsplit=1)
    return unit if kind and _letters(name) == wanted and kind.factor(unit) else None


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _rows(lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row from line index `start` on, with the number of the line on which it begins."""
    text = io.StringIO(
        "\n".join(map(str.strip, lines[start:]) if delimiter == " " else lines[start:])
    )
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    line = start + 1
    try:
        for row in reader:
            # A stray quote swallows whole rows into one cell.
            if any(
                cell.count("\n") and cell.count(delimiter) >= max(len(row) - 1, 2) for cell in row
            ):
                raise csv.Error
            yield line, [cell.strip() for cell in row]
            line = start + reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {line} opens a quote that it does not close; remove it") from None


def _find_header(
    lines: list[str], columns: Mapping[str, Column], required: Sequence[Sequence[str]]
) -> tuple[int, str, list[str]]:
    """The first line that names the required columns under some delimiter; titles may precede."""
    nearest: set[str] = set()
    for start, line in enumerate(lines[:_HEADER_WITHIN]):
        for delimiter in _DELIMITERS:
            text = line[:10_000].strip() if delimiter == " " else line[:10_000]
            row = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
            headers = [cell.strip() for cell in row]
            # Words of a title are no header: split at spaces, every word must be a column.
            found = match_headers(list(dict.fromkeys(headers)), columns)
            if delimiter == " " and len(found) < len(headers):
                continue
            if any(set(names) <= set(found) for names in required):
                return start, delimiter, headers
            nearest = max(nearest, set(found), key=len)
    lacking = min(([name for name in names if name not in nearest] for names in required), key=len)
    if len(lacking) < min(map(len, required)):
        raise InputError(f"the header has no column {', '.join(lacking)}; add that")
    first = next((line for line in lines if line.strip()), None)
    seen = f"the file begins {brief(first)}" if first else "the file is empty"
    wanted = ", or ".join(", ".join(names) for names in required)
    raise InputError(f"no header names the columns {wanted}; {seen}")
