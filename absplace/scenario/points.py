"""From the settings to the listed users, the pinned ABSs and the gateways."""

from collections.abc import Sequence
from dataclasses import replace
from math import hypot, inf
from pathlib import Path

import numpy as np

from absplace.config.operation import Pinned, Positions
from absplace.config.settings import Settings
from absplace.errors import located
from absplace.formats.coordinates import Context
from absplace.formats.placing import warn_of_altitudes
from absplace.formats.points import Stations, read_stations, read_users
from absplace.scene.frame import Frame, refuse_degrees
from absplace.scene.users import Users

CEILING = 120.0  # metres, where neither `area` nor `airspace.max_height` gives one


def listed_users(
    settings: Settings, folder: Path, frame: Frame | None
) -> tuple[Users | None, Frame | None]:
    """The users of a file, and the frame: theirs, if the scene had none."""
    users = settings.users
    if users.file is None:
        return None, frame
    assert not isinstance(users.min_rate, tuple)
    context = file_context(settings, "users", users.layer, users.crs)
    with located("users.file"):
        path = folder / users.file
        return read_users(path, frame, users.height, users.min_rate, users.encoding, context)


def pinned_stations(settings: Settings, folder: Path, frame: Frame | None) -> Stations:
    """The ABSs that are already in the air."""
    return _stations(settings, "limits.pinned", settings.limits.pinned, folder, frame)


def gateway_stations(settings: Settings, folder: Path, frame: Frame | None) -> Stations:
    """The trucks and masts; they have no channel."""
    items = settings.gateway.at if settings.gateway else ()
    return _stations(settings, "gateway.at", items, folder, frame)


def _stations(
    settings: Settings, section: str, items: Sequence[Positions], folder: Path, frame: Frame | None
) -> Stations:
    found = [Stations(np.empty((0, 3)), np.empty(0), np.empty(0))]
    with located(section):
        for n, item in enumerate(items):
            context = file_context(settings, f"{section}.{n}", item.layer, item.crs)
            channel = None
            if isinstance(item, Pinned):
                context = replace(context, channels=settings.radio.channels is not None)
                channel = item.channel
            if item.file is None:
                point = np.array([item.position])
                refuse_degrees(point, frame, "give metres, or a file with lon and lat")
                z, key = point[:, 2], context.key
                warn_of_altitudes(z, lambda _: "it", context.ceiling, on_ground=False, source=key)
                own = Stations(point, np.zeros(1), np.array([item.altitude], float))
            else:
                own = read_stations(folder / item.file, frame, context)
            channels = np.where(own.channels > 0, own.channels, channel or 0)
            found.append(own._replace(channels=channels))
    return Stations(*map(np.concatenate, zip(*found, strict=True)))


def file_context(
    settings: Settings, key: str | None = None, layer: str | None = None, crs: str | None = None
) -> Context:
    """What the settings say about a file of positions, whose own section is `key`."""
    area, ceiling = settings.area, settings.airspace.max_height
    if ceiling is None and settings.channel.model == "table":
        ceiling = inf
    elif ceiling is None:
        ceiling = max(area[2] if area else CEILING, settings.airspace.min_height or 0)
    size = hypot(*area[:2]) if area and settings.channel.model != "table" else None
    return Context(
        key=key,
        layer=layer,
        crs=crs,
        anchor=_anchor(settings),
        size=size,
        ceiling=ceiling,
        terrain=settings.terrain is not None,
    )


def _anchor(settings: Settings) -> str:
    """What gives the scene its place on Earth, if anything does."""
    if settings.origin:
        return "`origin: [lon, lat]`"
    if settings.buildings and settings.buildings.file:
        return f"buildings.file ({settings.buildings.file})"
    if settings.channel.file:
        return "channel.file"
    return "users.region" if settings.users.region else "users.file"
