"""The figures and tables of a results folder."""

import logging
from functools import cached_property
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from absplace.errors import InputError, brief
from absplace.plots.cdf import cdf_figure
from absplace.plots.metrics import METRICS, Metric, metric_named
from absplace.plots.placements import placements_figure
from absplace.plots.sweep import sweep_figure
from absplace.plots.tables import summary_table
from absplace.runner.folder import RATES, SITES, SUMMARY, TRIALS, read_record
from absplace.runner.replay import replay
from absplace.runner.stored import read_stored
from absplace.runner.summary import half_width

log = logging.getLogger(__name__)

_COUNTS = ["trials", "ok", "failed", "skipped", "error", "proved"]
_MEANS = ["mean", "ci95", "served", "served_ci95"]
_FROM_TRIALS = ("seconds", "served_priority")
_OLD = "rows of an earlier absplace have no {}; run its config with --fresh to compute that"


class NotStoredError(InputError):
    """A folder lacks what a figure needs, as it is old, or a clone without the large tables."""


class StoredRun:
    """A finished run, read from its folder."""

    def __init__(self, folder: Path):
        self.folder = folder
        self._record = read_record(folder)
        self._swept = list(self._record.experiment.sweep)

    def figure(self, metric: str | None = None) -> Figure:
        """Means and intervals of a metric; by default of the ABS count and the share served."""
        if metric is None:
            return sweep_figure(self._summary, self._swept)
        chosen = metric_named(metric)
        return sweep_figure(self._summary_with(chosen), self._swept, [chosen])

    def cdf(self) -> Figure:
        """The users' rates: a line for each algorithm, and a panel for each point."""
        self._check_stored(METRICS["sum_rate_bps"], "users' rates")
        rates = read_stored(self._file(RATES, "a CDF needs"), self._swept, ["share", "rate_bps"])
        return cdf_figure(rates, self._summary, self._swept)

    def placements(self, trial: int = 0) -> Figure:
        """Each algorithm's ABSs, side by side on the scene of one trial."""
        path = self._file(TRIALS, "placements need")
        self._file(SITES, "placements need")
        numbers = ["trial", "num_abs", "served"]
        rows = read_stored(path, self._swept, numbers, ["redrawn"], ["status"])
        if not (rows.trial == trial).any():
            raise InputError(
                f"{self.folder}: there is no trial {brief(trial)}; choose from 0 to "
                f"{rows.trial.max():.0f}"
            )
        points = list(replay(self.folder, self._record, rows[rows.trial == trial]))
        return placements_figure(points, self._summary)

    def table(self, form: str = "markdown", metric: str | None = None) -> str:
        """Means and intervals as "latex" or "markdown"; of one metric, or of the main ones."""
        if metric is None:
            if self._lacking(METRICS["sum_rate_bps"]).any():
                log.warning("%s: %s", self.folder, _OLD.format("users' rates"))
            return summary_table(self._summary, self._swept, form)
        chosen = metric_named(metric)
        return summary_table(self._summary_with(chosen), self._swept, form, [chosen])

    @cached_property
    def _summary(self) -> pd.DataFrame:
        columns = [name for metric in METRICS.values() for name in (metric.mean, metric.interval)]
        later = [name for name in columns if name not in _MEANS]
        return read_stored(self.folder / SUMMARY, self._swept, _COUNTS + _MEANS, later)

    def _summary_with(self, metric: Metric) -> pd.DataFrame:
        if metric.mean not in _FROM_TRIALS:
            self._check_stored(metric, metric.mean)
            return self._summary
        path = self._file(TRIALS, "run times need" if metric.log else f"{metric.mean} needs")
        trials = read_stored(path, self._swept, [], [metric.mean], ["status"])
        keys = [*self._swept, "algorithm"]
        values = trials[metric.mean].where(trials.status == "ok").groupby([trials[k] for k in keys])
        means = pd.DataFrame({metric.mean: values.mean(), metric.interval: values.agg(half_width)})
        return self._summary.drop(columns=means.columns).join(means, on=keys)

    def _lacking(self, metric: Metric) -> pd.Series:
        """For each row of the summary with placements, whether some trial lacks this."""
        placed = self._summary[self._summary.ok > 0]
        # Jain's index is also empty where nobody gets any rate.
        return placed["sum_rate_bps" if metric.mean == "jain" else metric.mean].isna()

    def _check_stored(self, metric: Metric, what: str) -> None:
        lacking = self._lacking(metric)
        if lacking.empty and metric is not METRICS["num_abs"]:
            raise NotStoredError(f"{self.folder}: no trial has a placement, so there is no {what}")
        if lacking.any():
            message = f"{self.folder}: {_OLD.format(what)}"
            if lacking.all():
                raise NotStoredError(message)
            log.warning("%s", message)

    def _file(self, name: str, who_needs: str) -> Path:
        if not (self.folder / name).exists():
            raise NotStoredError(
                f"{self.folder}: {who_needs} {name}; run its config here to make that"
            )
        return self.folder / name
