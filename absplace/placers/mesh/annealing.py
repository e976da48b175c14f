"""Anneal a set of stations, in a pool of sites that is renewed from time to time."""

import numpy as np

from absplace.placers.mesh.pool import Pool, Scout, first_weights
from absplace.problem.meshes import is_optional
from absplace.problem.problem import Proposal
from absplace.solvers import mesh

_CHUNK = 50_000_000  # work between returns to Python, where Ctrl-C is noticed
_COOLING = 150  # moves for each ABS from hot to cold
_HOT, _COLD = 0.03, 0.003  # of the users that one ABS serves
_RENEWAL = 100  # moves for each ABS in one pool
_HOP_WORK = 500  # to work out one hop


class Annealing:
    """The present `stations`, and the `work` done, in about half nanoseconds."""

    def __init__(self, scout: Scout, stations: Proposal):
        self._scout, self.stations, self.work = scout, stations, 0.0
        self._weight = first_weights(scout.problem)
        self._pool: Pool | None = None
        self._moves, self._renewed = 0, 0

    @property
    def move_work(self) -> float:
        """Of one move, about."""
        problem = self._scout.problem
        count: int = len(self.stations.indices) + problem.pinned.shape[1] + 1
        hearing = problem.num_users * count * (12 if problem.channels else 1)
        serving = problem.num_users * 8.0
        if problem.gateway is not None or problem.airtime or problem.backhaul:
            serving += problem.num_users * (4 * count + 60)
        if problem.gateway is not None:
            serving += 6 * count**3
        sites = min(len(self._scout.sites), 2000)
        return 6 * (hearing + serving * (count if problem.spare else 1)) + 40 * sites + 2000

    def restart(self, stations: Proposal) -> None:
        self.stations, self._pool = stations, None

    def shrink(self) -> None:
        """Take away the ABS that is missed least."""
        pool = self._current_pool()
        fewer = [self.stations.without(n) for n in range(len(self.stations.indices))]
        self.stations = min(fewer, key=lambda stations: pool.cost(stations, self._weight))
        self.work += len(fewer) * self.move_work / 6

    def advance(self, work: float, bar: float) -> float | None:
        """Anneal for a moment, and give the score if it has reached `bar`."""
        problem, pool = self._scout.problem, self._current_pool()
        count = max(len(self.stations.indices), 1)
        period = _COOLING * count
        moves = int(np.clip(min(work, _CHUNK) / self.move_work, 1, period / 10))
        temperature = 0.0
        if is_optional(problem):
            heat = _HOT * (_COLD / _HOT) ** (self._moves % period / period)
            temperature = heat * problem.num_users / count
        else:
            self._weight = 1 + (self._weight - 1) * 0.999**moves
        site, channel = pool.encode(self.stations)
        seed = int(self._scout.rng.integers(2**31))
        made, screened = mesh.anneal(
            pool.mesh, site, channel, self._weight, pool.out, moves, temperature, bar, seed
        )
        self.stations, self._moves = pool.decode(site, channel), self._moves + made
        self.work += made * self.move_work + screened * len(pool.sites) + 100_000
        return pool.score if pool.score >= bar else None

    def _current_pool(self) -> Pool:
        scout, count = self._scout, len(self.stations.indices)
        stale = not scout.is_small and self._moves - self._renewed > _RENEWAL * count
        if self._pool is None or stale:
            self._pool, self._renewed = scout.pool_around(self.stations, self._weight), self._moves
            size = len(self._pool.sites)
            self.work += 20 * size * scout.problem.num_users
            if not scout.is_small:
                self.work += count * len(scout.sites) * scout.problem.num_users / 10
                self.work += _HOP_WORK * size**2 if scout.problem.gateway else 0
        return self._pool
