"""One job: some algorithms on one trial of one point. This is all that a worker runs."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from time import perf_counter
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from absplace.arrays import Array
from absplace.errors import InfeasibleError
from absplace.placers.registry import place
from absplace.plugins.plugin import describe
from absplace.problem.gateway import Gateway
from absplace.problem.limits import fleet
from absplace.problem.placement import Placement
from absplace.problem.problem import Problem, SkippedError
from absplace.problem.reach import within_reach
from absplace.problem.what_if import outcome
from absplace.radio.link import LinkBudget
from absplace.runner.rates import rate_metrics
from absplace.runner.study import Study
from absplace.scenario.algorithms import ConfiguredPlacer
from absplace.scenario.maps import Margins, as_planned, planning_map
from absplace.scenario.scenario import Scenario

Row: TypeAlias = dict[str, Any]

_TINY_LIMITS: dict[str, Any] = {
    "backhaul": 3.0,
    "fleet": 2,
    "airtime": 1.0,
    "channels": 3,
    "coverage": 0.75,
    "spare": 1,
    "gateway": Gateway(8 * np.random.default_rng(0).random((13, 13)) ** 2),
}


class Job(NamedTuple):
    """Positions in a study's points and algorithms, and a trial's number."""

    point: int
    trial: int
    algorithms: tuple[int, ...]


def run_job(study: Study, job: Job) -> list[Row]:
    """A row for each algorithm of the job, whatever goes wrong."""
    scenario = cache(lambda: study.points[job.point].scenario.for_trial(job.trial))
    users = cache(lambda: scenario().users(job.trial))
    channel = cache(lambda kind: planning_map(scenario(), kind, job.trial))

    @cache
    def problem(kind: str, margins: Margins) -> Problem:
        return as_planned(scenario(), kind, channel(kind), margins).problem_for(users())

    rows = []
    for configured in (study.algorithms[n] for n in job.algorithms):
        row: Row = {}
        try:
            row["redrawn"] = users().redrawn
            row |= _run(configured, scenario(), job.trial, problem)
        except SkippedError as reason:
            row |= {"status": "skipped", "message": str(reason)}
        except InfeasibleError as reason:
            row |= {"status": "failed", "message": str(reason)}
        except (Exception, SystemExit) as error:
            row |= error_row(describe(error))
        rows.append(row)
    return rows


def error_row(message: str) -> Row:
    return {"status": "error", "message": message}


def _run(
    configured: ConfiguredPlacer,
    scenario: Scenario,
    trial: int,
    problem: Callable[[str, Margins], Problem],
) -> Row:
    entry = configured.entry
    margins = Margins.of(scenario, entry.margin)
    planned, note = problem(entry.map, margins), ""
    if entry.map != "truth" and fleet.serves_all(planned):
        # A wrong map may despair of a user who is truly within reach. Plan for the others.
        reachable = within_reach(planned)
        if reachable.any() and not reachable.all():
            note = f"{np.sum(~reachable)} users are out of reach on this map"
            planned = _among(planned, reachable)
    if configured.plugin is None:
        _warm_up(entry.name, tuple(n for n in _TINY_LIMITS if getattr(planned, n) is not None))
    else:
        configured.plugin.load()
    start = perf_counter()
    placement = configured.place(planned, scenario, trial)
    row: Row = {"status": placement.status, "seconds": perf_counter() - start}
    row |= {"lower_bound": placement.lower_bound, "message": placement.message or note}
    if placement.status != "ok":
        return row
    truth = problem("truth", Margins(0.0, 0.0))
    met, rates = placement.served, placement.rates
    if planned is not truth:
        met, rates = outcome(truth, placement)
    return row | {
        "num_abs": placement.num_abs,
        "optimal": placement.optimal and placement.on_grid,
        "on_grid": placement.on_grid,
        "served": float(met.mean()),
        "served_priority": float(truth.priority[met].sum() / truth.priority.sum()),
        "problem": f"{entry.map} {margins}" if fleet.serves_all(planned) else "",
        "sites": _sites(scenario, placement),
        **rate_metrics(rates),
    }


def _among(problem: Problem, keep: Array) -> Problem:
    """The problem of the users in a (M,) mask; a coverage limit still counts the others."""
    part = problem.subset(keep)
    if problem.coverage is None:
        return part
    share = problem.coverage * problem.priority.sum() / part.priority.sum()
    return replace(part, coverage=min(share, 1.0))


def _sites(scenario: Scenario, placement: Placement) -> list[list[float | None]]:
    """Each ABS's site (None off the grid), x, y and z; and its altitude, on terrain."""
    places = placement.positions
    assert places is not None
    if (altitude := scenario.altitude(places)) is not None:
        places = np.column_stack([places, altitude])
    sites = [None if index < 0 else index for index in placement.indices.tolist()]
    return [[site, *place] for site, place in zip(sites, places.tolist(), strict=True)]


@cache
def _warm_up(name: str, limits: tuple[str, ...]) -> None:
    """Load an algorithm's kernels on a tiny problem, so that no trial's time includes that."""
    rng = np.random.default_rng(0)
    problem = Problem(
        rng.random((8, 12)) ** 2,
        1.0,
        users=rng.random((8, 3)),
        sites=rng.random((12, 3)),
        link=LinkBudget(frequency=3e8, bandwidth=1.0, tx_power=1.0, noise_power=1e-3),
        **{limit: _TINY_LIMITS[limit] for limit in limits},
    )
    with suppress(InfeasibleError):
        place(problem, name)
