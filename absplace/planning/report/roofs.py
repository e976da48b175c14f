"""Cut roofs into triangles."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from absplace.arrays import Array
from absplace.scene.buildings import Prism


def roof_triangles(prisms: Sequence[Prism]) -> Array:
    """(T, 3) indices into the corners of all rings of all prisms, one after another."""
    starts = [0, *accumulate(sum(map(len, prism.rings)) for prism in prisms)]
    four = np.flatnonzero([len(p.rings) == 1 and len(p.rings[0]) == 5 for p in prisms])
    edges = np.diff(np.reshape([prisms[n].rings[0] for n in four.tolist()], (-1, 5, 2)), axis=1)
    after = np.roll(edges, -1, axis=1)
    turns = edges[..., 0] * after[..., 1] - edges[..., 1] * after[..., 0]
    convex = four[(turns >= 0).all(axis=1)]
    triangles = [np.add.outer(np.take(starts, convex), [0, 1, 2, 0, 2, 3]).ravel()]
    others = np.setdiff1d(np.arange(len(prisms)), convex)
    if len(others):
        triangles.append(_constrained([prisms[n] for n in others], np.take(starts, others)))
    return np.concatenate(triangles).reshape(-1, 3)


def _constrained(prisms: Sequence[Prism], starts: Array) -> Array:
    """(3 T,) indices for any outlines, whose corners begin at (B,) `starts`."""
    import shapely  # blocks never come here, and must do without the `geo` extra

    corners: list[int] = []
    for prism, start in zip(prisms, starts.tolist(), strict=True):
        polygon = shapely.Polygon(prism.rings[0], prism.rings[1:])
        try:
            pieces = shapely.constrained_delaunay_triangles(polygon)
        except shapely.errors.GEOSException:  # it gives up on some rings that touch
            loose = shapely.get_parts(shapely.delaunay_triangles(polygon))
            pieces = loose[shapely.contains(polygon, shapely.centroid(loose))]
        index = {(x, y): n for n, (x, y) in enumerate(np.vstack(prism.rings).tolist(), start)}
        points = shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
        corners += [index[x, y] for x, y in points.tolist()]
    return np.array(corners, dtype=int)
