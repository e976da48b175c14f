"""From the launch's settings to its point, and to the sites that can be reached from it."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from absplace.arrays import Array
from absplace.config.settings import Settings
from absplace.errors import InputError, located, require_extra
from absplace.formats.points import read_spots
from absplace.scenario.points import file_context
from absplace.scene.buildings import Buildings
from absplace.scene.frame import Frame, refuse_degrees
from absplace.scene.terrain import Terrain
from absplace.scene.zones import Zone

if TYPE_CHECKING:
    from absplace.scene.airways import Airways

log = logging.getLogger(__name__)


def launch_point(settings: Settings, folder: Path, frame: Frame | None) -> Array:
    """(1, 3) metres, on the ground; (0, 3) if there is none."""
    launch = settings.launch
    if launch is None:
        return np.empty((0, 3))
    with located("launch"):
        require_extra("geo", "finding routes")
        if launch.file is None:
            refuse_degrees(xy := np.array([launch.at]), frame, "give metres, or a file")
        else:
            context = file_context(settings, "launch", launch.layer, launch.crs)
            xy = read_spots(folder / launch.file, frame, context)
        if len(xy) != 1:
            raise InputError(f"{launch.file} has {len(xy):,} points; keep the one to launch from")
    return np.append(xy, 0.0)[None]


def build_airways(
    settings: Settings,
    launch: Array,
    reach: Array,
    buildings: Buildings,
    zones: tuple[Zone, ...],
    terrain: Terrain | None,
    clearance: float,
    sites: Array,
    quiet: bool = False,
) -> tuple["Airways", Array]:
    """The ways from a (1, 3) point within the (2, 3) `reach`, and the sites that they lead to."""
    from absplace.scene.airways import Airways

    airspace = settings.airspace
    ceiling = airspace.max_height or file_context(settings).ceiling
    airways = Airways(
        launch=launch[0, :2],
        box=reach[:, :2],
        buildings=buildings,
        zones=zones,
        terrain=terrain,
        clearance=clearance,
        floor=airspace.min_height or 0.0,
        ceiling=ceiling if ceiling < np.inf else float(sites[:, 2].max()),
    )
    with located("launch"):
        airways.check_launch()
        reached = airways.reaches(sites)
        if not reached.any():
            raise InputError("zones or buildings cut it off from every site; move it")
    if not reached.all() and not quiet:
        lost, many = np.count_nonzero(~reached), reached.mean() < 0.9
        log.log(
            logging.WARNING if many else logging.INFO,
            "%s of %s sites cannot be reached from the launch point, and are left out",
            f"{lost:,}",
            f"{len(sites):,}",
        )
    return airways, sites[reached]
