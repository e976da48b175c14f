"""A route as a mission: a QGroundControl `.plan`, and a Mission Planner `.waypoints` file."""

import json
from dataclasses import dataclass
from math import nan
from typing import Any, NamedTuple

import numpy as np

from absplace.planning.fence import fence
from absplace.scenario.scenario import Scenario
from absplace.scene.route import Route

# MAVLink's numbers of commands, and of frames.
_WAYPOINT, _LOITER_TIME, _LAND, _TAKEOFF, _CHANGE_SPEED = 16, 19, 21, 22, 178
_ABOVE_SEA, _NO_POSITION, _ABOVE_HOME = 0, 2, 3
_GROUND_SPEED, _SAME_THROTTLE = 1, -1
_GENERIC_AUTOPILOT, _QUADROTOR = 0, 2
_REACHED = 1.0  # metres; an autopilot's own radius could cut a corner by far more


class Item(NamedTuple):
    """A command with its four parameters; a NaN heading is the autopilot's own."""

    command: int
    parameters: tuple[float, float, float, float]
    position: tuple[float, ...] = (0.0, 0.0, 0.0)  # latitude, longitude, metres above home
    frame: int = _ABOVE_HOME


@dataclass(frozen=True, eq=False)
class Mission:
    """Take off, fly out, hold the station, fly back the same way, and land.

    Attributes:
        home: Latitude, longitude, and metres above sea level; 0 if that is unknown.
        speed: Metres a second.
    """

    home: tuple[float, ...]
    speed: float
    items: tuple[Item, ...]
    fence: dict[str, Any]

    @classmethod
    def of(cls, route: Route, scenario: Scenario) -> "Mission":
        launch, frame = scenario.settings.launch, scenario.frame
        assert launch is not None
        assert frame is not None
        degrees = frame.to_degrees(route.points)[:, ::-1].round(9)
        rows = np.column_stack([degrees, route.points[:, 2].round(4)]).tolist()
        ground, *air = map(tuple, rows)
        out = [Item(_WAYPOINT, (0, _REACHED, 0, nan), position) for position in air]
        items = (
            Item(_TAKEOFF, (0, 0, 0, nan), air[0]),
            Item(
                _CHANGE_SPEED, (_GROUND_SPEED, launch.speed, _SAME_THROTTLE, 0), frame=_NO_POSITION
            ),
            *out[1:],
            Item(_LOITER_TIME, (launch.hold, 0, 0, 0), air[-1]),
            *out[-2::-1],
            Item(_LAND, (0, 0, 0, nan), ground),
        )
        elevation = scenario.settings.airspace.ground_elevation or 0.0
        if scenario.terrain is not None:
            elevation = round(float(scenario.terrain.elevation(route.points[:1])[0]), 3)
        return cls((*ground[:2], elevation), launch.speed, items, fence(route, scenario))

    def as_plan(self) -> str:
        items = [_plan_item(n, item) for n, item in enumerate(self.items, 1)]
        mission = {
            "version": 2,
            "firmwareType": _GENERIC_AUTOPILOT,
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": self.speed,
            "hoverSpeed": self.speed,
            "globalPlanAltitudeMode": 1,
            "plannedHomePosition": self.home,
            "items": items,
        }
        plan = {
            "fileType": "Plan",
            "version": 1,
            "groundStation": "absplace",
            "mission": mission,
            "geoFence": self.fence,
            "rallyPoints": {"version": 2, "points": []},
        }
        return json.dumps(plan, indent=1) + "\n"

    def as_waypoints(self) -> str:
        """The format has no fence, and no NaN."""
        lines = ["QGC WPL 110"]
        home = Item(_WAYPOINT, (0, 0, 0, 0), self.home, _ABOVE_SEA)
        for n, item in enumerate([home, *self.items]):
            values = np.nan_to_num([*item.parameters, *item.position])
            numbers = [f"{value:.9f}" for value in values]
            cells = [n, int(n == 0), item.frame, item.command, *numbers, 1]
            lines.append("\t".join(map(str, cells)))
        return "\n".join(lines) + "\n"


def _plan_item(number: int, item: Item) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": item.command,
        "frame": item.frame,
        "params": [None if np.isnan(value) else value for value in item.parameters + item.position],
        "autoContinue": True,
    }
    if item.frame == _ABOVE_HOME:
        entry |= {"Altitude": item.position[2], "AltitudeMode": 1, "AMSLAltAboveTerrain": None}
    return entry
