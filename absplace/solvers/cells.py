"""Users who load the ABSs that serve them, and may hear those that do not, as bare arrays."""

from typing import NamedTuple

from absplace.arrays import Array


class Cells(NamedTuple):
    """M users and S positions: G sites, then P pinned ABSs. All arrays of numbers are float32.

    A link's share is the part of its user's rate that it gives in all of its ABS's airtime. With
    no `channels`, that is its `strength`. With them, strengths are signal-to-noise ratios, and

        share = band log2(1 + margin strength / (1 + the other strengths on that channel)).

    A user needs shares of 1 in all. On an ABS it takes `time` / share of the airtime.

    Attributes:
        strength: (S, M).
        band: (M,).
        least: (M,) a share under this counts as 0.
        carry: (M,) the part of one backhaul that each user takes.
        time: 1, or 0 if airtime is no limit; less for users that stand for a piece of one.
        summed: Whether shares add up; otherwise the largest must do.
        pinned: (P,) the channel of each pinned ABS, from 0; -1 where it is free.
    """

    strength: Array
    band: Array
    least: Array
    carry: Array
    time: float
    margin: float
    summed: bool
    channels: int
    pinned: Array
