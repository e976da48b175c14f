"""Build a Scenario from settings: read its files, and lay out its scene."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from absplace.arrays import Array
from absplace.config.load import ConfigSource, load_config
from absplace.config.radio import HopRadio, Radio
from absplace.config.settings import Settings
from absplace.errors import InputError, located
from absplace.formats.coordinates import FAR
from absplace.radio.link import LinkBudget, thermal_noise
from absplace.radio.table import GainTable
from absplace.scenario.airspace import build_zones, fly_grid
from absplace.scenario.buildings import SURROUNDINGS, load_buildings
from absplace.scenario.city import Land
from absplace.scenario.custom import custom_channel
from absplace.scenario.demand import check_region, load_region
from absplace.scenario.ground import OFF_GROUND, above_ground, load_terrain, stand_buildings
from absplace.scenario.launch import launch_point
from absplace.scenario.models import paper_grid
from absplace.scenario.points import (
    CEILING,
    file_context,
    gateway_stations,
    listed_users,
    pinned_stations,
)
from absplace.scenario.scenario import Scenario
from absplace.scenario.stored import (
    Stored,
    check_scene,
    stored_channel,
    warn_beyond_map,
)
from absplace.scene.buildings import Buildings
from absplace.scene.frame import Frame
from absplace.scene.zones import Zone

log = logging.getLogger(__name__)


def load_scenario(path: ConfigSource, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Build the scenario of a config file or dict, with some of its dotted keys replaced.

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
        if (scene := _scene_key(settings)) not in built:
            built[scene] = _build(settings, folder)
        link, hop_link = link_budget(settings.radio), _hop_link(settings)
        scenarios.append(replace(built[scene], settings=settings, link=link, hop_link=hop_link))
    return scenarios


def _scene_key(settings: Settings) -> object:
    """All the settings that `_build` depends on."""
    return (
        settings.area,
        settings.origin,
        settings.terrain,
        settings.buildings,
        settings.airspace,
        settings.channel,
        settings.radio.frequency,
        settings.radio.channels is None,
        settings.limits.pinned,
        settings.launch,
        settings.gateway.at if settings.gateway else None,
        None if settings.users.count else settings.users,
        settings.seed if settings.random_heights else None,
    )


def _hop_link(settings: Settings) -> LinkBudget | None:
    if settings.gateway is None:
        return None
    return link_budget((settings.gateway.radio or HopRadio()).over(settings.radio))


def link_budget(radio: Radio) -> LinkBudget:
    noise = radio.noise_power or thermal_noise(radio.bandwidth, radio.noise_figure or 0.0)
    return LinkBudget(
        frequency=radio.frequency,
        bandwidth=radio.bandwidth,
        tx_power=radio.tx_power,
        noise_power=noise,
        min_link_rate=radio.min_link_rate,
        margin=radio.margin,
    )


def _build(settings: Settings, folder: Path) -> Scenario:
    airspace = settings.airspace
    frame = Frame(*settings.origin) if settings.origin else None
    buildings, frame, built_up = load_buildings(settings, folder, frame)
    with located("channel.file"):
        stored, frame = stored_channel(settings, folder, frame)
    learned = None if isinstance(stored, GainTable) else stored
    listed, users_frame = listed_users(settings, folder, frame)
    region, users_frame = load_region(settings, folder, users_frame)
    if users_frame != frame and (settings.area or stored):
        what = "users.region: polygons" if region else "users.file: users"
        raise InputError(
            f"{what} in degrees need the scene's `origin: [lon, lat]`; set it to the "
            f"place of x = 0, y = 0 in {'channel.file' if stored else '`area`'}"
        )
    frame = users_frame
    users = np.empty((0, 3)) if listed is None else listed.positions
    if region is not None:  # its points need the buildings and the ground, which must reach it
        users = region.corners(settings.users.height)
        if (scene := _area(settings) if settings.area else built_up) is not None:
            check_region(region, scene)
    elif settings.area and not isinstance(stored, GainTable):
        _warn_of_users_outside(users, _area(settings))
    stations = pinned_stations(settings, folder, frame)
    masts = gateway_stations(settings, folder, frame)
    pinned, gateways = stations.positions, masts.positions
    launch = launch_point(settings, folder, frame)

    bounds = _extent(settings, built_up, users, gateways, stored)
    points = stored.sites if isinstance(stored, GainTable) else fly_grid(airspace, *bounds)
    _refuse_far(pinned, bounds, "limits.pinned")
    _refuse_far(launch, bounds, "launch")
    if learned is not None:
        named = {"sites": points, "pinned ABSs": pinned, "gateways": gateways}
        for what, ends in named.items():
            warn_beyond_map(learned, ends, what)
    # Links to users, pinned ABSs and gateways outside the area meet buildings too.
    reach = _box(np.vstack([bounds, _box(points), users, pinned, gateways, launch]))
    # Around users alone, the scene is our own guess, and ends where the terrain's files do.
    mapped = isinstance(stored, GainTable) or (learned is not None and learned.span() is not None)
    guessed = not (settings.area or mapped) and built_up is None
    needed = _box(np.vstack([users, pinned, gateways, launch])) if guessed else reach
    terrain = load_terrain(settings, folder, frame, needed, reach)
    buildings = stand_buildings(buildings, terrain)
    ceiling = file_context(settings).ceiling
    pinned = above_ground(
        pinned, stations.altitude, terrain, "limits.pinned", least=None, most=ceiling
    )
    gateways = above_ground(
        gateways, masts.altitude, terrain, "gateway.at", least=None, most=ceiling
    )
    if listed is not None and listed.altitude is not None:
        height = settings.users.height
        users = above_ground(
            users, listed.altitude, terrain, "users.file", least=height, most=OFF_GROUND
        )
        listed = replace(listed, positions=users)
    if learned is not None:
        with located("channel.file"):
            check_scene(learned, buildings, terrain, reach, folder / str(settings.channel.file))

    _warn_of_frequencies(settings)
    if voxels := paper_grid(settings):
        bounds = np.column_stack([voxels.span()[:, :2], bounds[:, 2]])
    zones = build_zones(airspace, folder, frame, reach, terrain)
    _warn_of_closed_positions(pinned, gateways, buildings, zones)

    land = Land(
        points=points,
        bounds=bounds,
        reach=reach,
        absorbing=reach if built_up is None else np.clip(reach, *built_up),
        launch=launch,
        pinned=pinned,
        region=region,
        zones=tuple(zones),
        terrain=terrain,
    )
    city = land.city(settings, buildings)
    listed = city.demand or listed
    if listed is not None and learned is not None:
        warn_beyond_map(learned, listed.positions, "users")
    channel = stored or custom_channel(settings, folder) or city.models[settings.channel.model]
    link = link_budget(settings.radio)
    return Scenario(
        settings=settings,
        link=link,
        channel=channel,
        sites=city.sites,
        pinned=pinned,
        pinned_channels=stations.channels.astype(np.int64),
        bounds=bounds,
        buildings=buildings,
        zones=tuple(zones),
        frame=frame,
        listed_users=listed,
        models=city.models,
        terrain=terrain,
        gateways=gateways,
        hop_link=_hop_link(settings),
        open_ground=city.open_ground,
        airways=city.airways,
        land=land if settings.random_heights else None,
    )


def _refuse_far(points: Array, bounds: Array, key: str) -> None:
    """Refuse any of (N, 3) metres that cannot belong to a scene with these (2, 3) corners."""
    for position in points[np.abs(points - points.clip(*bounds)).max(axis=1) > FAR]:
        raise InputError(
            f"{key}: {position.tolist()} is over {FAR / 1e3:g} km from the scene; give it in the "
            "same system as the users"
        )


def _warn_of_users_outside(users: Array, area: Array) -> None:
    if outside := np.count_nonzero((users != users.clip(*area))[:, :2].any(axis=1)):
        log.warning(
            "%d of %d users are outside `area`, and ABSs hover only within it; widen it, or move "
            "its south-west corner with `origin`",
            outside,
            len(users),
        )


def _warn_of_closed_positions(
    pinned: Array, gateways: Array, buildings: Buildings, zones: list[Zone]
) -> None:
    closed = [buildings.contains(pinned), *(zone.contains(pinned) for zone in zones)]
    for position in pinned[np.any(closed, axis=0)]:
        log.warning("limits.pinned: %s is in a building or a no-fly zone", position.tolist())
    for position in gateways[buildings.contains(gateways)]:
        log.warning(
            "gateway.at: %s is in a building, so its hops are weak; z counts from the ground, "
            "also on a roof",
            position.round(2).tolist(),
        )


def _warn_of_frequencies(settings: Settings) -> None:
    hops = settings.gateway.radio if settings.gateway else None
    given = {"radio": settings.radio.frequency, "gateway.radio": hops.frequency if hops else None}
    for key, frequency in given.items():
        if settings.channel.model == "geometric" and frequency and not 1e8 <= frequency <= 3e10:
            log.warning("%s.frequency: the geometric channel is meant for 0.1 to 30 GHz", key)


def _area(settings: Settings) -> Array:
    """(2, 3) corners of `area`."""
    return np.array([(0.0, 0.0, 0.0), settings.area])


def _extent(
    settings: Settings, built_up: Array | None, users: Array, gateways: Array, stored: Stored | None
) -> Array:
    """(2, 3) corners of the scene: `area`, or else the box around all that its files hold."""
    if isinstance(stored, GainTable):
        return _box(np.vstack([stored.users, stored.sites]))
    if settings.area is not None:
        _refuse_far(gateways, _area(settings), "gateway.at")
        return _area(settings)
    learned = stored.span() if stored else None
    known = [part for part in (built_up, learned) if part is not None]
    if not known and not len(users):
        raise InputError("area: this key is missing; add it, like [500, 400, 150]")
    box = _box(np.vstack([*known, users]))
    _refuse_far(gateways, box, "gateway.at")
    if not known:  # relays need sites on the way to the gateways
        box = _box(np.vstack([box, gateways])) + np.array([[-SURROUNDINGS], [SURROUNDINGS]])
    box[:, 2] = 0.0, settings.airspace.max_height or CEILING
    return box


def _box(points: Array) -> Array:
    """(2, 3) corners of (N, 3) points; by columns, which is several times as fast."""
    return np.array([(column.min(), column.max()) for column in points.T]).T
