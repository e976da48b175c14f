"""`absplace run`."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from math import isnan
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import cpu_count

from absplace.commands.console import progress_bar, say, show_table
from absplace.commands.plot import draw_folder
from absplace.config.load import load_config
from absplace.errors import InputError
from absplace.plots.quantities import quantity
from absplace.runner.folder import claimed
from absplace.runner.run import run_study
from absplace.runner.study import prepare

log = logging.getLogger(__name__)


def run(
    configs: Sequence[Path],
    out: Path,
    overrides: Mapping[str, Any],
    jobs: int | None,
    fresh: bool,
    scheduler: str | None,
) -> int:
    """Run each config, and return the exit status. All are checked before the first starts."""
    name, count = Counter(path.stem for path in configs).most_common(1)[0]
    if count > 1:
        raise InputError(f"two configs would write to {out / name}; rename one, or run them apart")
    studies = [prepare(load_config(path, overrides)) for path in configs]
    status = 0
    for study in studies:
        folder = out / study.config.path.stem
        with claimed(folder, study, fresh):
            with progress_bar(folder.name) as progress:
                trials, summary = run_study(study, folder, jobs or cpu_count(), scheduler, progress)
            _show_summary(summary, list(study.config.experiment.sweep))
            say(f"\nResults are in {folder}, with the figure {draw_folder(folder, 'png').name}\n")
        errors = trials[trials.status == "error"]
        for label, own in errors.groupby("algorithm", sort=False):
            log.error("%s had errors in %d trials, first: %s", label, len(own), own.message.iloc[0])
        if not (trials.status == "ok").any() and errors.empty:
            log.error("no trial has a placement, first: %s", trials.message.iloc[0])
        status = 1 if len(errors) or not (trials.status == "ok").any() else status
    return status


def _show_summary(summary: pd.DataFrame, swept: Sequence[str]) -> None:
    lost = summary.trials - summary.ok
    # Over the proved trials alone, which are the easy ones, the excess would flatter.
    excess = summary.excess_percent.where(summary.excess_trials == summary.ok)
    columns = {key: summary[key].map(quantity(key).text) for key in swept} | {
        "algorithm": summary.algorithm,
        "ABSs": _interval(summary["mean"], summary.ci95, ".2f"),
        "excess": excess.map("{:.1f}%".format, "ignore"),
        f"vs {summary.baseline.iloc[0]}": _interval(summary["diff"], summary.diff_ci95, "+.2f"),
    }
    if (summary.proved < summary.ok)[summary.lower_bound.notna()].all():
        columns["bound"] = summary.lower_bound.map("{:.2f}".format, "ignore")
    if (summary.served < 1).any():
        columns["served"] = summary.served.map("{:.2%}".format, "ignore")
    if lost.any():
        counts = summary[["failed", "skipped", "error"]].to_dict("records")
        columns["not ok"] = [", ".join(f"{n} {k}" for k, n in row.items() if n) for row in counts]
    table = pd.DataFrame(columns).dropna(axis=1, how="all").astype(object).fillna("")
    show_table(list(table.columns), _grouped(table, len(swept)), left=len(swept) + 1)


def _interval(mean: pd.Series, half: pd.Series, form: str) -> list[str | None]:
    return [
        None if isnan(m) else format(m, form) + ("" if isnan(h) else f" \u00b1 {h:.2f}")
        for m, h in zip(mean, half, strict=True)
    ]


def _grouped(table: pd.DataFrame, keys: int) -> Iterator[list[str] | None]:
    """The rows, with each point's values written once."""
    last = None
    for row in table.to_numpy().tolist():
        if last not in (None, row[:keys]):
            yield None
        yield ([""] * keys if row[:keys] == last else row[:keys]) + row[keys:]
        last = row[:keys]
