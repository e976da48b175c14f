"""An ABS's antenna: a beam that looks down."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from absplace.arrays import Array, as_points
from absplace.radio.channel import Channel
from absplace.scene.terrain import Terrain, lift

_SIDE_LOBES = 30.0  # dB under the peak


@dataclass(frozen=True, eq=False)
class Beamed:
    """A channel whose sites add gain - min(12 (angle / beamwidth)^2, 30) dB, at an angle from
    straight down.

    Attributes:
        gain: dBi.
        beamwidth: Degrees between the two directions that are 3 dB down.
    """

    channel: Channel
    gain: float
    beamwidth: float
    terrain: Terrain | None = None

    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        users, sites = as_points(users, "users"), as_points(sites, "sites")
        across = cdist(users[:, :2], sites[:, :2])
        down = lift(self.terrain, sites)[:, 2] - lift(self.terrain, users)[:, 2:]
        angle = np.degrees(np.arctan2(across, down))
        pattern = self.gain - np.minimum(12 * (angle / self.beamwidth) ** 2, _SIDE_LOBES)
        return np.asarray(self.channel.gain_db(users, sites) + pattern)
