"""From `users.spacing` and `users.region` to the demand points."""

import logging
from pathlib import Path

import numpy as np

from absplace.arrays import Array
from absplace.config.settings import Settings
from absplace.errors import InputError, located, require_extra
from absplace.formats.coordinates import FAR
from absplace.scenario.airspace import inline_outline
from absplace.scenario.points import file_context
from absplace.scene.buildings import Buildings, rectangle
from absplace.scene.frame import Frame
from absplace.scene.region import OpenGround, Region
from absplace.scene.terrain import Terrain
from absplace.scene.users import Users
from absplace.scene.zones import Polygon

log = logging.getLogger(__name__)


def load_region(
    settings: Settings, folder: Path, frame: Frame | None
) -> tuple[Region | None, Frame | None]:
    """The region, if there is one, and the frame: its own, if the scene had none."""
    given = settings.users.region
    if given is None:
        return None, frame
    with located("users.region"):
        if given.file is None:
            return Region((inline_outline(given, frame),)), frame
        require_extra("geo", "reading a region")
        from absplace.formats.regions import read_region

        context = file_context(settings, "users.region", given.layer, given.crs)
        return read_region(folder / given.file, frame, context)


def check_region(region: Region, scene: Array) -> None:
    """A region that misses the (2, 3) corners of `area` or of the buildings is as a rule a slip."""
    low, high = region.corners(0.0)[:, :2]
    gap = float(np.maximum(low - scene[1, :2], scene[0, :2] - high).max())
    if gap > FAR:
        raise InputError(
            f"users.region is {gap / 1e3:,.0f} km from the scene; give it in the scene's metres, "
            "or as a file with its `crs`"
        )
    if gap > 0:
        log.warning("users.region lies %.0f m outside `area` or the buildings", gap)


def demand(
    settings: Settings,
    region: Region | None,
    bounds: Array,
    buildings: Buildings,
    terrain: Terrain | None,
) -> tuple[OpenGround, Users]:
    """The open ground in the region, or else in the (2, 3) bounds; and its points, as users."""
    users = settings.users
    assert users.spacing is not None
    region = region or Region((Polygon((rectangle(*bounds[:, :2].ravel()),)),))
    ground = OpenGround(region, users.spacing, users.height, buildings, terrain)
    with located("users.spacing"):
        points = ground.demand_points()
    names = tuple(f"point {n + 1}" for n in range(len(points)))
    rates = np.full(len(points), users.min_rate, dtype=np.float64)
    return ground, Users(points, rates, np.ones(len(points)), names)
