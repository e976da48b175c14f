"""`absplace place`."""

import json
import logging
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

from absplace.commands.console import say
from absplace.commands.plan_text import show_failure, show_plan, show_unserved
from absplace.config.load import Config, Entry, load_config
from absplace.config.settings import PAPERS_ABSORPTION
from absplace.errors import InfeasibleError, InputError, located
from absplace.placers.plugins import describe
from absplace.planning import export
from absplace.planning.plan import Plan, make_plan
from absplace.problem.rules import special_limits
from absplace.scenario.algorithms import ConfiguredPlacer
from absplace.scenario.build import build_scenarios
from absplace.scenario.scenario import Scenario
from absplace.scene.terrain import lift
from absplace.scene.users import Users

log = logging.getLogger(__name__)

_POLISHED = ("exact", "search")  # the others are shown as they come


def place(
    path: Path,
    algorithm: str,
    out: Path,
    overrides: Mapping[str, Any],
    time_limit: float | None,
    as_json: bool,
) -> int:
    """Plan one deployment, and return the exit status."""
    config = load_config(path, overrides)
    with located(path):
        configured = _configured(config, algorithm, time_limit)
        [scenario] = build_scenarios([config.base], path.parent)
        scenario.check()
        users = scenario.users()
    export.check_folder(out, [path.parent / file for file in config.base.files()])
    _remark_on_channel(scenario, users)
    if config.experiment.sweep:
        log.info("one plan, at the settings outside the sweep; --set chooses others")
    log.info(
        "placing for %s users over %s sites", f"{len(users.names):,}", f"{len(scenario.sites):,}"
    )
    try:
        with redirect_stdout(sys.stderr), located(algorithm):
            placer = partial(configured.place, scenario=scenario, trial=0)
            plan = make_plan(scenario, users, placer, configured.entry.name in _POLISHED)
    except InfeasibleError as error:
        report = export.unserved_report(error, users)
        if as_json:
            _show_json(report)
        else:
            has_coverage = config.base.limits.coverage is not None
            show_unserved(report, scenario.open_ground is not None, has_coverage)
        return 1
    except (Exception, SystemExit) as error:
        if configured.plugin is None:
            raise
        raise InputError(f"{algorithm}: {describe(error).removeprefix(f'{algorithm}: ')}") from None
    if plan.placement.status == "ok":
        export.write_plan(plan, out)
        _warn_of_airtime(plan)
    if as_json:
        _show_json(export.report(plan))
    elif plan.placement.status == "ok":
        show_plan(plan)
        say(f"\nTables and pictures are in {out}")
    else:
        show_failure(plan, algorithm, _advice(plan, algorithm))
    return int(plan.placement.status != "ok")


def _remark_on_channel(scenario: Scenario, users: Users) -> None:
    buildings, model = scenario.settings.buildings, scenario.settings.channel.model
    real = buildings is not None and buildings.file is not None
    as_in_paper = scenario.models.absorption == PAPERS_ABSORPTION
    if real and as_in_paper and model == "tomographic":
        log.warning(
            "the paper's absorption of 3 dB/m is far too hopeful for real buildings, so this "
            "plan may not hold; use `channel: {model: geometric}`"
        )
    channel, lifted = scenario.models.geometric, lift(scenario.terrain, users.positions)
    if model == "geometric" and (indoors := channel.indoors(lifted).sum()):
        log.warning(
            "%d of %d users are indoors, and lose %g dB (buildings.entry_loss)",
            indoors,
            len(users.names),
            channel.entry_loss,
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


def _advice(plan: Plan, algorithm: str) -> str:
    """What to try where an algorithm found no plan."""
    if algorithm not in _POLISHED:
        return "--algorithm exact"
    if plan.required is not None:
        return "a longer --time-limit, or a lower limits.coverage"
    if plan.fleet_curve:
        return "a longer --time-limit, or a larger limits.fleet"
    return "a longer --time-limit, or limits.fleet to serve most"


def _show_json(report: dict[str, Any]) -> None:
    print(json.dumps(report, indent=1))


def _warn_of_airtime(plan: Plan) -> None:
    airtime = plan.placement.airtime
    if airtime.max(initial=0) > 1 + 1e-6:
        log.warning(
            "ABS %d would have to be on the air %.0f%% of the time: this plan gives each link the "
            "whole band. Set limits.airtime, like 80%%, for one that a radio can carry",
            airtime.argmax() + 1,
            100 * airtime.max(),
        )
