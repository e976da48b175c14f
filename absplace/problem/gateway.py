"""Gateways, and the hops that join them to the ABSs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import TypeAlias

import numpy as np

from absplace.arrays import Array, as_floats
from absplace.errors import InputError, brief

HopFunction: TypeAlias = Callable[[Array, Array], Array]

_KEPT_NODES = 2000  # up to so many, a node's hops to all others are worked out at once, and kept
_EXPLORED_HOPS = 3_000_000  # in the search for distances
_SLOW_SENDERS = 100  # likewise, where there is a floor, and so each sender is slow


@dataclass(frozen=True, eq=False)
class Gateway:
    """The ways out. Its V `nodes` are a Problem's G sites, then its P pinned ABSs, then the
    `count` gateways.

    Attributes:
        hops: (V, V) b/s from each node to each other, 0 where there is no hop. Or a function that
            gives the (A, B) part of that matrix for (A,) and (B,) nodes.
        max_hops: No traffic takes more hops from a gateway to the ABS that hands it to a user.
        floor: Such a function, far quicker and never above `hops`, for searches to plan on.
    """

    hops: Array | HopFunction
    count: int = 1
    max_hops: int | None = None
    nodes: int = 0
    floor: HopFunction | None = None
    _rows: dict[int, Array] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        if not callable(self.hops):
            matrix = as_floats(self.hops, "hops")
            if matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
                raise InputError(f"hops must have shape (V, V), not {matrix.shape}")
            if not (np.isfinite(matrix) & (matrix >= 0)).all():
                raise InputError("hops must be finite rates in b/s, 0 or more")
            vars(self).update(hops=matrix, nodes=len(matrix))
        for name, value in (("count", self.count), ("max_hops", self.max_hops)):
            if value is not None and not (isinstance(value, Integral) and value >= 1):
                raise InputError(f"{name} must be a whole number from 1, not {brief(value)}")

    @property
    def exits(self) -> Array:
        """(K,) the gateways' own nodes."""
        return np.arange(self.nodes - self.count, self.nodes)

    @property
    def depth(self) -> int:
        """The most hops on a path."""
        return min(self.max_hops or self.nodes, self.nodes)

    @cached_property
    def first_hops(self) -> Array:
        """(K, V - K) b/s from each gateway to each other node."""
        return self.between(self.exits, np.arange(self.nodes - self.count))

    @cached_property
    def distances(self) -> Array:
        """(V - K,) no node is fewer hops from a gateway; infinite if it is surely over `max_hops`.

        The search ends after a few million hops, and then gives the rest the distance it was at.
        """
        distances = np.where(self.first_hops.any(axis=0), 1, np.inf)
        hops, senders = 0, 0
        for level in range(1, self.depth):
            waiting = np.flatnonzero(distances == level)
            # Spread out, so that the first few senders find most of the next level.
            waiting = np.random.default_rng(0).permutation(waiting)
            while len(waiting) and len(unseen := np.flatnonzero(distances == np.inf)):
                if hops > _EXPLORED_HOPS or (self.floor and senders > _SLOW_SENDERS):
                    return np.minimum(distances, level + 1)
                some, waiting = np.split(waiting, [16])
                distances[unseen[self.between(some, unseen).any(axis=0)]] = level + 1
                hops, senders = hops + len(some) * len(unseen), senders + len(some)
            if level + 1 not in distances:
                break
        return distances

    @cached_property
    def cautious(self) -> "Gateway":
        """With the `floor` for hops: what holds on it holds on this one."""
        return self if self.floor is None else replace(self, hops=self.floor, floor=None)

    def between(self, senders: Array, receivers: Array) -> Array:
        """(A, B) b/s from (A,) nodes to (B,) nodes; 0 from a node to itself."""
        if not len(senders) or not len(receivers):
            return np.zeros((len(senders), len(receivers)))
        if not callable(self.hops):
            rates = self.hops[np.ix_(senders, receivers)]
        elif self.nodes > _KEPT_NODES:
            rates = self.hops(senders, receivers)
        else:
            if new := sorted(set(senders.tolist()) - set(self._rows)):
                rows = self.hops(np.array(new), np.arange(self.nodes))
                self._rows.update(zip(new, rows, strict=True))
            rates = np.array([self._rows[node][receivers] for node in senders.tolist()])
        return np.where(senders[:, None] == receivers, 0.0, rates)


@dataclass(frozen=True, eq=False)
class Relays:
    """The hops of a placement. Rows are its N + P ABSs and then the K gateways, which send;
    columns are the ABSs, which receive.

    Attributes:
        used: (N + P + K, N + P) bool: those with traffic, and those that keep an idle ABS in touch.
        rates: b/s that each carries.
        capacity: b/s that each could.
        hops: (N + P,) the fewest used hops from a gateway to each ABS; 0 if it is cut off.
    """

    used: Array
    rates: Array
    capacity: Array
    hops: Array
