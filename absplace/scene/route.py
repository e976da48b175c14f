"""A flight from the launch point to a site."""

from dataclasses import dataclass

import numpy as np

from absplace.arrays import Array


@dataclass(frozen=True, eq=False)
class Route:
    """Straight legs. The first rises straight up from the ground, and the last ends at the site.

    Attributes:
        points: (W, 3) metres, with z above the launch point, as an autopilot counts.
        ground: (W,) metres of the ground under each, likewise.
        is_low: Whether it may dip under the lowest height of the sites, as no other way is free.
    """

    points: Array
    ground: Array
    is_low: bool = False

    @property
    def length(self) -> float:
        """Metres, one way."""
        return float(np.linalg.norm(np.diff(self.points, axis=0), axis=1).sum())

    @property
    def heights(self) -> Array:
        """(W,) metres above the ground."""
        return np.asarray(self.points[:, 2] - self.ground)

    @property
    def above_ground(self) -> Array:
        """(W, 3) the `points`, with z above the ground as everywhere else in a scene."""
        return np.column_stack([self.points[:, :2], self.heights])
