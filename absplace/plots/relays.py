"""The hops of a plan, with their load."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from absplace.arrays import Array

RELAY = "#882255"

_LABELLED = 20  # of more hops, only the fullest get a label
_BOX = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": RELAY, "lw": 0.5, "alpha": 0.92}
_RIM = [withStroke(linewidth=4.5, foreground="white", alpha=0.6)]


@dataclass(frozen=True, eq=False)
class RelayLinks:
    """R hops: (R,) `senders` and `receivers` among the ABSs and then the gateways, from 0; and
    the (R,) b/s that each carries, and could carry."""

    senders: Array
    receivers: Array
    rates: Array
    capacity: Array

    @property
    def load(self) -> Array:
        """(R,) the share of its capacity that each uses."""
        return np.asarray(self.rates / np.maximum(self.capacity, 1e-300))


def draw_relays(axes: Axes, links: RelayLinks, nodes: Array, labels: bool) -> dict[str, Any]:
    """Draw hops between (V, 2 or 3) metres, wider the more they carry; return legend entries."""
    ends = np.stack([nodes[links.senders], nodes[links.receivers]], axis=1)
    widths = 1.2 + 2 * links.rates / links.rates.max(initial=1.0)
    for segment, rate, width in zip(ends, links.rates, widths, strict=True):
        style = "-" if rate else "--"
        axes.plot(*segment.T, style, color=RELAY, lw=width, zorder=5.5, path_effects=_RIM)
    fullest = np.argsort(-links.load, kind="stable")[: _LABELLED if labels else 0]
    for n in fullest[links.rates[fullest] > 0]:
        either: Any = axes  # its `text` takes a third coordinate in 3D
        either.text(
            *ends[n].mean(axis=0),
            f"{links.rates[n] / 1e6:,.4g} Mb/s\n{links.load[n]:.0%}",
            ha="center",
            va="center",
            size=6.5,
            color=RELAY,
            bbox=_BOX,
            zorder=5.8,
            in_layout=False,
        )
    entries = {}
    if (links.rates > 0).any():
        entries["Hop, with its load" if labels else "Hop"] = Line2D([], [], color=RELAY, lw=2)
    if (links.rates == 0).any():
        entries["Idle hop"] = Line2D([], [], color=RELAY, lw=1.2, ls="--")
    return entries
