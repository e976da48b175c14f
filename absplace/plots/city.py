"""A scene with a placement, and the parts that all its pictures share."""

import textwrap
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection

from absplace.arrays import Array
from absplace.plots.relays import RELAY, RelayLinks, draw_relays
from absplace.plots.relief import Relief, draw_contours
from absplace.plots.shapes import outline_path
from absplace.plots.style import LEFT_OUT, ORANGE, STATION
from absplace.scene.buildings import Prism
from absplace.scene.region import Region
from absplace.scene.route import Route
from absplace.scene.terrain import Terrain
from absplace.scene.zones import Zone

NUMBER_STYLE: dict[str, Any] = {"ha": "center", "va": "center_baseline", "size": 7, "zorder": 7}
_CROWD = 500  # more users get small marks, and no lines to their ABSs


@dataclass(frozen=True, eq=False)
class View:
    """What there is to draw; lengths are in metres.

    Attributes:
        bounds: (2, 3) corners of the scene.
        users: (M, 3), with their `names` and whether they are `served`.
        stations: (N, 3) ABSs, of which the last `pinned` were already in the air.
        main_station: (M,) the ABS that gives each user most.
        terrain: The prisms are lifted onto it already; all else has z above the ground.
        gateways: (K, 3), with the `relays` that join them to the ABSs.
        region: The ground that the users stand for, if they are demand points.
        routes: From the launch point to each added ABS.
    """

    title: str
    bounds: Array
    prisms: list[Prism]
    zones: tuple[Zone, ...]
    sites: Array
    users: Array
    names: tuple[str, ...]
    served: Array
    stations: Array
    pinned: int
    main_station: Array
    terrain: Terrain | None = None
    gateways: Array = field(default_factory=lambda: np.empty((0, 3)))
    relays: RelayLinks | None = None
    region: Region | None = None
    routes: tuple[Route, ...] = ()

    def links(self) -> Array:
        """(n, 2, 3) segments from each served user to its main ABS; none for a crowd or an area."""
        drawn = self.served & (self.region is None and len(self.users) <= _CROWD)
        ends = self.users[drawn], self.stations[self.main_station[drawn]]
        return np.stack(ends, axis=1)

    def flights(self) -> list[Array]:
        """The (W, 3) waypoints of each route, with z above the ground."""
        return [route.above_ground for route in self.routes]

    def box(self) -> Array:
        """(2, 3) corners around the scene and all that is in it."""
        points = np.vstack([self.bounds, self.users, self.stations, self.gateways, *self.flights()])
        sides = np.ptp(points, axis=0)
        # A little room all round, and more across a scene that is too thin to draw.
        x, y = np.maximum(0.3 * sides.max() - sides[:2], 0) / 2 + 0.015 * sides.max()
        return np.array([points.min(axis=0) - [x, y, 0], points.max(axis=0) + np.array([x, y, 1])])


def draw_title(axes: Axes, view: View) -> None:
    axes.set_title(textwrap.fill(view.title, 85), fontsize=11, parse_math=False)


def shade(axes: Axes, probes: Array, values: Array, **style: Any) -> Any:
    """Colour a (rows, columns, 3) raster or (n, 3) scattered points by their values."""
    x, y = probes[..., 0], probes[..., 1]
    if probes.ndim == 3:
        half = (x[0, 1] - x[0, 0]) / 2, (y[1, 0] - y[0, 0]) / 2
        extent = x[0, 0] - half[0], x[0, -1] + half[0], y[0, 0] - half[1], y[-1, 0] + half[1]
        return axes.imshow(values, origin="lower", extent=extent, interpolation="nearest", **style)
    return axes.scatter(x, y, 40, values, marker="s", linewidths=0, rasterized=True, **style)


def draw_buildings(axes: Axes, view: View) -> None:
    """From above, on the relief if there is one."""
    if view.terrain is not None:
        draw_contours(axes, Relief.of(view.terrain, *view.box()))
    outlines = [outline_path(prism.rings) for prism in view.prisms]
    roofs = PathCollection(outlines, facecolor="0.72", edgecolor="0.5", lw=0.3, in_layout=False)
    axes.add_collection(roofs, autolim=False)


def draw_stations(axes: Axes, view: View, loads: bool = True) -> dict[str, Any]:
    """Draw the users, the numbered ABSs and the hops from above; return the legend's entries."""
    for n, (east, north, _) in enumerate(view.stations, 1):
        axes.text(east, north, str(n), **NUMBER_STYLE)
    return draw_markers(axes, view, 2) | draw_network(axes, view, 2, loads)


def draw_markers(axes: Axes, view: View, dimensions: int) -> dict[str, Any]:
    """Draw users and ABSs; return the legend's entries."""
    added = len(view.stations) - view.pinned
    big = {"ms": 13, "mec": "black", "mew": 0.8, "zorder": 6}
    dot = {"marker": "o", "ms": 3, "color": "0.1", "mew": 0, "zorder": 5}
    cross = {"marker": "x", "color": LEFT_OUT, "mew": 1.6, "zorder": 9}
    if view.region is not None or len(view.users) > _CROWD:
        size = float(np.clip(70 / np.sqrt(len(view.users)), 0.6, 3))
        dot |= {"ms": size}
        cross |= {"ms": 2 * size, "mew": 0.5 * size, "zorder": 5.2}
    noun = "User" if view.region is None else "Demand point"
    groups: dict[str, tuple[Array, dict[str, Any]]] = {
        noun: (view.users[view.served], dot),
        f"{noun} left out": (view.users[~view.served], cross),
        "ABS": (view.stations[:added], {"marker": "o", "color": STATION, **big}),
        "Pinned ABS": (view.stations[added:], {"marker": "s", "color": ORANGE, **big}),
    }
    return {
        label: axes.plot(*points.T[:dimensions], ls="", **style)[0]
        for label, (points, style) in groups.items()
        if len(points)
    }


def draw_network(axes: Any, view: View, dimensions: int, loads: bool) -> dict[str, Any]:
    """Draw the numbered gateways and the hops; return the legend's entries."""
    if not len(view.gateways) or view.relays is None:
        return {}
    gateways = view.gateways[:, :dimensions]
    [marker] = axes.plot(*gateways.T, "D", color=RELAY, ms=11, mec="black", mew=0.8, zorder=6)
    for n, position in enumerate(gateways, 1):
        axes.text(*position, str(n), color="white", **NUMBER_STYLE)
    nodes = np.vstack([view.stations[:, :dimensions], gateways])
    return {"Gateway": marker} | draw_relays(axes, view.relays, nodes, loads)
