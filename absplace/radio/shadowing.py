"""Log-normal shadowing that is a smooth function of both ends of a link."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from absplace.arrays import Array, as_points
from absplace.radio.channel import Channel

DISTANCE = 50.0  # metres, where the config gives none

_WAVES = 128
_POINTS = 4096  # at a time
# Sums of products of such multiples are exact, so no batch or thread count changes a last bit.
_QUANTUM = 2.0**-20


@dataclass(frozen=True, eq=False)
class Shadowing:
    """A random field over links, of `deviation` dB. Between ends u and s that are d apart it is

        deviation sum_k w_k f_k(u) f_k(s) / sqrt(K (1 + rho(2 d) / 2))

    with f_k(x) = sqrt(2) cos(v_k . x + phi_k). As one end moves by r, the correlation is
    rho(r) = exp(-(r / distance)^2). The divisor gives short links the same deviation.

    Attributes:
        distance: Metres.
        waves: (K, 3) v, in radians a metre.
        phases: (K,) phi, in radians.
        signs: (K,) w, each 1 or -1.
    """

    deviation: float
    distance: float
    waves: Array
    phases: Array
    signs: Array

    @classmethod
    def draw(cls, rng: np.random.Generator, deviation: float, distance: float) -> "Shadowing":
        return cls(
            deviation=deviation,
            distance=distance,
            waves=rng.normal(0, np.sqrt(2) / distance, (_WAVES, 3)),
            phases=rng.uniform(0, 2 * np.pi, _WAVES),
            signs=rng.choice([-1.0, 1.0], _WAVES),
        )

    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        """(M, G) dB to add between (M, 3) users and (G, 3) sites, in metres."""
        users, sites = as_points(users, "users"), as_points(sites, "sites")
        if len(users) > len(sites):
            return self.gain_db(sites, users).T
        sums, left = np.empty((len(users), len(sites))), self._factors(users) * self.signs
        for first in range(0, len(sites), _POINTS):
            part = slice(first, first + _POINTS)
            sums[:, part] = left @ self._factors(sites[part]).T
        near = np.exp(-4 * cdist(users, sites, "sqeuclidean") / self.distance**2)
        return np.asarray(self.deviation * sums / np.sqrt(len(self.signs) * (1 + near / 2)))

    def _factors(self, points: Array) -> Array:
        """(N, K) f at (N, 3) points."""
        angles = self.phases + sum(np.outer(points[:, n], self.waves[:, n]) for n in range(3))
        return np.asarray(np.round(np.sqrt(2) * np.cos(angles) / _QUANTUM) * _QUANTUM)


@dataclass(frozen=True, eq=False)
class Shadowed:
    """A channel with shadowing on top."""

    channel: Channel
    shadowing: Shadowing

    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        return np.asarray(self.channel.gain_db(users, sites) + self.shadowing.gain_db(users, sites))
