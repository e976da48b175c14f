"""A Problem in which users load their ABSs, or ABSs interfere, as the solvers' bare arrays."""

from math import ceil

import numpy as np

from absplace.arrays import Array
from absplace.problem.limits import channels
from absplace.problem.limits.association import is_single
from absplace.problem.problem import NO_SITES, Problem
from absplace.problem.rules import sharing
from absplace.solvers.cells import Cells

_PIECES = 8  # for each ABS that a user could fill, where rates add up
_MAX_ENTRIES = 30_000_000  # that pieces may bring a matrix to
_BLOCK = 256
_LARGEST = 1e30  # well within float32


def cells_of(problem: Problem, sites: Array | None = None, pieces: bool = False) -> Cells:
    """The Cells of all sites, or of these.

    With `pieces`, a user who may add up several ABSs becomes a few equal ones, which follow one
    another. That lets a search that puts each on one ABS split a heavy user.
    """
    rule, link = sharing(problem), problem.link
    sites = np.arange(problem.num_sites) if sites is None else sites
    demand, pinned = rule.demand[:, None], problem.pinned.shape[1]
    strength = np.empty((len(sites) + pinned, problem.num_users), np.float32)
    best = problem.pinned.max(axis=1, initial=0)
    heard = channels.received(problem, NO_SITES) if problem.channels else problem.pinned / demand
    strength[len(sites) :] = np.minimum(heard.T, _LARGEST)
    for first in range(0, len(sites), _BLOCK):
        block = sites[first : first + _BLOCK]
        links = problem.columns(block)
        best = np.maximum(best, links.max(axis=1))
        if problem.channels:
            heard = channels.received(problem, block)[:, : len(block)]
        else:
            heard = np.divide(links, demand, out=links)
        np.minimum(heard.T, _LARGEST, out=strength[first : first + len(block)], casting="same_kind")

    weakest = link.min_link_rate if link and problem.channels else 0.0
    # A shade under the true limit, so that float32 loses no link that the check would count.
    least = np.clip(np.maximum(rule.least_link, weakest) / rule.demand * (1 - 1e-6), 1e-12, 1e35)
    band = (link.bandwidth if link else 0.0) / rule.demand
    time, carry = float(problem.airtime is not None), problem.min_rate / rule.ceiling
    count = 1
    if pieces and not is_single(problem):
        heaviest = max(time * (rule.demand / np.maximum(best, rule.demand / 4)).max(), carry.max())
        most = min(_MAX_ENTRIES // (strength.size + 1), 2 * _PIECES)
        count = max(min(ceil(_PIECES * heaviest), most), 1)
    return Cells(
        strength=np.repeat(strength, count, axis=1) if count > 1 else strength,
        band=np.repeat(band, count).astype(np.float32),
        least=np.repeat(least, count).astype(np.float32),
        carry=np.repeat(carry / count, count).astype(np.float32),
        time=time / count,
        margin=10 ** (-link.margin / 10) if link else 1.0,
        summed=not is_single(problem),
        channels=problem.channels or 0,
        pinned=np.asarray(problem.pinned_channels - 1),
    )
