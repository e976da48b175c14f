"""Diffraction over terrain: the Bullington loss of ITU-R P.526 and P.1812.

For a path of D metres between heights ht and hr, with ground y at x, the Earth's bulge included:

    v(x, y) = (y - (ht (D - x) + hr x) / D) sqrt(2 D / (wavelength x (D - x)))
    v = max v(x, y) in a line of sight; else v at the point where the two horizons meet
    J = 6.9 + 20 log10(sqrt((v - 0.1)^2 + 1) + v - 0.1) for v > -0.78, else 0
    L = J + (1 - exp(-J / 6)) (10 + 0.02 D / 1000)
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, hypot
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import speed_of_light
from scipy.ndimage import maximum_filter

from absplace.arrays import Array, as_points, inner_kernel, kernel
from absplace.parallel import spread
from absplace.radio.channel import Channel
from absplace.radio.geometric.channel import Geometric
from absplace.scene.grid import Triple
from absplace.scene.terrain import Terrain

EARTH_RADIUS = 4 / 3 * 6_371_000.0  # metres, as refraction makes it seem

_FEWEST_STEPS, _MOST_STEPS = 32, 1500  # along a path; and along the scene's diagonal
_STRETCH = 8  # steps that are skipped at once, where the ground is too low to matter
# A reflection pays for the ground as the direct path does, which holds only near that path.
_WALL_REACH = 150.0  # metres
_BLOCK = 100_000  # links for one thread at a time


class _Ground(NamedTuple):
    """A Terrain for the kernels. `tops[i, j]` is the highest ground within half a stretch of the
    square of `block` points from `relief[block * i, block * j]`."""

    relief: Array
    x: float
    y: float
    spacing: float
    step: float
    tops: Array
    block: int


@dataclass(frozen=True, eq=False)
class OnTerrain:
    """A channel for flat ground, between ends that are lifted onto terrain.

    Attributes:
        frequency: Hz.
        grazing: Whether ground near a line of sight costs too; else only ground in the way does.
    """

    channel: Channel
    terrain: Terrain
    frequency: float
    grazing: bool

    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        """(M, G) gains in dB between (M, 3) users and (G, 3) sites, with z above the ground."""
        a, b = (
            self.terrain.lift(as_points(*ends)) for ends in ((users, "users"), (sites, "sites"))
        )
        loss, clear = self.profiles(a, b)
        if not self.grazing:
            loss[clear] = 0
        return np.subtract(self.channel.gain_db(a, b), loss, out=loss)

    def profiles(self, users: Array, sites: Array) -> tuple[Array, Array]:
        """(M, G) the loss in dB, and whether the ground is out of the way, between lifted ends."""
        loss, clear = np.empty((len(users), len(sites))), np.empty((len(users), len(sites)), bool)
        wavelength, rows = speed_of_light / self.frequency, _BLOCK // (len(sites) + 1) + 1

        def fill(first: int) -> None:
            part = slice(first, first + rows)
            _trace(self._ground, users[part], sites, wavelength, loss[part], clear[part])

        spread(fill, range(0, len(users), rows))
        return loss, clear

    @cached_property
    def _ground(self) -> _Ground:
        terrain = self.terrain
        step = max(terrain.pixel, hypot(*terrain.relief.shape) * terrain.spacing / _MOST_STEPS)
        block = max(round(step / terrain.spacing), 1)
        reach = ceil(_STRETCH / 2 * step / terrain.spacing) + 1
        around = maximum_filter(terrain.relief, 2 * reach + 1, mode="nearest")
        for axis, count in enumerate(around.shape):
            around = np.maximum.reduceat(around, np.arange(0, count, block), axis)
        return _Ground(terrain.relief, *terrain.corner, terrain.spacing, step, around, block)


def on_ground(channel: Channel, terrain: Terrain | None, frequency: float) -> Channel:
    """A model for flat ground, on terrain if there is any. Only the geometric one knows Fresnel."""
    if terrain is None:
        return channel
    if isinstance(channel, Geometric) and terrain.highest:
        channel = replace(channel, reach=_WALL_REACH)
    return OnTerrain(channel, terrain, frequency, grazing=isinstance(channel, Geometric))


@kernel
def bullington(
    x: Array, y: Array, length: float, start: float, end: float, wavelength: float
) -> tuple[float, bool]:
    """The loss in dB over ground at (n,) inner points (x, y), and whether it is out of the way.

    All lengths are metres; the Earth's bulge is in y.
    """
    slope = (end - start) / length
    near, far, v = slope, -slope, -np.inf
    for n in range(len(x)):
        if y[n] - start > near * x[n]:
            near = (y[n] - start) / x[n]
        if y[n] - end > far * (length - x[n]):
            far = (y[n] - end) / (length - x[n])
    clear = near + far <= 0
    for n in range(len(x) if clear else 1):
        at = x[n] if clear else (end - start + far * length) / (near + far)
        above = (y[n] - start if clear else near * at) - slope * at
        v = max(v, above * np.sqrt(2 * length / (wavelength * at * (length - at))))
    if v <= -0.78:
        return 0.0, clear
    edge = 6.9 + 20 * np.log10(np.sqrt((v - 0.1) ** 2 + 1) + v - 0.1)
    return edge + (1 - np.exp(-edge / 6)) * (10 + 2e-5 * length), clear


@inner_kernel
def _profile(
    ground: _Ground, a: Triple, b: Triple, wavelength: float, peaks: Array, x: Array, y: Array
) -> int:
    """Write the points of the ground from a to b that may matter to the path; return how many.

    Those are the ones over either end's horizon so far, or within a Fresnel zone of a clear path.
    The horizons start at `peaks`, (2,) the steps from each end at which the last path had its own:
    neighbouring paths are alike, so most of the ground is then skipped.
    """
    relief, length = ground.relief, np.sqrt((b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2)
    if length < 1e-6:
        return 0
    steps = min(max(int(length / ground.step) + 1, _FEWEST_STEPS), len(x) - 2)
    step, margin = length / steps, 0.28 * np.sqrt(wavelength * length)
    u0, v0 = (a[0] - ground.x) / ground.spacing, (a[1] - ground.y) / ground.spacing
    du, dv = (b[0] - a[0]) / ground.spacing / steps, (b[1] - a[1]) / ground.spacing / steps
    last_u, last_v = relief.shape[0] - 1.000001, relief.shape[1] - 1.000001
    curve, per_block, start, end = step**2 / (2 * EARTH_RADIUS), 1 / ground.block, a[2], b[2]
    near, far, count = (end - start) / steps, (start - end) / steps, 0  # metres for each step
    guesses = min(peaks[0], steps - 1), steps - min(peaks[1], steps - 1)
    for stretch in range(-2, (steps - 2) // _STRETCH + 1):
        if stretch < 0:
            first = last = guesses[stretch + 2]
        else:
            first, last = 1 + stretch * _STRETCH, min((stretch + 1) * _STRETCH, steps - 1)
            middle = (first + last) / 2
            i = np.uint32(min(max(u0 + middle * du, 0.0), last_u) * per_block)
            j = np.uint32(min(max(v0 + middle * dv, 0.0), last_v) * per_block)
            lowest = min(
                start + min(near * first, near * last),
                end + min(far * (steps - first), far * (steps - last)),
            )
            if ground.tops[i, j] + last * (steps - first) * curve < lowest - margin:
                continue
        for k in range(first, last + 1):
            u, v = min(max(u0 + k * du, 0.0), last_u), min(max(v0 + k * dv, 0.0), last_v)
            i, j, one = np.uint32(u), np.uint32(v), np.uint32(1)
            south = relief[i, j] + (u - i) * (relief[i + one, j] - relief[i, j])
            north = relief[i, j + one] + (u - i) * (relief[i + one, j + one] - relief[i, j + one])
            height = south + (v - j) * (north - south) + k * (steps - k) * curve
            over_near, over_far = height - start - near * k, height - end - far * (steps - k)
            if max(over_near, over_far) > -margin:
                x[count], y[count] = k * step, height
                count += 1
                if over_near > 0:
                    near, peaks[0], margin = (height - start) / k, k, 0.0
                if over_far > 0:
                    far, peaks[1], margin = (height - end) / (steps - k), steps - k, 0.0
    return count


@kernel
def _trace(
    ground: _Ground, users: Array, sites: Array, wavelength: float, loss: Array, clear: Array
) -> None:
    x, y, peaks = np.empty(2 * _MOST_STEPS), np.empty(2 * _MOST_STEPS), np.ones(2, np.int64)
    for m in range(len(users)):
        a = users[m, 0], users[m, 1], users[m, 2]
        for g in range(len(sites)):
            b = sites[g, 0], sites[g, 1], sites[g, 2]
            count = _profile(ground, a, b, wavelength, peaks, x, y)
            length = np.sqrt((b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2)
            loss[m, g], clear[m, g] = 0.0, True
            if count:
                found = bullington(x[:count], y[:count], length, a[2], b[2], wavelength)
                loss[m, g], clear[m, g] = found
