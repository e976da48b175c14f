"""From rows of trials to means, intervals, distances from the optimum and paired differences."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

STATUSES = ("ok", "failed", "skipped", "error")
_LATER = ["sum_rate_bps", "min_rate_bps", "jain", "redrawn", "on_grid"]


def summarise(trials: pd.DataFrame, swept: Sequence[str], baseline: str) -> pd.DataFrame:
    """One row for each point and algorithm. docs/experiments.md defines the columns.

    Rows of one trial are comparable in ABSs if they agree in `problem`: the map and the margin
    that they planned with. It is empty under a fixed fleet, where there is no fewest to seek.
    The optimum is that of the grid, so free positions have no say in it, and may beat it.
    """
    ok = trials.status == "ok"
    numbers = trials.reindex(columns=["num_abs", "lower_bound", "served", *_LATER]).astype(float)
    frame = trials.assign(**numbers, optimal=trials.optimal.eq(True))
    comparable = frame[ok & (frame.problem != "")]
    problems = [comparable[key] for key in (*swept, "trial", "problem")]
    same = comparable[["num_abs", "lower_bound"]].where(comparable.on_grid != 0).groupby(problems)
    fewest = same.num_abs.transform("min")
    frame["optimum"] = fewest.where(fewest <= same.lower_bound.transform("max"))
    reference = frame.num_abs.where(frame.algorithm == baseline)
    keys = [frame[key] for key in (*swept, "trial")]
    frame["diff"] = frame.num_abs - reference.groupby(keys).transform("max")

    rows = []
    for values, group in frame.groupby([*swept, "algorithm"], sort=False):
        known = group[group.optimum > 0]
        row = {
            **dict(zip([*swept, "algorithm"], values, strict=True)),
            "trials": len(group),
            **{status: int((group.status == status).sum()) for status in STATUSES},
            "mean": group.num_abs.mean(),
            "sem": group.num_abs.sem(),
            "ci95": half_width(group.num_abs),
            "lower_bound": group.lower_bound.mean(),
            "proved": int(group.optimal.sum()),
            "excess_percent": 100 * (known.num_abs.mean() / known.optimum.mean() - 1),
            "excess_trials": len(known),
            "baseline": baseline,
            "diff": group["diff"].mean(),
            "diff_ci95": half_width(group["diff"]),
            "served": group.served.mean(),
            "served_ci95": half_width(group.served),
        }
        rows.append(row | _later_means(group))
    summary = pd.DataFrame(rows)
    measured = [name for name in summary.columns[len(swept) :] if summary[name].dtype.kind == "f"]
    return summary.assign(**summary[measured].round(5) + 0.0)


def _later_means(group: pd.DataFrame) -> dict[str, float]:
    """Empty where some rows are too old to have a metric: the rest would be other trials."""
    old = ((group.status == "ok") & group.sum_rate_bps.isna()).any()
    means: dict[str, float] = {}
    for name in _LATER:
        values = group[name].iloc[:0] if old and name != "on_grid" else group[name]
        means |= {name: values.mean(), f"{name}_ci95": half_width(values)}
    return means


def half_width(values: pd.Series) -> float:
    """Half the 95% Student's t interval of a mean; NaN for fewer than two values."""
    count = values.count()
    return float(stdtrit(count - 1, 0.975) * values.sem()) if count > 1 else np.nan
