"""Traffic from the gateways through the ABSs, as the rows of a linear program.

With f_abh the rate that takes the hop from a to b as its h-th, and load_b what b gives its users:

    sum_h f_abh <= capacity_ab
    sum_c f_bc(h+1) <= sum_a f_abh
    load_b + sum_ch f_bch <= sum_ah f_abh

Where the number of hops is no limit, there is no h.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from absplace.arrays import Array, Sparse
from absplace.solvers import highs

_TOLERANCE = 1e-10
_CLEAR_MISS = 1 - 2e-5  # so far from a tie that HiGHS's tolerances cannot be to blame


@dataclass(frozen=True, eq=False)
class Arcs:
    """The variables f, and their parts in the rows above.

    Attributes:
        sender, receiver: (E,) of each hop.
        carried: (E, F) sums the variables of each hop.
        kept: (N, F) what leaves each node, less what enters it.
        ordered: (rows, F) the rows that count the hops; each is at most 0.
    """

    sender: Array
    receiver: Array
    carried: Sparse
    kept: Sparse
    ordered: Sparse

    @classmethod
    def of(cls, linked: Array, depth: int) -> "Arcs":
        """For (N + K, N) bool hops from the nodes and then the gateways, and paths of `depth`."""
        count = linked.shape[1]
        sender, receiver = np.nonzero(linked)
        first, later = np.flatnonzero(sender >= count), np.flatnonzero(sender < count)
        levels = depth - 1 if depth < count else 1
        hop = np.concatenate([first, np.tile(later, levels)])
        level = np.append(np.zeros(len(first), int), np.repeat(np.arange(levels) + 1, len(later)))

        def rows(row: Array, size: int, where: Array | slice = slice(None)) -> Sparse:
            places = row[where], np.arange(len(hop))[where]
            return sparse.csr_array((np.ones(len(places[0])), places), (size, len(hop)))

        start, end, relayed = sender[hop], receiver[hop], level > 0
        kept = rows(start, count, relayed) - rows(end, count)
        ordered = sparse.csr_array((0, len(hop)))
        if depth < count:
            leaving = rows((level - 1) * count + start, levels * count, relayed)
            ordered = leaving - rows(level * count + end, levels * count, level < levels)
        return cls(sender, receiver, rows(hop, len(sender)), kept, ordered)


@dataclass(frozen=True, eq=False)
class Traffic:
    """Users who may add up their links, behind hops. Rates are in a unit near the users'.

    Attributes:
        links: (M, N).
        rate: (M,) that each user needs.
        hops: (N + K, N).
        depth: The most hops on a path.
        ceiling: The most that one ABS gives its users in all.
        time: The most airtime of each ABS.
    """

    links: Array
    rate: Array
    hops: Array
    depth: int
    ceiling: float = np.inf
    time: float = np.inf

    def solve(self) -> tuple[Array, Array] | None:
        """(M, N) rates to the users and (N + K, N) over the hops, checked here; or None."""
        return self._solve(1 - 4 * _TOLERANCE)[0]

    def is_impossible(self) -> bool:
        """Whether the users clearly ask too much."""
        return self._solve(_CLEAR_MISS)[1]

    def _solve(self, asked: float) -> tuple[tuple[Array, Array] | None, bool]:
        """For this part of every rate, with little strain on links and hops."""
        (users, count), arcs = self.links.shape, Arcs.of(self.hops > 0, self.depth)
        m, n = np.nonzero(self.links)
        # A link's variable is the part of it that is used, so that no coefficient is huge.
        most = np.minimum(self.links[m, n], self.rate[m])
        time = most / self.links[m, n]

        def rows(row: Array, size: int, values: Array) -> Sparse:
            return sparse.csr_array((values, (row, np.arange(len(m)))), (size, len(m)))

        capacity = np.minimum(self.hops[arcs.sender, arcs.receiver], self.rate.sum())
        blocks = [
            (rows(m, users, -most / self.rate[m]), None, -asked),
            (rows(n, count, most), arcs.kept, 0),
            (rows(n, count, most / self.ceiling), None, 1),
            (rows(n, count, time / self.time), None, 1),
            (None, arcs.ordered, 0),
            (None, arcs.carried, capacity),
        ]
        matrix = sparse.block_array([block[:2] for block in blocks], format="csr")
        sizes = users, count, count, count, arcs.ordered.shape[0], len(capacity)
        limits = np.concatenate(
            [np.full(s, b[2], float) for s, b in zip(sizes, blocks, strict=True)]
        )
        strain = (1 + np.minimum(1 / capacity, 10)) @ arcs.carried
        highest = np.append(np.ones(len(m)), np.full(len(strain), np.inf))
        result = highs.call(
            optimize.linprog,
            np.append(10 * time, strain),
            matrix,
            limits,
            bounds=np.column_stack([np.zeros(len(highest)), highest]),
            options={"presolve": False, "primal_feasibility_tolerance": _TOLERANCE},
        )
        if not result.success:
            return None, result.status == 2
        values = result.x.clip(0, highest)
        if (matrix @ values - limits).max() > 5 * _TOLERANCE:
            return None, False
        rates, flows = np.zeros(self.links.shape), np.zeros(self.hops.shape)
        rates[m, n] = most * values[: len(m)]
        flows[arcs.sender, arcs.receiver] = arcs.carried @ values[len(m) :]
        return (rates, flows), False
