"""What every channel model gives: the gain of each link between some users and some sites."""

from typing import Protocol

from numpy.typing import ArrayLike

from absplace.arrays import Array


class Channel(Protocol):
    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        """(M, G) gains in dB between (M, 3) users and (G, 3) sites, in metres."""
