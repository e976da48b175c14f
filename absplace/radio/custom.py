"""A channel that is a user's own function."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from absplace.arrays import Array, as_points
from absplace.errors import InputError, brief, located


@dataclass(frozen=True, eq=False)
class CustomChannel:
    """`function(users, sites)`, with every answer checked.

    Attributes:
        name: As the config has it.
        frequency: Hz, passed by that name; None if the function does not take it.
        code: The fingerprint of its source.
    """

    name: str
    function: Callable[..., object]
    frequency: float | None
    code: str

    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        """(M, G) gains in dB between (M, 3) users and (G, 3) sites, in metres; -inf is no link."""
        users, sites = as_points(users, "users"), as_points(sites, "sites")
        if not len(users) or not len(sites):
            return np.empty((len(users), len(sites)))
        options = {} if self.frequency is None else {"frequency": self.frequency}
        with located(f"channel.model: {self.name}"):
            with np.errstate(divide="ignore", invalid="ignore"):  # judged below
                answer = self.function(users.copy(), sites.copy(), **options)
            return _checked(answer, users, sites)

    def check(self, users: Array, sites: Array) -> None:
        """Try it on a few of these (M, 3) users and (G, 3) sites, for the usual mistakes."""
        # Sizes that differ, also from 3, show a transposed answer.
        users, sites = np.resize(users, (4, 3)), np.resize(sites[:: len(sites) // 7 + 1], (7, 3))
        gains = self.gain_db(users, sites)
        if not np.allclose(gains[1:, 2:], self.gain_db(users[1:], sites[2:]), rtol=0, atol=0.01):
            raise InputError(
                f"channel.model: {self.name}: asked twice, it gave one link two gains; make it a "
                "function of the two ends alone, and use channel.shadowing for a random part"
            )
        links = gains[np.isfinite(gains)]
        if links.any() and links.min() >= 0:
            raise InputError(
                f"channel.model: {self.name}: it gave gains of up to {links.max():+.3g} dB and "
                "none below 0, so more would arrive than was sent; return minus a loss in dB, or "
                "10 log10 of a ratio of powers"
            )


def _checked(answer: object, users: Array, sites: Array) -> Array:
    shape = len(users), len(sites)
    try:
        gains = np.array(answer)
    except (TypeError, ValueError, RuntimeError):
        gains = np.array(None)
    if gains.dtype.kind not in "fiu":
        what = f"{gains.dtype} values" if gains.ndim else brief(answer)
        raise InputError(f"it returned {what}; return an (M, G) array of real gains in dB")
    if gains.shape != shape:
        raise InputError(
            f"it returned shape {gains.shape} for {shape[0]} users and {shape[1]} sites; return "
            f"{shape}, with a row for each user"
        )
    gains = gains.astype(np.float64, copy=False)
    if isinstance(answer, np.ma.MaskedArray):
        gains[np.ma.getmaskarray(answer)] = -np.inf
    rows, columns = np.nonzero(~(gains < np.inf))
    # The hops include each node's link to itself, where a law of distance has no value.
    for n in np.flatnonzero((users[rows] != sites[columns]).any(axis=1))[:1]:
        ends = users[rows[n]].round(2).tolist(), sites[columns[n]].round(2).tolist()
        raise InputError(
            f"it returned {gains[rows[n], columns[n]]} between {ends[0]} and {ends[1]}; return a "
            "gain in dB, or -inf for no link"
        )
    gains[rows, columns] = 0.0
    return gains
