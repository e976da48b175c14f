"""A backhaul limit c: no ABS gives more than c b/s in all.

The check is a maximum flow. By max-flow, min-cut, the limit holds if and only if every group S of
users gets enough:

    sum over chosen g of min(c, sum over m in S of C_mg) >= sum over m in S of r_m.

Each of those is one more covering row. They are too many to list, so `cuts` gives those that a
proposal violates.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from absplace.arrays import Array
from absplace.problem.limits.association import is_single
from absplace.problem.problem import MET, dense
from absplace.problem.sharing import Sharing
from absplace.solvers.branch import rounding_slack
from absplace.solvers.cover import FULL, prices
from absplace.solvers.flow import bottlenecks, route
from absplace.solvers.integer import Answer, Program
from absplace.solvers.priorities import total
from absplace.solvers.programs import Network

_NODES = 1000
_HIGHS_LINKS = 20_000  # beyond this, HiGHS takes minutes to choose whom to serve


@dataclass(frozen=True, eq=False)
class Backhaul(Sharing):
    name, competing = "backhaul", True

    @property
    def ceiling(self) -> float:
        return self.problem.backhaul or np.inf

    @property
    def room(self) -> float:
        """The b/s that one ABS can really hand out: whole users, if they are single and alike."""
        rate = self.problem.min_rate[0]
        if is_single(self.problem) and self._alike:
            return float(max(np.floor(self.ceiling / rate / MET), 1) * rate)
        return self.ceiling

    def fits(self, links: Array) -> bool:
        return super().fits(links) and super().fits(self.allocate(links))

    def allocate(self, links: Array, most: bool = False) -> Array:
        """Choosing whom to serve, and packing unequal users whole, are integer programs; all else
        is a maximum flow."""
        in_reach = self.met(links)

        def enough(rates: Array) -> bool:
            return bool(self.met(rates)[in_reach].all())

        if not is_single(self.problem):
            quick = self.flow(links, whole=most)
            if not most or enough(quick):
                return quick
            chosen = self._choose(links, most)[0].sum(axis=1) > 0.5
            best = self.flow(links * chosen[:, None])
            if not self.met(best)[chosen].all():
                best = self.flow(links * chosen[:, None], whole=True)
        elif self._alike:
            return self.flow(links)  # integral, and a matroid: serving by priority is best
        else:
            quick = self._pack(links, np.zeros(links.shape))
            if enough(quick) or not (most or enough(self.flow(links))):
                return quick
            best = self._pack(links, self._choose(links, most)[0])
        return max(quick, best, key=lambda rates: total(self.problem.priority[rates.any(axis=1)]))

    def admitted(self, links: Array) -> Array:
        return np.asarray(self.flow(links, whole=True).any(axis=1))

    def in_doubt(self, links: Array) -> bool:
        if not is_single(self.problem) or self._alike:
            return False
        return super().fits(self.flow(links)) and not self._choose(links, most=False)[1]

    def network(self) -> Network:
        return self._network

    def cuts(self, sites: Array | None = None) -> Array:
        if sites is None:
            return self._group_rows(np.ones((1, self.problem.num_users), bool))
        links = self.usable(sites)
        rows = self._group_rows(self.crowded_groups(links, self.flow(links)))
        return np.asarray(rows[rows[:, sites].sum(axis=1) < FULL - rounding_slack(len(sites))])

    def conflicts(self, links: Array, answer: Answer) -> Array:
        if is_single(self.problem):
            packed = (answer.flow > 0.5).T.tocsr()
            return np.asarray(packed[packed @ self.problem.min_rate > self.room / MET].toarray())
        if len(short := super().conflicts(links, answer)):
            return short
        links = links * answer.served[:, None]
        groups = self.crowded_groups(links, self.flow(links))
        return np.asarray(groups[(groups & answer.served).any(axis=1)])

    def flow(self, links: Array, whole: bool = False) -> Array:
        """(M, N) b/s of a maximum flow.

        With `whole`, users are admitted in full or not at all, most priority per b/s first.
        """
        capacity, demand, limit, unit = self._scaled(links)
        order = np.argsort(demand / self.problem.priority, kind="stable")
        rates = route(capacity, demand, limit, order, whole)
        lacking = demand * MET - rates.sum(axis=1)
        if not whole and ((lacking > 0) & (lacking <= demand.sum() * (1 - MET))).any():
            # One user bears the whole shortfall. Spread over all, it may leave each of them served.
            rates = route(capacity, demand * (MET + 1e-14), limit, order, whole)
        return rates * unit

    def crowded_groups(self, links: Array, rates: Array) -> Array:
        """(K, M) bool: groups of users who ask for more than a maximum flow `rates` can give."""
        capacity, _, limit, unit = self._scaled(links)
        groups = bottlenecks(capacity, rates / unit, limit, np.flatnonzero(~self.met(rates)))
        return groups[list({group.tobytes(): n for n, group in enumerate(groups)}.values())]

    @cached_property
    def _alike(self) -> bool:
        return bool((self.problem.min_rate == self.problem.min_rate[0]).all())

    @cached_property
    def _network(self) -> Network:
        return self.network_of([self.problem.pinned, self.problem.capacity])

    def network_of(self, blocks: list[Array]) -> Network:
        return replace(super().network_of(blocks), load=self.problem.min_rate / self.room)

    def _group_rows(self, groups: Array) -> Array:
        """(K', G) the rows of (K, M) groups, without those that the pinned ABSs meet."""
        links, pinned, load = self._network.shares, self._network.pinned, self._network.load
        rows = []
        for group in groups:
            supply = np.minimum(prices(links, load * group), 1)
            # The slack covers the float32 rounding in what the pinned ABSs supply.
            need = np.sum(load * group) * MET - supply[:pinned].sum() * (1 + 1e-7)
            if need > 0:
                rows.append(np.minimum(supply[pinned:] / need, 1))
        return np.reshape(rows, (-1, self.problem.num_sites))

    def _scaled(self, links: Array) -> tuple[Array, Array, float, float]:
        """Capacities, demands and the backhaul in units of the largest rate, and that unit."""
        unit = float(self.problem.min_rate.max())
        demand, limit = self.problem.min_rate / unit, self.room / unit
        if not is_single(self.problem):
            return np.ascontiguousarray(links / unit), demand, limit, unit
        whole = round(limit) if self._alike else limit
        return np.ascontiguousarray((links > 0) * demand[:, None]), demand, float(whole), unit

    def _choose(self, links: Array, most: bool) -> tuple[Array, bool]:
        """(M, N) the part of its rate that HiGHS gives each user; and whether none can fit."""
        if np.count_nonzero(links) > _HIGHS_LINKS:
            return self.flow(links, whole=True) / self.problem.min_rate[:, None], False
        network = self.network_of([links])
        program = Program(network, lambda answer: self.conflicts(links, answer), nodes=_NODES)
        priority = self.problem.priority
        answer, bound = program.most_priority(priority) if most else program.fewest_sites()
        if answer is None or answer.flow is None:
            return np.zeros(links.shape), bound == np.inf
        return dense(answer.flow), bound == np.inf

    def _pack(self, links: Array, preferred: Array) -> Array:
        """Put each user whole on one ABS with room: its preferred one, or else the emptiest."""
        rates, rate = np.zeros(links.shape), self.problem.min_rate
        room, wishes = np.full(links.shape[1], self.room / MET), preferred > 0.5
        for m in np.lexsort([-rate, (links > 0).sum(axis=1), ~wishes.any(axis=1)]):
            fitting = np.flatnonzero((links[m] > 0) & (room >= rate[m]))
            if len(fitting):
                n = fitting[np.lexsort([room[fitting], wishes[m, fitting]])[-1]]
                rates[m, n] = min(rate[m], links[m, n])
                room[n] -= rate[m]
        return rates
