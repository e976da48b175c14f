"""`absplace place`."""

import json
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from absplace.commands.console import say
from absplace.commands.plan_text import show_failure, show_plan, show_unserved
from absplace.config.load import load_config
from absplace.errors import InfeasibleError, InputError
from absplace.planning.export import write_plan
from absplace.planning.folder import check_folder
from absplace.planning.json_report import plan_report, unserved_report
from absplace.planning.plan import Plan
from absplace.planning.request import POLISHED, Request
from absplace.plugins.plugin import describe


def place(
    path: Path,
    algorithm: str,
    out: Path,
    overrides: Mapping[str, Any],
    time_limit: float | None,
    as_json: bool,
    trial: int,
) -> int:
    """Plan one deployment, and return the exit status."""
    request = Request.of(load_config(path, overrides), algorithm, time_limit, trial)
    check_folder(out, request.inputs)
    try:
        with redirect_stdout(sys.stderr):
            plan = request.solve()
    except InfeasibleError as error:
        report, scenario = unserved_report(error, request.users), request.scenario
        if as_json:
            _show_json(report)
        else:
            has_coverage = scenario.settings.limits.coverage is not None
            show_unserved(report, scenario.open_ground is not None, has_coverage)
        return 1
    except (Exception, SystemExit) as error:
        if request.placer.plugin is None:
            raise
        raise InputError(f"{algorithm}: {describe(error).removeprefix(f'{algorithm}: ')}") from None
    files = write_plan(plan, out) if plan.placement.status == "ok" else []
    if as_json:
        _show_json(plan_report(plan, [file.relative_to(out).as_posix() for file in files[1:]]))
    elif files:
        show_plan(plan)
        start = f"; start with {out / 'report.html'}" if out / "report.html" in files else ""
        say(f"\nTables and pictures are in {out}{start}")
    else:
        show_failure(plan, algorithm, _advice(plan, algorithm))
    return 0 if files else 1


def _advice(plan: Plan, algorithm: str) -> str:
    """What to try where an algorithm found no plan."""
    if algorithm not in POLISHED:
        return "--algorithm exact"
    if plan.required is not None:
        return "a longer --time-limit, or a lower limits.coverage"
    if plan.fleet_curve:
        return "a longer --time-limit, or a larger limits.fleet"
    return "a longer --time-limit, or limits.fleet to serve most"


def _show_json(report: dict[str, Any]) -> None:
    print(json.dumps(report, indent=1))
