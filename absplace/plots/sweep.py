"""The figure of a run: a line for each algorithm, and a panel for each value of further keys."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from absplace.arrays import Array
from absplace.plots.metrics import COUNT, SERVED, Metric, main_metrics
from absplace.plots.quantities import point_title, quantity
from absplace.plots.style import Look, NotebookFigure, legend_below, run_looks, tidy_axes, wrapped

_PANELS_ACROSS = 4


def sweep_figure(
    summary: pd.DataFrame, swept: Sequence[str], metrics: Sequence[Metric] | None = None
) -> Figure:
    """Draw a summary; by default the ABS count, and the share served unless that is always all."""
    if not metrics and list(swept[:1]) == ["limits.fleet"]:
        metrics = [SERVED]
    metrics = metrics or main_metrics(summary)
    tried = summary.skipped < summary.trials
    styles = run_looks(summary)
    if tried.any():
        summary = summary[tried]
    styles = {label: styles[label] for label in summary.algorithm.unique()}
    groups = list(summary.groupby(list(swept[1:]), sort=False)) if swept[1:] else [((), summary)]
    panels = [(metric, values, rows) for metric in metrics for values, rows in groups]
    across = len(metrics) if len(groups) == 1 else min(len(groups), _PANELS_ACROSS)
    down = ceil(len(panels) / across)
    size = (max(6.6, 4.2 * across), 1.0 + (3.9 if len(panels) == 1 else 3.2) * down)
    figure = NotebookFigure(figsize=size, layout="constrained")

    first: dict[Metric, Axes] = {}
    for n, (metric, values, rows) in enumerate(panels, 1):
        axes = figure.add_subplot(down, across, n, sharey=first.get(metric) if swept else None)
        first.setdefault(metric, axes)
        if swept:
            _lines(axes, rows, metric, styles, swept[0])
        else:
            _dots(axes, rows, metric, styles)
        axes.set_title(wrapped(point_title(swept[1:], values), 45), fontsize=10, parse_math=False)
        tidy_axes(axes)

    entries = [(look.title, Line2D([], [], **_stroke(look))) for look in styles.values() if swept]
    if (summary.ok < summary.trials - summary.skipped).any():
        mark = Line2D([], [], color="0.3", marker=r"$\times n$", markersize=13, ls="", mew=0.3)
        entries.append(("n trials failed, and are left out", mark))
    if entries:
        # Long labels need fewer columns: about 13 letters fit in an inch.
        letters = np.mean([len(label) for label, _ in entries]) + 8
        fitting = min(max(int(13 * size[0] / letters), 1), 5)
        legend_below(figure, entries, 3 if across == 1 else fitting)
    return figure


def _stroke(look: Look) -> dict[str, Any]:
    size = 7 if look.marker == "*" else 4.5
    return {"color": look.color, "marker": look.marker, "ls": look.line, "lw": 1.4, "ms": size}


def _means_and_bars(rows: pd.DataFrame, metric: Metric) -> tuple[Array, Array]:
    """(N,) means, and (2, N) lengths down and up: the intervals, cut to the possible values."""
    mean, half = (rows[column].to_numpy(float) for column in (metric.mean, metric.interval))
    room = np.maximum([mean, metric.most - mean], 0)
    return mean * metric.scale, np.minimum(half, room) * metric.scale


def _lines(
    axes: Axes, rows: pd.DataFrame, metric: Metric, styles: Mapping[str, Look], key: str
) -> None:
    rows = rows.assign(x=_x_axis(axes, rows[key], key)).sort_values("x", kind="stable")
    for order, (label, look) in enumerate(styles.items()):
        own = rows[rows.algorithm == label]
        y, bars = _means_and_bars(own, metric)
        axes.errorbar(own.x, y, bars, capsize=2, elinewidth=0.8, **_stroke(look))
        for x, height, lost in zip(own.x, y, own.failed + own.error, strict=True):
            _mark_failures(axes, (x, height), lost, look, order)
    axes.set_ylabel(metric.label)
    if metric.log:
        axes.set_yscale("log")
    elif metric is COUNT:
        axes.update_datalim([(rows.x.min(), 0)], updatex=False)
        axes.lines[0].sticky_edges.y.append(0)
        axes.yaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))


def _x_axis(axes: Axes, values: pd.Series, key: str) -> Array:
    """Label the axis of a swept key, and return the position of each of its values."""
    shown, numbers = quantity(key), pd.to_numeric(values, errors="coerce")
    if numbers.isna().any():
        x, names = pd.factorize(values)
        axes.set_xticks(
            range(len(names)), [wrapped(shown.text(name)) for name in names], parse_math=False
        )
        axes.set_xlabel(shown.name, parse_math=False)
        return np.asarray(x)
    x = numbers.map(shown.convert).to_numpy(float)
    ticks = np.unique(x)
    if ticks[0] > 0 and ticks[-1] >= 10 * ticks[0] and np.median(ticks) < 0.3 * ticks[-1]:
        axes.set_xscale("log")
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set_xticks([], minor=True)
    else:
        axes.xaxis.set_major_locator(
            MaxNLocator(integer=bool((ticks % 1 == 0).all()), steps=[1, 2, 5, 10])
        )
    axes.set_xlabel(shown.label, parse_math=False)
    return np.asarray(x)


def _dots(axes: Axes, rows: pd.DataFrame, metric: Metric, styles: Mapping[str, Look]) -> None:
    """With nothing swept, each algorithm is one dot."""
    means, bars = _means_and_bars(rows, metric)
    for n, (_, row) in enumerate(rows.iterrows()):
        look, x = styles[row.algorithm], means[n]
        stroke: dict[str, Any] = _stroke(look) | {"ls": "", "ms": 8}
        axes.errorbar(x, n, xerr=bars[:, [n]], capsize=3, **stroke)
        _mark_failures(axes, (x, n), row.failed + row.error, look, n)
    axes.set_yticks(range(len(rows)), [styles[a].title for a in rows.algorithm], parse_math=False)
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel=metric.label)
    if metric.log:
        axes.set_xscale("log")
    elif metric is COUNT:
        axes.update_datalim([(0, 0)])  # so that the margin on the right is of the whole width
        axes.autoscale_view(scaley=False)
        axes.set_xlim(left=0)


def _mark_failures(axes: Axes, at: tuple[float, float], count: int, look: Look, order: int) -> None:
    """Write how many trials a mean leaves out; at the edge if they all failed."""
    if not count:
        return
    missing = np.isnan(at)
    edge = 0.93 - 0.05 * (order % 10) if missing[1] else 0.93
    xy = np.where(missing, edge, at)
    axes.update_datalim(
        [np.nan_to_num(at, nan=1.0)], updatex=not missing[0], updatey=not missing[1]
    )
    across, up = ("axes fraction" if unknown else "data" for unknown in missing)
    offset, align = ((-5, 4), "right") if order % 2 else ((5, -9), "left")
    axes.annotate(
        f"\u00d7{count:.0f}",
        tuple(xy),
        xytext=offset,
        xycoords=(across, up),
        textcoords="offset points",
        ha=align,
        color=look.color,
        fontsize=7.5,
    )
