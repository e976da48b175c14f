"""Outlines and prisms, in the forms that Matplotlib draws."""

import numpy as np
from matplotlib.path import Path

from absplace.arrays import Array
from absplace.scene.buildings import Prism


def outline_path(rings: tuple[Array, ...]) -> Path:
    """An outline with its holes, which Matplotlib needs to run the other way round."""
    oriented = (turned(ring, counterclockwise=n == 0) for n, ring in enumerate(rings))
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in oriented))


def turned(ring: Array, counterclockwise: bool) -> Array:
    area = np.sum(ring[:-1, 0] * ring[1:, 1] - ring[1:, 0] * ring[:-1, 1])
    return ring if (area > 0) == counterclockwise else ring[::-1]


def prism_faces(prism: Prism) -> tuple[Array, Array, Array]:
    """The roof's (n, 3) corners, the walls' (W, 4, 3), and the walls' (W,) greys from 0 to 1."""
    # Going out to each hole and back along one line makes a roof with holes one polygon.
    roof = np.vstack([part for ring in prism.rings for part in (ring, prism.rings[0][0])])
    a = np.vstack([ring[:-1] for ring in prism.rings])
    b = np.vstack([ring[1:] for ring in prism.rings])
    sides = np.empty((len(a), 4, 3))
    sides[..., :2] = np.stack([a, b, b, a], axis=1)
    sides[..., 2] = prism.bottom, prism.bottom, prism.top, prism.top
    light = np.abs(np.cos(np.arctan2(*(b - a).T[::-1])))
    return np.column_stack([roof, np.full(len(roof), prism.top)]), sides, 0.58 + 0.15 * light
