"""Plan one deployment."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from absplace.arrays import Array
from absplace.placers.registry import place
from absplace.planning.coverage import Coverage, coverage
from absplace.planning.polish import polish
from absplace.problem.check import Placement
from absplace.problem.feasibility import require_feasible, within_reach
from absplace.problem.problem import Problem
from absplace.scenario.scenario import Scenario
from absplace.scene.users import Users
from absplace.solvers.priorities import total

_FLEET_SIZES = 12


@dataclass(frozen=True, eq=False)
class Plan:
    """A checked placement with all that it was made from.

    Attributes:
        fleet_curve: Under a fixed fleet, the users served at each of several sizes.
    """

    scenario: Scenario
    users: Users
    placement: Placement
    fleet_curve: dict[int, int]

    @property
    def stations(self) -> Array:
        """(N + P, 3) metres: the added ABSs, then the pinned ones, as in the allocation."""
        return np.vstack([self.scenario.sites[self.placement.indices], self.scenario.pinned])

    @property
    def main_station(self) -> Array:
        """(M,) the ABS that gives each user most; 0 where none gives anything."""
        return np.asarray(np.pad(self.placement.allocation, ((0, 0), (0, 1))).argmax(axis=1))

    @cached_property
    def line_of_sight(self) -> Array:
        """(M, N + P) True or False; None where a stored channel comes without its buildings."""
        settings = self.scenario.settings
        if settings.channel.file and settings.buildings is None:
            return np.full(self.placement.allocation.shape, None)
        return self.scenario.line_of_sight(self.users.positions, self.stations).astype(object)

    @property
    def verdict(self) -> str:
        """The count, and what is proved of it."""
        placement, priority = self.placement, self.users.priority
        count = f"{placement.num_abs} ABS{'s' * (placement.num_abs != 1)}"
        pinned = len(self.scenario.pinned)
        subject = f"{count} and {pinned} pinned" if pinned else count
        verb = "serves" if placement.num_abs == 1 and not pinned else "serve"
        users, served = len(priority), placement.served.sum()
        who = f"all {users} users" if served == users > 1 else f"{served} of {users} users"
        if self.fleet_curve and (priority != 1).any():
            who += f" (priority {total(priority[placement.served]):.15g} of {total(priority):.15g})"
        return f"{subject} {verb} {who}: {self._proof()}"

    def _proof(self) -> str:
        placement, bound = self.placement, self.placement.served_bound
        if placement.optimal:
            return "proved best for this fleet" if self.fleet_curve else "proved minimal"
        if self.fleet_curve and bound is not None and bound < total(self.users.priority):
            # In full: rounded down, it would be no bound.
            return f"no fleet of this size does better than {bound:.15g}"
        if not self.fleet_curve and placement.lower_bound:
            return f"at least {placement.lower_bound} are needed"
        return "not proved best"

    @cached_property
    def coverage(self) -> Coverage:
        """At the users' usual height."""
        height = float(np.median(self.users.positions[:, 2]))
        return coverage(self.scenario, self.stations, self.placement.channels, height)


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
    return Plan(scenario, users, placement, curve)


def _fleet_curve(problem: Problem, placement: Placement) -> dict[int, int]:
    """Search at other sizes too, up to about twice the fleet, or until no more can be served."""
    fleet = problem.fleet or 0
    sizes = np.linspace(0, 2 * placement.num_abs + 4, _FLEET_SIZES).round().astype(int)
    curve, reachable = {fleet: int(placement.served.sum())}, within_reach(problem).sum()
    for size in sorted(set(sizes.tolist()) - {fleet}):
        other = place(replace(problem, fleet=size), "search", effort=0.3)
        curve[size] = int(other.served.sum())
        if curve[size] >= reachable:
            break
    return dict(sorted(curve.items()))
