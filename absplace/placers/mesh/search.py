"""Look for fewer ABSs that meet the goal; or, with a fixed fleet, for those that serve most."""

from dataclasses import replace
from itertools import chain
from time import monotonic

import numpy as np

from absplace.arrays import Array
from absplace.placers.incumbent import Incumbent
from absplace.placers.mesh.annealing import Annealing
from absplace.placers.mesh.growth import goal, grown, promising, pruned, steps
from absplace.placers.mesh.pool import Pool, Scout, no_stations
from absplace.problem.check import assured_priority, serves
from absplace.problem.problem import Problem, Proposal
from absplace.problem.rules import on_cautious_hops
from absplace.solvers.priorities import reaches, total

_MOVES = 1500  # for each ABS
_MOST_WORK = 2e10  # about ten seconds
_CHECK_MOVES = 100  # what a check that fails costs


class MeshSearch(Incumbent):
    """With the annealing that improves it."""

    def __init__(self, problem: Problem, rng: np.random.Generator):
        self._scout = Scout(on_cautious_hops(problem), rng)
        super().__init__(problem, *grown(self._scout, no_stations(problem)))
        self._annealing = Annealing(self._scout, self.best)
        self._bar = promising(problem)

    @property
    def usual_work(self) -> float:
        return _usual_work(self._annealing)

    def join_up(self, placed: Proposal) -> None:
        """Try sites that would do without a gateway, with relays added."""
        stations, passed = joined(self._scout, placed)
        if passed and len(stations.indices) <= self.size:
            self._keep(stations)
            self._annealing.restart(stations)

    def offer(self, sites: Array) -> bool:
        """Keep these sites if they are fewer, and pass the check."""
        accepted = len(sites) < self.size and serves(self.problem, sites)
        if accepted:
            self._keep(Proposal(sites))
        return accepted

    def improve(self, work: float, end: float) -> None:
        annealing = self._annealing
        stop = annealing.work + work
        while not self.proved and annealing.work < stop and monotonic() < end:
            if self.passed:
                while len(annealing.stations.indices) >= self.size:
                    annealing.shrink()
                self._anneal(stop, end)
                continue
            # With none found, more ABSs may be as wrong as fewer: go through the sizes in turn.
            self._anneal(min(stop, annealing.work + self.usual_work / 10), end)
            if self.passed:
                continue
            if len(annealing.stations.indices) > self.bound:
                annealing.shrink()
                continue
            stations, passed = grown(self._scout, annealing.stations)
            annealing.restart(stations if passed or stations.indices.size else self.best)
            annealing.work += self.usual_work / 10
            if passed:
                self._keep(stations)

    def _keep(self, stations: Proposal) -> None:
        self.best, self.passed, self._bar = stations, True, promising(self.problem)

    def _anneal(self, stop: float, end: float) -> None:
        """Until the work reaches `stop`, or a placement passes."""
        annealing, planned, target = self._annealing, self._scout.problem, goal(self.problem)
        while annealing.work < stop and monotonic() < end:
            score = annealing.advance(stop - annealing.work, self._bar)
            if score is None:
                continue
            stations = annealing.stations
            if serves(planned, stations.indices, stations.channels):
                self._keep(pruned(planned, stations))
                return
            annealing.work += _CHECK_MOVES * annealing.move_work
            self._bar = min((score + target) / 2 + 1e-9 * target, max(score, target))


def joined(scout: Scout, placed: Proposal) -> tuple[Proposal, bool]:
    """These sites with the relays that they need, and whether that passes the check."""
    if placed.channels is None and scout.problem.channels:
        pool = Pool(scout.problem, placed.indices, len(placed.indices))
        placed = pool.plus(no_stations(scout.problem), placed.indices.tolist())
    return grown(scout, Proposal(placed.indices, channels=placed.channels), relays_only=True)


def search_mesh_fleet(
    problem: Problem, rng: np.random.Generator, bound: float, effort: float, end: float
) -> Proposal:
    """Serve the most priority with the fleet, and keep on the ground those that add nothing."""
    planned = on_cautious_hops(problem)
    scout, nobody = Scout(planned, rng), no_stations(problem)
    sizes = list(steps(scout, nobody))
    best, most = nobody, -np.inf

    def consider(stations: Proposal) -> None:
        nonlocal best, most
        if (worth := assured_priority(planned, stations.indices, stations.channels)) > most:
            best, most = stations, worth

    # Under interference a smaller fleet may serve more.
    for stations, *_ in chain(sizes[-1:], sorted(sizes, key=lambda step: -step[1])[:2]):
        consider(stations)
    annealing = Annealing(scout, sizes[-1][0])
    stop, step = effort * _usual_work(annealing) / 3, 1e-9 * total(problem.priority)
    bar = max(most, 0) + step
    while not reaches(most, bound) and annealing.work < stop and monotonic() < end:
        if (score := annealing.advance(stop - annealing.work, bar)) is not None:
            consider(annealing.stations)
            bar = score + step
    return replace(trimmed(planned, best), served_bound=max(bound, most))


def trimmed(problem: Problem, stations: Proposal) -> Proposal:
    """Without each ABS that adds nothing to the priority that is served."""
    worth = assured_priority(problem, stations.indices, stations.channels)
    for n in reversed(range(len(stations.indices))):
        fewer = stations.without(n)
        if (left := assured_priority(problem, fewer.indices, fewer.channels)) >= worth:
            stations, worth = fewer, left
    return stations


def _usual_work(annealing: Annealing) -> float:
    return min(_MOVES * (len(annealing.stations.indices) + 1) * annealing.move_work, _MOST_WORK)
