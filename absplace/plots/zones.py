"""No-fly zones in a picture, cut down to what is in sight."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch

from absplace.arrays import Array
from absplace.plots.shapes import outline_path, turned
from absplace.plots.style import RED, draw_label
from absplace.scene.zones import Zone


def draw_zone(axes: Axes, zone: Zone, low: Array, high: Array) -> PathPatch:
    patch = PathPatch(
        outline_path(zone.outline.rings), fill=False, hatch="///", ec=RED, lw=1.2, alpha=0.6
    )
    axes.add_artist(patch)
    if rings := visible_rings(zone, low, high):
        text = f"{zone.name[:30]}\n{zone_heights(zone)}".strip()
        draw_label(axes, _label_spot(zone, rings[0]), text, "#8A3B00", "center")
    return patch


def zone_heights(zone: Zone) -> str:
    """Its limits, in words."""
    if zone.local is not None:
        return "limits above sea level"
    if np.isfinite(zone.top):
        return f"{max(zone.bottom, 0):.0f} to {zone.top:.0f} m"
    return f"{zone.bottom:.0f} m and up" if zone.bottom > 0 else "all heights"


def visible_rings(zone: Zone, low: Array, high: Array) -> tuple[Array, ...]:
    """A zone's (n, 2) rings, cut down to the box with these corners."""
    rings = []
    for n, ring in enumerate(zone.outline.rings):
        ring = turned(ring, counterclockwise=n == 0)
        for axis in (0, 1):
            ring = _cut(ring, ring[:, axis] - low[axis])
            ring = _cut(ring, high[axis] - ring[:, axis])
        if len(ring):
            rings.append(ring)
    return tuple(rings)


def _cut(ring: Array, depth: Array) -> Array:
    """The part of a closed ring past a line; `depth` is how far past it each corner is."""
    corners = []
    for (a, b), (here, there) in zip(pairwise(ring), pairwise(depth), strict=True):
        if here >= 0:
            corners.append(a)
        if here * there < 0:
            corners.append(a + (b - a) * here / (here - there))
    return np.reshape(corners + corners[:1], (-1, 2))


def on_side(face: Array, low: Array, high: Array) -> bool:
    """Whether (n, 3) corners lie in one side of the box, where a zone is cut off but goes on."""
    return any(np.isclose(face, corner)[:, :2].all(axis=0).any() for corner in (low, high))


def _label_spot(zone: Zone, ring: Array) -> Array:
    """(2,) the middle of a zone's widest stretch, three quarters up its visible ring."""
    low, size = ring.min(axis=0), np.ptp(ring, axis=0)
    row = low + size * np.column_stack([np.linspace(0, 1, 41), np.full(41, 0.75)])
    inside = np.flatnonzero(zone.outline.contains(row))
    stretches = np.split(inside, np.flatnonzero(np.diff(inside) > 1) + 1)
    return np.asarray(row[max(stretches, key=len) if len(inside) else slice(None)].mean(axis=0))
