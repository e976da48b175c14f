"""Benchmarks. Each compares its rivals side by side in one run, since machines are noisy."""

import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar

import pandas as pd

from absplace import Problem, load_scenario, place
from experiments import CONFIGS

Result = TypeVar("Result")


def timed(function: Callable[..., Result], *args: Any, **kwargs: Any) -> tuple[Result, float]:
    start = perf_counter()
    return function(*args, **kwargs), perf_counter() - start


def race(problems: list[Problem], entries: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """A row for each entry on each problem. An entry's first word names its algorithm."""
    names = {label: label.split()[0] for label in entries}
    warm_up(*names.values())
    rows = []
    for trial, problem in enumerate(problems):
        for label, options in entries.items():
            placement, seconds = timed(place, problem, names[label], seed=trial, **options)
            rows.append(
                {
                    "trial": trial,
                    "algorithm": label,
                    "seconds": seconds,
                    "proved": placement.optimal,
                    "ABSs": placement.num_abs if placement.status == "ok" else None,
                    "bound": placement.lower_bound,
                }
            )
    return pd.DataFrame(rows)


def warm_up(*names: str) -> None:
    for limits in ({}, {"backhaul": "50 Mb/s"}):
        overrides = {"users.count": 12, "limits": limits}
        problem = load_scenario(CONFIGS / "min_rate.yaml", overrides).problem()
        for name in names:
            place(problem, name)


def in_new_process(function: Callable[..., Result], *args: Any) -> Result:
    """Call a function where `peak_gigabytes` counts nothing but its own work."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


def peak_gigabytes() -> float:
    """The most memory that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would include the peak of the parent
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def show(table: pd.DataFrame) -> None:
    print(table.to_string(float_format="{:.4g}".format), flush=True)
