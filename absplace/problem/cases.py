"""Some ABSs in the air, with all of them or with one lost: their links, and the rule for those."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from absplace.arrays import Array
from absplace.problem.limits import spare
from absplace.problem.limits.gateway import Relayed, hops_among, station_nodes
from absplace.problem.problem import Problem
from absplace.problem.rules import sharing
from absplace.problem.sharing import Sharing


class Case(NamedTuple):
    """(M, N) usable `links` in b/s; the `lost` ABS has no column."""

    rule: Sharing
    links: Array
    lost: int | None


def intact(problem: Problem, sites: Array, channels: Array | None = None) -> Case:
    """These sites and the pinned ABSs, on (N + P,) channels; with None, interference aside."""
    rule = sharing(problem)
    links = rule.usable(sites, channels)
    if problem.gateway is not None:
        hops = hops_among(problem.gateway, station_nodes(problem, sites))
        rule = Relayed(problem, rule, hops, problem.gateway.depth)
    return Case(rule, links, None)


def without(whole: Case, sites: Array, channels: Array | None, lost: int) -> Case:
    """An `intact` case, less one of its ABSs."""
    rule, links = whole.rule, whole.links
    if channels is not None:
        links = rule.usable(sites, np.where(np.arange(len(channels)) == lost, 0, channels))
    if isinstance(rule, Relayed):
        hops = np.delete(np.delete(rule.hops, lost, axis=0), lost, axis=1)
        rule = Relayed(rule.problem, rule.inner, hops, rule.depth)
    return Case(rule, np.delete(links, lost, axis=1), lost)


def connected(problem: Problem, sites: Array) -> Array:
    """Those of these sites that have their way to a gateway, or need none."""
    rule = intact(problem, sites).rule
    return sites[~rule.cut_off[: len(sites)]] if isinstance(rule, Relayed) else sites


def cases(problem: Problem, sites: Array, channels: Array | None = None) -> Iterator[Case]:
    """All in which the goal must be met, the `intact` one first."""
    yield (whole := intact(problem, sites, channels))
    for lost in spare.losses(problem, len(sites)):
        yield without(whole, sites, channels, lost)
