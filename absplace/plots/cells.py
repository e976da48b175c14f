"""A plan's cells from above: which ABS is best where, and at what SINR."""

import numpy as np
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from absplace.arrays import Array
from absplace.plots.city import View, draw_buildings, draw_stations, shade
from absplace.plots.style import legend_below

# Paul Tol's light scheme. The numbers on the ABSs tell apart cells that share a colour.
_CELLS = ListedColormap(
    ["#77AADD", "#EE8866", "#EEDD88", "#FFAABB", "#99DDFF", "#44BB99", "#BBCC33", "#AAAA00"]
)


def cells_figure(view: View, probes: Array, server: Array, sinr_db: Array) -> Figure:
    """For each of the `probes`, as in `top_view`: the best ABS from 0 or -1, and its SINR."""
    low, high = view.box()
    aspect = np.clip((high[1] - low[1]) / (high[0] - low[0]), 0.4, 1.3)
    figure = Figure(figsize=(12.6, 1.5 + 5.4 * aspect), layout="compressed")
    left, right = figure.subplots(1, 2, sharey=True)
    colors = np.ma.masked_where(server < 0, server % _CELLS.N)
    shade(left, probes, colors, cmap=_CELLS, norm=Normalize(-0.5, _CELLS.N - 0.5))
    shading = shade(right, probes, sinr_db, cmap="viridis", norm=Normalize(-5, 35))
    figure.colorbar(shading, label="SINR (dB)", extend="both", shrink=0.8)
    for axes, title in (
        (left, "Best server: a colour for each ABS, white for none"),
        (right, "Its SINR"),
    ):
        draw_buildings(axes, view)
        entries = draw_stations(axes, view, loads=False)
        axes.set(title=title, xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        axes.set(xlabel="x (m)", aspect="equal")
    left.set_ylabel("y (m)")
    legend_below(figure, entries.items(), 5)
    return figure
