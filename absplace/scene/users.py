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


@dataclass(frozen=True, eq=False)
class Hotspots:
    """Equal Gaussians round (K, 2) `centres`, of `spread` along each axis; both in metres."""

    centres: Array
    spread: float

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """(count, 2) metres."""
        return np.asarray(rng.normal(rng.choice(self.centres, count), self.spread))


def scatter(
    rng: np.random.Generator,
    indoors: Array,
    span: Array,
    height: float,
    buildings: Buildings,
    hotspots: Hotspots | None = None,
) -> Array:
    """Draw one point for each of (M,) flags, uniform over the streets or over the buildings.

    Args:
        span: (2, 3) low and high corner of the scene, in metres.
        height: Of every point, in metres.
        hotspots: Their density takes the place of the uniform one.

    Returns:
        (M, 3) metres.
    """
    points = np.full((len(indoors), 3), float(height))
    low, high = span[:, :2]
    for inside in (False, True):
        waiting = np.flatnonzero(indoors == inside)
        for _ in range(_ROUNDS):
            if not len(waiting):
                break
            tries = np.full((2 * len(waiting) + 64, 3), float(height))
            if hotspots is None:
                tries[:, :2] = rng.uniform(low, high, (len(tries), 2))
            else:
                tries[:, :2] = xy = hotspots.draw(rng, len(tries))
                tries = tries[((xy >= low) & (xy <= high)).all(axis=1)]
            found = tries[buildings.contains(tries) == inside][: len(waiting)]
            points[waiting[: len(found)]] = found
            waiting = waiting[len(found) :]
        if len(waiting):
            place = "building" if inside else "street"
            if hotspots is not None:
                raise InputError(
                    f"users.hotspots: hardly any draw lands in a {place} of the scene; change "
                    "`spread`, or users.indoor"
                )
            raise InputError(
                f"users.indoor: there is no {place} to put users in at a height of {height:g} m; "
                "change that share, or the buildings"
            )
    return points
