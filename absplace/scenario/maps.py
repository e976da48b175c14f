"""Maps to plan on that are not the true channel: a model, or one learned from a survey."""

import numpy as np

from absplace.errors import located
from absplace.radio.channel import Channel
from absplace.radio.learning.estimate import fit
from absplace.radio.learning.measurements import Measurements
from absplace.radio.models import MODELS
from absplace.radio.tomographic.channel import Tomographic
from absplace.scenario.scenario import Scenario


def planning_map(scenario: Scenario, kind: str, trial: int) -> Channel:
    """The channel that a planner with this kind of map takes for the true one."""
    if kind == "truth":
        return scenario.channel
    if kind in MODELS:
        return MODELS[kind](scenario.link.frequency)
    links, settings = survey(scenario, trial), scenario.settings.survey
    if isinstance(scenario.channel, Tomographic) and settings.spacing is None:
        grid = scenario.channel.grid
    else:
        grid = links.grid(settings.spacing)
    return fit(links, grid, settings.regularizer, settings.weight, fit_offset=False, seed=trial)


def survey(scenario: Scenario, trial: int) -> Measurements:
    """Noisy gains of links between random user positions and random sites."""
    settings, rng = scenario.settings.survey, scenario.generator(trial, "survey")
    users = scenario.random_positions(
        rng, rng.random(settings.links) < scenario.settings.users.indoor
    )
    site = np.sort(rng.integers(len(scenario.sites), size=settings.links))
    used, first = np.unique(site, return_index=True)
    groups = zip(np.split(users, first[1:]), scenario.sites[used], strict=True)
    gain = np.concatenate([scenario.gain_db(group, at).ravel() for group, at in groups])
    gain += rng.normal(0, settings.noise, len(gain))
    with located("survey"):
        ends = users, scenario.sites[site]
        return Measurements.checked(*ends, gain, scenario.link.frequency, settings.floor)
