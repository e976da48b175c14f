"""A scene with a placement, from above and in 3D."""

import textwrap
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from absplace.arrays import Array
from absplace.plots.relays import RELAY, RelayLinks, draw_relays
from absplace.plots.relief import UNCLIPPED, Relief, draw_contours, draw_surface
from absplace.plots.routes import draw_routes
from absplace.plots.shapes import outline_path, prism_faces
from absplace.plots.style import BLUE, LEFT_OUT, ORANGE, RED, STATION, draw_label, legend_below
from absplace.plots.zones import draw_zone, on_side, visible_rings
from absplace.scene.buildings import Prism
from absplace.scene.region import Region
from absplace.scene.route import Route
from absplace.scene.terrain import Terrain
from absplace.scene.zones import Zone

_SHADING = LinearSegmentedColormap.from_list("rate", ["#F7FBFF", "#C6DBEF", "#6BAED6"])
_TOO_LOW = "#F6EFC0"
_NUMBER: dict[str, Any] = {"ha": "center", "va": "center_baseline", "size": 7, "zorder": 7}
_NAMED_USERS = 15
_CROWD = 500  # more users get small marks, and no lines to their ABSs
_DRAWN_SITES = 1000
_DRAWN_WALLS = 30_000  # beyond this they are specks, and slow; the roofs remain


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
    _set_title(axes, view)
    legend_below(figure, entries.items(), 5)
    return figure


def _named(view: View) -> Array:
    """The users whose names are drawn: all of a few, or else some who are left out."""
    if view.region is not None:
        return np.empty(0, int)
    return np.flatnonzero(~view.served | (len(view.users) <= _NAMED_USERS))[:_NAMED_USERS]


def _set_title(axes: Axes, view: View) -> None:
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
        axes.text(east, north, str(n), **_NUMBER)
    return _markers(axes, view, 2) | _network(axes, view, 2, loads)


def view_3d(view: View) -> Figure:
    """Buildings, users, sites and the chosen ABSs in perspective, like the paper's Fig. 1."""
    low, high = view.box()
    figure = Figure(figsize=(8.6, 6.2), layout="constrained")
    axes: Any = figure.add_subplot(projection="3d", computed_zorder=False, elev=38, azim=-62)
    add = partial(axes.add_collection3d, autolim=False)
    terrain, ceiling, floor = view.terrain, high[2], 0.0

    def raised(points: Array) -> Array:
        return points + np.outer(terrain.elevation(points), [0, 0, 1]) if terrain else points

    if terrain is not None:
        draw_surface(axes, relief := Relief.of(terrain, low, high))
        floor, high[2] = relief.z.min(), relief.z.max()
    if view.prisms:
        add(_solids(view.prisms, terrain.base if terrain else 0))
    for zone in view.zones:
        if rings := visible_rings(zone, low, high):
            fence = Prism(rings, np.clip(zone.bottom, 0, ceiling), np.clip(zone.top, 0, ceiling))
            roof, walls, _ = prism_faces(fence)
            sides = [raised(face) for face in (roof, *walls) if not on_side(face, low, high)]
            add(Poly3DCollection(sides, facecolor=RED, alpha=0.13, lw=0, zorder=2))
    flights = [raised(points) for points in view.flights()]
    heights = np.append(view.stations[:, 2], view.gateways[:, 2])
    view = replace(view, users=raised(view.users), sites=raised(view.sites))
    view = replace(view, stations=raised(view.stations), gateways=raised(view.gateways))
    nodes = np.vstack([view.stations, view.gateways])
    if len(view.links()):
        add(Line3DCollection(view.links(), color=BLUE, lw=0.4, alpha=0.5, zorder=3, **UNCLIPPED))
    entries = _markers(axes, view, 3) | _network(axes, view, 3, loads=True)
    entries |= draw_routes(axes, flights)
    if len(view.sites) <= _DRAWN_SITES:
        entries["Site"] = axes.plot(*view.sites.T, ".", color=BLUE, ms=2.5, alpha=0.7, zorder=3)[0]
    if view.zones:
        entries["No-fly zone"] = Patch(facecolor=RED, alpha=0.25)
    for n, (x, y, z) in enumerate(view.stations):
        axes.text(x, y, z, str(n + 1), **_NUMBER)
    for (x, y, z), height in zip(nodes, heights, strict=True):
        axes.plot([x, x], [y, y], [z - height, z], ":", color="0.2", lw=0.8, zorder=4)
    flown = np.vstack([nodes, *flights])[:, 2]
    tallest = max([high[2], *flown, *(floor + prism.top for prism in view.prisms)])
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(floor, tallest))
    axes.set(xlabel="x (m)", ylabel="y (m)", zlabel="Altitude (m)" if terrain else "z (m)")
    width, depth, _ = high - low
    axes.set_box_aspect((width, depth, max(tallest - floor, 0.15 * max(width, depth))), zoom=1.08)
    for artist in axes.lines:
        artist.set(**UNCLIPPED)
    axes.locator_params(axis="z", nbins=3)
    _set_title(axes, view)
    legend_below(figure, entries.items(), 5 if len(view.gateways) else 6)
    return figure


def _solids(prisms: list[Prism], base: float) -> Poly3DCollection:
    """The buildings, raised by `base` metres."""
    roofs, walls, greys = zip(*map(prism_faces, prisms), strict=True)
    faces, shades = list(roofs), np.full(len(roofs), 0.86)
    if sum(map(len, walls)) <= _DRAWN_WALLS:
        faces += list(np.vstack(walls))
        shades = np.concatenate([shades, *greys])
    colors, lift = np.outer(shades, np.ones(3)), np.array([0, 0, base])
    return Poly3DCollection([face + lift for face in faces], facecolors=colors, lw=0, zorder=1)


def _markers(axes: Axes, view: View, dimensions: int) -> dict[str, Any]:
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


def _network(axes: Any, view: View, dimensions: int, loads: bool) -> dict[str, Any]:
    """Draw the numbered gateways and the hops; return the legend's entries."""
    if not len(view.gateways) or view.relays is None:
        return {}
    gateways = view.gateways[:, :dimensions]
    [marker] = axes.plot(*gateways.T, "D", color=RELAY, ms=11, mec="black", mew=0.8, zorder=6)
    for n, position in enumerate(gateways, 1):
        axes.text(*position, str(n), color="white", **_NUMBER)
    nodes = np.vstack([view.stations[:, :dimensions], gateways])
    return {"Gateway": marker} | draw_relays(axes, view.relays, nodes, loads)
