"""A plan in 3D."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from absplace.arrays import Array
from absplace.plots.city import NUMBER_STYLE, View, draw_markers, draw_network, draw_title
from absplace.plots.relief import UNCLIPPED, Relief, draw_surface
from absplace.plots.routes import draw_routes
from absplace.plots.shapes import prism_faces
from absplace.plots.style import BLUE, RED, legend_below
from absplace.plots.zones import on_side, visible_rings
from absplace.scene.buildings import Prism

_DRAWN_SITES = 1000
_DRAWN_WALLS = 30_000  # beyond this they are specks, and slow; the roofs remain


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
    entries = draw_markers(axes, view, 3) | draw_network(axes, view, 3, loads=True)
    entries |= draw_routes(axes, flights)
    if len(view.sites) <= _DRAWN_SITES:
        entries["Site"] = axes.plot(*view.sites.T, ".", color=BLUE, ms=2.5, alpha=0.7, zorder=3)[0]
    if view.zones:
        entries["No-fly zone"] = Patch(facecolor=RED, alpha=0.25)
    for n, (x, y, z) in enumerate(view.stations):
        axes.text(x, y, z, str(n + 1), **NUMBER_STYLE)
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
    draw_title(axes, view)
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
