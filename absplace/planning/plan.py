"""The plan of one deployment, and what can be read off it."""

from dataclasses import dataclass
from functools import cached_property
from math import floor

import numpy as np

from absplace.arrays import Array
from absplace.planning.area import AreaShare
from absplace.planning.coverage import Coverage, coverage
from absplace.planning.remarks import Remark
from absplace.plots.relays import RelayLinks
from absplace.problem.placement import Placement
from absplace.scenario.scenario import Scenario
from absplace.scene.route import Route
from absplace.scene.users import Users
from absplace.solvers.priorities import total


@dataclass(frozen=True, eq=False)
class Plan:
    """A checked placement with all that it was made from.

    Attributes:
        fleet_curve: Under a fixed fleet, the users served at each of several sizes; with a
            spare, after the worst loss.
        required: The share of the priority that had to be served, under a coverage limit.
        losses: (N + P,) how many fewer users are served if that ABS is lost; None with a spare.
        area: What a finer grid shows, where the users stand for an area.
        routes: From the launch point to each added ABS; none without a launch point.
        remarks: What was logged while it was made.
    """

    scenario: Scenario
    users: Users
    placement: Placement
    fleet_curve: dict[int, int]
    required: float | None = None
    losses: Array | None = None
    area: AreaShare | None = None
    routes: tuple[Route, ...] = ()
    remarks: tuple[Remark, ...] = ()

    @property
    def stations(self) -> Array:
        """(N + P, 3) metres: the added ABSs, then the pinned ones, as in the allocation."""
        assert self.placement.positions is not None
        return np.vstack([self.placement.positions, self.scenario.pinned])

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

    @cached_property
    def relay_links(self) -> RelayLinks:
        """The hops in use, those nearest a gateway first; none without a gateway."""
        relays = self.placement.relays
        if relays is None:
            return RelayLinks(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0))
        senders, receivers = np.nonzero(relays.used)
        depth = np.pad(relays.hops, (0, len(self.scenario.gateways)))
        order = np.argsort(depth[senders], kind="stable")
        pairs = senders[order], receivers[order]
        return RelayLinks(*pairs, relays.rates[pairs], relays.capacity[pairs])

    @property
    def served_share(self) -> float:
        """Of the priority, with all ABSs in the air."""
        return total(self.users.priority[self.placement.served]) / total(self.users.priority)

    @property
    def assured_share(self) -> float | None:
        """Of the priority, after the worst loss; None without a spare."""
        assured = self.placement.assured
        return None if assured is None else assured / total(self.users.priority)

    @property
    def verdict(self) -> str:
        """The count, and what is proved of it."""
        placement = self.placement
        count = "1 ABS" if placement.num_abs == 1 else f"{placement.num_abs} ABSs"
        pinned = len(self.scenario.pinned)
        subject = f"{count} and {pinned} pinned" if pinned else count
        verb = "serves" if placement.num_abs == 1 and not pinned else "serve"
        return f"{subject} {verb} {self._who()}{self._after_loss()}: {self._proof()}"

    @property
    def _weighted(self) -> bool:
        return bool((self.users.priority != 1).any())

    def _who(self) -> str:
        priority, served = self.users.priority, self.placement.served
        noun = "users" if self.area is None else "demand points"
        who = f"{served.sum():,} of {len(served):,} {noun}"
        if served.all() and len(served) > 1:
            who = f"all {len(served):,} {noun}"
        if self.required is not None:
            share = percent(self.served_share) + (" of the priority" if self._weighted else "")
            return f"{who} ({share}, for a goal of {100 * self.required:.6g}%)"
        if self.fleet_curve and self._weighted:
            return f"{who} (priority {total(priority[served]):.15g} of {total(priority):.15g})"
        return who

    def _after_loss(self) -> str:
        assured, share = self.placement.assured, self.assured_share
        if assured is None or share is None:
            return ""
        if share >= self.served_share * (1 - 1e-12):
            return ", also after any one ABS is lost"
        if self.required is not None:
            return f", and {percent(share)} after the worst loss of one ABS"
        amount = f"priority {assured:.15g}" if self._weighted else f"{assured:,.0f}"
        return f", and {amount} after the worst loss of one ABS"

    def _proof(self) -> str:
        placement, bound = self.placement, self.placement.served_bound
        if placement.optimal:
            return "proved best for this fleet" if self.fleet_curve else "proved minimal"
        if self.fleet_curve and bound is not None and bound < total(self.users.priority):
            # In full: rounded down, it would be no bound.
            most = f"a priority of {bound:.15g}" if self._weighted else f"{bound:.15g}"
            return f"not proved best, but no fleet of this size serves more than {most}"
        if not self.fleet_curve and placement.lower_bound:
            return f"at least {placement.lower_bound} are needed"
        return "not proved best"

    @cached_property
    def coverage(self) -> Coverage:
        """At the users' usual height."""
        return coverage(self.scenario, self.stations, self.placement.channels, self.users.positions)


def percent(share: float) -> str:
    """Rounded down, so that a share just short of a goal does not read as the goal."""
    return f"{floor(1000 * share + 1e-9) / 10:g}%"
