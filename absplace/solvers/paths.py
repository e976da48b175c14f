"""Paths from the gateways through a matrix of hops. Its rows are the nodes, then the gateways."""

import numpy as np

from absplace.arrays import Array, kernel
from absplace.solvers import mesh


def fewest_hops(linked: Array) -> Array:
    """(N,) hops from a gateway to each node of a (N + K, N) bool matrix; infinite if none leads."""
    count = linked.shape[1]
    hops, reached, level = np.full(count, np.inf), linked[count:].any(axis=0), 1
    while reached.any():
        hops[reached] = level
        reached, level = linked[:count][reached].any(axis=0) & (hops > level), level + 1
    return hops


def empty_paths(count: int, exits: int, depth: int) -> mesh.Paths:
    """Working space for `count` stations, and paths of up to `depth` hops."""
    shape = min(depth, count) + 1, count + exits
    return mesh.Paths(np.zeros((count + exits, count)), np.zeros(shape), np.zeros(shape, np.int64))


def route(hops: Array, loads: Array, depth: int) -> Array | None:
    """(N + K, N) rates that bring (N,) loads to their nodes within `depth` hops, in a unit near
    the loads'. None if a greedy search finds none."""
    # No hop needs more room than all traffic, and sums of like sizes keep their digits.
    room = np.minimum(hops, 2 * loads.sum())
    paths = empty_paths(len(loads), len(hops) - len(loads), depth)
    paths.room[:] = room
    return room - paths.room if mesh.route(paths, loads) <= 1e-10 else None


class CheapestPaths:
    """The paths with the fewest new nodes, over hops of `least` or more, up to `depth` long.

    Args:
        hops: (V + K, V).
        new: (V,) bool.

    Attributes:
        costs: (V,) the new nodes on the way to each, itself included; infinite if there is none.
    """

    def __init__(self, hops: Array, new: Array, least: float, depth: int):
        self._new = new
        self._before: list[Array] = []
        costs = np.append(np.full(len(new), np.inf), np.zeros(len(hops) - len(new)))
        senders = np.arange(len(new), len(hops))
        while len(senders) and len(self._before) < depth:
            before = np.full(len(new), -1)
            _relax(hops, new, least, senders, costs.copy(), costs, before)
            senders = np.flatnonzero(before >= 0)
            self._before.append(before)
        self.costs = costs[: len(new)]

    def to(self, node: int) -> list[int]:
        """The new nodes on the way to this one."""
        path = []
        for before in reversed(self._before):
            if node < len(before) and before[node] >= 0:
                path.append(node)
                node = int(before[node])
        return [node for node in path if self._new[node]]


@kernel
def _relax(
    hops: Array, new: Array, least: float, senders: Array, known: Array, costs: Array, before: Array
) -> None:
    """One round of Bellman and Ford. Of equal ways, the one with the widest last hop wins."""
    for a in senders:
        for b in range(len(new)):
            if hops[a, b] >= least:
                cost = known[a] + new[b]
                wider = before[b] >= 0 and hops[a, b] > hops[before[b], b]
                if cost < costs[b] or (cost == costs[b] and wider):
                    costs[b], before[b] = cost, a
