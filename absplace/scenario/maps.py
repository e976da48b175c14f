"""Maps to plan on that are not the true channel: a model, or one learned from a survey."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from absplace.errors import located
from absplace.radio.channel import Channel, pair_gains
from absplace.radio.free_space import FreeSpace
from absplace.radio.geometric.walls import wall_table
from absplace.radio.hills import on_ground
from absplace.radio.learning.estimate import fit
from absplace.radio.learning.measurements import Measurements
from absplace.radio.learning.prior import Prior, calibrate
from absplace.radio.tomographic.channel import Tomographic
from absplace.scenario.scenario import Scenario

SURVEYED = ("estimated", "calibrated")


class Margins(NamedTuple):
    """dB taken off the users' links, and off the hops."""

    users: float
    hops: float

    @classmethod
    def of(cls, scenario: Scenario, margin: float | None) -> "Margins":
        """One margin for both, or else the scenario's own."""
        if margin is not None:
            return cls(margin, margin)
        return cls(scenario.link.margin, (scenario.hop_link or scenario.link).margin)

    def __str__(self) -> str:
        return f"{self.users:g}" if self.hops == self.users else f"{self.users:g} {self.hops:g}"


def planning_map(scenario: Scenario, kind: str, trial: int) -> Channel:
    """The channel that a planner with this kind of map takes for the true one.

    That of `truth` is the model alone: `as_planned` keeps the shadowing for it.
    """
    scenario = scenario.for_trial(trial)
    if kind == "truth":
        return scenario.channel
    if kind not in SURVEYED:
        return scenario.models[kind]
    links, settings = survey(scenario, trial), scenario.settings.survey
    if kind == "calibrated":
        prior = calibrate(scene_prior(scenario, "tomographic"), links, fit_offset=False)[0]
        fitted = replace(prior.solid, field=prior.absorption * prior.solid.field)
        return on_ground(fitted, scenario.terrain, fitted.frequency)
    if isinstance(scenario.channel, Tomographic) and settings.spacing is None:
        grid = scenario.channel.grid
    else:
        grid = links.grid(settings.spacing)
    return fit(links, grid, settings.regularizer, settings.weight, fit_offset=False, seed=trial)


def as_planned(scenario: Scenario, kind: str, channel: Channel, margins: Margins) -> Scenario:
    """The scenario as a planner sees it: with the `channel` of this kind of map, and margins."""
    if (kind, margins) in scenario.variants:
        return scenario.variants[kind, margins]
    link = replace(scenario.link, margin=margins.users)
    hop_link = scenario.hop_link and replace(scenario.hop_link, margin=margins.hops)
    variant = replace(
        scenario, channel=channel, link=link, hop_link=hop_link, shadowed=kind == "truth"
    )
    if kind not in SURVEYED:  # those are new in each trial
        scenario.variants[kind, margins] = variant
    return variant


def scene_prior(scenario: Scenario, model: str) -> Prior:
    """What a planner who trusts this model and the scene's buildings knows before any survey."""
    models, walls = scenario.models, wall_table(scenario.buildings.prisms())
    if model == "tomographic":
        free_space = FreeSpace(scenario.link.frequency)
        return Prior(
            free_space, models.solid, walls, absorption=models.absorption, terrain=scenario.terrain
        )
    return Prior(models.flat(model), models.solid, walls, terrain=scenario.terrain)


def survey(scenario: Scenario, trial: int) -> Measurements:
    """Noisy gains of links between random user positions and random sites."""
    scenario = scenario.for_trial(trial)
    settings, rng = scenario.settings.survey, scenario.generator(trial, "survey")
    indoors = rng.random(settings.links) < scenario.settings.users.indoor
    users = scenario.random_positions(rng, indoors)
    sites = scenario.sites[np.sort(rng.integers(len(scenario.sites), size=settings.links))]
    gain = pair_gains(scenario.full_channel, users, sites)
    gain += rng.normal(0, settings.noise, len(sites))
    with located("survey"):
        return Measurements.checked(users, sites, gain, scenario.link.frequency, settings.floor)
