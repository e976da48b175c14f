"""Let a building's parts stand for it where they describe it. Needs the `geo` extra."""

from dataclasses import dataclass

import numpy as np
import shapely

from absplace.arrays import Array

_SLIVER = 0.25  # metres; gaps of twice this between parts and outline are slips of the pen
_REACHED = 0.9  # of the outline's height, by its tallest part


@dataclass(frozen=True, eq=False)
class Solids:
    """(B,) shapely shapes in metres, each from `bottom` to `top`; and (B,) flags."""

    shapes: Array
    bottom: Array
    top: Array
    assumed: Array
    part: Array


def carve(solids: Solids) -> tuple[Array, Array, int]:
    """Cut the parts out of their outlines.

    An outline has the height of its tallest part, so it would bury the lower ones. It stays whole
    if no part comes near that height: the tower is then not among them.

    Returns:
        (B,) shapes, (B,) tops in metres, and the number of outlines that gave way.
    """
    shapes, top = solids.shapes.copy(), solids.top.copy()
    parts, outlines = np.flatnonzero(solids.part), np.flatnonzero(~solids.part)
    outline, part = shapely.STRtree(shapes[parts]).query(shapes[outlines], "intersects")
    outline, part = outlines[outline], parts[part]
    shared = shapely.area(shapely.intersection(shapes[outline], shapes[part]))
    within = shared > 0.9 * shapely.area(shapes[part])
    outline, part = outline[within], part[within]

    carved = 0
    for n in np.unique(outline):
        own = part[outline == n]
        unknown = own[solids.assumed[own]]
        if not solids.assumed[n]:
            top[unknown] = np.maximum(top[n], solids.bottom[unknown] + 1)
            if top[own].max() < _REACHED * top[n]:
                continue
            tallest = own[top[own].argmax()]
            top[tallest] = max(top[tallest], top[n])
        grounded = own[solids.bottom[own] <= solids.bottom[n]]
        if not len(grounded):
            continue
        # A dome is often mapped without the walls under it, so lifted parts open the space
        # below them only if the parts leave nothing of the outline out.
        rest = _without(shapes[n], shapes[own])
        shapes[n] = rest if rest.is_empty else _without(shapes[n], shapes[grounded])
        carved += 1
    return shapes, top, carved


def _without(outline: shapely.Geometry, parts: Array) -> shapely.Geometry:
    rest = shapely.difference(outline, shapely.union_all(parts))
    return rest.buffer(-_SLIVER, join_style="mitre").buffer(_SLIVER, join_style="mitre")
