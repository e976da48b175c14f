"""From a config to a plan: the steps that the command and the Python function share."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from pathlib import Path

from absplace.config.load import Config, Entry
from absplace.config.scene import PAPERS_ABSORPTION
from absplace.errors import InputError, listing, located, require_extra
from absplace.planning.make import make_plan
from absplace.planning.plan import Plan
from absplace.planning.remarks import Remark, listening
from absplace.problem.rules import special_limits
from absplace.scenario.algorithms import ConfiguredPlacer
from absplace.scenario.build import build_scenarios
from absplace.scenario.scenario import Scenario
from absplace.scene.terrain import lift
from absplace.scene.users import Users

log = logging.getLogger(__name__)

POLISHED = ("exact", "search")  # the others are shown as they come


@dataclass(frozen=True, eq=False)
class Request:
    """All that is read and checked before the long work, with the `remarks` on it."""

    scenario: Scenario
    users: Users
    placer: ConfiguredPlacer
    inputs: tuple[Path, ...]
    remarks: tuple[Remark, ...]
    trial: int

    @classmethod
    def of(
        cls, config: Config, algorithm: str, time_limit: float | None, trial: int = 0
    ) -> "Request":
        with listening() as remarks:
            with located(config.path):
                placer = _configured(config, algorithm, time_limit)
                [scenario] = build_scenarios([config.base], config.path.parent)
                scenario = _off_earth_without_geo(scenario)
                scenario.check()
                scenario = scenario.for_trial(trial)
                users = scenario.users(trial)
            _remark_on_channel(scenario, users)
            if config.experiment.sweep:
                log.info("one plan, at the settings outside the sweep; --set chooses others")
        inputs = tuple(config.path.parent / file for file in config.base.files())
        return cls(scenario, users, placer, inputs, tuple(remarks), trial)

    def solve(self) -> Plan:
        """InfeasibleError says why there can be none."""
        users, sites = len(self.users.names), len(self.scenario.sites)
        log.info("placing for %s users over %s sites", f"{users:,}", f"{sites:,}")
        with listening() as remarks, located(self.placer.entry.title):
            placer = partial(self.placer.place, scenario=self.scenario, trial=self.trial)
            plan = make_plan(self.scenario, self.users, placer, self.placer.entry.name in POLISHED)
            if plan.placement.status == "ok":
                _warn_of_airtime(plan)
                _warn_of_low_routes(plan)
        return replace(plan, remarks=(*self.remarks, *remarks))


def _off_earth_without_geo(scenario: Scenario) -> Scenario:
    """An `origin` alone needs the extra only for some outputs, so the plan does without those."""
    if scenario.frame is not None:
        try:
            require_extra("geo", "working with them")
        except InputError as reason:
            log.info("longitudes and latitudes are skipped: %s", reason)
            return replace(scenario, frame=None)
    return scenario


def _warn_of_low_routes(plan: Plan) -> None:
    floor = plan.scenario.settings.airspace.min_height or 0
    if low := [n for n, route in enumerate(plan.routes, 1) if route.is_low]:
        log.warning(
            "the route of ABS %s goes under airspace.min_height of %g m, as no higher one is free",
            listing(low),
            floor,
        )


def _warn_of_airtime(plan: Plan) -> None:
    airtime = plan.placement.airtime
    if airtime.max(initial=0) > 1 + 1e-6:
        log.warning(
            "ABS %d would have to be on the air %.0f%% of the time: this plan gives each link the "
            "whole band. Set limits.airtime, like 80%%, for one that a radio can carry",
            airtime.argmax() + 1,
            100 * airtime.max(),
        )


def _remark_on_channel(scenario: Scenario, users: Users) -> None:
    model = scenario.settings.channel.model
    as_in_paper = scenario.models.absorption == PAPERS_ABSORPTION
    if scenario.settings.real_buildings and as_in_paper and model == "tomographic":
        log.warning(
            "the paper's absorption of 3 dB/m is far too hopeful for real buildings, so this "
            "plan may not hold; use `channel: {model: geometric}`"
        )
    channel, lifted = scenario.models.geometric, lift(scenario.terrain, users.positions)
    if model == "geometric" and (indoors := channel.indoors(lifted)).any():
        log.warning(
            "%d of %d users are indoors, and lose %g dB (buildings.entry_loss): %s",
            indoors.sum(),
            len(users.names),
            channel.entry_loss,
            listing(compress(users.names, indoors), 4),
        )


def _configured(config: Config, algorithm: str, time_limit: float | None) -> ConfiguredPlacer:
    """The algorithm, with its options if the config lists it."""
    listed = (entry for entry in config.experiment.algorithms if entry.title == algorithm)
    entry = next(listed, Entry(name=algorithm))
    if entry.map != "truth" or entry.margin is not None:
        raise InputError(f"{algorithm}: `map` and `margin` are for `run`; set radio.margin instead")
    if time_limit is not None:
        entry = Entry.model_validate(entry.model_dump() | {"time_limit": time_limit})
    limits = special_limits(config.base, config.base.limits, config.base.radio)
    return ConfiguredPlacer.of(entry, config.path.parent, limits)
