"""From a ranking of sites to a placement that passes the check and has no site to spare."""

from collections.abc import Iterable
from math import ceil

import numpy as np

from absplace.arrays import Array
from absplace.problem.check import serves
from absplace.problem.completion import complete, shortest_prefix
from absplace.problem.problem import MET, Problem, Proposal
from absplace.problem.rows import rows_suffice
from absplace.problem.rules import is_cover, sharing
from absplace.solvers.cover import FULL, needed, weighted_bound
from absplace.solvers.programs import Network


def prune(problem: Problem, sites: Array) -> Array:
    """Drop every site that is not needed, the last one first."""
    if is_cover(problem) and rows_suffice(problem):
        links = np.ascontiguousarray(sharing(problem).usable(sites))
        return np.asarray(sites[needed(links, problem.min_rate * MET, len(sites))])
    for position in reversed(range(len(sites))):
        fewer = np.delete(sites, position)
        if serves(problem, fewer):
            sites = fewer
    return sites


def round_levels(problem: Problem, levels: Array) -> Array:
    """Take sites in falling order of (G,) levels until all users are served, then prune."""
    used = np.flatnonzero(levels > 0)
    order = used[np.argsort(-levels[used], kind="stable")]
    prefix = shortest_prefix(problem, order)
    if prefix is not None:
        return prune(problem, prefix)
    sites = complete(problem, order)
    # Under interference that may be a miss, and each check of one is a long search for channels.
    return prune(problem, sites) if is_cover(problem) or serves(problem, sites) else sites


def best_round(problem: Problem, links: Network, rounds: Iterable[tuple[Array, Array]]) -> Proposal:
    """Round the levels of each relaxed solution, and keep the best.

    The first round's duals give a lower bound. Once that is met, no later round could do better.
    """
    placements: list[Array] = []
    bound = 1
    for levels, duals in rounds:
        if not placements:
            bound = max(bound, weighted_bound(links.shares, duals) - links.pinned)
            if links.load is not None:
                bound = max(bound, ceil(links.load.sum() * FULL) - links.pinned)
        placements.append(round_levels(problem, levels[links.pinned :]))
        if len(placements[-1]) <= bound and serves(problem, placements[-1]):
            break
    # Under interference a round may end with no placement.
    passed = (sites for sites in sorted(placements, key=len) if serves(problem, sites))
    return Proposal(next(passed, placements[0]), bound)
