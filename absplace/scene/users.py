"""Ground users, and how they are scattered over a scene."""

from dataclasses import dataclass

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError
from absplace.scene.buildings import Buildings

_ROUNDS = 1000


@dataclass(frozen=True, eq=False)
class Users:
    """(M, 3) positions in metres, and for each user a rate in b/s, a priority and a name.

    `altitude` is as a file gave it in place of z, in metres above sea level, or NaN.
    `redrawn` is the share of random users who were out of reach at first, and were drawn again.
    """

    positions: Array
    min_rate: Array
    priority: Array
    names: tuple[str, ...]
    altitude: Array | None = None
    redrawn: float = 0.0


def scatter(
    rng: np.random.Generator, indoors: Array, span: Array, height: float, buildings: Buildings
) -> Array:
    """Draw one point for each of (M,) flags, uniform over the streets or over the buildings.

    Args:
        span: (2, 3) low and high corner of the scene, in metres.
        height: Of every point, in metres.

    Returns:
        (M, 3) metres.
    """
    points = np.full((len(indoors), 3), float(height))
    for inside in (False, True):
        waiting = np.flatnonzero(indoors == inside)
        for _ in range(_ROUNDS):
            if not len(waiting):
                break
            tries = np.full((2 * len(waiting) + 64, 3), float(height))
            tries[:, :2] = rng.uniform(span[0, :2], span[1, :2], (len(tries), 2))
            found = tries[buildings.contains(tries) == inside][: len(waiting)]
            points[waiting[: len(found)]] = found
            waiting = waiting[len(found) :]
        if len(waiting):
            place = "building" if inside else "street"
            raise InputError(
                f"users.indoor: there is no {place} to put users in at a height of {height:g} m; "
                "change that share, or the buildings"
            )
    return points
