"""Shared airtime and channels: the district, the Ottawa map, and a large problem."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from absplace import Problem, load_scenario, place
from experiments import CONFIGS
from experiments.bench import in_new_process, peak_gigabytes, race, show, timed
from experiments.bench.placers import highs
from experiments.ottawa import CONFIG, settings

THERMAL = {"radio.noise_power": "-94 dBm", "radio.min_link_rate": 0}
SHARED = THERMAL | {"users.min_rate": "4 Mb/s", "limits": {"airtime": 1, "association": "single"}}


def _warm_up() -> None:
    small = SHARED | {"users.count": 30, "users.min_rate": "30 Mb/s", "radio.channels": 3}
    problem = load_scenario(CONFIGS / "num_users.yaml", small).problem()
    for variant in (problem, replace(problem, channels=None)):
        place(variant, effort=0.05)


def district() -> None:
    """20 s of `exact` on each number of channels, for three draws."""
    _warm_up()
    rows = []
    for channels in (None, 7, 4, 3):
        scenario = load_scenario(CONFIGS / "district.yaml", SHARED | {"radio.channels": channels})
        for trial in range(3):
            placement, seconds = timed(place, scenario.problem(trial), seed=trial, time_limit=20)
            assert placement.status == "ok"
            rows.append(
                (channels or "none", trial, placement.num_abs, placement.lower_bound, seconds)
            )
    show(pd.DataFrame(rows, columns=["channels", "trial", "ABSs", "bound", "seconds"]))


def ottawa(table: Path | None) -> None:
    """150 users who can reach 20 Mb/s, each asking 4 Mb/s of one ABS."""
    if table is None:
        print("skipped: give the ray-traced map with --ottawa FILE")
        return
    _warm_up()
    chosen = THERMAL | {"users.count": 150, "limits.association": "single"}
    scenario = load_scenario(CONFIG, settings(table) | chosen)
    draws = [replace(scenario.problem(trial), min_rate=4e6, airtime=1) for trial in range(5)]
    rows = race(draws, highs(time_limit=60) | {"exact": {}})
    show(rows)
    means = rows.groupby("algorithm").seconds.mean()
    print(f"exact is {means[list(highs())].min() / means.exact:.0f} times as fast")


def large() -> None:
    """5,000 users over 10,000 sites, from the config to a checked placement."""
    for channels in (None, 7):
        print(in_new_process(_large, channels), flush=True)


def _large(channels: int | None) -> str:
    _warm_up()
    overrides = SHARED | {"users.count": 5000, "airspace.grid": [64, 64, 5]}
    overrides |= {"users.min_rate": "1 Mb/s" if channels else "4 Mb/s", "radio.channels": channels}

    def pose() -> Problem:
        return load_scenario(CONFIGS / "district.yaml", overrides).problem()

    problem, posing = timed(pose)
    placement, placing = timed(place, problem)
    return (
        f"{np.shape(problem.capacity)}, channels {channels}: {placement.status}, "
        f"{placement.num_abs} ABSs, bound {placement.lower_bound}; "
        f"{posing:.0f} s + {placing:.0f} s, {peak_gigabytes():.1f} GB"
    )
