"""All of a scene that follows from its buildings, which may be new in each trial."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from absplace.arrays import Array
from absplace.config.settings import Settings
from absplace.scenario.airspace import building_clearance, open_sites, site_rules
from absplace.scenario.demand import demand
from absplace.scenario.launch import build_airways
from absplace.scenario.models import Models
from absplace.scene.buildings import Buildings
from absplace.scene.region import OpenGround, Region
from absplace.scene.terrain import Terrain
from absplace.scene.users import Users
from absplace.scene.zones import Zone

if TYPE_CHECKING:
    from absplace.scene.airways import Airways


class City(NamedTuple):
    """As in a Scenario. `demand` holds the points of `users.spacing`."""

    models: Models
    sites: Array
    airways: "Airways | None"
    open_ground: OpenGround | None
    demand: Users | None


@dataclass(frozen=True, eq=False)
class Land:
    """What a scene is before its buildings stand. All arrays are in metres.

    Attributes:
        points: (N, 3) the fly grid, open or not.
        bounds: (2, 3) corners of the scene.
        reach: (2, 3) corners around all that a link or a route may meet.
        absorbing: (2, 3) corners of the part of that which may hold buildings.
        launch: (1, 3), or (0, 3) if there is none.
        pinned: (P, 3).
    """

    points: Array
    bounds: Array
    reach: Array
    absorbing: Array
    launch: Array
    pinned: Array
    region: Region | None
    zones: tuple[Zone, ...]
    terrain: Terrain | None

    def city(self, settings: Settings, buildings: Buildings, quiet: bool = False) -> City:
        """With these buildings, which stand on the terrain already."""
        terrain, box = self.terrain, self.absorbing
        if terrain is not None and terrain.highest:
            box = _around_buildings(box, buildings)
        open_ground, users, airways = None, None, None
        if settings.users.spacing is not None:
            open_ground, users = demand(settings, self.region, self.bounds, buildings, terrain)
        clearance, zones = building_clearance(settings), self.zones
        rules = site_rules(
            settings.airspace, buildings, clearance, list(zones), self.pinned, terrain
        )
        sites = open_sites(self.points, rules)
        if len(self.launch):
            airways, sites = build_airways(
                settings,
                self.launch,
                self.reach,
                buildings,
                zones,
                terrain,
                clearance,
                sites,
                quiet,
            )
        return City(Models(settings, buildings, box, terrain), sites, airways, open_ground, users)


def _around_buildings(box: Array, buildings: Buildings) -> Array:
    """A (2, 3) box from the lowest floor to the highest roof; bare ground needs just a point."""
    levels = np.array([(prism.bottom, prism.top) for prism in buildings.prisms()])
    if not len(levels):
        return box[[0, 0]]
    return np.column_stack([box[:, :2], [levels.min(), levels.max()]])
