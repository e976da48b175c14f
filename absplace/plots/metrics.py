"""What a run measures, and how each is named and scaled."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from absplace.errors import InputError, brief, suggest

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Metric:
    """Two columns of a summary: a mean, and half its interval."""

    mean: str
    interval: str
    label: str
    scale: float = 1.0
    log: bool = False
    decimals: int = 2


def _column(name: str, label: str, scale: float = 1.0, decimals: int = 1) -> Metric:
    return Metric(name, f"{name}_ci95", label, scale, decimals=decimals)


COUNT = Metric("mean", "ci95", "Mean number of ABSs")
SERVED = _column("served", "Users served (%)", 100)

# By their columns in trials.csv.
METRICS = {
    "num_abs": COUNT,
    "served": SERVED,
    "served_priority": _column("served_priority", "Priority served (%)", 100),
    "sum_rate_bps": _column("sum_rate_bps", "Sum rate (Mb/s)", 1e-6),
    "min_rate_bps": _column("min_rate_bps", "Lowest rate (Mb/s)", 1e-6, decimals=2),
    "jain": _column("jain", "Jain's index", decimals=3),
    "redrawn": _column("redrawn", "Users drawn again (%)", 100),
    "on_grid": _column("on_grid", "Placements on the grid (%)", 100),
    "seconds": Metric("seconds", "seconds_ci95", "Mean run time (s)", log=True, decimals=4),
}


def metric_named(name: str) -> Metric:
    if name not in METRICS:
        raise InputError(f"unknown metric {brief(name)}; {suggest(name, METRICS)}")
    return METRICS[name]


def main_metrics(summary: "pd.DataFrame") -> list[Metric]:
    """The ABS count, and the share served unless that is always all."""
    return [COUNT, SERVED] if (summary.served < 1).any() else [COUNT]
