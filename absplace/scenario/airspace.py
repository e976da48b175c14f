"""From the airspace settings to zones and sites."""

import logging
from collections.abc import Callable
from functools import partial
from math import inf
from pathlib import Path
from typing import TypeAlias

import numpy as np

from absplace.arrays import Array
from absplace.config.scene import Airspace, NoFly, Outline
from absplace.config.settings import Settings
from absplace.errors import InputError, located, require_extra
from absplace.radio.capacity import require_memory
from absplace.scene.buildings import Buildings, rectangle
from absplace.scene.frame import Frame, refuse_degrees
from absplace.scene.grid import TIE, Grid
from absplace.scene.terrain import Terrain
from absplace.scene.zones import Circle, Polygon, Zone

log = logging.getLogger(__name__)

CLEARANCE = 5.0  # metres from real buildings and from slopes

# Its name, and which of (N, 3) points it closes.
Rule: TypeAlias = tuple[str, Callable[[Array], Array]]


def build_zones(
    airspace: Airspace, folder: Path, frame: Frame | None, bounds: Array, terrain: Terrain | None
) -> list[Zone]:
    """The zones that reach the (2, 3) bounds of the scene."""
    zones = []
    for n, item in enumerate(airspace.no_fly):
        with located(f"airspace.no_fly.{n}"):
            if item.file is not None:
                zones += _file_zones(folder / item.file, item, airspace, frame, bounds, terrain)
            elif (zone := _inline_zone(item, frame)).outline.reaches(bounds):
                zones.append(zone)
            else:
                log.warning(
                    "airspace.no_fly.%d does not reach the scene; is it in metres, with x first?", n
                )
    return zones


def fly_grid(airspace: Airspace, low: Array, high: Array) -> Array:
    """(N, 3) metres: the paper's grid over a box, or one by spacing from the lowest level."""
    if airspace.spacing is None:
        with located("airspace.grid"):
            size = np.maximum(high - low, TIE)
            grid = Grid(airspace.grid or 1, size / (airspace.grid or 1), low)
    else:
        low = np.append(low[:2], airspace.min_height or 0.0)
        top = high[2] if airspace.max_height is None else airspace.max_height
        steps = np.floor((np.append(high[:2], top) - low + TIE) / airspace.spacing)
        with located("airspace.spacing"):
            grid = Grid(np.maximum(steps + 1, 1), airspace.spacing, low)
    require_memory(100 * grid.size, f"airspace: {grid.size:,} points", "use a coarser grid")
    return grid.points()


def building_clearance(settings: Settings) -> float:
    """Metres that an ABS keeps from walls and roofs."""
    if settings.airspace.clearance is not None:
        return settings.airspace.clearance
    return CLEARANCE if settings.real_buildings else 0.0


def site_rules(
    airspace: Airspace,
    buildings: Buildings,
    clearance: float,
    zones: list[Zone],
    pinned: Array,
    terrain: Terrain | None,
) -> list[Rule]:
    """All that keeps an ABS from hovering somewhere."""
    ceiling = inf if airspace.max_height is None else airspace.max_height
    rules: list[Rule] = [
        ("airspace.min_height", lambda p: p[:, 2] < (airspace.min_height or 0) - TIE),
        ("airspace.max_height", lambda p: p[:, 2] > ceiling + TIE),
        ("the buildings and airspace.clearance", lambda p: buildings.contains(p, clearance)),
        *((f"airspace.no_fly {zone.name}".strip(), zone.contains) for zone in zones),
        *(("limits.pinned", partial(_at, position)) for position in pinned),
    ]
    if terrain is not None:
        slopes = CLEARANCE if airspace.clearance is None else airspace.clearance
        rules.append(("the edge of the terrain's files", terrain.is_unknown))
        rules.append(
            ("the slopes and airspace.clearance", lambda p: terrain.is_too_near(p, slopes))
        )
    return rules


def open_sites(points: Array, rules: list[Rule]) -> Array:
    """Those of (N, 3) points where an ABS may hover; if none, say which rule took the last."""
    for cause, closed in rules:
        before, points = points, points[~closed(points)]
        if not len(points):
            fix = "try other heights" if cause.startswith("airspace.no_fly") else "relax it"
            raise InputError(
                f"no site is left to fly to: {cause} rules out the last {len(before):,} points, at "
                f"{before[:, 2].min():g} to {before[:, 2].max():g} m; {fix}, or widen `area`"
            )
    return points


def _at(position: Array, points: Array) -> Array:
    return np.asarray(np.abs(points - position).max(axis=1) < 0.01)


def _file_zones(
    path: Path,
    item: NoFly,
    airspace: Airspace,
    frame: Frame | None,
    bounds: Array,
    terrain: Terrain | None,
) -> list[Zone]:
    if frame is None:
        raise InputError(
            "a zone file needs the scene's place on Earth; set `origin: [lon, lat]` to where x "
            "and y are 0"
        )
    require_extra("geo", "reading a zone file")
    from absplace.formats.zones import read_zones

    return read_zones(
        path,
        frame,
        bounds,
        ground_elevation=airspace.ground_elevation,
        terrain=terrain,
        close_unrestricted=bool(airspace.close_unrestricted),
        layer=item.layer,
        crs=item.crs,
    )


def _inline_zone(item: NoFly, frame: Frame | None) -> Zone:
    top = inf if item.max_height is None else item.max_height
    return Zone(inline_outline(item, frame), item.min_height, top, item.name)


def inline_outline(item: Outline, frame: Frame | None) -> Circle | Polygon:
    """A shape that the config gives in metres."""
    outline: Circle | Polygon
    if item.cylinder is not None:
        outline = Circle(item.cylinder[:2], item.cylinder[2])
    elif item.box is not None:
        outline = Polygon((rectangle(*item.box),))
    else:
        corners = np.array(item.polygon)
        outline = Polygon((np.vstack([corners, corners[0]]),))
    given = [item.cylinder] if item.cylinder else outline.rings[0]
    refuse_degrees(np.array(given), frame, "give metres, or a GeoJSON file")
    return outline
