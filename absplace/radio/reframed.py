"""A learned map in a scene whose metres count from another origin."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from absplace.arrays import Array, as_points
from absplace.radio.learning.estimate import LearnedMap
from absplace.scene.frame import Frame


@dataclass(frozen=True, eq=False)
class Reframed:
    """A `channel` whose metres count from its `own` origin, in a `scene` with another.

    The positions move and the voxels stay: two frames differ by a turn as well as a shift.
    """

    channel: LearnedMap
    own: Frame
    scene: Frame

    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        users, sites = as_points(users, "users"), as_points(sites, "sites")
        return self.channel.gain_db(self.to_own(users), self.to_own(sites))

    def to_own(self, points: Array) -> Array:
        """(N, 3) metres of the channel, from those of the scene."""
        return np.column_stack([self.own.to_metres(self.scene.to_degrees(points)), points[:, 2]])

    def span(self) -> Array | None:
        """The channel's span, in the scene's metres."""
        if (span := self.channel.span()) is None:
            return None
        return np.column_stack([self.scene.to_metres(self.own.to_degrees(span)), span[:, 2]])
