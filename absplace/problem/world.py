"""What a Problem may know of positions that are none of its sites."""

from typing import Protocol

from absplace.arrays import Array
from absplace.problem.gateway import Gateway


class World(Protocol):
    def gain_db(self, users: Array, positions: Array) -> Array:
        """(M, N) between (M, 3) users and ABSs at (N, 3) positions, their antenna included."""

    def faults(self, positions: Array) -> Array:
        """(N,) texts: the rule that keeps an ABS from each of (N, 3) positions, or ""."""

    def gateway_for(self, positions: Array) -> Gateway | None:
        """The hops, if (N, 3) positions were the sites."""
