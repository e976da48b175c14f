"""A plan from above, shaded by the rate on the ground."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch

from absplace.arrays import Array
from absplace.plots.city import View, draw_buildings, draw_stations, draw_title, shade
from absplace.plots.routes import draw_routes
from absplace.plots.shapes import outline_path
from absplace.plots.style import BLUE, draw_label, legend_below
from absplace.plots.zones import draw_zone

_SHADING = LinearSegmentedColormap.from_list("rate", ["#F7FBFF", "#C6DBEF", "#6BAED6"])
_TOO_LOW = "#F6EFC0"
_NAMED_USERS = 15


def top_view(view: View, probes: Array, rates: Array, needed: float) -> Figure:
    """The plan from above, shaded by the `rates` (b/s) at `probes`, from those `needed` up.

    `probes` is a (rows, columns, 3) raster or (n, 3) scattered points; `rates` has one for each.
    """
    low, high = view.box()
    aspect = np.clip((high[1] - low[1]) / (high[0] - low[0]), 0.4, 1.3)
    figure = Figure(figsize=(8.6, 1.4 + 6.8 * aspect), layout="compressed")
    axes = figure.add_subplot(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    colors, top = _SHADING.with_extremes(under=_TOO_LOW), max(3 * needed, np.quantile(rates, 0.8))
    shading = shade(axes, probes, rates / 1e6, cmap=colors, norm=Normalize(needed / 1e6, top / 1e6))
    figure.colorbar(shading, label="Link rate on the ground (Mb/s)", extend="both", shrink=0.8)

    draw_buildings(axes, view)
    axes.add_collection(LineCollection(list(view.links()[..., :2]), color=BLUE, lw=0.4, alpha=0.6))
    entries = draw_stations(axes, view)
    entries |= draw_routes(axes, [points[:, :2] for points in view.flights()])
    for outline in view.region.outlines if view.region else ():
        edge = PathPatch(
            outline_path(outline.rings), fill=False, ec="0.15", lw=0.9, ls="-.", zorder=4
        )
        entries["Ground to cover"] = axes.add_artist(edge)
    for zone in view.zones:
        entries["No-fly zone"] = draw_zone(axes, zone, low, high)
    if (rates < needed).any():
        entries[f"Under {needed / 1e6:g} Mb/s"] = Patch(color=_TOO_LOW)
    for m in _named(view):
        draw_label(axes, view.users[m], view.names[m], "black")
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    draw_title(axes, view)
    legend_below(figure, entries.items(), 5)
    return figure


def _named(view: View) -> Array:
    """The users whose names are drawn: all of a few, or else some who are left out."""
    if view.region is not None:
        return np.empty(0, int)
    return np.flatnonzero(~view.served | (len(view.users) <= _NAMED_USERS))[:_NAMED_USERS]
