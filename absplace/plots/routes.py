"""The flights from the launch point to the sites."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from absplace.arrays import Array

ROUTE = "#117733"

_RIM = [withStroke(linewidth=2.6, foreground="white", alpha=0.7)]


def draw_routes(axes: Axes, routes: Sequence[Array]) -> dict[str, Any]:
    """Draw (W, 2 or 3) metres each, all from one launch point; return the legend's entries."""
    if not routes:
        return {}
    for points in routes:
        [line] = axes.plot(*points.T, "--", color=ROUTE, lw=1.2, zorder=5.3, path_effects=_RIM)
    [launch] = axes.plot(*routes[0][:1].T, "^", color=ROUTE, ms=10, mec="white", zorder=6.5)
    return {"Launch point": launch, "Route": line}
