"""The one reader of tables, taking them as people and spreadsheets save them; and their writer."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, brief, listing, located
from absplace.formats.files import read_text, write_text
from absplace.formats.workbooks import is_workbook, read_sheets
from absplace.units import THOUSANDS, Kind, tidy

if TYPE_CHECKING:
    import pandas as pd

_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 50  # lines
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_DATE = re.compile(r"\d{4}-\d\d-\d\d|T\d+(?::| day)")
# `POINT (10 50)` is a value, not a header with its unit.
_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[](?! *[-+.\d]\S* +[-+.\d])(.*)[)\]]")


@dataclass(frozen=True)
class Column:
    """A column's possible headers, best first, in lower-case letters alone; text if no `kind`."""

    headers: tuple[str, ...]
    kind: Kind | None = None


@dataclass(frozen=True)
class Layout:
    """The columns of a table, by the caller's names. It must have one of the `required` sets."""

    columns: Mapping[str, Column]
    required: Sequence[Sequence[str]]


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as text, by the caller's names for the columns that were found.

    Attributes:
        units: The unit that each column's header names, or "".
        places: Where each row is in its file, for messages.
        ignored: The cells of all other columns, by header.
        headers: Of the columns that were found, as they are written.
    """

    columns: Mapping[str, Column]
    cells: Mapping[str, Sequence[str]]
    units: Mapping[str, str]
    places: Sequence[int]
    place_name: str = "line"
    delimiter: str = ","
    ignored: Mapping[str, Sequence[str]] = field(default_factory=dict)
    headers: Mapping[str, str] = field(default_factory=dict)

    def where(self, row: int) -> str:
        return f"{self.place_name} {self.places[row]}"

    def without(self, rows: Iterable[int]) -> "Table":
        """The table less these rows."""
        kept = sorted(set(range(len(self.places))) - set(rows))
        return replace(
            self,
            cells={name: [cells[n] for n in kept] for name, cells in self.cells.items()},
            ignored={name: [cells[n] for n in kept] for name, cells in self.ignored.items()},
            places=[self.places[n] for n in kept],
        )

    @contextmanager
    def cell(self, name: str, row: int) -> Iterator[str]:
        """A cell that must hold a value; errors raised inside name its place."""
        with located(f"{self.where(row)}, {name}"):
            text = self.cells[name][row] if name in self.cells else ""
            if not text:
                raise InputError("the cell is empty; fill it in, or delete the row")
            if text.startswith("="):
                raise InputError(
                    f"the formula {brief(text)} has no stored value; open the file in a "
                    "spreadsheet program, recalculate and save it"
                )
            if _DATE.match(text):
                raise InputError(
                    f"{brief(text)} is a date or a time, as a spreadsheet makes of 1.5 or 3-4; "
                    "format the column as numbers or text, and type the value again"
                )
            yield text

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
            if not cells[row] and default is not None:
                values[row] = default
            elif minus_inf and tidy(cells[row]).lower() in ("-inf", "-infinity", "-\u221e"):
                values[row] = -np.inf
            else:
                with self.cell(name, row):
                    values[row] = kind.parse(cells[row], unit)
        return values

    @cached_property
    def _decimal_comma(self) -> bool:
        """Whether a number such as 1,234 has decimals, judged by the rest of the file."""
        numeric = [self.cells[name] for name in self.cells if self.columns[name].kind]
        if not any("," in "".join(cells) for cells in numeric):
            return False
        marked = [tidy(cell) for cells in numeric for cell in cells if "," in cell or "." in cell]
        clear = [cell for cell in marked if not THOUSANDS.match(cell) or re.search(r"\d{4}", cell)]
        if any("." in cell for cell in clear):
            return False
        return bool(clear) or self.delimiter == ";"


@dataclass(frozen=True)
class _Header:
    """A line that may be the header: its number from 1, and its cells under one delimiter."""

    line: int
    delimiter: str
    cells: list[str]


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
    layouts: Sequence[Layout],
    encoding: str | None = None,
    sheet: str | None = None,
    sheet_key: str | None = None,
) -> Table:
    """Read delimited text or a workbook, in the first of the `layouts` that its header has.

    Args:
        sheet: Which one, where several could be meant.
        sheet_key: The config key that names the sheet, for messages.
    """
    if is_workbook(path):
        return _read_workbook(path, layouts, sheet, sheet_key)
    if sheet is not None:
        raise InputError(f"a text file has no sheets; remove {sheet_key}")
    lines = read_text(path, encoding).split("\n")
    header, layout = _find_header(list(_possible_headers(lines)), layouts)
    return _table(header, layout, _rows(lines, header.line, header.delimiter), "line")


def write_table(path: Path, frame: "pd.DataFrame") -> None:
    """Write a CSV file in which no text can act as a spreadsheet formula."""

    def inert(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    texts = {name: frame[name].map(inert) for name in frame if frame[name].dtype.kind == "O"}
    frame = frame.assign(**texts)
    for name in frame.select_dtypes("floating"):  # `float_format` would be slower
        frame[name] = frame[name].map("{:.12g}".format, na_action="ignore")
    write_text(path, frame.to_csv(index=False, lineterminator="\n"))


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


def _read_workbook(
    path: Path, layouts: Sequence[Layout], sheet: str | None, sheet_key: str | None
) -> Table:
    sheets, found, faults = read_sheets(path, sheet), {}, []
    for name, rows in sheets.items():
        lines = [_Header(n, "", row) for n, row in enumerate(rows[:_HEADER_WITHIN], 1)]
        try:
            found[name] = _find_header(lines, layouts)
        except InputError as error:
            faults.append(f"sheet {brief(name)}: {error}")
    if not found:
        raise InputError(listing(faults, 2) or "the workbook has no visible sheet")
    if len(found) > 1:
        fix = f"name one in {sheet_key}" if sheet_key else "save one of them on its own"
        raise InputError(f"the sheets {listing(map(brief, found))} could each be meant; {fix}")
    [(name, (header, layout))] = found.items()
    body = enumerate(sheets[name][header.line :], header.line + 1)
    return _table(header, layout, body, f"sheet {brief(name)}, row" if len(sheets) > 1 else "row")


def _table(
    header: _Header, layout: Layout, body: Iterable[tuple[int, list[str]]], place_name: str
) -> Table:
    """The table of a header and the numbered rows under it."""
    headers, delimiter = header.cells, header.delimiter
    found = match_headers(headers, layout.columns)
    width = max(n for n, text in enumerate(headers) if text) + 1
    rows, places = [], []
    for line, row in body:
        if not any(row) or (row[0].startswith("#") and not any(row[1:])):
            continue
        if delimiter and any(row[width if delimiter == "," else len(headers) :]):
            raise InputError(
                f"line {line} has more cells than the header; put text with {delimiter!r} in "
                "quotes, and write numbers with a decimal point"
            )
        rows.append(row + [""] * (width - len(row)))
        places.append(line)
    if not rows:
        raise InputError("there is a header but no rows under it")
    others = sorted(set(range(width)) - {n for n, _ in found.values()})
    return Table(
        layout.columns,
        cells={name: [row[n] for row in rows] for name, (n, _) in found.items()},
        units={name: unit for name, (_, unit) in found.items()},
        places=places,
        place_name=place_name,
        delimiter=delimiter,
        ignored={headers[n]: [row[n] for row in rows] for n in others},
        headers={name: headers[n] for name, (n, _) in found.items()},
    )


def _possible_headers(lines: list[str]) -> Iterator[_Header]:
    """The first lines, each split at every delimiter that it has."""
    for number, line in enumerate(lines[:_HEADER_WITHIN], 1):
        # In a table of one column, commas part no cells.
        for delimiter in ["|", *(mark for mark in _DELIMITERS if mark in line)]:
            text = line[:10_000].strip() if delimiter == " " else line[:10_000]
            row = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
            yield _Header(number, delimiter, [cell.strip() for cell in row])


def _find_header(lines: Sequence[_Header], layouts: Sequence[Layout]) -> tuple[_Header, Layout]:
    """The first line that names the required columns of a layout; titles may precede it."""
    lacking: list[list[str]] = []
    for layout in layouts:
        lone = None
        for header in lines:
            found = match_headers(list(dict.fromkeys(header.cells)), layout.columns)
            # Words of a title are no header: split at spaces, every word must be a column.
            if header.delimiter == " " and len(found) < len(header.cells):
                continue
            for names in layout.required:
                missing = [name for name in names if name not in found]
                if not missing and sum(map(bool, header.cells)) > 1:
                    return header, layout
                if not missing:
                    lone = header  # a title, if a fuller header follows
                elif len(missing) < len(names):
                    lacking.append(missing)
        if lone:
            return lone, layout
    if lacking:
        fewest = min(lacking, key=len)
        raise InputError(f"the header has no column {', '.join(fewest)}; add that")
    first = next((", ".join(header.cells) for header in lines if any(header.cells)), None)
    seen = f"it begins {brief(first)}" if first else "it is empty"
    wanted = ", or ".join(", ".join(names) for names in layouts[0].required)
    raise InputError(f"no header names the columns {wanted}; {seen}")
