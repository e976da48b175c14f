"""One look for all figures: each algorithm's colour, marker and name, and how figures are saved."""

import io
import textwrap
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from absplace.arrays import Array
from absplace.formats.files import replacing

if TYPE_CHECKING:
    import pandas as pd

# Okabe and Ito's colours, with some of Paul Tol's; all are told apart by marker too.
BLUE = "#0072B2"
SKY = "#56B4E9"
GREEN = "#009E73"
ORANGE = "#E69F00"
RED = "#D55E00"
PINK = "#CC79A7"

# On maps, in pictures and in Google Earth alike.
STATION = "#5FD3A9"
LEFT_OUT = "#B00020"


@dataclass(frozen=True)
class Look:
    title: str
    color: str
    marker: str
    line: Any = "-"


_DASHED, _DOTTED = (0, (4, 2)), (0, (1, 1.5))
_LOOKS = {
    "galkin": Look("Galkin et al.", ORANGE, "^", _DASHED),
    "hammouti": Look("Hammouti et al.", GREEN, "v", _DASHED),
    "lyu": Look("Lyu et al.", RED, "<", _DASHED),
    "huang": Look("Huang et al.", PINK, ">", _DASHED),
    "admm_bare": Look("Romero et al., bare ADMM", "#888888", "p", _DOTTED),
    "lp": Look("Romero et al., LP", "#882255", "d", _DOTTED),
    "admm": Look("Romero et al., ADMM", BLUE, "o"),
    "admm_tight": Look("Tight ADMM", SKY, "s"),
    "join": Look("Place, then join up", "#AA4499", "h", _DASHED),
    "greedy": Look("Greedy", "#999933", "P"),
    "search": Look("Swap search", "#44AA99", "X"),
    "milp": Look("HiGHS", "#332288", "D"),
    "exact": Look("Exact, best found", "#000000", "*"),
}
_SPARE_COLORS = ("#004488", "#EE3377", "#33BBEE", "#DDAA33", "#555555", "#117733", "#AA4499")
_SPARE_MARKERS = "osD^vPXh1234"


def looks(labels: Iterable[str], proved: bool = False) -> dict[str, Look]:
    """A look for each label: ours keep their own everywhere, and the others take spare ones."""
    known = _LOOKS | ({"exact": replace(_LOOKS["exact"], title="Optimum")} if proved else {})
    labels = list(labels)
    taken = {known[label].marker for label in labels if label in known}
    spare = zip(cycle(_SPARE_COLORS), cycle(m for m in _SPARE_MARKERS if m not in taken))
    return {label: known.get(label) or Look(label, *next(spare)) for label in labels}


def run_looks(summary: "pd.DataFrame") -> dict[str, Look]:
    """The looks of a run's algorithms. Beside free positions, an optimum is only the grid's."""
    exact = summary[summary.algorithm == "exact"]
    styles = looks(summary.algorithm.unique(), proved=bool((exact.proved == exact.ok).all()))
    if "on_grid" in summary and (summary.on_grid < 1).any():
        for label, own in summary.groupby("algorithm"):
            if label == "exact" or own.proved.any():
                look = styles[str(label)]
                styles[str(label)] = replace(look, title=f"{look.title} on the grid")
    return styles


class NotebookFigure(Figure):
    """Shows in a notebook, which draws a plain Figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=110)
        return image.getvalue()


def wrapped(text: str, width: int = 22) -> str:
    return textwrap.fill(text, width, max_lines=5, placeholder=" ...")


def tidy_axes(axes: Axes) -> None:
    axes.grid(color="0.92", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def draw_label(axes: Axes, at: Array, text: str, color: str, align: str = "left") -> None:
    """Plain text with a halo, beside a point on a map, or centred under it."""
    axes.annotate(
        text[:60],
        (at[0], at[1]),
        (4, 4) if align == "left" else (0, -8),
        textcoords="offset points",
        ha=align,
        size=8,
        color=color,
        parse_math=False,
        path_effects=[withStroke(linewidth=2.5, foreground="white")],
        zorder=8,
        in_layout=False,
    )


def legend_below(figure: Figure, entries: Iterable[tuple[str, Any]], columns: int) -> None:
    """A legend of (label, handle) pairs. Labels stay text, with any dollars or underscores."""
    labels, handles = zip(*entries, strict=True)
    legend = figure.legend(
        handles,
        ["-"] * len(labels),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=9,
        handlelength=2.6,
        columnspacing=1.4,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)


def save(figure: Figure, path: Path) -> None:
    """Write a figure, the same to the byte for the same data."""
    undated = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}.get(path.suffix)
    settings: Any = {"pdf.fonttype": 42, "svg.hashsalt": "absplace", "text.usetex": False}
    with replacing(path) as scratch, mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(scratch, format=path.suffix[1:], dpi=160, metadata=undated)
