"""Make a plan: place, polish, and work out what its outputs show."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from absplace.errors import InfeasibleError
from absplace.placers.registry import place
from absplace.planning.area import area_share
from absplace.planning.plan import Plan
from absplace.planning.polish import polish
from absplace.problem.feasibility import require_feasible
from absplace.problem.placement import Placement
from absplace.problem.problem import Problem
from absplace.problem.reach import within_reach
from absplace.problem.what_if import losses
from absplace.scenario.scenario import Scenario
from absplace.scene.users import Users

_FLEET_SIZES = 12


def make_plan(
    scenario: Scenario, users: Users, placer: Callable[[Problem], Placement], polished: bool
) -> Plan:
    """Run a placer for these users; InfeasibleError names those who cannot be served."""
    problem = scenario.problem_for(users)
    require_feasible(problem, users.names)
    placement = placer(problem)
    if polished and placement.status == "ok":
        placement = polish(problem, placement)
    curve = {} if problem.fleet is None else _fleet_curve(problem, placement)
    plan = Plan(scenario, users, placement, curve, required=problem.coverage)
    if placement.status != "ok":
        return plan
    airways = scenario.airways
    return replace(
        plan,
        losses=None if problem.spare else losses(problem, placement),
        area=area_share(scenario, plan.stations, placement.channels),
        routes=tuple(map(airways.route, plan.stations[: placement.num_abs])) if airways else (),
    )


def _fleet_curve(problem: Problem, placement: Placement) -> dict[int, int]:
    """Search at other sizes too, up to about twice the fleet, or until no more can be served."""
    fleet = problem.fleet or 0
    sizes = np.linspace(0, 2 * placement.num_abs + 4, _FLEET_SIZES).round().astype(int)
    curve, reachable = {fleet: _still_served(problem, placement)}, within_reach(problem).sum()
    for size in sorted(set(sizes.tolist()) - {fleet}):
        sized = replace(problem, fleet=size)
        try:
            other = place(sized, "search", effort=0.3)
        except InfeasibleError:  # too few to join the pinned ABSs to a gateway
            continue
        if other.status == "ok":
            curve[size] = _still_served(sized, other)
            if curve[size] >= reachable:
                break
    return dict(sorted(curve.items()))


def _still_served(problem: Problem, placement: Placement) -> int:
    """The users who are served; with a spare, after the loss that costs most of them."""
    lost = losses(problem, placement).max(initial=0) if problem.spare else 0
    return int(placement.served.sum() - lost)
