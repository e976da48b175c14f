"""Measured links: their checks, their folds, and a grid to suit them."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from absplace.arrays import Array, as_floats, as_points
from absplace.errors import InputError
from absplace.radio.link import free_space_db
from absplace.scene.frame import refuse_degrees
from absplace.scene.grid import Grid

MIN_LINKS = 20
# dB above free space. Reflections give up to 15, which leaves 25 for the two antennas.
MAX_EXCESS = 40
_FAINTEST = 300  # dB of loss; beyond it, a value is a marker such as -999
_VOXELS_PER_LINK = 10
_MAX_VOXELS = 1_000_000


@dataclass(frozen=True, eq=False)
class Measurements:
    """N links with their gains.

    Attributes:
        users: (N, 3) metres.
        sites: (N, 3) metres.
        gain_db: (N,), raised to the floor.
        frequency: Hz.
        floor: A gain at or below this many dB is censored: it only says "no more than this".
    """

    users: Array
    sites: Array
    gain_db: Array
    frequency: float
    floor: float = -inf

    @classmethod
    def checked(
        cls,
        users: ArrayLike,
        sites: ArrayLike,
        gain_db: ArrayLike,
        frequency: float,
        floor: float | None = None,
        where: Callable[[int], str] = "link {}".format,
    ) -> "Measurements":
        """Refuse bad measurements, naming the first bad link by `where(index)`."""
        a, b = as_points(users, "users"), as_points(sites, "sites")
        gain = as_floats(gain_db, "gain_db")
        if not (gain.shape == (len(a),) == (len(b),)):
            raise InputError("give a user, a site and a gain for each link")
        if not 0 < frequency < inf:
            raise InputError(f"the frequency must be a positive number of Hz, not {frequency}")
        if floor is not None and not floor < 0:
            raise InputError(f"the floor is a gain in dB, like -115, not {floor:g}")
        raised = np.maximum(gain, -inf if floor is None else floor)
        faults = [
            (np.isnan(gain), "the gain is NaN; fill it in, or delete the row"),
            (np.isinf(raised), "the gain is infinite; for links that were not heard, set a floor"),
            ((gain >= 0) & (gain <= 1), "{:g} looks like a linear gain; give 10 log10 of it"),
            (gain > 1, "{:g} looks like a loss; give the gain in dB, which is negative"),
            (
                (gain < -_FAINTEST) & (raised == gain),
                "{:g} dB cannot be measured; if it means 'not heard', set a floor",
            ),
            ((a == b).all(axis=1), "both ends are at one position; correct or delete the row"),
        ]
        for bad, fault in faults:
            for n in np.flatnonzero(bad).tolist()[:1]:
                raise InputError(f"{where(n)}: {fault.format(gain[n])}{_others(bad)}")
        refuse_degrees(np.vstack([a, b]), None, "project them to the scene's metres first")
        links = cls(a, b, raised, frequency, -inf if floor is None else floor)
        if (heard := len(np.unique(links.pairs()[~links.censored]))) < MIN_LINKS:
            above = "" if floor is None else " above the floor"
            raise InputError(f"{heard} distinct links{above} are too few; a map needs {MIN_LINKS}")
        return links

    def check_excess(
        self, fit_offset: bool, where: Callable[[int], str] = "link {}".format
    ) -> None:
        """Refuse gains far above free space, but for a fitted offset that the others share."""
        excess = np.where(self.censored, -inf, self.gain_db - self.free_space_db)
        offset = max(float(np.quantile(excess[~self.censored], 0.75)), 0.0)
        stray = excess > MAX_EXCESS + offset
        if stray.any():
            bad, fix = stray, "correct or delete the row"
        elif not fit_offset:
            bad = excess > MAX_EXCESS
            fix = "if all gains include a transmit power, use --fit-offset"
        else:
            return
        for n in np.flatnonzero(bad).tolist()[:1]:
            raise InputError(
                f"{where(n)}: {self.gain_db[n]:g} dB over {self.distance[n]:,.0f} m is "
                f"{excess[n]:.0f} dB above free space, more than antennas give; {fix}{_others(bad)}"
            )

    def __getitem__(self, rows: Array) -> "Measurements":
        parts = self.users[rows], self.sites[rows], self.gain_db[rows]
        return Measurements(*parts, self.frequency, self.floor)

    @property
    def censored(self) -> Array:
        return np.asarray(self.gain_db <= self.floor)

    @property
    def distance(self) -> Array:
        return np.asarray(np.linalg.norm(self.users - self.sites, axis=1))

    @property
    def free_space_db(self) -> Array:
        return free_space_db(self.distance, self.frequency)

    def rms_error(self, predicted_db: Array) -> float:
        """RMS of (N,) predictions less the gains, in dB, with both raised to the floor."""
        return float(np.sqrt(np.mean((np.maximum(predicted_db, self.floor) - self.gain_db) ** 2)))

    def pairs(self) -> Array:
        """(N,) a number for each link, shared by its repeats and its reverse."""
        ends = np.unique(np.vstack([self.users, self.sites]), axis=0, return_inverse=True)[1]
        low, high = np.sort(ends.reshape(2, -1), axis=0)
        return np.unique(low * len(ends) + high, return_inverse=True)[1]

    def folds(self, count: int, rng: np.random.Generator) -> Array:
        """(N,) a fold for each link. A pair of end points is never split between folds."""
        pairs = self.pairs()
        return np.asarray(rng.permutation(pairs.max() + 1)[pairs] % count)

    def user_folds(self, count: int, rng: np.random.Generator) -> Array:
        """Folds that keep each user's links together too, if there are users enough."""
        lower = np.where(self.users[:, 2:] <= self.sites[:, 2:], self.users, self.sites)
        users = np.unique(lower, axis=0, return_inverse=True)[1]
        if users.max() < MIN_LINKS:
            return self.folds(count, rng)
        return np.asarray(rng.permutation(users.max() + 1)[users] % count)

    def grid(self, spacing: ArrayLike | None = None) -> Grid:
        """Voxels around all links: by default cubes, about ten for each link."""
        ends = np.vstack([self.users, self.sites])
        low, high = ends.min(axis=0), ends.max(axis=0)
        if spacing is None:
            voxels = min(_VOXELS_PER_LINK * (self.pairs().max() + 1), _MAX_VOXELS)
            # An axis that is thinner than a voxel, as on one plane, takes no part in the count.
            sides = np.sort(high - low)[::-1]
            spacing = max((sides[:n].prod() / voxels) ** (1 / n) for n in (1, 2, 3))
        step = np.broadcast_to(spacing, 3)
        shape = np.floor((high - low) / step + 1e-6) + 1
        return Grid(shape, step, (low + high - step * (shape - 1)) / 2)


def _others(bad: Array) -> str:
    """The end of a message about the first of some links, flagged by (N,) `bad`."""
    return f" ({bad.sum() - 1:,} more are alike)" if bad.sum() > 1 else ""
