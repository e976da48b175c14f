"""The distribution of the users' rates."""

from collections.abc import Sequence
from math import ceil

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from absplace.plots.quantities import point_title
from absplace.plots.style import NotebookFigure, legend_below, run_looks, tidy_axes, wrapped

_PANELS_ACROSS = 4
_LOG_BEYOND = 100  # times the lowest rate


def cdf_figure(rates: pd.DataFrame, summary: pd.DataFrame, swept: Sequence[str]) -> Figure:
    """From quantiles (`share`, `rate_bps`): a line for each algorithm, a panel for each point."""
    styles = run_looks(summary)
    groups = list(rates.groupby(list(swept), sort=False)) if swept else [((), rates)]
    across = min(len(groups), _PANELS_ACROSS)
    down = ceil(len(groups) / across)
    size = (max(6.6, 3.8 * across), 1.0 + (3.9 if len(groups) == 1 else 3.0) * down)
    figure = NotebookFigure(figsize=size, layout="constrained")
    lines = {}
    for n, (values, rows) in enumerate(groups):
        axes = figure.add_subplot(down, across, n + 1, xlabel="User's rate (Mb/s)", ylim=(0, 1.01))
        for order, (label, own) in enumerate(rows.groupby("algorithm", sort=False)):
            if (look := styles.get(str(label))) is None:
                continue
            [lines[label]] = axes.plot(
                own.rate_bps / 1e6,
                own.share,
                drawstyle="steps-pre",
                color=look.color,
                ls=look.line,
                lw=1.4,
                marker=look.marker,
                ms=5,
                markevery=(10 + 7 * order % 40, 40),
            )
        if 0 < _LOG_BEYOND * rows.rate_bps.min() < rows.rate_bps.max():
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter(LogFormatter())
        else:
            axes.set_xlim(left=0)
        if n % across == 0:
            axes.set_ylabel("Share of users at or below it")
        axes.set_title(wrapped(point_title(swept, values), 42), fontsize=10, parse_math=False)
        tidy_axes(axes)
    entries = [(look.title, lines[label]) for label, look in styles.items() if label in lines]
    legend_below(figure, entries, max(int(size[0] / 2.2), 1))
    return figure
