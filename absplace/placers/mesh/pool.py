"""Some sites with all hops among them, for the kernels; and the choice of those sites."""

from functools import cached_property

import numpy as np

from absplace.arrays import Array, largest
from absplace.problem.cells import cells_of
from absplace.problem.limits import gateway
from absplace.problem.meshes import NO_HOPS, is_optional, mesh_of, outcome_for
from absplace.problem.problem import NO_SITES, Problem, Proposal, dense
from absplace.problem.rules import sharing
from absplace.solvers import mesh

_POOL = 1000  # sites; with no more than twice as many, all are in the pool
_LINKS = 100_000_000  # beyond this, only a sample of the sites is looked at
_BLOCK = 2000


def no_stations(problem: Problem) -> Proposal:
    """The pinned ABSs alone, taking the channels in turn unless they have their own."""
    if problem.channels is None:
        return Proposal(NO_SITES)
    own = problem.pinned_channels
    turns = np.arange(len(own)) % problem.channels + 1
    return Proposal(NO_SITES, channels=np.where(own > 0, own, turns))


def first_weights(problem: Problem) -> Array:
    """(M,) by which a search weighs the users at first."""
    priority = problem.priority
    return priority / priority.mean() if is_optional(problem) else np.ones(len(priority))


class Pool:
    """A `mesh` of some `sites`, with space `out` to judge up to `most` of them."""

    def __init__(self, problem: Problem, sites: Array, most: int):
        self.problem, self.sites = problem, np.unique(sites)
        hops, depth = NO_HOPS, 1
        if problem.gateway is not None:
            nodes = gateway.station_nodes(problem, self.sites)
            hops, depth = gateway.hops_among(problem.gateway, nodes), problem.gateway.depth
        cells, plain = cells_of(problem, self.sites), _plain(problem, self.sites)
        self.mesh = mesh_of(sharing(problem), cells, plain, hops, depth)
        self.out = outcome_for(self.mesh, most + problem.pinned.shape[1])

    @property
    def score(self) -> float:
        """Of the stations that were last judged; see `mesh.judge`."""
        return float(self.out.figures[0])

    def encode(self, stations: Proposal) -> tuple[Array, Array]:
        """(P + N,) positions in the mesh, and channels from 0."""
        pinned = self.problem.pinned.shape[1]
        own = np.searchsorted(self.sites, stations.indices)
        site = np.append(len(self.sites) + np.arange(pinned), own).astype(np.int64)
        if stations.channels is None:
            return site, np.zeros(len(site), np.int64)
        return site, np.roll(stations.channels, pinned) - 1

    def decode(self, site: Array, channel: Array) -> Proposal:
        pinned = self.problem.pinned.shape[1]
        channels = np.roll(channel, -pinned) + 1 if self.problem.channels else None
        return Proposal(self.sites[site[pinned:]], channels=channels)

    def cost(self, stations: Proposal, weight: Array) -> float:
        return mesh.judge(self.mesh, *self.encode(stations), weight, self.out)

    def plus(self, stations: Proposal, sites: list[int]) -> Proposal:
        """With more sites, each on its quietest channel."""
        site, channel = self.encode(stations)
        for new in np.searchsorted(self.sites, sites).tolist():
            channel = np.append(channel, mesh.quietest(self.mesh.cells, site, channel, new))
            site = np.append(site, new)
        return self.decode(site, channel)


class Scout:
    """Rates all `sites` that may be of use, from the hops of the present stations alone."""

    def __init__(self, problem: Problem, rng: np.random.Generator):
        self.problem, self.rng = problem, rng
        self.sites = np.flatnonzero(gateway.usable_sites(problem))
        if len(self.sites) * problem.num_users > _LINKS:
            sample = rng.choice(self.sites, _LINKS // problem.num_users, replace=False)
            best = dense(problem.capacity.argmax(axis=1)).ravel().astype(np.int64)
            self.sites = np.union1d(sample, np.intersect1d(best, self.sites))
        self._plain = _plain(problem, self.sites)
        self._rows: dict[int, Array] = {}

    @property
    def is_small(self) -> bool:
        """Whether one pool holds all sites."""
        return len(self.sites) <= 2 * _POOL

    def gains(self, pool: Pool, stations: Proposal, weight: Array) -> Array:
        """(2, len(sites)) as in `mesh.screen`, for stations that the pool has just judged."""
        gain, hops = np.empty((2, len(self.sites)), np.float32), NO_HOPS
        if self.problem.gateway is not None:
            hops = self._hops_from(self.senders(stations))
        mesh.screen(pool.mesh, self._plain, hops, np.arange(len(hops)), weight, pool.out, gain)
        gain[:, np.isin(self.sites, stations.indices)] = -1
        return gain

    def senders(self, stations: Proposal) -> Array:
        """(P + N + K,) nodes, in the kernels' order."""
        assert self.problem.gateway is not None
        pinned = gateway.station_nodes(self.problem, NO_SITES)
        return np.concatenate([pinned, stations.indices, self.problem.gateway.exits])

    def pool_around(self, stations: Proposal, weight: Array) -> Pool:
        """These sites, good stand-ins for each of them, and a random few."""
        count = len(stations.indices)
        if self.is_small:
            return Pool(self.problem, np.union1d(self.sites, stations.indices), count)
        own, each = Pool(self.problem, stations.indices, count), max(_POOL // (3 * count + 3), 3)
        chosen = [self.rng.integers(len(self.sites), size=_POOL // 10)]
        for n in range(count):
            own.cost(rest := stations.without(n), weight)
            gain = self.gains(own, rest, weight)
            # The very best are neighbours of one another, so sample a wider field too.
            best = largest(gain[0] + 1e-6 * gain[1], 30 * each)
            chosen += [best[:each], self.rng.choice(best, 2 * each)]
        sites = self.sites[np.concatenate(chosen)]
        return Pool(self.problem, np.append(sites, stations.indices), count)

    @cached_property
    def backbone(self) -> tuple[Array, Array]:
        """(S,) sites among which chains of relays are sought, and their (S, S) hops in b/s.

        High sites see farthest, so most are taken from those.
        """
        assert self.problem.gateway is not None
        sites = self.sites
        if not self.is_small:
            heights = np.zeros(len(sites))
            if self.problem.sites is not None:
                heights = self.problem.sites[sites, 2]
            lot = self.rng.random(len(sites)) * np.where(heights >= heights.max(), 3, 1)
            sites = np.sort(sites[largest(lot + 0.9 * self.rng.random(len(sites)), _POOL)])
        return sites, self.problem.gateway.between(sites, sites)

    def _hops_from(self, nodes: Array) -> Array:
        """(len(nodes), len(sites)) in mean rates. Each row is kept while there is room."""
        assert self.problem.gateway is not None
        if len(self._rows) * len(self.sites) > _LINKS // 4:
            self._rows.clear()
        if new := [node for node in nodes.tolist() if node not in self._rows]:
            rows = self.problem.gateway.between(np.array(new), self.sites)
            self._rows.update(zip(new, rows / self.problem.min_rate.mean(), strict=True))
        return np.array([self._rows[node] for node in nodes.tolist()])


def _plain(problem: Problem, sites: Array) -> Array:
    """(M, len(sites)) float32 shares of each user's rate, up to 1."""
    rule, plain = sharing(problem), np.empty((problem.num_users, len(sites)), np.float32)
    for first in range(0, len(sites), _BLOCK):
        links = problem.columns(sites[first : first + _BLOCK])
        links[links < rule.least_link[:, None]] = 0
        plain[:, first : first + _BLOCK] = np.minimum(links / rule.demand[:, None], 1)
    return plain
