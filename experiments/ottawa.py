"""Ray-traced gains in Ottawa: run every algorithm, and learn a map from 5,000 of the links.

Usage: python -m experiments.ottawa OTTAWA.npz (docs/real-data.md names the source)
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import pandas as pd

from absplace import load_map
from absplace.formats.links import read_links
from absplace.radio.learning.assess import assess
from absplace.radio.learning.measurements import Measurements
from experiments.survey import write_links

CONFIG = Path(__file__).with_suffix(".yaml")
FLOOR = -115


def settings(table: Path) -> dict[str, str]:
    return {"channel.file": str(table.resolve())}


def learn(links: Measurements, seed: int, folder: Path) -> dict[str, float]:
    """Run `absplace estimate` with its defaults, and score it on a fifth of the users, unseen."""
    rng = np.random.default_rng(seed)
    user = np.unique(links.users, axis=0, return_inverse=True)[1]
    unseen = rng.permutation(user.max() + 1)[user] % 5 == 0
    measured = links[rng.choice(np.flatnonzero(~unseen), 5000, replace=False)]
    write_links(folder / "links.csv", measured)
    command = [sys.executable, "-m", "absplace", "estimate", "links.csv", "--out", "map.npz"]
    start = perf_counter()
    subprocess.run(
        [*command, "--frequency=2.4 GHz", f"--floor={FLOOR}"],
        cwd=folder,
        check=True,
        capture_output=True,
    )
    seconds = perf_counter() - start
    errors = assess(load_map(folder / "map.npz"), measured, links[unseen]).errors
    return errors | {"seconds": seconds}


def main(table: Path) -> None:
    rows = read_links(table)
    links = Measurements.checked(rows.users, rows.sites, rows.gain_db, 2.4e9, FLOOR)
    with TemporaryDirectory() as folder:
        print(
            pd.DataFrame([learn(links, seed, Path(folder)) for seed in range(5)]).round(2),
            flush=True,
        )
        overrides = [f"--set={key}={value}" for key, value in settings(table).items()]
        command = [sys.executable, "-m", "absplace", "run", str(CONFIG), "--out", folder]
        subprocess.run([*command, *overrides], check=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
