"""Draw a trial's random users, and again those who are out of reach."""

from typing import TYPE_CHECKING

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError
from absplace.radio.capacity import reachable
from absplace.radio.table import GainTable
from absplace.scene.users import Hotspots, scatter

if TYPE_CHECKING:
    from absplace.scenario.scenario import Scenario

_REDRAWS = 300


def draw_users(
    scenario: "Scenario", trial: int, rng: np.random.Generator, rate: Array, indoors: Array
) -> tuple[Array, float]:
    """(M, 3) metres for (M,) rates in b/s and (M,) flags; and the share who were drawn again.

    Users are independent, so redrawing some is the same as redrawing all until all fit. Under a
    fleet or a coverage nobody is: their shares are of all users, wherever those may be.
    """
    limits, channel = scenario.settings.limits, scenario.channel
    positions, waiting = np.empty((len(rate), 3)), np.arange(len(rate))
    stations = np.vstack([scenario.sites, scenario.pinned])
    single, needed = limits.association == "single", rate / (limits.airtime or 1)
    rows = rng.permutation(channel.users) if isinstance(channel, GainTable) else None
    height, hotspots = scenario.settings.users.height, _hotspots(scenario, trial)
    redrawn = 0.0
    for _ in range(_REDRAWS + (0 if rows is None else len(rows))):
        if rows is None:
            positions[waiting] = scatter(
                rng, indoors[waiting], scenario.bounds, height, scenario.buildings, hotspots
            )
        elif len(rows) >= len(waiting):
            positions[waiting], rows = np.split(rows, [len(waiting)])
        else:
            raise InputError(
                f"users.count: the table has fewer than {len(rate):,} users who can reach "
                f"{rate.max() / 1e6:g} Mb/s; lower it, or users.min_rate"
            )
        if limits.coverage is not None or limits.fleet is not None:
            return positions, 0.0
        fine = reachable(
            scenario.radio_map, scenario.link, positions[waiting], needed[waiting], stations, single
        )
        waiting = waiting[~fine]
        if not len(waiting):
            return positions, redrawn
        redrawn = redrawn or len(waiting) / len(rate)
    who = "anyone indoors" if indoors[waiting].all() else "anyone"
    raise InputError(
        f"users.min_rate: hardly {who} can reach "
        f"{rate[waiting].max() / 1e6:g} Mb/s, even with an ABS on every site; lower it, or "
        "raise radio.tx_power or radio.bandwidth"
    )


def _hotspots(scenario: "Scenario", trial: int) -> Hotspots | None:
    """Their centres lie in the streets, unless all users are indoors."""
    users = scenario.settings.users
    if users.hotspots is None:
        return None
    indoors = np.full(users.hotspots.count, users.indoor == 1)
    centres = scenario.random_positions(scenario.generator(trial, "hotspots"), indoors)
    return Hotspots(centres[:, :2], users.hotspots.spread)
