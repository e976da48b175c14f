"""What every channel model gives: the gain of each link between some users and some sites."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from absplace.arrays import Array
from absplace.parallel import spread


class Channel(Protocol):
    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        """(M, G) gains in dB between (M, 3) users and (G, 3) sites, in metres."""


def pair_gains(channel: Channel, users: Array, sites: Array) -> Array:
    """(N,) gains in dB of N links, each between its own row of (N, 3) users and sites."""
    distinct, site = np.unique(sites, axis=0, return_inverse=True)
    order = np.argsort(site, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(site[order])) + 1)
    found = spread(lambda g: channel.gain_db(users[groups[g]], distinct[g]), range(len(distinct)))
    gains = np.empty(len(users))
    gains[order] = np.concatenate(found, axis=None)
    return gains
