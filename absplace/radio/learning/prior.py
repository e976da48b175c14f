"""What known buildings explain of a link's loss, up to a few constants that are fitted."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.distance import cdist

from absplace.arrays import Array
from absplace.radio.channel import Channel, pair_gains
from absplace.radio.learning.measurements import Measurements
from absplace.radio.link import free_space_db
from absplace.radio.tomographic.channel import Tomographic

_OUTLIER = 3.0  # dB; errors beyond this count by their size, not by its square
_SCALE_PULL = 30.0  # a scale that is off by 0.1 costs as much as one link that is off by 3 dB


@dataclass(frozen=True, eq=False)
class Prior:
    """A loss beyond free space of `scale` times that of a model, plus the tomographic integral
    of `absorption` dB/m over the buildings.

    Attributes:
        model: The scene's channel; free space in place of a tomographic one.
        solid: Its field is the built-up share of each voxel.
        walls: (W, 8) metres, by which the scene is known again.
    """

    model: Channel
    solid: Tomographic
    walls: Array
    scale: float = 1.0
    absorption: float = 0.0

    def loss_db(self, users: Array, sites: Array) -> Array:
        """(M, G) dB between (M, 3) users and (G, 3) sites."""
        free_space = free_space_db(cdist(users, sites), self.solid.frequency)
        loss = self.scale * (free_space - self.model.gain_db(users, sites))
        if self.absorption:
            loss += self.absorption * (free_space - self.solid.gain_db(users, sites))
        return np.asarray(loss)

    def terms(self, links: Measurements) -> Array:
        """(N, 2) dB that `scale` and `absorption` multiply."""
        gains = [pair_gains(part, links.users, links.sites) for part in (self.model, self.solid)]
        return np.asarray(links.free_space_db[:, None] - np.column_stack(gains))


def calibrate(prior: Prior, links: Measurements, fit_offset: bool) -> tuple[Prior, float, Array]:
    """Fit the constants. A censored link counts only while its prediction is above the floor.

    Returns:
        The fitted prior, the offset in dB, and (N,) the links' gains by both.
    """
    terms, measured = prior.terms(links), links.free_space_db - links.gain_db

    def residuals(constants: Array) -> Array:
        error = measured + constants[2] * fit_offset - terms @ constants[:2]
        error = np.where(links.censored, np.maximum(error, 0), error)
        # The pulls also settle a constant that no link says anything about.
        pulls = (constants - [1, prior.absorption, 0]) * [_SCALE_PULL, 1e-3, 1e-3]
        return np.append(error, pulls)

    heard = ~links.censored
    offset = np.median((terms @ [1, prior.absorption] - measured)[heard]) * fit_offset
    start, least = [1, max(prior.absorption, 0.1), offset], [0, 0, -np.inf]
    fitted = least_squares(residuals, start, bounds=(least, np.inf), loss="huber", f_scale=_OUTLIER)
    scale, absorption, offset = (fitted.x.round(3) * [1, 1, fit_offset]).tolist()
    gains = links.free_space_db + offset - terms @ [scale, absorption]
    return replace(prior, scale=scale, absorption=absorption), offset, gains
