"""How well a map is learned in the paper's city, and what learning costs."""

import pandas as pd

from absplace import Grid, load_scenario
from absplace.radio.learning.assess import assess
from absplace.radio.learning.estimate import fit
from absplace.radio.learning.measurements import Measurements
from absplace.scenario.maps import survey
from experiments import CONFIGS
from experiments.bench import in_new_process, peak_gigabytes, show, timed

CONFIG = CONFIGS / "measurements.yaml"


def links(count: int, noise: float, trial: int) -> Measurements:
    return survey(load_scenario(CONFIG, {"survey.links": count, "survey.noise": noise}), trial)


def accuracy() -> None:
    """2,000 links with 2 dB of noise, scored on 10,000 unseen links without noise; ten surveys."""
    own_grid, rows = load_scenario(CONFIG).channel.grid, []
    for trial in range(10):
        measured, unseen = links(2000, 2, trial), links(10_000, 0, 100 + trial)
        setups = {f"{name}, the city's grid": (own_grid, name) for name in ("tv", "tikhonov", "l1")}
        rows.append({})
        for name, setup in (setups | {"tv, the default grid": (measured.grid(), "tv")}).items():
            errors = assess(fit(measured, *setup, None, False, trial), measured, unseen).errors
            rows[-1] |= {name: errors.pop("learned map")} | errors
    show(pd.DataFrame(rows).agg(["mean", "max"]).T.add_suffix(" RMS dB"))


def measure(count: int) -> dict[str, float]:
    few, measured = links(100, 2, 0), links(count, 2, 0)
    fit(few, few.grid(), "tv", 1.0, False, 0)
    grid = Grid.covering((-15, -10, 0), (490, 395, 101), (2.525, 2.025, 4.04))
    _, seconds = timed(fit, measured, grid, "tv", None, False, 0)
    return {"links": count, "voxels": grid.size, "seconds": seconds, "GB": peak_gigabytes()}


def cost() -> None:
    """A whole estimate, with cross-validation, on a million voxels."""
    table = pd.DataFrame([in_new_process(measure, count) for count in (10_000, 100_000)])
    show(table)
    print(
        "ten times the links takes:",
        (table.iloc[1] / table.iloc[0])[["seconds", "GB"]].round(1).to_dict(),
    )
