"""`absplace.run`."""

import logging
import re
from collections.abc import Callable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from absplace.config.load import ConfigSource, load_config
from absplace.errors import InputError, brief
from absplace.plots.style import save
from absplace.runner.folder import claimed, figure_path
from absplace.runner.results import StoredRun
from absplace.runner.run import run_study
from absplace.runner.study import Study, prepare
from absplace.runner.workers import Venue

log = logging.getLogger(__name__)

_BIASING = 0.05  # share of the users drawn again
_ARGUMENTS = {"--fresh": "fresh=True", "--out": "`out`", "--scheduler": "scheduler"}
_FLAGS = re.compile(rf"(?<!\S)({'|'.join(_ARGUMENTS)})\b")  # the runner's messages name these


class Results(StoredRun):
    """A run's `trials` and `summary`, as in docs/experiments.md, and its `folder`."""

    def __init__(self, folder: Path, trials: pd.DataFrame, summary: pd.DataFrame):
        super().__init__(folder)
        self.trials, self.summary = trials, summary

    def __repr__(self) -> str:
        return f"<Results: {len(self.trials):,} rows in {self.folder}>"

    def _repr_html_(self) -> str:
        return str(self.summary.to_html(index=False, na_rep=""))


def run(
    config: ConfigSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | Path = "results",
    jobs: int | None = None,
    fresh: bool = False,
    scheduler: str | None = None,
) -> Results:
    """Compare algorithms as `absplace run` does, computing only what is not there yet.

    Args:
        config: A path, or a dict whose files are relative to the working folder.
        overrides: Dotted keys to replace.
        out: The run gets a folder in this one: named after its file, or `config` for a dict.
        jobs: Workers; one a core by default.
        fresh: Discard earlier results of this run.
        scheduler: The address of a Dask scheduler.
    """
    if jobs is not None and not (isinstance(jobs, Integral) and jobs >= 1):
        raise InputError(f"jobs must be a whole number from 1, not {brief(jobs)}")
    study = prepare(load_config(config, overrides))
    folder = Path(out) / study.config.path.stem
    try:
        results = complete(study, folder, Venue(jobs, scheduler), fresh, lambda done, total: None)
    except InputError as error:
        raise InputError(_FLAGS.sub(lambda flag: _ARGUMENTS[flag[0]], str(error))) from None
    log_doubts(results)
    return results


def complete(
    study: Study, folder: Path, venue: Venue, fresh: bool, progress: Callable[[int, int], None]
) -> Results:
    """Bring a folder up to date with a study: its rows, its tables and its figure."""
    with claimed(folder, study, fresh):
        tables = run_study(study, folder, venue, progress)
        results = Results(folder, *tables)
        save(results.figure(), figure_path(folder, "png"))
    return results


def log_doubts(results: Results) -> None:
    """Say what a reader of the means must know: errors, and users who were drawn again."""
    trials = results.trials
    if (redrawn := results.summary.redrawn.max()) > _BIASING:
        log.warning(
            "%s: up to %.0f%% of a point's users were out of reach and were drawn again, so the "
            "results are for easier users than you asked for; set limits.coverage or "
            "limits.fleet to keep them, or lower users.min_rate",
            results.folder,
            100 * redrawn,
        )
    errors = trials[trials.status == "error"]
    for label, own in errors.groupby("algorithm", sort=False):
        log.error("%s had errors in %d trials, first: %s", label, len(own), own.message.iloc[0])
    if not (trials.status == "ok").any() and errors.empty:
        log.error("no trial has a placement, first: %s", trials.message.iloc[0])
