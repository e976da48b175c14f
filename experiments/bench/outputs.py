"""The files of a plan."""

from pathlib import Path
from tempfile import TemporaryDirectory

import absplace
from experiments import CONFIGS
from experiments.bench import timed
from experiments.bench.network import CITY


def run(manhattan: Path | None) -> None:
    """All outputs of a real city's plan, its coverage map and missions included."""
    if manhattan is None:
        print("skipped: give the buildings with --manhattan FILE")
        return
    plan = absplace.plan(CITY, {"buildings.file": manhattan.resolve(), "launch": {"at": [5, 5]}})
    with TemporaryDirectory() as folder:
        absplace.plan(CONFIGS / "town.yaml", algorithm="greedy").write(folder)
        files, seconds = timed(plan.write, folder)
        size = Path(folder, "report.html").stat().st_size / 1e6
    print(f"{plan.verdict}\n{len(files)} files in {seconds:.1f} s; the page has {size:.1f} MB")
