"""The conventional approximation of the tomographic integral, kept for comparison (Fig. 2)."""

import numpy as np

from absplace.arrays import Array
from absplace.scene.grid import Grid


def ellipse_weights(grid: Grid, start: Array, end: Array, width: float) -> Array:
    """Weigh the grid points of one link; its shadowing is sum(weights * field).

    Point x weighs d^(-1/2) if |start - x| + |x - end| <= d + width / 2, and 0 otherwise, with
    d = |start - end|. With the wavelength as `width` (metres), that is the first Fresnel zone.

    Returns:
        Weights in the grid's shape. They are all 0 when the ellipsoid misses every point.
    """
    points = grid.points()
    length = np.linalg.norm(end - start)
    detour = np.linalg.norm(points - start, axis=1) + np.linalg.norm(points - end, axis=1) - length
    weight = length**-0.5 if length else 0.0
    return np.where(detour <= width / 2, weight, 0.0).reshape(grid.shape)
