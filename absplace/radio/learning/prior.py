"""What known buildings explain of a link's loss, up to a few constants that are fitted."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.distance import cdist

from absplace.arrays import Array
from absplace.radio.channel import Channel, pair_gains
from absplace.radio.hills import on_ground
from absplace.radio.learning.measurements import Measurements
from absplace.radio.link import free_space_db
from absplace.radio.tomographic.channel import Tomographic
from absplace.scene.terrain import Terrain, lift

_OUTLIER = 3.0  # dB; errors beyond this count by their size, not by its square
_SCALE_PENALTY = 30.0  # a scale that is off by 0.1 costs as much as one link that is off by 3 dB


@dataclass(frozen=True, eq=False)
class Prior:
    """A loss beyond free space of `scale` times that of a model, plus the tomographic integral
    of `absorption` dB/m over the buildings.

    Attributes:
        model: The scene's channel; free space in place of a tomographic one.
        solid: Its field is the built-up share of each voxel.
        walls: (W, 8) metres, by which the scene is known again.
        terrain: The three above are lifted onto it, if there is one. Its hills count as the
            model's loss, and the change in distance counts unscaled.
    """

    model: Channel
    solid: Tomographic
    walls: Array
    scale: float = 1.0
    absorption: float = 0.0
    terrain: Terrain | None = None

    @property
    def factors(self) -> Array:
        """(3,) of the `terms`."""
        return np.array([self.scale, self.absorption, 1.0])

    def loss_db(self, users: Array, sites: Array) -> Array:
        """(M, G) dB between (M, 3) users and (G, 3) sites."""
        a, b, frequency = lift(self.terrain, users), lift(self.terrain, sites), self.solid.frequency
        free_space = free_space_db(cdist(a, b), frequency)
        loss = self.scale * (free_space - self._on_ground.gain_db(users, sites))
        if self.absorption:
            loss += self.absorption * (free_space - self.solid.gain_db(a, b))
        return np.asarray(loss + free_space_db(cdist(users, sites), frequency) - free_space)

    def terms(self, links: Measurements) -> Array:
        """(N, 3) dB: the model's loss, the buildings' at 1 dB/m, and that of the true distance."""
        a, b = lift(self.terrain, links.users), lift(self.terrain, links.sites)
        free_space = free_space_db(np.linalg.norm(a - b, axis=1), links.frequency)
        model = free_space - pair_gains(self._on_ground, links.users, links.sites)
        solid = free_space - pair_gains(self.solid, a, b)
        return np.column_stack([model, solid, links.free_space_db - free_space])

    @cached_property
    def _on_ground(self) -> Channel:
        return on_ground(self.model, self.terrain, self.solid.frequency)


def calibrate(prior: Prior, links: Measurements, fit_offset: bool) -> tuple[Prior, float, Array]:
    """Fit the constants. A censored link counts only while its prediction is above the floor.

    Returns:
        The fitted prior, the offset in dB, and (N,) the links' gains by both.
    """
    terms, distance = np.hsplit(prior.terms(links), [2])
    free_space = links.free_space_db - distance[:, 0]
    measured = free_space - links.gain_db

    def residuals(constants: Array) -> Array:
        offset = constants[2] if fit_offset else 0.0
        error = measured + offset - terms @ constants[:2]
        error = np.where(links.censored, np.maximum(error, 0), error)
        # The penalties also settle a constant that no link says anything about.
        penalties = (constants - [1, prior.absorption, 0]) * [_SCALE_PENALTY, 1e-3, 1e-3]
        return np.append(error, penalties)

    heard = ~links.censored
    offset = np.median((terms @ [1, prior.absorption] - measured)[heard]) if fit_offset else 0.0
    start, least = [1, max(prior.absorption, 0.1), offset], [0, 0, -np.inf]
    fitted = least_squares(residuals, start, bounds=(least, np.inf), loss="huber", f_scale=_OUTLIER)
    scale, absorption, offset = fitted.x.round(3).tolist()
    if not fit_offset:
        offset = 0.0
    gains = free_space + offset - terms @ [scale, absorption]
    return replace(prior, scale=scale, absorption=absorption), offset, gains
