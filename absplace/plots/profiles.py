"""Links seen from the side."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from absplace.arrays import Array
from absplace.plots.style import BLUE, SKY, STATION, legend_below, tidy_axes


@dataclass(frozen=True, eq=False)
class Profile:
    """All in metres: distances along the map from the user, and heights.

    Attributes:
        ground: (n, 2).
        buildings: (B, 4) from, to, bottom and top.
        ends: (2, 2) the user and the ABS.
        above_sea: Whether heights are altitudes.
    """

    title: str
    ground: Array
    buildings: Array
    ends: Array
    wavelength: float
    above_sea: bool

    def fresnel_zone(self) -> Array:
        """(n, 2) the outline of the first one, whose radius is sqrt(wavelength d1 d2 / d)."""
        angle, half = np.linspace(0, 2 * np.pi, 200)[:, None], (self.ends[1] - self.ends[0]) / 2
        length = max(2 * float(np.hypot(*half)), 1e-9)
        across = np.array([-half[1], half[0]]) * np.sqrt(self.wavelength / length)
        return np.asarray(self.ends.mean(axis=0) + half * np.cos(angle) + across * np.sin(angle))


def profiles_figure(profiles: Sequence[Profile]) -> Figure:
    across = min(len(profiles), 2)
    down = ceil(len(profiles) / across)
    figure = Figure(figsize=(0.8 + 5.2 * across, 0.7 + 2.9 * down), layout="constrained")
    entries: dict[str, Any] = {}
    for n, profile in enumerate(profiles, 1):
        entries |= _draw(figure.add_subplot(down, across, n), profile)
    legend_below(figure, entries.items(), 3 * across)
    return figure


def _draw(axes: Axes, profile: Profile) -> dict[str, Any]:
    (x, ground), zone = profile.ground.T, profile.fresnel_zone()
    start, stop, bottom, top = profile.buildings.T
    low, high = min(ground.min(), zone[:, 1].min()), np.max([*ground, *top, *zone[:, 1]])
    low, high = low - 0.06 * (high - low), high + 0.08 * (high - low) + 1
    entries: dict[str, Any] = {}
    if len(start):
        bars = axes.bar(start, top - bottom, stop - start, bottom, align="edge", color="0.7")
        entries["Buildings"] = bars[0]
    entries["Ground"] = axes.fill_between(x, low, ground, color="#CDBB9A", ec="#7A6847", zorder=2)
    entries["First Fresnel zone"] = axes.fill(*zone.T, color=SKY, alpha=0.45, lw=0, zorder=3)[0]
    entries["Straight path"] = axes.plot(*profile.ends.T, color=BLUE, lw=1, zorder=4)[0]
    entries["User"] = axes.plot(*profile.ends[0], "o", color="0.1", ms=5, zorder=5)[0]
    entries["ABS"] = axes.plot(*profile.ends[1], "o", color=STATION, mec="k", ms=9, zorder=5)[0]
    axes.set(xlim=(x[0], x[-1]), ylim=(low, high), xlabel="Distance (m)")
    axes.set_ylabel("Altitude (m)" if profile.above_sea else "Height (m)")
    axes.set_title(profile.title, fontsize=10, parse_math=False)
    tidy_axes(axes)
    return entries
