"""A gateway: every ABS must reach one within `max_hops`, and the hops must carry the traffic.

The check looks for the flow of `solvers.relaying`: greedily, and then by HiGHS. Two kinds of row
hold for every placement. Its first hops must carry all the traffic; and if it needs an ABS that is
d hops out, it has one at each distance up to d.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy.sparse.csgraph import connected_components

from absplace.arrays import Array, Sparse
from absplace.problem.gateway import Gateway, Relays
from absplace.problem.limits import coverage
from absplace.problem.limits.association import is_single
from absplace.problem.meshes import greedy_rates
from absplace.problem.problem import MET, Problem, dense
from absplace.problem.sharing import Sharing
from absplace.solvers import paths
from absplace.solvers.integer import Answer, Program
from absplace.solvers.priorities import total
from absplace.solvers.programs import Backbone, Network
from absplace.solvers.relaying import Traffic

_HIGHS_LINKS = 300  # up to here, HiGHS packs users whole and chooses whom to serve
_NODES = 1000
_ALL_GROUPS = 7  # up to so many ABSs, every cut between them is looked at


def hops_among(gateway: Gateway, nodes: Array) -> Array:
    """(N + K, N) b/s from these nodes, and then from the gateways, to these nodes."""
    return gateway.between(np.append(nodes, gateway.exits), nodes)


def station_nodes(problem: Problem, sites: Array) -> Array:
    """(N + P,) the nodes of these sites, and of the pinned ABSs."""
    return np.append(sites, problem.num_sites + np.arange(problem.pinned.shape[1])).astype(np.int64)


def usable_sites(problem: Problem) -> Array:
    """(G,) false for each site that surely has no way to a gateway."""
    if problem.gateway is None:
        return np.ones(problem.num_sites, bool)
    return np.isfinite(problem.gateway.distances[: problem.num_sites])


def rows(problem: Problem, distance: int) -> Array:
    """(rows, G + P) shares, for a problem that needs an ABS at least so many hops out."""
    gateway = problem.gateway
    assert gateway is not None
    feed = np.minimum(gateway.first_hops.sum(axis=0) / coverage.least_traffic(problem), 1)
    return np.vstack([feed, gateway.distances == np.arange(2, distance + 1)[:, None]])


@dataclass(frozen=True, eq=False)
class Relayed(Sharing):
    """The rule `inner`, for N ABSs behind (N + K, N) `hops` of b/s, on paths of up to `depth`."""

    inner: Sharing
    hops: Array
    depth: int
    name, competing = "gateway", True

    @property
    def ceiling(self) -> float:
        return self.inner.ceiling

    @property
    def time(self) -> float:
        return self.inner.time

    @cached_property
    def cut_off(self) -> Array:
        """(N,) whether each ABS has no way to a gateway."""
        return np.asarray(paths.fewest_hops(self.hops > 0) > self.depth)

    def among(self, users: Array) -> Self:
        inner = self.inner.among(users)
        return replace(self, problem=inner.problem, inner=inner)

    def in_reach(self, links: Array) -> Array:
        return super().in_reach(links * ~self.cut_off)

    def is_connected(self) -> bool:
        return not self.cut_off.any()

    def fits(self, links: Array) -> bool:
        return self.is_connected() and self._serve_all(links) is not None

    def is_hopeless(self, links: Array) -> bool:
        return not self.is_connected() or self._is_beyond(links)

    def in_doubt(self, links: Array) -> bool:
        if self.is_hopeless(links) or not (self.inner.fits(links) or self.inner.in_doubt(links)):
            return False
        if self._traffic(links).is_impossible():
            return False
        return not is_single(self.problem) or not self._pack(links)[1]

    def allocate(self, links: Array, most: bool = False) -> Array:
        """If not all fit, the best of a few choices of users."""
        links = links * ~self.cut_off
        rates = self._serve_group(links, self.in_reach(links))
        if rates is not None:
            return rates
        options = [self._greedy(links), *(self._choices(links) if most else [])]
        return max(options, key=lambda rates: total(self.problem.priority[self.met(rates)]))

    def admitted(self, links: Array) -> Array:
        return self.met(self._greedy(links))

    def relays(self, rates: Array) -> Relays:
        """The hops that carry (M, N) b/s from `allocate`."""
        flows, count = self._route(rates.sum(axis=0)), rates.shape[1]
        flows = np.zeros(self.hops.shape) if flows is None else self._without_loops(flows, rates)
        flows = np.where(flows > 1e-9 * self._unit, np.minimum(flows, self.hops), 0)
        used, nearest = flows > 0, np.append(paths.fewest_hops(self.hops > 0), 0)
        nearest = nearest[np.minimum(np.arange(len(used)), count)]
        for n in np.argsort(-nearest[:count], kind="stable").tolist():
            # From the far end, so that an idle ABS's relay gets its own hop in turn.
            if not used[:, n].any() and not self.cut_off[n]:
                used[np.argmax(self.hops[:, n] * (nearest < nearest[n])), n] = True
        for n in np.flatnonzero((paths.fewest_hops(used) > self.depth) & ~self.cut_off).tolist():
            while n < count:
                sender = int(np.argmax(self.hops[:, n] * (nearest < nearest[n])))
                used[sender, n], n = True, sender
        hops = np.nan_to_num(paths.fewest_hops(used), posinf=0).astype(np.int64)
        return Relays(used, flows, self.hops, hops)

    def network_of(self, blocks: list[Sparse]) -> Network:
        """`hops` must list the ABSs in the order of the blocks."""
        backbone = Backbone(self.hops, self.problem.min_rate * MET, self.depth)
        return replace(self.inner.network_of(blocks), backbone=backbone)

    def conflicts(self, links: Array, answer: Answer) -> Array:
        if answer.served.any():
            theirs = self.among(answer.served)
            links = (links * ~self.cut_off)[answer.served]
            if theirs._serve_all(links) is None and not theirs._may_fit(links):
                return np.asarray(answer.served[None])
        return np.empty((0, len(answer.served)), bool)

    @property
    def _unit(self) -> float:
        return float(self.problem.min_rate.mean())

    def _is_beyond(self, links: Array) -> bool:
        """Whether some group of ABSs is fed less than the others leave its users short."""
        count = links.shape[1]
        groups: Array = np.ones((1, count))
        if count <= _ALL_GROUPS:
            groups = np.arange(1, 2**count)[:, None] >> np.arange(count) & 1
        outside = np.hstack([1 - groups, np.ones((len(groups), len(self.hops) - count))])
        fed = (outside @ self.hops * groups).sum(axis=1)
        given = outside[:, :count] @ np.minimum(links * self.time, self.ceiling).T
        short = np.maximum(self.problem.min_rate * MET - given, 0).sum(axis=1)
        return bool((fed < short).any()) or self.inner.is_hopeless(links)

    def _may_fit(self, links: Array) -> bool:
        """`in_doubt`, for the traffic alone."""
        connected = ~self.cut_off
        senders = np.append(connected, np.ones(len(self.hops) - len(connected), bool))
        return replace(self, hops=self.hops[senders][:, connected]).in_doubt(links[:, connected])

    def _serve_all(self, links: Array) -> Array | None:
        """(M, N) b/s that give each user just its rate, and that the hops carry; or None."""
        if self._is_beyond(links):
            return None
        if self.met(rates := self._greedy(links)).all():
            return rates
        rates = self.inner.allocate(links)
        if not self.met(rates).all():
            return None
        rates = rates * np.minimum(self.problem.min_rate / rates.sum(axis=1), 1)[:, None]
        if is_single(self.problem):
            return rates if self._route(rates.sum(axis=0)) is not None else self._pack(links)[0]
        found = self._traffic(links).solve()
        return None if found is None else found[0] * self._unit

    def _serve_group(self, links: Array, group: Array) -> Array | None:
        """`_serve_all` for the users of a (M,) mask."""
        rates = np.zeros(links.shape)
        found = self.among(group)._serve_all(links[group]) if group.any() else rates[group]
        if found is None:
            return None
        rates[group] = found
        return rates

    def _greedy(self, links: Array) -> Array:
        rates = greedy_rates(self, links, self.hops, self.depth)
        return rates if self._route(rates.sum(axis=0)) is not None else np.zeros(links.shape)

    def _choices(self, links: Array) -> Iterator[Array]:
        """Allocations for users whom HiGHS chooses; or for the cheapest of those who would be
        served with no gateway."""
        if 0 < np.count_nonzero(links) <= _HIGHS_LINKS:
            program = Program(
                self.network_of([links]), partial(self.conflicts, links), nodes=_NODES
            )
            answer = program.most_priority(self.problem.priority)[0]
            if (
                answer is not None
                and (rates := self._serve_group(links, answer.served)) is not None
            ):
                yield rates
            return
        order = np.argsort(self.problem.min_rate / self.problem.priority, kind="stable")
        order = order[self.met(self.inner.allocate(links, most=True))[order]]

        def first(count: int) -> Array | None:
            return self._serve_group(links, np.isin(np.arange(len(links)), order[:count]))

        rates = first(bisect_left(range(1, len(order) + 1), True, key=lambda n: first(n) is None))
        if rates is not None:
            yield rates

    def _pack(self, links: Array) -> tuple[Array | None, bool]:
        """Rates that put each user whole on one ABS; or None, and whether that is proved."""
        if np.count_nonzero(links) > _HIGHS_LINKS:
            return None, False
        program = Program(self.network_of([links]), lambda _: np.empty((0, 0)), nodes=_NODES)
        answer, bound = program.fewest_sites()
        if answer is None:
            return None, bound == np.inf
        chosen = links * (dense(answer.flow) > 0.5)
        rates = np.minimum(chosen, self.problem.min_rate[:, None])
        holds = self.inner.fits(chosen) and self._route(rates.sum(axis=0)) is not None
        return rates if holds else None, False

    def _route(self, loads: Array) -> Array | None:
        """(N + K, N) b/s over the hops that bring (N,) b/s to the ABSs."""
        loads, hops = loads / self._unit, self.hops / self._unit
        flows = paths.route(hops, loads, self.depth)
        if flows is None and hops[len(loads) :].sum() >= loads.sum() * MET:
            busy = loads > 0
            found = Traffic(np.diag(loads)[busy], loads[busy], hops, self.depth).solve()
            flows = None if found is None else found[1]
        return None if flows is None else flows * self._unit

    def _without_loops(self, flows: Array, rates: Array) -> Array:
        """Greedy paths may cross, so that traffic runs in a circle. HiGHS then routes it anew."""
        loads, used = rates.sum(axis=0) / self._unit, flows > 1e-9 * self._unit
        count, busy = len(loads), loads > 0
        if connected_components(used[:count], connection="strong")[0] == count:
            return flows
        hops = self.hops * used / self._unit
        found = Traffic(np.diag(loads)[busy], loads[busy], hops, self.depth).solve()
        return flows if found is None else found[1] * self._unit

    def _traffic(self, links: Array) -> Traffic:
        return Traffic(
            links=links / self._unit,
            rate=self.problem.min_rate / self._unit,
            hops=self.hops / self._unit,
            depth=self.depth,
            ceiling=self.ceiling / self._unit,
            time=self.problem.airtime or np.inf,
        )
