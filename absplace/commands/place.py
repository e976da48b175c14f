"""`absplace place`."""

import json
import logging
import re
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from absplace.commands.console import say, show_table
from absplace.config.load import Config, Entry, load_config
from absplace.config.settings import PAPERS_ABSORPTION
from absplace.errors import InfeasibleError, InputError, listing, located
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
_LISTED = 30  # users on the terminal; JSON has them all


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
        (_show_json if as_json else _show_unserved)(export.unserved_report(error, users))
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
        _show_plan(plan)
        say(f"\nTables and pictures are in {out}")
    else:
        _show_failure(plan, algorithm)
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
    return ConfiguredPlacer.of(
        entry, config.path.parent, special_limits(config.base.limits, config.base.radio)
    )


def _show_json(report: dict[str, Any]) -> None:
    print(json.dumps(report, indent=1))


def _show_plan(plan: Plan) -> None:
    say(f"{plan.verdict}.\n")
    stations = export.stations_table(plan)
    forms = {"x": ".1f", "y": ".1f", "z": ".1f", "altitude": ".1f", "lon": ".6f", "lat": ".6f"}
    forms |= {"users": "d", "airtime": ".0%", "channel": "d"}
    shown = [name for name in forms if name in stations]
    show_table(
        ["ABS", *(f"{name} (m)" if forms[name] == ".1f" else name for name in shown)],
        (
            [
                f"{row['station']}{' pinned' * row['pinned']}",
                *(format(row[n], forms[n]) for n in shown),
            ]
            for row in stations.to_dict("records")
        ),
    )
    users, rates, served = plan.users, plan.placement.rates, plan.placement.served
    if plan.scenario.settings.limits.airtime is not None:
        say("\nEach served user is allotted its minimum rate; the rest of the time is spare.")
    elif served.any():
        m = int(np.where(served, rates / users.min_rate, np.inf).argmin())
        say(
            f"\nWorst served: {users.names[m]}, with {rates[m] / 1e6:.2f} Mb/s for a minimum of "
            f"{users.min_rate[m] / 1e6:g} Mb/s."
        )
    if not served.all():
        say(f"Left out: {listing((users.names[m] for m in np.flatnonzero(~served)), _LISTED)}.")
    if plan.fleet_curve:
        say("")
        show_table(
            ["Fleet", *map(str, plan.fleet_curve)],
            [["Served", *map(str, plan.fleet_curve.values())]],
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


def _show_failure(plan: Plan, algorithm: str) -> None:
    cause = re.sub(r" \(user .*?\)", "", plan.placement.message)  # names take the numbers' place
    say(f"{algorithm} failed: {cause}.")
    if plan.placement.num_abs and not plan.placement.served.all():
        short = np.flatnonzero(~plan.placement.served)
        say(f"Short: {listing((plan.users.names[m] for m in short), _LISTED)}.")
    longer = "a longer --time-limit, or limits.fleet to serve most"
    say(f"Try {longer if algorithm in _POLISHED else '--algorithm exact'}.")


def _show_unserved(report: dict[str, Any]) -> None:
    say(f"No placement exists: {report['message']}.\n")
    rows = [
        [user["name"], f"{user['min_rate_bps'] / 1e6:g}", f"{user['best_rate_bps'] / 1e6:.2f}"]
        for user in report["unserved"]
    ]
    show_table(["User", "Needs (Mb/s)", "Could get (Mb/s)"], rows[:_LISTED])
    if len(rows) > _LISTED:
        say(f"... and {len(rows) - _LISTED} more; --format json lists them all.")
    say("\nLower their rates, relax the airspace or the limits, or set limits.fleet to serve most.")
