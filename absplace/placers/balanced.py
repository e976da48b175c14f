"""The search where users load their ABSs or ABSs interfere, so that no covering rows say it all."""

from functools import cached_property
from math import inf
from time import monotonic

import numpy as np

from absplace.arrays import Array
from absplace.placers.incumbent import Incumbent
from absplace.problem.cells import cells_of
from absplace.problem.check import serves
from absplace.problem.completion import most_useful
from absplace.problem.problem import NO_SITES, Problem, Proposal
from absplace.problem.rules import without_interference
from absplace.solvers.balance import Balance
from absplace.solvers.cells import Cells
from absplace.solvers.knapsacks import Knapsacks

SETTLING = 12  # moves for each ABS, before another is added
_CHECK_MOVES = 300  # what a check that fails costs
USUAL_MOVES = 1500  # for each ABS
USUAL_WORK = 1e10  # at most: about ten seconds


def proposal_of(balance: Balance) -> Proposal:
    """Its present sites, with their channels if they interfere."""
    return Proposal(balance.sites, channels=balance.channels + 1 if balance.interferes else None)


class BalancedSearch(Incumbent):
    """With the annealing that improves it."""

    def __init__(self, problem: Problem, rng: np.random.Generator):
        super().__init__(problem, Proposal(NO_SITES))
        self._cells = cells_of(problem, pieces=True)
        self._balance, self._miss = Balance(self._cells, NO_SITES, rng), (inf, inf)
        self._rng = rng
        self.knapsacks = Knapsacks(self.plain_cells)
        self.bound = max(self.knapsacks.bound, 1)

    @cached_property
    def plain_cells(self) -> Cells:
        """With no interference, and users whole."""
        if not self._cells.channels and len(self._cells.least) == self.problem.num_users:
            return self._cells
        return cells_of(without_interference(self.problem))

    @property
    def usual_work(self) -> float:
        balance = self._balance
        return min(
            USUAL_MOVES * max(len(balance.sites), self.bound) * balance.move_work, USUAL_WORK
        )

    def lacks_reach(self) -> bool:
        """Whether some user is out of reach once there are as many ABSs as the load asks for."""
        while len(self._balance.sites) < min(self.bound, self.problem.num_sites):
            self._balance.add()
        return self._balance.short > 0

    def start_from(self, sites: Array) -> None:
        self._balance = Balance(self._cells, sites, self._rng)
        self.offer(sites)

    def offer(self, sites: Array, channels: Array | None = None) -> bool:
        """Keep these sites if they are fewer, and pass the check."""
        accepted = len(sites) < self.size and serves(self.problem, sites, channels)
        if accepted:
            self.best, self.passed = Proposal(sites, channels=channels), True
        return accepted

    def raise_bound(self, end: float) -> None:
        """Tune the bound until it proves the best placement, or can do no better."""
        while not (self.proved or self.knapsacks.finished or monotonic() > end):
            self.knapsacks.tune()
            self.bound = max(self.bound, self.knapsacks.bound)

    def grow(self, end: float) -> None:
        """Add ABSs, and let them settle in between, until a placement passes."""
        balance, most = self._balance, most_useful(self.problem)
        wanted = max(len(balance.sites), self.bound)
        while not self.passed:
            while len(balance.sites) < min(wanted, most):
                balance.add()
            # Out of time, a placement still matters more than its size.
            moves = SETTLING * len(balance.sites) if monotonic() < end else 1
            self._anneal(balance.work + min(moves * balance.move_work, USUAL_WORK / 10), inf)
            if len(balance.sites) >= most:
                return
            wanted = len(balance.sites) + max(int(len(balance.sites) * (balance.level - 1) / 2), 1)
            wanted = min(wanted, 2 * len(balance.sites))

    def improve(self, work: float, end: float) -> None:
        balance = self._balance
        stop = balance.work + work
        while not self.proved and balance.work < stop and monotonic() < end:
            if self.passed:
                while len(balance.sites) >= self.size:
                    balance.remove()
                self._anneal(stop, end)
                continue
            # With none found, more ABSs may be as wrong as fewer: go through the sizes in turn.
            if len(balance.sites) > self.bound:
                balance.remove()
            else:
                self.grow(end)
            moves = 10 * SETTLING * len(balance.sites)
            if not self.passed:
                self._anneal(min(stop, balance.work + moves * balance.move_work), end)

    def _anneal(self, stop: float, end: float) -> None:
        """Until the work reaches `stop`, or a placement passes."""
        balance, usual = self._balance, 1.03 if self._cells.summed else 1.0
        bar, quiet_until = usual, 0.0
        while balance.work < stop and monotonic() < end:
            level = balance.advance(stop - balance.work, bar if balance.work > quiet_until else 0.0)
            present = proposal_of(balance)
            if not self.passed and (balance.short, balance.level) < self._miss:
                self._miss = balance.short, balance.level
                self.best = present
            if level is None:
                continue
            if self.offer(present.indices, present.channels):
                return
            # The next check waits for twice its cost in moves, and then for a better level.
            cost = _CHECK_MOVES * balance.move_work
            balance.work += cost
            bar, quiet_until = min((bar + level) / 2, usual), balance.work + 2 * cost
