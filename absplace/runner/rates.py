"""The users' rates: a row's metrics, a compact sample of them, and their pooled quantiles."""

from base64 import b64decode, b64encode
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from absplace.arrays import Array

_KEPT = 200  # rates in a row, so that the journal does not grow with the users
_SHARES = np.linspace(0, 1, 201)


def rate_metrics(rates: Array) -> dict[str, Any]:
    """A row's part for (M,) b/s. Jain's index has no value if nobody gets anything."""
    rates = np.asarray(rates, np.float64)
    total = float(rates.sum())
    return {
        "sum_rate_bps": total,
        "min_rate_bps": float(rates.min()),
        "jain": float(total**2 / (len(rates) * np.square(rates).sum())) if total else None,
        "rates": _packed(rates),
    }


def _packed(rates: Array) -> str:
    """The sorted rates as text; of a crowd, evenly spaced ranks from the lowest to the highest."""
    ranks = np.linspace(0, len(rates) - 1, min(len(rates), _KEPT)).round().astype(int)
    return b64encode(np.sort(rates)[ranks].astype("<f4").tobytes()).decode()


def rate_quantiles(trials: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """For each group of `keys`, the rate that each share of its trials' users does not exceed.

    A group is left out if some of its rows are too old to have rates.
    """
    rows = []
    for values, group in trials[trials.status == "ok"].groupby(list(keys), sort=False):
        if group.rates.notna().all():
            pooled = np.frombuffer(b"".join(map(b64decode, group.rates)), "<f4")
            rates = np.quantile(pooled, _SHARES, method="inverted_cdf").astype(float)
            rows += [(*values, *pair) for pair in zip(_SHARES, rates, strict=True)]
    return pd.DataFrame(rows, columns=[*keys, "share", "rate_bps"])
