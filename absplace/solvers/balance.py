"""Choose sites and channels so that no ABS is overloaded: annealing, with prices on the ABSs."""

from functools import cached_property

import numpy as np

from absplace.arrays import Array
from absplace.solvers import anneal
from absplace.solvers.cells import Cells

_NEAR = 600  # sites that are kept in mind for each user
_SCREENED = 4_000_000  # links, beyond which a new ABS chooses among a sample of the sites
_COOLING = 1000  # moves for each ABS from hot to cold, up to those of 15
_HOT, _COLD = 0.02, 0.002  # in the airtime of one ABS
_CHUNK = 30_000_000  # work between returns to Python, where Ctrl-C is noticed


class Balance:
    """Some ABSs with their users, which can grow, shrink and improve.

    Args:
        sites: To start from.
        priority: (M,), if users may be left out; the goal is then to serve the most of it.

    Attributes:
        work: Matrix entries visited so far.
    """

    def __init__(
        self, cells: Cells, sites: Array, rng: np.random.Generator, priority: Array | None = None
    ):
        self._cells, self._rng, self._pinned = cells, rng, len(cells.pinned)
        self._count, users = len(cells.strength) - self._pinned, len(cells.least)
        self._optional, self._moves, self.work = priority is not None, 0, 0.0
        self._unit, self._worth = 1.0, np.full(users, 0.3, np.float32)
        if priority is not None:
            self._unit = 1 / max(len(priority) / 20, 1)  # a guess; the prices then adapt to it
            self._worth = np.asarray(priority / priority.mean() * self._unit * 4, np.float32)
        self._on = np.full(users, -1)
        site = np.append(self._count + np.arange(self._pinned), sites).astype(np.int64)
        channel = np.arange(len(site)) % max(cells.channels, 1)
        channel[: self._pinned] = np.where(cells.pinned < 0, channel[: self._pinned], cells.pinned)
        self._become(site, channel, np.full((2, len(site)), 0.5), np.ones((2, len(site))), -1)

    @property
    def sites(self) -> Array:
        return self._state.site[self._pinned :].copy()

    @property
    def interferes(self) -> bool:
        return self._cells.channels > 0

    @property
    def channels(self) -> Array:
        """(N + P,) from 0: of the sites, then of the pinned ABSs."""
        return np.roll(self._state.channel, -self._pinned)

    @property
    def level(self) -> float:
        """The load of the busiest ABS, about, if the users were balanced."""
        return anneal.level(self._state) if len(self._state.site) else 0.0

    @property
    def short(self) -> int:
        """Users on no ABS."""
        return int(np.count_nonzero(self._state.on < 0))

    @property
    def move_work(self) -> float:
        stations = len(self._state.site) + 1
        return len(self._on) * (8.0 * stations + 100) * (2 if self._cells.channels else 1) + 5000

    def add(self) -> None:
        """Put an ABS on the site and the channel where it saves the users most."""
        state, sites = self._state, np.setdiff1d(np.arange(self._count), self.sites)
        if len(sites) > (most := max(_SCREENED // len(self._on), 500)):
            sites = np.sort(self._rng.choice(sites, most, replace=False))
        channels = self._cells.channels
        # Of the channels that nobody uses, one stands for all.
        tried = np.union1d(state.channel, np.setdiff1d(np.arange(channels or 1), state.channel)[:1])
        costs = np.empty((len(tried), len(sites)))
        for row, channel in zip(costs, tried.tolist(), strict=True):
            anneal.screen(self._cells, state, -1, channel, sites, row)
        best, site = divmod(int(costs.argmin()), len(sites))
        self.work += costs.size * len(self._on)
        means = [
            part.mean(axis=1, keepdims=True) if part.size else np.ones((2, 1))
            for part in (state.weight, state.load)
        ]
        self._become(
            np.append(state.site, sites[site]),
            np.append(state.channel, tried[best]),
            np.hstack([state.weight, means[0]]),
            np.hstack([state.load, means[1]]),
            len(state.site),
        )

    def remove(self) -> None:
        """Take away the ABS that is missed least, of a few."""
        state, on = self._state, self._on

        def without(n: int) -> float:
            self._on = np.where(on == n, -1, on - (on > n))
            parts = (state.site, state.channel, state.weight, state.load)
            site, channel, weight, load = (np.delete(part, n, axis=-1) for part in parts)
            return self._become(site, channel, weight, load, -1)

        without(min(self._pinned + self._rng.permutation(len(self.sites))[:20], key=without))

    def advance(self, work: float, bar: float, fixed: bool = False) -> float | None:
        """Anneal for a moment, and give the score if it has passed `bar`; see `anneal.anneal`.

        With `fixed`, only the channels change.
        """
        period = _COOLING * min(len(self._state.site), 15)
        moves = int(np.clip(min(work, _CHUNK) / self.move_work, 1, period / 10))
        cooled = self._moves % period / period
        temperature = _HOT * (_COLD / _HOT) ** cooled * (20 * self._unit if self._optional else 1)
        near = np.empty((0, 0), np.int32) if fixed else self._near
        seed = int(self._rng.integers(2**31))
        made, score = anneal.anneal(self._cells, self._state, near, moves, temperature, bar, seed)
        self._moves += made
        self.work += made * self.move_work
        return None if np.isnan(score) else score

    @cached_property
    def _near(self) -> Array:
        """(M, L) each user's strongest sites, the strongest first."""
        weakness, count = self._cells.strength[: self._count].T, min(_NEAR, self._count)
        blocks = []
        for first in range(0, len(weakness), 256):
            block = -np.ascontiguousarray(weakness[first : first + 256])
            best = np.argpartition(block, count - 1, axis=1)[:, :count]
            order = np.argsort(np.take_along_axis(block, best, axis=1), axis=1, kind="stable")
            blocks.append(np.take_along_axis(best, order, axis=1))
        return np.vstack(blocks).astype(np.int32)

    def _become(self, site: Array, channel: Array, weight: Array, load: Array, moved: int) -> float:
        """Take these ABSs, let the users settle, and return the objective."""
        users = len(self._on)
        self._state = anneal.State(
            site=site,
            channel=channel,
            weight=np.ascontiguousarray(weight),
            load=np.ascontiguousarray(load),
            share=np.empty((len(site), users), np.float32),
            time=np.empty((len(site), users), np.float32),
            on=self._on,
            worth=self._worth,
            reach=np.empty(users, np.float32),
            partial=0.3 if self._optional else 0.7,
            optional=self._optional,
            scratch=np.empty((8, users), np.float32),
        )
        self.work += self.move_work
        return anneal.refresh(self._cells, self._state, moved)
