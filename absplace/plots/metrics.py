"""What a run measures, and how each is named and scaled."""

from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING

from absplace.errors import InputError, brief, suggest

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Metric:
    """Two columns of a summary: a mean of values from 0 to `most`, and half its interval."""

    mean: str
    interval: str
    label: str
    scale: float = 1.0
    log: bool = False
    decimals: int = 2
    most: float = inf


def _share(name: str, label: str) -> Metric:
    return Metric(name, f"{name}_ci95", f"{label} (%)", 100, decimals=1, most=1)


def _rate(name: str, label: str, decimals: int) -> Metric:
    return Metric(name, f"{name}_ci95", f"{label} (Mb/s)", 1e-6, decimals=decimals)


COUNT = Metric("mean", "ci95", "Mean number of ABSs")
SERVED = _share("served", "Users served")

# By their columns in trials.csv.
METRICS = {
    "num_abs": COUNT,
    "served": SERVED,
    "served_priority": _share("served_priority", "Priority served"),
    "sum_rate_bps": _rate("sum_rate_bps", "Sum rate", decimals=1),
    "min_rate_bps": _rate("min_rate_bps", "Lowest rate", decimals=2),
    "jain": Metric("jain", "jain_ci95", "Jain's index", decimals=3, most=1),
    "redrawn": _share("redrawn", "Users drawn again"),
    "on_grid": _share("on_grid", "Placements on the grid"),
    "seconds": Metric("seconds", "seconds_ci95", "Mean run time (s)", log=True, decimals=4),
}


def metric_named(name: str) -> Metric:
    if name not in METRICS:
        raise InputError(f"unknown metric {brief(name)}; {suggest(name, METRICS)}")
    return METRICS[name]


def main_metrics(summary: "pd.DataFrame") -> list[Metric]:
    """The ABS count, and the share served unless that is always all."""
    return [COUNT, SERVED] if (summary.served < 1).any() else [COUNT]
