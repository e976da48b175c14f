"""Add sites, one at a time or as a chain of relays; and take away those that are not needed."""

from collections.abc import Iterator

import numpy as np

from absplace.arrays import Array, largest
from absplace.placers.mesh.pool import Pool, Scout, first_weights
from absplace.problem.check import serves
from absplace.problem.limits import coverage, fleet
from absplace.problem.meshes import is_optional
from absplace.problem.problem import Problem, Proposal
from absplace.problem.rows import rows_suffice
from absplace.solvers import mesh
from absplace.solvers.paths import CheapestPaths

_SINGLES = 6  # sites that are tried at each step, where their gains are only guesses
_WIDTHS = (1, 0.3, 0.1, 0.03, 0.01, 1e-9)  # of a chain, as parts of the traffic that is lacking
_STALLS = 8  # steps in a row that may bring nothing


def goal(problem: Problem) -> float:
    """The score of `mesh.judge` at which the check should pass."""
    return coverage.needed(problem) if is_optional(problem) else 1.0


def promising(problem: Problem) -> float:
    """The score from which it may: the check shares things out better than the kernel does."""
    if rows_suffice(problem) and problem.gateway is None:
        return goal(problem) * (1 - 1e-12)
    return goal(problem) * (0.995 if is_optional(problem) else 0.97)


def grown(scout: Scout, stations: Proposal, relays_only: bool = False) -> tuple[Proposal, bool]:
    """Grow until the check passes, and prune. Returns that or the nearest miss, and which it is."""
    problem, nearest, least = scout.problem, stations, np.inf
    for step, score, cost in steps(scout, stations, relays_only):
        if score >= promising(problem) and serves(problem, step.indices, step.channels):
            return pruned(problem, step), True
        if cost < least:
            nearest, least = step, cost
    return nearest, False


def steps(
    scout: Scout, stations: Proposal, relays_only: bool = False
) -> Iterator[tuple[Proposal, float, float]]:
    """Ever more stations, each time those that save most for their number; with score and cost."""
    problem, least, stalls = scout.problem, np.inf, 0
    weight = first_weights(problem)
    pool = Pool(problem, stations.indices, len(stations.indices))
    singles = _SINGLES if pool.mesh.competing or problem.spare or problem.channels else 1
    while stalls < _STALLS:
        count = len(stations.indices)
        cost = pool.cost(stations, weight)
        yield stations, pool.score, cost
        least, stalls = (cost, 0) if cost < least else (least, stalls + 1)
        gain = scout.gains(pool, stations, weight)
        options: list[list[int]] = []
        if not relays_only:
            best = largest(gain[0] + 1e-6 * gain[1], singles)
            options += [[site] for site in scout.sites[best[gain[0, best] > 0]].tolist()]
        if problem.gateway is not None:
            options += _chains(scout, pool, stations, gain, relays_only)
        options = [sites for sites in options if 0 < len(sites) <= fleet.size(problem) - count]
        if not options:
            return
        pool = Pool(
            problem, np.concatenate([stations.indices, *options]), count + max(map(len, options))
        )
        larger = [pool.plus(stations, sites) for sites in options]
        saved = [(cost - pool.cost(more, weight)) / (len(more.indices) - count) for more in larger]
        stations = larger[int(np.argmax(saved))]


def pruned(problem: Problem, stations: Proposal) -> Proposal:
    """Without each site that is not needed, the last one first."""
    pool = Pool(problem, stations.indices, len(stations.indices))
    weight = first_weights(problem)
    for n in reversed(range(len(stations.indices))):
        pool.cost(fewer := stations.without(n), weight)
        if pool.score >= promising(problem) and serves(problem, fewer.indices, fewer.channels):
            stations = fewer
    return stations


def _chains(
    scout: Scout, pool: Pool, stations: Proposal, gain: Array, relays_only: bool
) -> Iterator[list[int]]:
    """For each of a few widths, the new sites on the shortest path to a starved ABS, and on that
    to a site that users want."""
    problem, out = scout.problem, pool.out
    assert problem.gateway is not None
    wanted = np.concatenate([largest(row, 4 * _SINGLES) for row in gain])
    nodes, hops, present = _free_hops(scout, pool, stations, scout.sites[wanted])
    new = np.arange(len(nodes)) >= present
    worth = np.zeros((2, len(nodes)))
    worth[0, :present] = out.starved[:present]
    if not relays_only:
        worth[1, new] = gain[1, np.searchsorted(scout.sites, nodes[new])]
    lacking = max(float(out.need @ pool.mesh.rate), 0.01)
    for width in _WIDTHS:
        paths = CheapestPaths(hops, new, width * lacking, problem.gateway.depth)
        for row in worth / np.maximum(paths.costs, 1):
            if row.max(initial=0) > 0:
                yield nodes[paths.to(int(row.argmax()))].tolist()


def _free_hops(
    scout: Scout, pool: Pool, stations: Proposal, extra: Array
) -> tuple[Array, Array, int]:
    """The stations' and other (V,) nodes; what their (V + K, V) hops could still carry after the
    worst loss, in mean rates; and the number of stations."""
    gateway, out = scout.problem.gateway, pool.out
    assert gateway is not None
    senders, (sample, known) = scout.senders(stations), scout.backbone
    present, free = len(senders) - gateway.count, ~np.isin(sample, senders)
    own = np.append(senders[:present], np.setdiff1d(extra, np.append(sample, senders)))
    nodes = np.append(own, sample[free]).astype(np.int64)
    hops = np.empty((len(nodes) + gateway.count, len(nodes)))
    hops[: len(own)], hops[len(nodes) :] = (gateway.between(a, nodes) for a in (own, gateway.exits))
    hops[len(own) : len(nodes), : len(own)] = hops[: len(own), len(own) :].T  # about the same
    hops[len(own) : len(nodes), len(own) :] = known[np.ix_(free, free)]
    hops /= scout.problem.min_rate.mean()
    lost = int(out.figures[1])
    mesh.serve(pool.mesh, *pool.encode(stations), lost, out)
    room = out.paths.room[: present + gateway.count, :present]
    hops[:present, :present], hops[len(nodes) :, :present] = room[:present], room[present:]
    if lost >= 0:
        hops[lost] = hops[:, lost] = 0
    return nodes, hops, present
