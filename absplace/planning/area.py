"""How much of an area a plan covers, between the points that it was made for."""

from dataclasses import dataclass

import numpy as np

from absplace.arrays import Array
from absplace.planning.coverage import lone_rates
from absplace.problem.problem import MET
from absplace.scenario.scenario import Scenario


@dataclass(frozen=True)
class AreaShare:
    """What a finer grid shows.

    Attributes:
        spacing: Of that grid, in metres.
        points: How many of its points were tried.
        share: Of those, where a lone user would get the rate.
        after_loss: With a spare, the least such share once any one ABS is lost.
        shared: Whether users compete for airtime, backhaul or hops, which this leaves aside.
    """

    spacing: float
    points: int
    share: float
    after_loss: float | None
    shared: bool


def area_share(scenario: Scenario, stations: Array, channels: Array | None) -> AreaShare | None:
    """Of (N, 3) ABSs on (N,) channels; None unless the scenario has an area to cover."""
    ground, settings = scenario.open_ground, scenario.settings
    if ground is None or not len(points := ground.fine_points()):
        return None
    limits, needed = settings.limits, float(np.max(settings.users.min_rate or 0))
    ratios = scenario.link.snr(scenario.radio_map.gain_db(points, stations))

    def share(flying: Array) -> float:
        plan = None if channels is None else channels[flying]
        return float(np.mean(lone_rates(scenario, ratios[:, flying], plan) >= needed * MET))

    numbers = np.arange(len(stations))
    after_loss = min((share(numbers != n) for n in numbers), default=0.0) if limits.spare else None
    return AreaShare(
        spacing=ground.fine_spacing,
        points=len(points),
        share=share(numbers),
        after_loss=after_loss,
        shared=bool(limits.airtime or limits.backhaul or settings.gateway),
    )
