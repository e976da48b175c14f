"""A Scenario as the World of its problems."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from absplace.arrays import Array
from absplace.problem.gateway import Gateway
from absplace.radio.table import GainTable
from absplace.scenario.airspace import Rule, building_clearance, site_rules
from absplace.scene.grid import TIE

if TYPE_CHECKING:
    from absplace.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class ScenarioWorld:
    scenario: "Scenario"

    def gain_db(self, users: Array, positions: Array) -> Array:
        return self.scenario.radio_map.gain_db(users, positions)

    def faults(self, positions: Array) -> Array:
        causes = np.full(len(positions), "", object)
        for cause, closed in self._rules():
            if len(waiting := np.flatnonzero(causes == "")):
                causes[waiting[closed(positions[waiting])]] = cause
        return causes

    def gateway_for(self, positions: Array) -> Gateway | None:
        return replace(self.scenario, sites=positions).gateway

    def _rules(self) -> list[Rule]:
        """Those of the sites, within the scene: beyond it, obstacles may be unknown."""
        scenario, airspace = self.scenario, self.scenario.settings.airspace
        corners = np.vstack([scenario.bounds, scenario.sites])
        low, high = corners.min(axis=0) - TIE, corners.max(axis=0) + TIE
        low[2], high[2] = -TIE, high[2] if airspace.max_height is None else np.inf
        rules: list[Rule] = [("the scene's edge", lambda p: ((p < low) | (p > high)).any(axis=1))]
        rules += site_rules(
            airspace,
            scenario.buildings,
            building_clearance(scenario.settings),
            list(scenario.zones),
            scenario.pinned,
            scenario.terrain,
        )
        if isinstance(table := scenario.channel, GainTable):
            rules.append(
                ("the gain table's sites", lambda p: KDTree(table.sites).query(p)[0] > 0.01)
            )
        if (airways := scenario.airways) is not None:
            rules.append(("the way from the launch point", lambda p: ~airways.reaches(p)))
        return rules
