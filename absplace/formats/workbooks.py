"""The sheets of an .xlsx workbook, as rows of text."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from absplace.errors import InputError, brief, suggest
from absplace.formats.files import check_archive, check_file

MAX_CELLS = 20_000_000

_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def is_workbook(path: Path) -> bool:
    """Whether this is an .xlsx file in content as well as in name. Refuses the older form."""
    check_file(path)
    with path.open("rb") as file:
        mark = file.read(4)
    if mark == b"\xd0\xcf\x11\xe0":
        raise InputError(
            "this is an old .xls workbook, or one with a password; save it as plain .xlsx or CSV"
        )
    return mark == b"PK\x03\x04" and path.suffix.lower() in (".xlsx", ".xlsm", ".xls")


def read_sheets(path: Path, wanted: str | None = None) -> dict[str, list[list[str]]]:
    """The rows of the `wanted` sheet, or else of each visible one, by the sheet's name.

    A formula gives its stored value, or its own text if it has none.
    """
    check_archive(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no values
            return _read_sheets(path, wanted)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zip, XML and openpyxl each fail in many ways on damaged bytes
        raise InputError(
            f"damaged, or not a workbook ({brief(error)}); save it again as .xlsx"
        ) from None


def _read_sheets(path: Path, wanted: str | None) -> dict[str, list[list[str]]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(path) as archive:
        # Libraries that write formulas store a 0 for each, and leave this note to compute them.
        computed = not re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    with (
        path.open("rb") as file,
        closing(load_workbook(file, read_only=True, data_only=True, keep_links=False)) as values,
        closing(load_workbook(file, read_only=True, keep_links=False)) as formulas,
    ):
        names = [sheet.title for sheet in values.worksheets]
        if wanted is None:
            chosen = [name for name in names if values[name].sheet_state == "visible"]
        else:
            chosen = [name for name in names if name.strip().lower() == wanted.strip().lower()]
            if not chosen:
                raise InputError(f"there is no sheet {brief(wanted)}; {suggest(wanted, names)}")
        sheets = {name: list(_rows(values[name], formulas[name], computed)) for name in chosen}
        for name, rows in sheets.items():
            _fill_merged(values[name], rows)
        return sheets


def _fill_merged(sheet: Any, rows: list[list[str]]) -> None:
    """A cell that is merged down holds for each of its rows, but is stored in the first alone."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:  # openpyxl's read-only sheets do not list their merges
        merges = _MERGE.findall(source.read())
    for merge in merges:
        column, first, _, last = range_boundaries(merge.decode())
        spanned = rows[first - 1 : last]
        if spanned and len(spanned[0]) >= column:
            for row in filter(any, spanned[1:]):  # a row with nothing of its own is no new record
                row += [""] * (column - len(row))
                row[column - 1] = spanned[0][column - 1]


def _rows(values: Any, formulas: Any, computed: bool) -> Iterator[list[str]]:
    # Some programs state a sheet's size wrongly, which would cut rows off.
    values.reset_dimensions()
    formulas.reset_dimensions()
    count = 0
    for row in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        count += len(row[0]) + 1
        if count > MAX_CELLS:
            raise InputError(f"a sheet has over {MAX_CELLS:,} cells; save what you need as CSV")
        yield [_text(cell, source, computed) for cell, source in zip(*row, strict=True)]


def _text(cell: Any, source: Any, computed: bool) -> str:
    value = cell.value
    if source.data_type == "f":
        absent = value is None and cell.data_type != "str"
        if absent or (value == 0 and not computed):
            return str(getattr(source.value, "text", source.value))
    if isinstance(value, datetime.time | datetime.timedelta):
        return f"T{value}"  # or it would pass for degrees, minutes and seconds
    return "" if value is None else str(value).strip()
