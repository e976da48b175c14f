"""How `absplace run` scales with workers and with trials; whole commands, start-up included."""

import subprocess
import sys
from contextlib import suppress
from tempfile import TemporaryDirectory
from time import perf_counter, sleep

import pandas as pd
import psutil

from experiments import CONFIGS
from experiments.bench import show


def measure(jobs: int, trials: int) -> dict[str, float]:
    with TemporaryDirectory() as out:
        command = [sys.executable, "-m", "absplace", "run", CONFIGS / "min_rate.yaml", "--out", out]
        command += ["--jobs", str(jobs), "--trials", str(trials)]
        start, peak = perf_counter(), 0
        with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None:
                with suppress(psutil.Error):
                    workers = process.children() if jobs > 1 else [process]
                    peak = max([peak, *(worker.memory_info().rss for worker in workers)])
                sleep(0.1)
        assert process.returncode == 0
    return {
        "jobs": jobs,
        "trials": trials,
        "seconds": perf_counter() - start,
        "worker MB": peak / 1e6,
    }


def run() -> None:
    measure(1, 1)  # compiles the kernels
    table = pd.DataFrame([measure(1, 200), measure(2, 200), measure(2, 20)])
    show(table)
    one, two, few = table.seconds
    print(
        f"two workers are {one / two:.2f} times as fast; ten times the trials takes {two / few:.1f}"
    )
