"""`absplace run`."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from math import isnan
from pathlib import Path
from typing import Any

import pandas as pd

from absplace.commands.console import progress_bar, say, show_table
from absplace.config.load import load_config
from absplace.errors import InputError, listing
from absplace.plots.quantities import quantity
from absplace.runner.api import complete, log_doubts
from absplace.runner.folder import figure_path
from absplace.runner.study import prepare
from absplace.runner.workers import Venue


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
    venue, status = Venue(jobs, scheduler, studies), 0
    for study in studies:
        folder = out / study.config.path.stem
        with progress_bar(folder.name) as progress:
            results = complete(study, folder, venue, fresh, progress)
        _show_summary(results.summary, list(study.config.experiment.sweep))
        say(f"\nResults are in {folder}, with the figure {figure_path(folder, 'png').name}\n")
        log_doubts(results)
        if results.summary.error.any() or not results.summary.ok.any():
            status = 1
    return status


def _show_summary(summary: pd.DataFrame, swept: Sequence[str]) -> None:
    lost = summary.trials - summary.ok
    # Over the proved trials alone, which are the easy ones, the excess would flatter.
    excess = summary.excess_percent.where(summary.excess_trials == summary.ok)
    free = summary.on_grid < 1
    grid = " on the grid" if free.any() else ""
    columns = {key: summary[key].map(quantity(key).text) for key in swept} | {
        "algorithm": summary.algorithm,
        "ABSs": _interval(summary["mean"], summary.ci95, ".2f"),
        f"excess over the best{grid}" if grid else "excess": excess.map("{:.1f}%".format, "ignore"),
        f"vs {summary.baseline.iloc[0]}": _interval(summary["diff"], summary.diff_ci95, "+.2f"),
    }
    if (summary.proved < summary.ok)[summary.lower_bound.notna()].all():
        columns[f"bound{grid}"] = summary.lower_bound.map("{:.2f}".format, "ignore")
    if (summary.served < 1).any():
        columns["served"] = summary.served.map("{:.2%}".format, "ignore")
    if lost.any():
        counts = summary[["failed", "skipped", "error"]].to_dict("records")
        columns["not ok"] = [", ".join(f"{n} {k}" for k, n in row.items() if n) for row in counts]
    table = pd.DataFrame(columns).dropna(axis=1, how="all").astype(object).fillna("")
    show_table(list(table.columns), _grouped(table, len(swept)), left=len(swept) + 1)
    if free.any():
        labels = listing(summary.algorithm[free].unique())
        say(f"\nBounds and optima hold on the grid; the free positions of {labels} may beat them.")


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
