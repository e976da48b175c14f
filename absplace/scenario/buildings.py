"""From the buildings' settings to blocks or footprints."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np

from absplace.arrays import Array
from absplace.config.scene import RandomHeight
from absplace.config.settings import Settings
from absplace.errors import InputError, located, require_extra
from absplace.formats.coordinates import FAR
from absplace.formats.geodata import Selection
from absplace.formats.maps import load_map
from absplace.scenario.demand import load_region
from absplace.scenario.launch import launch_point
from absplace.scenario.points import gateway_stations, listed_users, pinned_stations
from absplace.scenario.seeds import generator
from absplace.scene.buildings import BlockCity, Buildings, UnevenCity
from absplace.scene.frame import Frame, Window

log = logging.getLogger(__name__)

SURROUNDINGS = 200.0  # metres of airspace around users, where nothing else bounds the scene
_BEYOND = 300.0  # metres past the scene, in which a building still counts


def load_buildings(
    settings: Settings, folder: Path, frame: Frame | None
) -> tuple[Buildings, Frame | None, Array | None]:
    """The buildings, the frame, and the (2, 3) bounds of the buildings if they are real ones."""
    given = settings.buildings
    if given is None:
        return BlockCity(), frame, None
    if given.file is None:
        return block_city(settings, 0), frame, None
    with located("buildings.file"):
        require_extra("geo", "reading buildings")
    from absplace.formats.buildings.heights import Heights
    from absplace.formats.buildings.read import read_buildings

    path, inner = folder / given.file, []

    @cache
    def window() -> Window | None:
        with _quietly():
            known = _scene_without_buildings(settings, folder, frame)
        if known is None:
            return None
        own, box = known
        log.info("%s is large, so it is read only near the scene", path)
        inner.append(own.to_degrees(box))
        beyond = _BEYOND + (settings.airspace.clearance or 0)
        return own.window(box + np.array([[-beyond], [beyond]]))

    heights = Heights(
        name=given.height_property,
        unit=given.height_unit,
        storey=given.storey_height,
        default=given.default_height,
        ground=given.ground_property,
    )
    with located("buildings.file"):
        selection = Selection(given.layer, given.crs, window)
        footprints, found = read_buildings(path, heights, frame, selection)
        if footprints is None or found is None:
            return BlockCity(), frame, None
        bounds = footprints.bounds()
        if frame is not None:
            _check_near(bounds, frame, settings, path)
    if inner:  # no site may lie beside a building that was not read
        bounds[:, :2] = np.clip(bounds[:, :2], *found.to_metres(inner[0]))
    return footprints, found, bounds


def block_city(settings: Settings, trial: int) -> Buildings:
    """The blocks of one trial, on flat ground."""
    given, area = settings.buildings, settings.area
    assert given is not None
    assert area is not None
    blocks, height = given.blocks or (0, 0), given.height or 0.0
    if not isinstance(height, RandomHeight):
        return BlockCity(area[:2], blocks, height, given.padding)
    if not all(blocks):
        return BlockCity()
    heights = generator(settings.seed, trial, "heights").rayleigh(height.rayleigh, blocks)
    return UnevenCity(BlockCity(area[:2], blocks, heights.max(), given.padding), heights)


def _scene_without_buildings(
    settings: Settings, folder: Path, frame: Frame | None
) -> tuple[Frame, Array] | None:
    """A frame, and the scene's (2, 2) corners in it; if they are known before the buildings."""
    # With no `origin`, metres count from the corner of all the buildings, so all must be read.
    shapes = filter(None, [*settings.airspace.no_fly, settings.users.region])
    drawn = any(shape.file is None for shape in shapes)
    in_metres = any(
        (settings.area, settings.limits.pinned, settings.gateway, settings.launch, drawn)
    )
    if _channel_bounds_scene(settings, folder) or (in_metres and frame is None):
        return None
    users, frame = listed_users(settings, folder, frame)
    region, frame = load_region(settings, folder, frame)
    if frame is None or not (users or region or settings.area):
        return None
    points = [
        pinned_stations(settings, folder, frame).positions,
        gateway_stations(settings, folder, frame).positions,
        launch_point(settings, folder, frame),
    ]
    if region is not None:
        points.append(region.corners(0.0))
    if users is not None:
        points.append(users.positions)
    if settings.area is not None:
        points.append(np.array([(0, 0, 0), settings.area]))
    xy = np.vstack(points)[:, :2]
    around = 0.0 if settings.area else SURROUNDINGS
    return frame, np.array([xy.min(axis=0) - around, xy.max(axis=0) + around])


def _channel_bounds_scene(settings: Settings, folder: Path) -> bool:
    """A map that was learned on a scene does not, and must meet the same buildings again."""
    file = settings.channel.file
    if file is not None and settings.channel.model == "learned":
        return load_map(folder / file).prior is None
    return file is not None


@contextmanager
def _quietly() -> Iterator[None]:
    """Hold back the readers' doubts: the files are read again once the scene can settle them."""
    readers = logging.getLogger("absplace.formats")
    level = readers.level
    readers.setLevel(logging.ERROR)
    try:
        yield
    finally:
        readers.setLevel(level)


def _check_near(bounds: Array, frame: Frame, settings: Settings, path: Path) -> None:
    """Buildings with (2, 3) bounds that miss the scene would leave it open, with no word."""
    size = settings.area[:2] if settings.area else (0.0, 0.0)
    gap = float(np.hypot(*np.maximum(np.maximum(bounds[0, :2] - size, -bounds[1, :2]), 0)))
    if gap > FAR:
        lonlat = frame.to_degrees(bounds.mean(axis=0, keepdims=True))
        swapped = np.allclose(lonlat[0, ::-1], [frame.lon, frame.lat], rtol=0, atol=1)
        fix = "check both, and buildings.crs"
        if swapped:
            fix = "longitude and latitude are swapped in one of them; longitude comes first"
        raise InputError(f"{path}: its buildings are {gap / 1e3:,.0f} km from `origin`: {fix}")
    if gap > 0 and settings.area:
        log.warning("%s: no building is in `area`; they begin %.0f m outside it", path, gap)
