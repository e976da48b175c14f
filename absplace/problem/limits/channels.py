"""Channels: each ABS takes one of K, and a user hears all others on that one as noise.

    C_mg = bandwidth log2(1 + margin snr_mg / (1 + sum over the other h on g's channel of snr_mh))

They count as always on the air. That errs on the safe side, and fixes the capacities once sites and
channels are chosen, so every other limit is checked as before. It gives no row: interference only
lowers capacities, so a bound for the problem without it holds.

Channels are numbered from 1, and listed for the sites and then for the pinned ABSs.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, brief
from absplace.problem.limits.pinned import with_pinned
from absplace.problem.problem import Problem

ALL_PLANS = 400  # up to so many, every way to give out the channels is tried


def received(problem: Problem, indices: Array) -> Array:
    """(M, N + P) signal-to-noise ratios from these sites and the pinned ABSs, before the margin."""
    assert problem.link is not None
    if problem.snr is None:
        return problem.link.snr_for(with_pinned(problem, indices))
    pinned = np.arange(problem.num_sites, problem.snr.shape[1])
    return problem.snr[:, np.append(indices, pinned)]


def sinr(snr: Array, channels: Array) -> Array:
    """(M, N) signal over noise and interference, for (M, N) ratios and (N,) channels."""
    others = (channels[:, None] == channels) & ~np.eye(len(channels), dtype=bool)
    return np.asarray(snr / (1 + snr @ others.astype(float)))


def capacities(problem: Problem, indices: Array, channels: Array | None) -> Array:
    """(M, N + P) b/s of the links to these sites and the pinned ABSs, on these channels."""
    alone = with_pinned(problem, indices)
    if channels is None:
        return alone
    assert problem.link is not None
    snr = received(problem, indices).astype(float)
    ratios = sinr(snr, channels)
    return np.where(ratios == snr, alone, np.minimum(problem.link.rate(ratios), alone))


def checked(problem: Problem, count: int, given: object) -> Array:
    """The channels that a placer gave to `count` sites and to the pinned ABSs, if they may be."""
    channels, fixed = np.asarray(given), _fixed(problem, count)
    if channels.shape != fixed.shape or (channels.size and channels.dtype.kind not in "iu"):
        raise InputError(f"expected a whole channel for each of {len(fixed)} ABSs: {brief(given)}")
    if ((channels < 1) | (channels > (problem.channels or 0))).any():
        raise InputError(f"channels run from 1 to {problem.channels}: {brief(given)}")
    if ((fixed > 0) & (fixed != channels)).any():
        raise InputError(f"a pinned ABS keeps its own channel: {brief(given)}")
    return channels.astype(np.int64)


def all_plans(problem: Problem, count: int) -> list[Array] | None:
    """Every way to give channels to `count` sites that could matter; None if there are too many."""
    fixed, most = _fixed(problem, count), problem.channels or 0
    free = np.flatnonzero(fixed == 0)
    taken = sorted(set(fixed.tolist()) - {0})
    unused = [k for k in range(1, min(most, len(fixed)) + 1) if k not in taken]
    if len(free) <= len(unused):
        fixed[free] = unused[: len(free)]
        return [fixed]
    if most > 1 and len(free) > 12:
        return None

    def extended(start: list[int], used: list[int], spare: list[int]) -> Iterator[list[int]]:
        """Unused channels are all alike, so only the first of them is tried."""
        if len(start) == len(free) or most == 1:
            yield start + [1] * (len(free) - len(start))
            return
        if spare:
            yield from extended([*start, spare[0]], [*used, spare[0]], spare[1:])
        for channel in used:
            yield from extended([*start, channel], used, spare)

    choices = list(islice(extended([], taken, unused), ALL_PLANS + 1))
    plans = np.tile(fixed, (len(choices), 1))
    plans[:, free] = choices
    return list(plans) if len(plans) <= ALL_PLANS else None


def _fixed(problem: Problem, count: int) -> Array:
    """(N + P,) the channels that are given beforehand, and 0 for the others."""
    return np.append(np.zeros(count, np.int64), problem.pinned_channels)
