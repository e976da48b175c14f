"""Gateways, a spare and a coverage."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import psutil
import yaml

from absplace import load_scenario, place
from experiments import CONFIGS
from experiments.bench import race, show, timed
from experiments.bench.placers import HARDEST, highs

CITY = Path(__file__).parents[1] / "real_city.yaml"
HOP_RADIO = {
    "frequency": "5.8 GHz",
    "bandwidth": "40 MHz",
    "tx_power": "0.5 W",
    "noise_power": "-90 dBm",
}


def _warm_up() -> None:
    small = {"users.count": 20, "gateway": {"at": [[0, 0, 10]], "radio": HOP_RADIO}}
    problem = load_scenario(CONFIGS / "min_rate.yaml", small).problem()
    for limits in ({}, {"spare": 1}, {"coverage": 0.9}, {"airtime": 1, "channels": 3}):
        place(replace(problem, min_rate=1e6, **limits), effort=0.02)


def joining(manhattan: Path | None, draws: int = 10) -> None:
    """20 s of `search`, against 20 s of placing first and then joining up."""
    _warm_up()
    teams = {"users": {"count": 26, "min_rate": "2 Mb/s", "height": 1.5}}
    scenarios = {"valley": load_scenario(CONFIGS / "valley.yaml", teams)}
    if manhattan is not None:
        gateway = {"at": [[0, 0, 10]], "radio": HOP_RADIO}
        scenarios["Manhattan"] = load_scenario(
            CITY, {"buildings.file": manhattan.resolve(), "gateway": gateway}
        )
    entries = {"join": {"time_limit": 20}, "search": {"time_limit": 20}, "exact": {"effort": 0.3}}
    for name, scenario in scenarios.items():
        rows = race([scenario.problem(trial) for trial in range(draws)], entries)
        table = rows.pivot(index="trial", columns="algorithm", values="ABSs")
        print(name)
        show(table.assign(bound=rows.groupby("trial").bound.max()).T)
        show(rows.groupby("algorithm")[["ABSs", "seconds"]].mean())


def limits(draws: int = 2) -> None:
    """`exact` against a minute of HiGHS, at the hardest point of each of the paper's figures."""
    _warm_up()
    tables = {}
    for figure, point in HARDEST.items():
        scenario = load_scenario(CONFIGS / f"{figure}.yaml", point)
        for name, value in (("spare", 1), ("coverage", 0.95)):
            problems = [replace(scenario.problem(n), **{name: value}) for n in range(draws)]
            tables[figure, name] = race(problems, highs(time_limit=60) | {"exact": {}})
            show(tables[figure, name].assign(figure=figure, limit=name))
    seconds = pd.concat(tables).groupby(level=[0, 1]).apply(_speed_up)
    show(seconds.rename("times as fast").to_frame())


def _speed_up(rows: pd.DataFrame) -> float:
    means = rows.groupby("algorithm").seconds.mean()
    return means[list(highs())].min() / means.exact


def area(helsinki: Path | None) -> None:
    """The whole `place` command, for 95% of a city's open ground."""
    if helsinki is None:
        print("skipped: give the buildings with --helsinki FILE")
        return
    _warm_up()
    config = yaml.safe_load(CITY.read_text("utf-8"))
    config["buildings"]["file"] = str(helsinki.resolve())
    config["users"] = {"spacing": 25, "min_rate": "10 Mb/s", "height": 1.5}
    config["airspace"]["spacing"] = 40
    config["limits"] = {"coverage": "95%"}
    with TemporaryDirectory() as folder:
        (path := Path(folder) / "area.yaml").write_text(yaml.safe_dump(config), "utf-8")
        command = [sys.executable, "-m", "absplace", "place", path, "--out", Path(folder) / "plan"]
        gigabytes, seconds = timed(_peak_gigabytes, command)
    print(f"{seconds:.0f} s, {gigabytes:.1f} GB")


def _peak_gigabytes(command: list) -> float:
    """Run a command, and watch its memory."""
    process, peak = psutil.Popen(command), 0
    while True:
        try:
            peak = max(peak, process.memory_info().rss)
            process.wait(0.05)
        except psutil.TimeoutExpired:
            continue
        except psutil.NoSuchProcess:
            pass
        if process.wait():
            raise subprocess.CalledProcessError(process.returncode, command)
        return peak / 1e9
