"""The radio between gateways and ABSs: the scene's channel at another frequency, pair by pair."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import log10

import numpy as np
from numpy.typing import ArrayLike

from absplace.arrays import Array
from absplace.radio.channel import Channel
from absplace.radio.custom import CustomChannel
from absplace.radio.free_space import FreeSpace
from absplace.radio.geometric.channel import Geometric
from absplace.radio.hills import OnTerrain
from absplace.radio.learning.estimate import LearnedMap
from absplace.radio.link import LinkBudget
from absplace.radio.reframed import Reframed
from absplace.radio.shadowing import Shadowed
from absplace.radio.urban import AverageUrban

# At a time. With far more, the geometric channel would trace from the receivers, and so give a
# pair a slightly different gain.
_SENDERS = 1000


@dataclass(frozen=True, eq=False)
class Shifted:
    """A channel with `offset_db` added to every gain."""

    channel: Channel
    offset_db: float

    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        return self.channel.gain_db(users, sites) + self.offset_db


@dataclass(frozen=True, eq=False)
class Hops:
    """Capacities between (V, 3) `nodes` in metres, of which the last `count` are gateways.

    Attributes:
        channel: For hops that a gateway sends. The sender takes the place of its user.
        aloft: For hops that an ABS sends.
    """

    channel: Channel
    aloft: Channel
    link: LinkBudget
    nodes: Array
    count: int

    def __call__(self, senders: Array, receivers: Array) -> Array:
        """(A, B) b/s from (A,) nodes to (B,) nodes."""
        rates, first = np.empty((len(senders), len(receivers))), len(self.nodes) - self.count
        grounded, flying = senders >= first, np.flatnonzero(senders < first)
        if grounded.any():
            rates[grounded] = self._from_gateways[np.ix_(senders[grounded] - first, receivers)]
        for start in range(0, len(flying), _SENDERS):
            rows = flying[start : start + _SENDERS]
            gains = self.aloft.gain_db(self.nodes[senders[rows]], self.nodes[receivers])
            rates[rows] = self.link.capacity(gains)
        return rates

    @cached_property
    def _from_gateways(self) -> Array:
        """(K, V) b/s. Every search starts from these, so they are kept."""
        return self.link.capacity(self.channel.gain_db(self.nodes[-self.count :], self.nodes))


def retuned(channel: Channel, own: float, frequency: float) -> Channel:
    """A channel for `own` Hz, at another frequency. A loss field keeps its dB/m."""
    if frequency == own:
        return channel
    if isinstance(channel, Shadowed):
        return replace(channel, channel=retuned(channel.channel, own, frequency))
    if isinstance(channel, CustomChannel) and channel.frequency is not None:
        return replace(channel, frequency=frequency)
    if isinstance(channel, OnTerrain):
        flat = retuned(channel.channel, own, frequency)
        return replace(channel, channel=flat, frequency=frequency)
    if isinstance(channel, Geometric | FreeSpace | AverageUrban):
        return replace(channel, frequency=frequency)
    return Shifted(channel, -20 * log10(frequency / own))


def without_reflections(channel: Channel) -> Channel | None:
    """The channel's direct paths alone, which never give more; None if it has no others."""
    if isinstance(channel, Geometric):
        return replace(channel, reflections=False) if len(channel.walls) else None
    if isinstance(channel, OnTerrain | Shifted | Shadowed):
        inner = without_reflections(channel.channel)
        return inner and replace(channel, channel=inner)
    if isinstance(channel, Reframed):
        learned = without_reflections(channel.channel)
        return replace(channel, channel=learned) if isinstance(learned, LearnedMap) else None
    if isinstance(channel, LearnedMap) and channel.prior is not None:
        model = without_reflections(channel.prior.model)
        return model and replace(channel, prior=replace(channel.prior, model=model))
    return None
