"""The weighted swap search."""

from math import inf
from time import monotonic

import numpy as np

from absplace.arrays import Array
from absplace.placers.balanced import BalancedSearch
from absplace.placers.balanced_fleet import balance_fleet
from absplace.placers.fleet import reachable_priority, search_fleet
from absplace.placers.greedy import greedy_sites
from absplace.placers.mesh.search import MeshSearch, search_mesh_fleet
from absplace.placers.options import Positive, deadline, halfway
from absplace.problem.check import serves
from absplace.problem.limits import fleet
from absplace.problem.problem import NO_SITES, Problem, Proposal
from absplace.problem.rows import Cover, demands
from absplace.problem.rules import as_cover, is_cover, is_mesh, without_gateway
from absplace.solvers.cover import weighted_bound
from absplace.solvers.demands import Demands
from absplace.solvers.swap import SwapSearch

_CHECK_WORK = 200_000  # what a check and a new row cost, in the unit of the kernels


def search(
    problem: Problem,
    rng: np.random.Generator,
    *,
    effort: Positive = 1.0,
    time_limit: Positive | None = None,
) -> Proposal:
    """Improve the greedy answer by swapping sites, with weights on the users left unserved."""
    return _search(problem, rng, effort if time_limit is None else inf, deadline(time_limit))


def _search(problem: Problem, rng: np.random.Generator, effort: float, end: float) -> Proposal:
    if is_mesh(problem):
        if not fleet.serves_all(problem):
            return search_mesh_fleet(problem, rng, reachable_priority(problem), effort, end)
        meshed = start_mesh(problem, demands(problem), rng, effort, end)
        meshed.improve(effort * meshed.usual_work, end)
        return meshed.proposal
    if not fleet.serves_all(problem):
        return (search_fleet if is_cover(problem) else balance_fleet)(problem, rng, effort, end)
    if not is_cover(problem):
        balanced = start_balancing(problem, rng, end)
        balanced.improve(0.1 * min(effort, 1) * balanced.usual_work, end)
        balanced.raise_bound(halfway(end))
        balanced.improve(effort * balanced.usual_work, end)
        return balanced.proposal
    state = Search(problem, rng)
    state.improve(effort * state.usual_work, end)
    return Proposal(state.best, state.bound)


def placed_first(problem: Problem, rng: np.random.Generator, effort: float, end: float) -> Proposal:
    """The search's answer if there were no gateway; with an `end`, effort is no limit."""
    alone = without_gateway(problem)
    if serves(alone, NO_SITES):
        return Proposal(NO_SITES)
    return _search(alone, rng, effort if end == inf else inf, end)


def start_mesh(
    problem: Problem, asked: Demands, rng: np.random.Generator, effort: float, end: float
) -> MeshSearch:
    """A search with its first bound and placement: the greedy one, or one that is joined up."""
    state, rows = MeshSearch(problem, rng), asked.covering_rows
    numbers = np.arange(rows.shape[0])
    # All rows alike, and each of the last few alone, as those are the gateway's.
    for weight in [numbers >= 0, *(numbers == row for row in numbers[-8:])]:
        state.bound = max(state.bound, weighted_bound(rows, weight.astype(float)))
    if problem.gateway is not None and not state.proved:
        state.join_up(placed_first(problem, rng, min(effort, 1) / 3, halfway(halfway(end))))
    return state


def start_balancing(problem: Problem, rng: np.random.Generator, end: float) -> BalancedSearch:
    """A search with its first placement. Where reach needs more ABSs than load does, the swap
    search is the better one, so its cover is the start."""
    state = BalancedSearch(problem, rng)
    cover = as_cover(problem)
    if state.lacks_reach() and not serves(cover, NO_SITES):
        swaps = Search(cover, rng)
        swaps.improve(0.3 * swaps.usual_work, halfway(end))
        state.bound = max(state.bound, swaps.bound)
        state.start_from(swaps.best)
    state.grow(end)
    return state


class Search:
    """The `best` placement so far, a lower `bound`, and the swap search that improves it."""

    def __init__(self, problem: Problem, rng: np.random.Generator):
        self.cover = Cover(problem)
        self.best: Array = greedy_sites(problem, self.cover.rows)
        self.bound = max(self.cover.quick_bound(), 1)
        self._swaps = SwapSearch(self.best, rng)
        # Enough for thousands of swaps for each site in the answer, within a few seconds.
        self.usual_work = min(2e3 * len(self.best) * self.cover.rows.nnz + 1e6, 2e9)

    @property
    def proved(self) -> bool:
        return len(self.best) <= self.bound

    def offer(self, sites: Array) -> bool:
        """Keep fewer sites if they pass the check; otherwise the cover learns why they do not."""
        accepted = self.cover.accepts(sites)
        if accepted:
            self.best = sites
        return accepted

    def improve(self, work: float, end: float) -> None:
        """Swap for this much work, or until the `monotonic` time `end`."""
        swaps = self._swaps
        stop = swaps.work + work
        while not self.proved and swaps.work < stop and monotonic() < end:
            covers = swaps.advance(self.cover.rows, len(self.best) - 1, stop - swaps.work, end)
            if covers and not self.offer(swaps.sites):
                swaps.work += _CHECK_WORK + 2 * self.cover.rows.nnz
