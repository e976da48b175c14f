"""Rows of sums, which spreadsheets put among the rows of a table."""

import logging
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, listing
from absplace.formats.tables import Table

log = logging.getLogger(__name__)

_LABEL = re.compile(
    r"""(?:grand\ |sub-?)?
    \b(?:tota+l[es]?|sum[as]?|s[ou]mm[ae]|zwischensumme|(?:ins)?gesamt\w*|ergebnis|razem|toplam
        |yhteens\u00e4|\u0438\u0442\u043e\u0433\u043e|\u0432\u0441\u0435\u0433\u043e
        |[\u5408\u603b][\u8a08\u8ba1]|\u03a3)\b[.:]?
    |^(?P<mean>average|mean|mittelwert|moyenne):?$
    |=(?:sum|subtotal)\(.*?\b([a-z]+)\$?\d+:\$?\2\$?\d+\)  # down a column, with no stored value
    """,
    re.IGNORECASE | re.VERBOSE,
)
_ROUNDING = 2e-3  # of a labelled sum, whose terms may be shown with fewer digits than they have


def without_sums(table: Table, position: Sequence[str], path: Path) -> Table:
    """The table less its rows of sums, with a warning. A doubtful row stays, with a warning too.

    Args:
        position: The columns that say where a row is.
    """
    labels = _labels(table)
    last = len(table.places) - 1
    cleared = replace(table, cells=_without_labels(table, labels))
    values = _numbers(cleared)
    rows = np.arange(last + 1)
    sums: list[int] = []
    for row in sorted({0, last, *labels}):
        label, above = labels.get(row, ""), rows[:row]
        # All others but the subtotals, the block since the last subtotal, or all rows above.
        groups = [np.delete(rows, [row, *sums]), above[sums[-1] + 1 if sums else 0 :], above]
        summed = {
            name
            for name, column in values.items()
            if any(_sums_up(column[row], column[group], label) for group in groups)
        }
        bare_label = bool(_LABEL.fullmatch(label))
        named = "name" in table.cells and bool(table.cells["name"][row]) and not label
        if not any(cleared.cells[name][row] for name in position):
            sure, doubtful = bare_label or (bool(summed) and not named), False
        elif summed >= set(position):
            sure = bool(label) or (not named and _beyond_chance(table, values, position, row))
            doubtful = True
        else:
            sure, doubtful = bare_label and len(summed - {"z"}) > 1, bare_label
        if sure:
            sums.append(row)
        elif doubtful:
            log.warning(
                "%s: %s may be a row of sums, but is read like any other; if it is one, delete it",
                path,
                table.where(row),
            )
    if not sums or len(sums) > last:
        return table
    log.warning("%s: left out as a row of sums: %s", path, listing(map(table.where, sums)))
    return table.without(sums)


def _labels(table: Table) -> dict[int, str]:
    """By row, the text of a cell that speaks of a sum."""
    found = {}
    for cells in (*table.ignored.values(), *table.cells.values()):
        for row, cell in enumerate(cells):
            if cell[:1] > "9" and len(cell) < 60 and _LABEL.search(cell):
                found[row] = cell
    return found


def _without_labels(table: Table, labels: Mapping[int, str]) -> dict[str, list[str]]:
    cleared = {name: list(cells) for name, cells in table.cells.items()}
    for cells in cleared.values():
        for row in labels:
            if _LABEL.search(cells[row]):
                cells[row] = ""
    return cleared


def _numbers(table: Table) -> dict[str, Array]:
    """(N,) each column that holds plain quantities, with NaN for an empty cell."""
    values = {}
    for name in table.cells:
        if table.columns[name].kind:
            with suppress(InputError):  # whoever reads the column will report it
                values[name] = table.numbers(name, np.nan)
    return values


def _sums_up(value: float, terms: Array, label: str) -> bool:
    terms = terms[np.isfinite(terms)]
    if value == 0 or np.count_nonzero(terms) < 2:
        return bool(label and len(terms) and value == terms.sum())
    match = _LABEL.search(label)
    expected = terms.mean() if match and match["mean"] else terms.sum()
    return bool(np.isclose(value, expected, rtol=_ROUNDING if label else 1e-8))


def _beyond_chance(
    table: Table, values: Mapping[str, Array], position: Sequence[str], row: int
) -> bool:
    """Whether a sum with no label is surely one: (10, 10), (20, 20) and (30, 30) are three users.

    It is if it alone has no name, or if several terms add up to it in many digits.
    """
    if table.cells.get("name", ()).count("") == 1:
        return True
    digits = [f"{abs(values[name][row]):.8g}".replace(".", "").strip("0") for name in position]
    return len(table.places) > 3 and len("".join(digits)) >= 6
