"""Measured signal strengths between 33 nodes in an apartment, on one plane.

Usage: python -m experiments.apartment SPAN.csv (docs/real-data.md names the source)
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from absplace.radio.learning.assess import assess
from absplace.radio.learning.estimate import fit
from absplace.radio.learning.measurements import Measurements

FOLDS = 10


def main(path: Path) -> None:
    rows = pd.read_csv(path).assign(z=0.0)
    ends = rows[["xi_m", "yi_m", "z"]], rows[["xj_m", "yj_m", "z"]]
    # The transmit power is unknown, so the received power stands for the gain, with an offset.
    links = Measurements.checked(*ends, rows.rss_mean_dbm, 2.44e9)
    fold, squares = links.folds(FOLDS, np.random.default_rng(0)), []
    for k in range(FOLDS):
        training, held_out = links[fold != k], links[fold == k]
        errors = {}
        for name in ("tv", "tikhonov", "l1"):
            learned = fit(training, links.grid(), name, None, fit_offset=True, seed=k)
            errors |= assess(learned, training, held_out, fit_offset=True).errors
            errors[f"learned map, {name}"] = errors.pop("learned map")
        squares.append(pd.Series(errors) ** 2 * np.mean(fold == k))
    print(f"RMS dB on held-out node pairs; {len(rows)} rows, {links.pairs().max() + 1} pairs")
    print(np.sqrt(sum(squares)).round(2).to_string())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
