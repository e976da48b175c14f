"""Today's code against release 0.1.0, in turns; and one core against two."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import pandas as pd

from absplace import load_scenario
from absplace.placers.search import Search
from experiments import CONFIGS
from experiments.bench import show, timed

RELEASE = "b52e127"
SWEEPS = ("num_users", "height", "min_rate")

# Each prints its time.
_GAINS = """
import absplace, sys, time
scenario = absplace.load_scenario("configs/min_rate.yaml", {
    "area": None, "sweep": {}, "buildings": {"file": sys.argv[1]}, "users.height": 1.5,
    "airspace": {"spacing": 20, "min_height": 30}, "channel": {"spacing": 5},
})
users, sites = scenario.problem().users, scenario.sites
start = time.process_time()
scenario.gain_db(users, sites)
print((time.process_time() - start) / len(users) / len(sites) * 1e6)
"""
_MILLION = """
import absplace, time
for side in (60, 416):  # the first loads the kernels
    start = time.perf_counter()
    overrides = {"users.count": 100, "airspace.grid": [side, side, 9]}
    problem = absplace.load_scenario("configs/min_rate.yaml", overrides).problem()
    absplace.place(problem, "search", effort=1 if side > 60 else 0.01)
print(time.perf_counter() - start)
"""


def _python(tree: Path, *arguments: object, cores: int | None = None) -> str:
    """Run Python on the package in a folder, and return what it prints."""
    environment = os.environ | {"PYTHONPATH": str(tree)}
    environment |= {"OMP_NUM_THREADS": str(cores)} if cores else {}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, cwd=tree, env=environment, check=True, capture_output=True, text=True
    ).stdout


def _sweeps(tree: Path, out: Path, *options: object, names: tuple[str, ...] = SWEEPS) -> float:
    configs = [f"configs/{name}.yaml" for name in names]
    command = ["-m", "absplace", "run", *configs, "--fresh", "--out", out, *options]
    return timed(_python, tree, *command)[1]


def run(manhattan: Path | None) -> None:
    """Needs the git history. Kernels are compiled beforehand."""
    with TemporaryDirectory() as scratch:
        trees = {"0.1.0": Path(scratch, "release"), "today": CONFIGS.parent}
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=CONFIGS.parent)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(trees["0.1.0"], filter="data")
        outs = {name: Path(scratch, name) for name in trees}

        def one_trial(name: str) -> float:
            return _sweeps(trees[name], outs[name], "--trials=1", names=SWEEPS[:1])

        tasks = {
            "one trial, s": (3, one_trial),
            "a million sites, s": (3, lambda name: float(_python(trees[name], "-c", _MILLION))),
            "three sweeps, s": (1, lambda name: _sweeps(trees[name], outs[name])),
        }
        if manhattan is not None:
            script = "-c", _GAINS, manhattan.resolve()
            tasks["a link, us"] = 3, lambda name: float(_python(trees[name], *script, cores=1))
        for name, tree in trees.items():
            _sweeps(tree, outs[name], "--trials=2", "--jobs=1")
        for task, (rounds, measure) in tasks.items():
            turns = [[measure(name) for name in trees] for _ in range(rounds)]
            old, new = map(median, zip(*turns, strict=True))
            print(f"{task}: {old:.3g} then, {new:.3g} now, {old / new:.2f} times", flush=True)
        show(_differences(*outs.values()))


def _differences(old: Path, new: Path) -> pd.DataFrame:
    """For each algorithm, how many more ABSs it uses now, paired over all trials."""
    then, now = (
        pd.concat([pd.read_csv(folder / name / "trials.csv") for name in SWEEPS])
        for folder in (old, new)
    )
    more = pd.Series(now.num_abs.to_numpy() - then.num_abs.to_numpy())
    return more.groupby(np.asarray(now.algorithm)).agg(["mean", "sem", "count"])


def cores() -> None:
    """The time of `search` to 20 ABSs on the district, on one core and on two in turns."""
    problem = load_scenario(CONFIGS / "district.yaml").problem()

    def reach(seed: int, count: int) -> None:
        with patch.dict(os.environ, OMP_NUM_THREADS=str(count)):
            search = Search(problem, np.random.default_rng(seed))
            search.bound = 20  # so it stops there
            search.improve(np.inf, np.inf)

    reach(0, 2)
    turns = [[timed(reach, seed, count)[1] for count in (1, 2)] for seed in range(10)]
    one, two = np.median(turns, axis=0)
    print(f"medians of ten seeds: {one:.2f} s on one core, {two:.2f} s on two, {two / one:.0%}")
