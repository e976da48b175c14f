"""The integer program of placement, posed so that HiGHS's tolerances decide nothing.

With x_g = 1 for a chosen site, u_m = 1 for a served user, and flows z_mg:

    without a backhaul limit:  sum_g a_mg x_g >= u_m
    with one:  sum_g z_mg >= u_m,  0 <= z_mg <= a_mg x_g,  sum_m load_m z_mg <= x_g
    with an airtime limit, those flows and:  sum_m time_mg z_mg <= x_g
    with gateways, those flows and the rows of `solvers.relaying`, with capacity_ab x_b
    with a spare:  sum_g a_mg x_g - t_m >= u_m,  t_m >= a_mg x_g

Where a sum lies within 1e-6 of its limit, HiGHS can lose valid answers, above all in presolve. So
coefficients are rounded, in the answer's favour, to a grid far coarser than that, and objectives
are small whole numbers. Bounds then hold for the true problem. An answer that the rounding let
through is cut off, and HiGHS runs again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, inf, isfinite
from time import monotonic
from typing import TypeAlias

import numpy as np
from scipy import optimize, sparse

from absplace.arrays import Array, Sparse
from absplace.solvers import highs
from absplace.solvers.priorities import in_steps, leading_digits, reaches, total
from absplace.solvers.programs import Backbone, Network, rounded_up
from absplace.solvers.relaying import Arcs

_GRID = 2**16
_RUNS = 20  # of HiGHS for one objective, while its answers are cut off
_BOUND_ERROR = 0.01  # allowed for in HiGHS's bound on a whole number


@dataclass(frozen=True, eq=False)
class Answer:
    """What HiGHS proposes.

    Attributes:
        sites: (N,) the chosen sites, numbered without the pinned ones.
        served: (M,) bool.
        flow: (M, G) sparse part of its demand that each served user gets, under a backhaul limit.
    """

    sites: Array
    served: Array
    flow: Sparse


# (K, M) bool groups of users, none if the answer is valid. Its sites cannot serve all of a group;
# or, where users are packed whole, no one ABS can.
Conflicts: TypeAlias = Callable[[Answer], Array]
Term: TypeAlias = tuple[Array | int, Array | int, Array | float]  # rows, variables, coefficients


class Program:
    """The program for at most `most` sites. Solve it once; `nodes` limits each run of HiGHS.

    With `presolve`, the answers are as good as a rule, but no bound may be relied on.
    """

    def __init__(
        self,
        network: Network,
        conflicts: Conflicts,
        *,
        most: int | None = None,
        nodes: int | None = None,
        deadline: float = inf,
        presolve: bool = False,
    ):
        self._conflicts, self._deadline = conflicts, deadline
        self._options = {
            "mip_rel_gap": 0,
            "node_limit": nodes and min(nodes, 2**31 - 1),
            "presolve": presolve,
        }
        self._relayed, self._timed = network.backbone is not None, network.time is not None
        flowing = network.load is not None or self._timed or self._relayed
        self._packed = network.whole and flowing and not self._relayed
        self._goal: tuple[Array, float] | None = None
        self._links = links = rounded_up(network.shares).tocoo()
        users, sites = links.shape
        flows = links.nnz if flowing else 0
        x, u, z = np.split(np.arange(sites + users + flows), [sites, sites + users])
        self._added, self._u, self._z = x[network.pinned :], u, z
        self._low, self._high = np.zeros(sites + users + flows), np.ones(sites + users + flows)
        self._integer = np.ones(sites + users + flows)
        self._low[: network.pinned], self._integer[z] = 1, network.whole
        self._rules: list[tuple[Sparse, float]] = []

        shares = np.ceil(links.data * _GRID) / _GRID
        asked = (np.arange(users), u, 1)
        if flowing:
            each = np.arange(flows)
            self._add(0, users, asked, (links.row, z, -1))
            self._add(0, flows, (each, z, 1), (each, links.col, -shares))
        elif network.spare:
            each, lost = np.arange(links.nnz), self._variables(users)
            self._add(0, users, asked, (links.row, links.col, -shares), (asked[0], lost, 1))
            self._add(0, links.nnz, (each, links.col, shares), (each, lost[links.row], -1))
            # This follows from those, and makes the relaxation far tighter.
            halves = np.ceil(shares / (1 + shares) * _GRID) / _GRID
            self._add(0, users, asked, (links.row, links.col, -halves))
        else:
            self._add(0, users, asked, (links.row, links.col, -shares))
        if network.backbone is not None:
            self._add_backbone(network.backbone, network.pinned)
        if network.load is not None:
            # In units of the heaviest user, so that equal loads lose nothing on the grid.
            heaviest = network.load.max()
            load = np.floor(network.load / heaviest * _GRID) / _GRID
            room = ceil(min((1 + 2**-23) / heaviest, users) * _GRID) / _GRID
            self._add(0, sites, (links.col, z, load[links.row]), (x, x, -room))
        if network.time is not None:
            time = np.floor(np.minimum(network.time, _GRID) * _GRID) / _GRID
            self._add(0, sites, (links.col, z, time), (x, x, -1 - 1 / _GRID))
        if most is not None:
            self._add(most, 1, (0, self._added, 1))

    def fewest_sites(
        self, priority: Array | None = None, needed: float = 0.0
    ) -> tuple[Answer | None, float]:
        """Minimise sum_g x_g with u = 1, or with p'u >= `needed` for (M,) priorities p.

        The lower bound is infinite if there is no answer.
        """
        if priority is None:
            self._low[self._u] = 1
        else:
            self._goal, step = (priority, needed), priority.max() / _GRID
            worth = np.ceil(priority / step) / _GRID
            self._add(-np.floor(needed / step) / _GRID, 1, (0, self._u, -worth))
        cost = np.zeros(len(self._low))
        cost[self._added] = 1
        answer, bound, _ = self._minimise(cost)
        return answer, max(bound, 0)

    def most_priority(self, priority: Array) -> tuple[Answer | None, float]:
        """Maximise p'u for (M,) priorities p, and give an upper bound on it.

        Unless they are small multiples of one step, HiGHS gets their digits a few at a time. For
        any answer better than the known one, p'u = base + unit * carry + rest'u throughout.
        """
        weights, step = in_steps(priority)
        best, known, bound = None, 0.0, total(weights)
        base, unit, rest, carry = Fraction(), 0.0, weights, None
        while not reaches(known, bound):
            carried = 0.0 if carry is None else unit
            digits, rest, unit = leading_digits(rest, max(rest.max(), carried))
            cost = np.zeros(len(self._low))
            cost[self._u] = -digits
            if carry is not None:
                cost[carry] = -carried / unit
            answer, least, settled = self._minimise(cost)
            if least == inf and best is not None:
                break
            if answer is None:
                return best, step * max(bound, known)
            fixed = base + sum(map(Fraction, rest.tolist()))
            top = int(min(-least, float(-cost[cost != 0] @ self._high[cost != 0])))
            bound = min(bound, float(fixed + top * Fraction(unit)))
            worth = total(weights[answer.served])
            if best is None or (worth > known and not len(self._conflicts(answer))):
                best, known = answer, worth
            if not settled:
                return best, step * max(bound, known)
            needed = ceil((Fraction(known) - fixed) / Fraction(unit))
            base += needed * Fraction(unit)
            carry = self._require(-cost, needed, top)
            self._add(-1, 1, (0, self._u[~answer.served], -1))  # a better answer serves another
        assert best is not None
        return best, total(priority[best.served])

    def _add_backbone(self, backbone: Backbone, pinned: int) -> None:
        """The users' traffic; and a flow of its own, 1 for each, that the pinned ABSs must get."""
        unit, sites = backbone.rate.max(), backbone.hops.shape[1]
        rate = np.floor(backbone.rate / unit * _GRID) / _GRID
        room = np.ceil(np.minimum(backbone.hops, backbone.rate.sum()) / unit * _GRID) / _GRID
        flows: list[tuple[Array, Term]] = [
            (room, (self._links.col, self._z, rate[self._links.row]))
        ]
        if 0 < pinned < sites:
            flows.append((np.full(room.shape, pinned), (np.arange(pinned), np.arange(pinned), 1)))
        arcs = Arcs.of(backbone.hops > 0, backbone.depth)
        each = np.arange(len(arcs.sender))
        for capacity, loads in flows:
            rates = self._variables(arcs.kept.shape[1])
            carried, kept, ordered = (
                (part.row, rates[part.col], part.data)
                for part in (arcs.carried.tocoo(), arcs.kept.tocoo(), arcs.ordered.tocoo())
            )
            self._add(0, len(each), carried, (each, arcs.receiver, -capacity[backbone.hops > 0]))
            self._add(0, sites, kept, loads)
            self._add(0, arcs.ordered.shape[0], ordered)

    def _variables(self, count: int, high: float = inf, whole: bool = False) -> Array:
        """Add variables from 0 up, and return their numbers."""
        self._low = np.append(self._low, np.zeros(count))
        self._high = np.append(self._high, np.full(count, high))
        self._integer = np.append(self._integer, np.full(count, whole))
        return np.arange(len(self._low) - count, len(self._low))

    def _require(self, gain: Array, needed: int, top: int) -> int | None:
        """Ask gain'v >= needed; return a new variable for the excess, if `top` leaves room."""
        terms: list[Term] = [(0, np.flatnonzero(gain), -gain[gain != 0])]
        carry = int(self._variables(1, top - needed, whole=True)[0]) if top > needed else None
        if carry is not None:
            terms.append((0, carry, 1))
        self._add(-needed, 1, *terms)
        return carry

    def _minimise(self, cost: Array) -> tuple[Answer | None, float, bool]:
        """The last answer, a lower bound, and whether that answer is both valid and optimal."""
        answer, bound = None, -inf
        for _ in range(_RUNS):
            values, latest = self._run(cost)
            bound = max(bound, latest)
            if values is None:
                break
            answer, optimal = self._read(values), cost @ values.round() <= bound
            if optimal and self._goal and total(self._goal[0][answer.served]) < self._goal[1]:
                self._add(-1, 1, (0, self._u[~answer.served], -1))
                continue
            groups = self._conflicts(answer)
            if not optimal or not len(groups):
                return answer, bound, bool(optimal)
            for group in groups:
                self._cut_off(group, answer)
        return answer, bound, False

    def _run(self, cost: Array) -> tuple[Array | None, float]:
        """One run of HiGHS: its variables, if it found any, and its bound as a whole number."""
        for matrix, _ in self._rules:
            matrix.resize(matrix.shape[0], len(cost))
        result = highs.call(
            optimize.milp,
            cost,
            integrality=self._integer,
            bounds=optimize.Bounds(self._low, self._high),
            constraints=[optimize.LinearConstraint(rows, ub=high) for rows, high in self._rules],
            options=self._options | {"time_limit": max(self._deadline - monotonic(), 0)},
        )
        if result.status == 2 and "infeasible" in result.message:  # a refused model is 2 as well
            return None, inf
        # After a limit `success` is false though x may be usable, and the bound may be missing.
        bound = result.get("mip_dual_bound")
        if bound is None or not isfinite(bound):
            return result.x, -inf
        return result.x, ceil(bound - _BOUND_ERROR)

    def _read(self, values: Array) -> Answer:
        links, served, flow = self._links, values[self._u] > 0.5, None
        if len(self._z):
            parts = values[self._z] * served[links.row]
            flow = sparse.csr_array((parts, links.coords), links.shape)
        return Answer(np.flatnonzero(values[self._added] > 0.5), served, flow)

    def _cut_off(self, group: Array, answer: Answer) -> None:
        """Forbid this (M,) group on any one ABS; or, unless it gets another site, as a whole."""
        theirs = group[self._links.row]
        if self._packed and self._timed:  # its airtime is another on each ABS
            theirs &= self._links.col == answer.flow[[group.argmax()]].argmax()
        linked = self._links.col[theirs]
        if self._packed:
            self._add(group.sum() - 1, self._links.shape[1], (linked, self._z[theirs], 1))
        else:
            others = np.delete(self._added, answer.sites)
            others = others if self._relayed else np.intersect1d(others, linked)
            self._add(group.sum() - 1, 1, (0, self._u[group], 1), (0, others, -1))

    def _add(self, high: float, size: int, *terms: Term) -> None:
        """Add `size` rows, each at most `high`."""
        parts = [np.broadcast_arrays(*map(np.atleast_1d, term)) for term in terms]
        row, column, value = np.hstack(parts).astype(float)
        places = row.astype(int), column.astype(int)
        self._rules.append((sparse.csr_array((value, places), (size, len(self._low))), high))
