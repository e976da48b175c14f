"""Airtime: an ABS that gives r_mg b/s over a link of capacity C_mg is on the air for r_mg / C_mg
of the time, and its sum over the users may not pass the limit A.

The check is `solvers.packing`, which heeds a backhaul limit too. A link gives A C at most, which
sets the users' rows; the row that bounds the whole load is that of `solvers.knapsacks`.
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from absplace.arrays import Array, Sparse
from absplace.problem.limits.association import is_single
from absplace.problem.problem import MET, dense
from absplace.problem.sharing import Sharing
from absplace.solvers import packing
from absplace.solvers.cover import shares
from absplace.solvers.integer import Answer, Program
from absplace.solvers.priorities import total
from absplace.solvers.programs import Network

_ROOM = 1 / MET
_HIGHS_LINKS = 300  # up to here, HiGHS chooses whom to serve
_NODES = 1000


@dataclass(frozen=True, eq=False)
class Airtime(Sharing):
    name, competing = "airtime", True

    @property
    def time(self) -> float:
        return self.problem.airtime or 1.0

    @property
    def ceiling(self) -> float:
        return self.problem.backhaul or np.inf

    def fits(self, links: Array) -> bool:
        return self._assign(links)[0] is not None

    def is_hopeless(self, links: Array) -> bool:
        return not self.in_reach(links).all() or packing.is_hopeless(*self._loads(links), _ROOM)

    def in_doubt(self, links: Array) -> bool:
        return not self._assign(links)[1]

    def allocate(self, links: Array, most: bool = False) -> Array:
        """If not all fit, take the users who cost least for their priority. Where links are few,
        `most` asks HiGHS for better."""
        parts, priority = self._assign(links)[0], self.problem.priority
        if parts is None:
            order = self._cheapest_first(links)

            def first(count: int) -> Array | None:
                return self._assign(links, order[:count])[0]

            count = bisect_left(range(1, len(order) + 1), True, key=lambda n: first(n) is None)
            parts = self._fill(links, first(count), order[count:])
            if most and count < len(order) and np.count_nonzero(links) <= _HIGHS_LINKS:
                chosen = self._assign(links, self._choose(links))[0]
                if chosen is not None:
                    parts = max(parts, chosen, key=lambda p: total(priority[p.any(axis=1)]))
        return np.asarray(parts * self.problem.min_rate[:, None])

    def admitted(self, links: Array) -> Array:
        return np.asarray(self._fill(links, None, self._cheapest_first(links)).any(axis=1))

    def network(self) -> Network:
        return self.network_of([self.problem.pinned, self.problem.capacity])

    def conflicts(self, links: Array, answer: Answer) -> Array:
        parts, decided = self._assign(links, np.flatnonzero(answer.served))
        if parts is not None or not (decided or is_single(self.problem)):
            return np.empty((0, len(links)), bool)
        if not is_single(self.problem):
            return np.asarray(answer.served[None])
        # The program lists the pinned ABSs first, and may have put anyone on any of its sites.
        pinned = links.shape[1] - len(answer.sites)
        columns = np.append(answer.sites + pinned, np.arange(pinned))
        packed = (answer.flow[:, columns] > 0.5).toarray()
        times, carry = self._loads(links)
        loads = np.maximum(np.where(packed, times, 0).sum(axis=0), carry @ packed)
        return np.asarray(packed.T[loads > _ROOM])

    def _loads(self, links: Array) -> tuple[Array, Array]:
        """(M, N) the part of an ABS's airtime, and (M,) of its backhaul, that each user takes."""
        with np.errstate(divide="ignore", over="ignore"):
            times = self.demand[:, None] / links
        return times, self.problem.min_rate / self.ceiling

    def _assign(self, links: Array, users: Array | None = None) -> tuple[Array | None, bool]:
        """(M, N) the part of its rate that each of these users, or of all, gets from each ABS; or
        None, and whether that is proved."""
        users = np.arange(len(links)) if users is None else users
        if not self.in_reach(links)[users].all():
            return None, True
        parts = np.zeros(links.shape)
        if len(users):
            times, carry = self._loads(links)
            found, decided = packing.assign(
                times[users], carry[users], _ROOM, is_single(self.problem)
            )
            if found is None:
                return None, decided
            parts[users] = found
        return parts, True

    def _cheapest_first(self, links: Array) -> Array:
        times, carry = self._loads(links)
        cost = (times.min(axis=1, initial=np.inf) + carry) / self.problem.priority
        order = np.argsort(cost, kind="stable")
        return order[self.in_reach(links)[order]]

    def _fill(self, links: Array, parts: Array | None, users: Array) -> Array:
        """Add to (M, N) parts each of these users who still fits, on its best links with room."""
        times, carry = self._loads(links)
        parts = np.zeros(links.shape) if parts is None else parts
        time_left = 1 - (np.where(parts > 0, times, 0) * parts).sum(axis=0)
        carry_left = 1 - carry @ parts
        for m in users.tolist():
            best = np.argsort(times[m], kind="stable")
            fitting = (time_left[best] + _ROOM - 1) / times[m, best]
            if carry[m]:
                fitting = np.minimum(fitting, (carry_left[best] + _ROOM - 1) / carry[m])
            fitting = fitting.clip(0, 1)
            if is_single(self.problem):
                fitting = np.floor(fitting)
            if fitting.sum() >= 1:
                parts[m, best] = np.diff(np.cumsum(fitting).clip(max=1), prepend=0)
                time_left -= np.where(parts[m] > 0, times[m], 0) * parts[m]
                carry_left -= carry[m] * parts[m]
        return parts

    def _choose(self, links: Array) -> Array:
        """The users whom HiGHS would serve."""
        program = Program(self.network_of([links]), partial(self.conflicts, links), nodes=_NODES)
        answer = program.most_priority(self.problem.priority)[0]
        return np.flatnonzero([] if answer is None else answer.served)

    def network_of(self, blocks: list[Sparse]) -> Network:
        """Of some blocks of links, of which the first is taken already."""
        matrices = [shares(links, self.demand * MET, self.least_link) for links in blocks]
        times = []
        for links, matrix in zip(blocks, matrices, strict=True):
            user, site = matrix.tocoo().coords
            times.append(self.demand[user] * MET / dense(links[user, site]) if len(user) else [])
        return Network(
            sparse.hstack(matrices, "csc"),
            pinned=blocks[0].shape[1],
            load=self.problem.min_rate / self.ceiling if self.ceiling < np.inf else None,
            whole=is_single(self.problem),
            time=np.concatenate(times),
        )


@dataclass(frozen=True, eq=False)
class Traffic:
    """What the time on the air follows from: the served users' (M, N) `links` and `allocation`
    and (M,) `min_rate` in b/s, and how they share an ABS. It does not keep the problem alive."""

    links: Array
    allocation: Array
    min_rate: Array
    competing: bool = False
    ceiling: float = np.inf
    single: bool = False

    @classmethod
    def of(cls, rule: Sharing, links: Array, allocation: Array) -> "Traffic":
        served = rule.met(allocation)
        rows = links[served], allocation[served], rule.problem.min_rate[served]
        return cls(*rows, rule.competing, rule.ceiling, is_single(rule.problem))

    def time_on_air(self) -> Array:
        """(N,) the share of the time that each ABS needs.

        Where nothing is shared, rates count each link in full, so each user is taken to have its
        minimum from its strongest ABS. If the rates overload an ABS and others would not, those
        count.
        """
        links, allocation, rate = self.links, self.allocation, self.min_rate
        linked = np.where(links > 0, links, np.inf)
        if not self.competing and links.size:
            strongest = np.arange(links.shape[1]) == links.argmax(axis=1)[:, None]
            allocation = strongest * rate[:, None]
        airtime: Array = (allocation / linked).sum(axis=0)
        if airtime.max(initial=0) <= _ROOM:
            return airtime
        times = np.where(links > 0, rate[:, None] / linked, np.inf)
        if times.min(axis=1).sum() > links.shape[1]:
            return airtime
        parts = packing.assign(times, rate / self.ceiling, _ROOM, self.single)[0]
        return airtime if parts is None else rate @ (parts / linked)
