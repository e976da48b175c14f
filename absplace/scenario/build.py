"""Build a Scenario from settings: read its files, lay its grids, and fill the loss field."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from absplace.arrays import Array
from absplace.config.load import load_config
from absplace.config.settings import Settings
from absplace.errors import InputError, located, require_extra
from absplace.formats.links import read_gain_table
from absplace.formats.maps import load_map
from absplace.formats.points import read_positions, read_users
from absplace.radio.capacity import require_memory
from absplace.radio.channels import AverageUrban, Channel, FreeSpace, GainTable, Tomographic
from absplace.radio.link import LinkBudget
from absplace.scenario.airspace import build_zones, fly_grid, open_sites
from absplace.scenario.scenario import Scenario
from absplace.scene.buildings import BlockCity, Buildings
from absplace.scene.frame import Frame
from absplace.scene.grid import Grid

log = logging.getLogger(__name__)

_CEILING = 120.0  # metres, where neither `area` nor `airspace.max_height` gives one
_CLEARANCE = 5.0  # metres from real buildings


def load_scenario(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Build the scenario of a config file, with some of its dotted keys replaced.

    A swept key takes its value from outside the sweep, or else its first.
    """
    config = load_config(path, overrides)
    with located(config.path):
        return build_scenarios([config.base], config.path.parent)[0]


def build_scenarios(points: Iterable[Settings], folder: Path) -> list[Scenario]:
    """Build a scenario for each point of a sweep. Those with the same scene share one copy."""
    built: dict[object, Scenario] = {}
    scenarios = []
    for settings in points:
        scene = (
            settings.area, settings.origin, settings.buildings, settings.airspace, settings.channel,
            settings.radio.frequency, settings.limits.pinned,
            settings.users if settings.users.file else None,
        )  # fmt: skip
        if scene not in built:
            built[scene] = _build(settings, folder)
        link = LinkBudget(**settings.radio.model_dump())
        scenarios.append(replace(built[scene], settings=settings, link=link))
    return scenarios


def _build(settings: Settings, folder: Path) -> Scenario:
    airspace, users = settings.airspace, settings.users
    frame = Frame(*settings.origin) if settings.origin else None
    buildings, frame, built_up = _buildings(settings, folder, frame)
    listed = None
    if users.file is not None:
        assert not isinstance(users.min_rate, tuple)
        with located("users.file"):
            path, placed = folder / users.file, frame
            listed, frame = read_users(path, frame, users.height, users.min_rate, users.encoding)
            if frame != placed and (settings.area or settings.channel.file):
                raise InputError("users in degrees need the scene's `origin: [lon, lat]`; set it")
    with located("channel.file"):
        stored = _stored_channel(settings, folder)

    low, high = _extent(settings, built_up, listed.positions if listed else None, stored)
    box = np.array([low, high])
    channel, bounds = (stored, box) if stored else _model(settings, buildings, built_up, box)
    points = stored.sites if isinstance(stored, GainTable) else fly_grid(airspace, low, high)

    if isinstance(stored, Tomographic):
        _warn_beyond_map(stored.grid, points)

    pinned = _pinned(settings, folder, frame)
    everything = np.vstack([bounds, points.min(axis=0), points.max(axis=0)])
    zones = build_zones(airspace, folder, frame, _box(everything))
    closed = [buildings.contains(pinned), *(zone.contains(pinned) for zone in zones)]
    for position in pinned[np.any(closed, axis=0)]:
        log.warning("limits.pinned: %s is in a building or a no-fly zone", position.tolist())
    clearance = airspace.clearance
    if clearance is None:
        clearance = 0.0 if built_up is None else _CLEARANCE
    ceiling = high[2] if airspace.max_height is None else airspace.max_height
    sites = open_sites(points, airspace, ceiling, buildings, clearance, zones, pinned)
    link = LinkBudget(**settings.radio.model_dump())
    return Scenario(
        settings, link, channel, sites, pinned, bounds, buildings, tuple(zones), frame, listed
    )


def _buildings(
    settings: Settings, folder: Path, frame: Frame | None
) -> tuple[Buildings, Frame | None, Array | None]:
    """The buildings, the frame, and the (2, 3) bounds of the buildings if they are real ones."""
    given = settings.buildings
    if given is None:
        return BlockCity(), frame, None
    if given.file is None:
        assert settings.area is not None
        blocks, height = given.blocks or (0, 0), given.height or 0.0
        return BlockCity(settings.area[:2], blocks, height, given.padding), frame, None
    with located("buildings.file"):
        require_extra("geo", "reading buildings")
        from absplace.formats.buildings import Heights, read_buildings

        heights = Heights(
            given.height_property, given.height_unit, given.storey_height, given.default_height
        )
        footprints, frame = read_buildings(folder / given.file, heights, frame, given.crs)
    return footprints, frame, footprints.bounds()


def _stored_channel(settings: Settings, folder: Path) -> GainTable | Tomographic | None:
    if settings.channel.file is None:
        return None
    path = folder / settings.channel.file
    if settings.channel.model == "table":
        return read_gain_table(path)
    learned = load_map(path)
    if abs(learned.frequency / settings.radio.frequency - 1) > 0.05:
        raise InputError(
            f"{path} was learned at {learned.frequency / 1e9:g} GHz; set radio.frequency to that"
        )
    return learned


def _warn_beyond_map(grid: Grid, points: Array) -> None:
    low, high = grid.span() + np.outer([-1, 1], grid.spacing)
    if beyond := ((points < low) | (points > high)).any(axis=1).mean():
        log.warning(
            "channel.file: %.0f%% of the airspace lies beyond the learned map, where it takes "
            "links to be unobstructed; measure there, or shrink the airspace", 100 * beyond,
        )  # fmt: skip


def _extent(
    settings: Settings, built_up: Array | None, users: Array | None, stored: Channel | None
) -> Array:
    """(2, 3) corners of the scene: `area`, or else the box around all that its files hold."""
    if isinstance(stored, GainTable):
        return _box(np.vstack([stored.users, stored.sites]))
    if settings.area is not None:
        return np.array([(0.0, 0.0, 0.0), settings.area])
    learned = stored.grid.span() if isinstance(stored, Tomographic) else None
    parts = [part for part in (built_up, users, learned) if part is not None]
    if not parts:
        raise InputError("area: this key is missing; add it, like [500, 400, 150]")
    box = _box(np.vstack(parts))
    box[:, 2] = 0.0, settings.airspace.max_height or _CEILING
    return box


def _model(
    settings: Settings, buildings: Buildings, built_up: Array | None, bounds: Array
) -> tuple[Channel, Array]:
    """The channel, and the bounds of the scene: in the paper, those of its voxels."""
    channel, frequency = settings.channel, settings.radio.frequency
    low, high = bounds
    if built_up is not None:  # towers absorb above the ceiling too
        high = np.append(high[:2], max(high[2], built_up[1, 2]))
    grid = None
    with located("channel.grid" if channel.grid else "channel.spacing"):
        if channel.grid and built_up is None and settings.area:
            grid = Grid.dividing(settings.area, channel.grid)
            bounds = np.column_stack([grid.span()[:, :2], bounds[:, 2]])
        elif channel.grid:
            grid = Grid.covering(low, high, np.maximum(high - low, 1.0) / channel.grid)
        elif channel.spacing:
            grid = Grid.covering(low, high, channel.spacing)
        if channel.model != "tomographic" or grid is None:
            return (AverageUrban if channel.model == "urban" else FreeSpace)(frequency), bounds
        require_memory(32 * grid.size, f"{grid.size:,} voxels", "use a coarser grid")
    absorption = settings.buildings.absorption if settings.buildings else 0.0
    return Tomographic(absorption * buildings.occupancy(grid), grid, frequency), bounds


def _pinned(settings: Settings, folder: Path, frame: Frame | None) -> Array:
    with located("limits.pinned"):
        positions = [
            np.array([item.position])
            if item.file is None
            else read_positions(folder / item.file, frame)
            for item in settings.limits.pinned
        ]
    return np.vstack([np.empty((0, 3)), *positions])


def _box(points: Array) -> Array:
    return np.array([points.min(axis=0), points.max(axis=0)])
