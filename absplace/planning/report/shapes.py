"""The scene's shapes for the browser. Levels are metres above the sea on terrain, else above 0."""

from math import ceil
from typing import Any

import numpy as np

from absplace.arrays import Array
from absplace.planning.report.listings import zone_heights, zone_name
from absplace.planning.report.packing import floats, integers
from absplace.planning.report.roofs import roof_triangles
from absplace.scenario.scenario import Scenario
from absplace.scene.buildings import rectangle
from absplace.scene.terrain import Terrain
from absplace.scene.zones import Zone

_TERRAIN_POINTS = 400_000
_FENCE_STEPS = 60  # across the scene, so that a zone's walls follow the ground


def ground_level(terrain: Terrain | None, points: Array) -> Array:
    """(N,) the level of the ground under (N, 2 or 3) points."""
    return np.zeros(len(points)) if terrain is None else terrain.elevation(points)


def terrain_shape(terrain: Terrain | None) -> dict[str, Any] | None:
    """The terrain's own grid, thinned only if it is large: the profiles are cut from it."""
    if terrain is None:
        return None
    stride = ceil((terrain.relief.size / _TERRAIN_POINTS) ** 0.5)
    levels = terrain.relief[::stride, ::stride] + terrain.base
    return {
        "corner": list(map(float, terrain.corner)),
        "spacing": float(terrain.spacing * stride),
        "shape": levels.shape,
        "levels": floats(levels),
        "thinned": bool(stride > 1 and terrain.spacing * stride > terrain.pixel),
    }


def building_shapes(scenario: Scenario) -> dict[str, Any]:
    """Closed rings, each with its building, and the roofs. The browser raises the walls."""
    prisms = list(scenario.buildings.prisms())
    rings = [ring for prism in prisms for ring in prism.rings]
    base = scenario.terrain.base if scenario.terrain else 0.0
    return {
        "xy": floats(np.vstack([np.empty((0, 2)), *rings])),
        "starts": integers(np.cumsum([0, *map(len, rings)])),
        "owner": integers([n for n, prism in enumerate(prisms) for _ in prism.rings]),
        "bottom": floats([base + prism.bottom for prism in prisms]),
        "top": floats([base + prism.top for prism in prisms]),
        "roofs": integers(roof_triangles(prisms)),
    }


def zone_shape(zone: Zone, terrain: Terrain | None, box: Array) -> dict[str, Any]:
    """Its rings, and the ends of its walls within a box of (2, 3) corners above the ground."""
    rings = zone.outline.rings
    edges = np.vstack([_within(ring, box[:, :2]) for ring in rings])
    if not len(edges) and zone.outline.contains(box[:1, :2])[0]:  # it lies over the whole scene
        edges = _within(rectangle(*box[:, :2].ravel()), box[:, :2])
    step = np.ptp(box[:, :2], axis=0).max() / _FENCE_STEPS
    xy = _divided(edges, step).reshape(-1, 2)
    bottom, top = zone.local(xy) if zone.local and len(xy) else (zone.bottom, zone.top)
    ground = ground_level(terrain, xy)
    return {
        "name": zone_name(zone),
        "heights": zone_heights(zone),
        "rings": [floats(ring) for ring in rings],
        "xy": floats(xy),
        "bottom": floats(ground + np.clip(bottom, 0, box[1, 2])),
        "top": floats(ground + np.clip(top, 0, box[1, 2])),
    }


def _within(ring: Array, box: Array) -> Array:
    """(E, 2, 2) the parts of a closed (n, 2) ring's edges that lie between (2, 2) corners."""
    start, along = ring[:-1], np.diff(ring, axis=0)
    padded = box + np.array([[-1e-6], [1e-6]])
    crossings = (padded[:, None] - start) / np.where(np.abs(along) < 1e-12, 1e-12, along)
    enter = crossings.min(axis=0).max(axis=1, initial=0)
    leave = crossings.max(axis=0).min(axis=1, initial=1)
    ends = start[:, None] + np.column_stack([enter, leave])[..., None] * along[:, None]
    return np.asarray(ends[enter < leave])


def _divided(edges: Array, step: float) -> Array:
    """(E, 2, 2) edges, cut into pieces of at most `step` metres."""
    pieces = [np.empty((0, 2, 2))]
    for a, b in edges:
        points = np.linspace(a, b, ceil(np.hypot(*(b - a)) / step) + 1)
        pieces.append(np.stack([points[:-1], points[1:]], axis=1))
    return np.vstack(pieces)
