"""Build a Scenario from settings: read its files, and lay out its scene."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from absplace.arrays import Array
from absplace.config.load import load_config
from absplace.config.settings import Radio, Settings
from absplace.errors import InputError, located
from absplace.formats.coordinates import FAR
from absplace.radio.link import LinkBudget, thermal_noise
from absplace.radio.table import GainTable
from absplace.scenario.airspace import CLEARANCE, build_zones, fly_grid, open_sites
from absplace.scenario.buildings import SURROUNDINGS, load_buildings
from absplace.scenario.ground import OFF_GROUND, above_ground, load_terrain, stand_buildings
from absplace.scenario.models import Models, paper_grid
from absplace.scenario.points import CEILING, file_context, listed_users, pinned_stations
from absplace.scenario.scenario import Scenario
from absplace.scenario.stored import (
    Stored,
    check_scene,
    stored_channel,
    warn_beyond_map,
)
from absplace.scene.buildings import Buildings
from absplace.scene.frame import Frame

log = logging.getLogger(__name__)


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
            settings.area, settings.origin, settings.terrain, settings.buildings, settings.airspace,
            settings.channel,
            settings.radio.frequency, settings.limits.pinned, settings.radio.channels is None,
            settings.users if settings.users.file else None,
        )  # fmt: skip
        if scene not in built:
            built[scene] = _build(settings, folder)
        link = link_budget(settings.radio)
        scenarios.append(replace(built[scene], settings=settings, link=link))
    return scenarios


def link_budget(radio: Radio) -> LinkBudget:
    noise = radio.noise_power or thermal_noise(radio.bandwidth, radio.noise_figure or 0.0)
    return LinkBudget(
        radio.frequency, radio.bandwidth, radio.tx_power, noise, radio.min_link_rate, radio.margin
    )


def _build(settings: Settings, folder: Path) -> Scenario:
    airspace = settings.airspace
    frame = Frame(*settings.origin) if settings.origin else None
    buildings, frame, built_up = load_buildings(settings, folder, frame)
    with located("channel.file"):
        stored, frame = stored_channel(settings, folder, frame)
    listed, theirs = listed_users(settings, folder, frame)
    if theirs != frame and (settings.area or stored):
        raise InputError(
            "users.file: users in degrees need the scene's `origin: [lon, lat]`; set it to the "
            f"place of x = 0, y = 0 in {'channel.file' if stored else '`area`'}"
        )
    frame = theirs
    users = np.empty((0, 3)) if listed is None else listed.positions
    stations = pinned_stations(settings, folder, frame)
    pinned = stations.positions

    bounds = _extent(settings, built_up, users, stored)
    points = stored.sites if isinstance(stored, GainTable) else fly_grid(airspace, *bounds)
    for position in pinned[np.abs(pinned - pinned.clip(*bounds)).max(axis=1) > FAR]:
        raise InputError(
            f"limits.pinned: {position.tolist()} is over {FAR / 1e3:g} km from the scene; give it "
            "in the same system as the users"
        )
    if stored and not isinstance(stored, GainTable):
        for what, ends in (("sites", points), ("users", users), ("pinned ABSs", pinned)):
            warn_beyond_map(stored, ends, what)
    # Links to users and pinned ABSs outside the area meet buildings too.
    reach = _box(np.vstack([bounds, _box(points), users, pinned]))
    # Around users alone, the scene is our own guess, and ends where the terrain's files do.
    mapped = isinstance(stored, GainTable) or (stored is not None and stored.span() is not None)
    guessed = not (settings.area or mapped) and built_up is None
    needed = _box(np.vstack([users, pinned])) if guessed else reach
    terrain = load_terrain(settings, folder, frame, needed, reach)
    buildings = stand_buildings(buildings, terrain)
    ceiling = file_context(settings).ceiling
    pinned = above_ground(pinned, stations.altitude, terrain, "limits.pinned", None, ceiling)
    if listed is not None and listed.altitude is not None:
        height = settings.users.height
        users = above_ground(users, listed.altitude, terrain, "users.file", height, OFF_GROUND)
        listed = replace(listed, positions=users)
    if stored and not isinstance(stored, GainTable):
        with located("channel.file"):
            check_scene(stored, buildings, terrain, reach, folder / str(settings.channel.file))

    absorbing = reach if built_up is None else np.clip(reach, *built_up)
    if terrain is not None and terrain.highest:
        absorbing = _around_buildings(absorbing, buildings)
    models = Models(settings, buildings, absorbing, terrain)
    channel = stored or models[settings.channel.model]
    if settings.channel.model == "geometric" and not 1e8 <= settings.radio.frequency <= 3e10:
        log.warning("radio.frequency: the geometric channel is meant for 0.1 to 30 GHz")
    if voxels := paper_grid(settings):
        bounds = np.column_stack([voxels.span()[:, :2], bounds[:, 2]])

    zones = build_zones(airspace, folder, frame, reach, terrain)
    closed = [buildings.contains(pinned), *(zone.contains(pinned) for zone in zones)]
    for position in pinned[np.any(closed, axis=0)]:
        log.warning("limits.pinned: %s is in a building or a no-fly zone", position.tolist())
    clearance = airspace.clearance
    if clearance is None:
        clearance = 0.0 if built_up is None else CLEARANCE
    sites = open_sites(points, airspace, buildings, clearance, zones, pinned, terrain)
    link = link_budget(settings.radio)
    return Scenario(
        settings=settings,
        link=link,
        channel=channel,
        sites=sites,
        pinned=pinned,
        pinned_channels=stations.channels.astype(np.int64),
        bounds=bounds,
        buildings=buildings,
        zones=tuple(zones),
        frame=frame,
        listed_users=listed,
        models=models,
        terrain=terrain,
    )


def _extent(
    settings: Settings, built_up: Array | None, users: Array, stored: Stored | None
) -> Array:
    """(2, 3) corners of the scene: `area`, or else the box around all that its files hold."""
    if isinstance(stored, GainTable):
        return _box(np.vstack([stored.users, stored.sites]))
    if settings.area is not None:
        return np.array([(0.0, 0.0, 0.0), settings.area])
    learned = stored.span() if stored else None
    known = [part for part in (built_up, learned) if part is not None]
    if not known and not len(users):
        raise InputError("area: this key is missing; add it, like [500, 400, 150]")
    box = _box(np.vstack([*known, users]))
    if not known:
        box += [[-SURROUNDINGS], [SURROUNDINGS]]
    box[:, 2] = 0.0, settings.airspace.max_height or CEILING
    return box


def _around_buildings(box: Array, buildings: Buildings) -> Array:
    """A (2, 3) box from the lowest floor to the highest roof; bare ground needs just a point."""
    levels = np.array([(prism.bottom, prism.top) for prism in buildings.prisms()])
    if not len(levels):
        return box[[0, 0]]
    return np.column_stack([box[:, :2], [levels.min(), levels.max()]])


def _box(points: Array) -> Array:
    return np.array([points.min(axis=0), points.max(axis=0)])
