"""Read a results folder's tables, also after a spreadsheet has saved them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from absplace import units
from absplace.errors import InputError, listing
from absplace.formats.tables import Column, Layout, plain, read_table

_LAYOUT = Layout({"algorithm": Column(("algorithm",))}, [["algorithm"]])
_DECIMAL = re.compile(r"[-+]?\d+([.,]\d+)?(e[-+]?\d+)?", re.IGNORECASE)
# Two marks or more, so that neither can be a decimal one.
_GROUPED = re.compile(r"-?\d{1,3}([.,])\d{3}(\1\d{3})+")


def read_stored(
    path: Path,
    swept: Sequence[str],
    numbers: Sequence[str],
    optional: Sequence[str] = (),
    texts: Sequence[str] = (),
) -> pd.DataFrame:
    """These columns and `algorithm`. The `optional` numbers are empty where a table lacks them."""
    try:
        table = read_table(path, [_LAYOUT])
        cells = {header.lower(): column for header, column in table.ignored.items()}
        cells |= table.cells
        if missing := [name for name in (*swept, *texts, *numbers) if name not in cells]:
            raise InputError(f"the header has no column {listing(missing)}")
        kinds = {name: Column((), units.NUMBER) for name in (*numbers, *optional)}
        table = replace(table, columns=kinds, cells={n: cells[n] for n in kinds if n in cells})
        return pd.DataFrame(
            {key: [point_text(plain(cell)) for cell in cells[key]] for key in swept}
            | {name: list(map(plain, cells[name])) for name in ("algorithm", *texts)}
            | {name: table.numbers(name, np.nan) for name in kinds}
        )
    except InputError as error:
        raise InputError(
            f"{path}: this is not as `absplace run` wrote it ({error}); run its config again to "
            "mend it"
        ) from None


def point_text(value: object) -> str:
    """One text for a swept value, however its number is spelt."""
    text = str(value)
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    return f"{float(text.replace(',', '.')):.12g}" if _DECIMAL.fullmatch(text) else text
