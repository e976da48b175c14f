"""The vertical section along a link: its ground, its buildings and its first Fresnel zone."""

import numpy as np
from scipy.constants import speed_of_light

from absplace.arrays import Array
from absplace.plots.profiles import Profile
from absplace.radio.geometric.walls import BOTTOM, OWNER, TOP
from absplace.radio.hills import EARTH_RADIUS
from absplace.scenario.scenario import Scenario
from absplace.scene.terrain import lift

_POINTS = 400


def link_profile(scenario: Scenario, user: Array, station: Array, title: str) -> Profile:
    """The section from a (3,) user to a (3,) ABS, with heights above sea level on terrain."""
    terrain = scenario.terrain
    base = terrain.base if terrain else 0.0
    a, b = lift(terrain, np.array([user, station]))
    length = max(float(np.hypot(*(b - a)[:2])), 1e-3)
    direction = (b - a)[:2] / length if length > 1e-3 else np.array([1.0, 0.0])
    beyond = 0.03 * length + 10
    x = np.linspace(-beyond, length + beyond, _POINTS)
    ground = np.zeros(_POINTS)
    if terrain is not None:
        bulge = x * (length - x) / (2 * EARTH_RADIUS)
        ground = terrain.elevation(a[:2] + x[:, None] * direction) + bulge
    blocks = _sections(scenario.models.geometric.walls, a[:2], direction)
    blocks = blocks[(blocks[:, 1] > x[0]) & (blocks[:, 0] < x[-1])] + [0, 0, base, base]
    ends = np.array([[0, a[2] + base], [length, b[2] + base]])
    wavelength = speed_of_light / scenario.link.frequency
    return Profile(
        title=title,
        ground=np.column_stack([x, ground]),
        buildings=blocks,
        ends=ends,
        wavelength=wavelength,
        above_sea=terrain is not None,
    )


def _sections(walls: Array, start: Array, direction: Array) -> Array:
    """(B, 4) from, to, bottom and top of the buildings that a whole line on the map cuts."""
    axes = np.array([direction, [-direction[1], direction[0]]]).T
    a, b = (walls[:, :2] - start) @ axes, (walls[:, 2:4] - start) @ axes
    cut = (a[:, 1] > 0) != (b[:, 1] > 0)
    a, b, walls = a[cut], b[cut], walls[cut]
    at = a[:, 0] + (b[:, 0] - a[:, 0]) * a[:, 1] / (a[:, 1] - b[:, 1])
    order = np.lexsort([at, walls[:, OWNER]])  # a line enters and leaves a building in turn
    return np.column_stack([at[order].reshape(-1, 2), walls[order[::2]][:, [BOTTOM, TOP]]])
