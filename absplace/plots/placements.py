"""Several algorithms' placements, side by side on one trial's scene."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from absplace.arrays import Array
from absplace.plots.city import View, draw_buildings, draw_stations
from absplace.plots.relays import RELAY
from absplace.plots.style import (
    NotebookFigure,
    draw_label,
    legend_below,
    run_looks,
    wrapped,
)
from absplace.plots.zones import draw_zone

_PANELS_ACROSS = 4
_HEIGHTS_UP_TO = 12  # ABSs; more labels would hide the scene


@dataclass(frozen=True, eq=False)
class Panel:
    """One row of a run.

    Attributes:
        point: The swept values, in words.
        served: The share of the users.
        stations: (N, 3) metres of the added ABSs.
        scene: With the pinned ABSs as its stations; None if it is not known.
    """

    algorithm: str
    point: str
    status: str
    served: float
    stations: Array
    scene: View | None


def placements_figure(points: Sequence[Sequence[Panel]], summary: pd.DataFrame) -> Figure:
    """Each point's panels start a new row, and share their axes' limits."""
    titles = {label: look.title for label, look in run_looks(summary).items()}
    count = max(map(len, points))
    rows = ceil(count / _PANELS_ACROSS)
    across = ceil(count / rows)
    boxes = [_box(panels) for panels in points]
    width, depth = np.ptp(boxes[0], axis=0)[:2]
    height = 1.0 + 3.3 * np.clip(depth / width, 0.4, 1.3)
    size = (max(4.0 * across, 5.0), 0.5 + height * rows * len(points))
    figure = NotebookFigure(figsize=size, layout="constrained")
    entries: dict[str, Any] = {}
    for p, (panels, (low, high)) in enumerate(zip(points, boxes, strict=True)):
        for n, panel in enumerate(panels):
            axes = figure.add_subplot(rows * len(points), across, p * rows * across + n + 1)
            entries |= _draw(axes, panel, low, high)
            axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
            axes.set(xlabel="x (m)", ylabel="" if n % across else "y (m)")
            name = titles.get(panel.algorithm, panel.algorithm)
            lines = [wrapped(text, 46) for text in (panel.point, f"{name}: {_result(panel)}")]
            axes.set_title("\n".join(lines).strip(), fontsize=10, parse_math=False)
    if entries:
        legend_below(figure, entries.items(), 2 + across)
    return figure


def _result(panel: Panel) -> str:
    if panel.status != "ok":
        return panel.status
    count = "1 ABS" if len(panel.stations) == 1 else f"{len(panel.stations)} ABSs"
    return f"{count}, {panel.served:.1%} served" if panel.served < 1 else count


def _view(panel: Panel) -> View:
    if panel.scene is not None:
        return replace(panel.scene, stations=np.vstack([panel.stations, panel.scene.stations]))
    nothing = np.empty((0, 3))
    centre = panel.stations.mean(axis=0) if len(panel.stations) else np.zeros(3)
    reach = 0.7 * np.ptp(np.vstack([panel.stations, centre]), axis=0) + 20
    return View(
        title="",
        bounds=np.array([centre - reach, centre + reach]),
        prisms=[],
        zones=(),
        sites=nothing,
        users=nothing,
        names=(),
        served=np.empty(0, bool),
        stations=panel.stations,
        pinned=0,
        main_station=np.empty(0, int),
    )


def _box(panels: Sequence[Panel]) -> Array:
    """(2, 3) corners around all the panels, with room for the markers at the edge."""
    placed = [panel for panel in panels if len(panel.stations)] or panels
    corners = np.vstack([_view(panel).box() for panel in placed])
    room = 0.03 * np.ptp(corners, axis=0)
    return np.array([corners.min(axis=0) - room, corners.max(axis=0) + room])


def _draw(axes: Axes, panel: Panel, low: Array, high: Array) -> dict[str, Any]:
    view = _view(panel)
    draw_buildings(axes, view)
    entries = draw_stations(axes, view)
    for zone in view.zones:
        entries["No-fly zone"] = draw_zone(axes, zone, low, high)
    if len(view.gateways):
        [entries["Gateway"]] = axes.plot(*view.gateways.T[:2], "D", color=RELAY, ms=8, zorder=6)
    if len(panel.stations) <= _HEIGHTS_UP_TO:
        for position in panel.stations:
            draw_label(axes, position, f" {position[2]:.0f} m", "black")
    return entries
