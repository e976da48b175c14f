"""A summary as a table for a paper: means with their intervals, in LaTeX or Markdown."""

import re
from collections.abc import Sequence
from math import isnan

import pandas as pd

from absplace.errors import InputError, brief, printable, suggest
from absplace.plots.metrics import METRICS, Metric, main_metrics
from absplace.plots.quantities import quantity
from absplace.plots.style import run_looks

SUFFIXES = {"latex": "tex", "markdown": "md"}

_PLUS_MINUS = "\u00b1"
_RATES = [METRICS[name] for name in ("sum_rate_bps", "min_rate_bps", "jain")]
_LATEX = {mark: f"\\{mark}" for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row, these would be read as options of the line break before.
    "[": "{[}",
    "*": "{*}",
    _PLUS_MINUS: r"$\pm$",
}


def summary_table(
    summary: pd.DataFrame, swept: Sequence[str], form: str, metrics: Sequence[Metric] = ()
) -> str:
    """A row for each point and algorithm; by default with the count, the share served and rates."""
    if form not in SUFFIXES:
        raise InputError(f"unknown form of table {brief(form)}; {suggest(form, SUFFIXES)}")
    if not metrics:
        rates = [rate for rate in _RATES if summary[rate.mean].notna().any()]
        metrics = main_metrics(summary) + rates
    styles = run_looks(summary)
    columns = [[quantity(key).name, *map(quantity(key).text, summary[key])] for key in swept]
    columns.append(["Algorithm", *(styles[label].title for label in summary.algorithm)])
    columns += [[metric.label, *_cells(summary, metric)] for metric in metrics]
    if (summary.ok < summary.trials).any():
        counts = zip(summary.ok, summary.trials, strict=True)
        columns.append(["Trials ok", *(f"{ok:.0f} of {trials:.0f}" for ok, trials in counts)])
    rows = [
        [" ".join(printable(cell).split()) for cell in row] for row in zip(*columns, strict=True)
    ]
    write = _latex if form == "latex" else _markdown
    return "\n".join(write(rows, len(swept) + 1)) + "\n"


def _cells(summary: pd.DataFrame, metric: Metric) -> list[str]:
    means, halves = (summary[name] * metric.scale for name in (metric.mean, metric.interval))
    return [
        f" {_PLUS_MINUS} ".join(f"{n:.{metric.decimals}f}" for n in pair if not isnan(n))
        for pair in zip(means, halves, strict=True)
    ]


def _latex(rows: list[list[str]], left: int) -> list[str]:
    escapes = str.maketrans(_LATEX)
    head, *body = (" & ".join(cell.translate(escapes) for cell in row) + r" \\" for row in rows)
    columns = "l" * left + "r" * (len(rows[0]) - left)
    return [
        "% Means, with half their 95% intervals.",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\hline",
        head,
        r"\hline",
        *body,
        r"\hline",
        r"\end{tabular}",
    ]


def _markdown(rows: list[list[str]], left: int) -> list[str]:
    head, *body = ([re.sub(r"[\\`*_\[\]<>|&$~]", r"\\\g<0>", cell) for cell in row] for row in rows)
    rule = [":--"] * left + ["--:"] * (len(head) - left)
    return [f"| {' | '.join(row)} |" for row in (head, rule, *body)]
