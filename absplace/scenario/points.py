"""From the settings to the listed users and the pinned ABSs."""

from pathlib import Path

import numpy as np

from absplace.arrays import Array
from absplace.config.settings import Settings
from absplace.errors import InputError, located
from absplace.formats.points import read_positions, read_users
from absplace.scene.frame import Frame, refuse_degrees
from absplace.scene.users import Users


def listed_users(
    settings: Settings, folder: Path, frame: Frame | None
) -> tuple[Users | None, Frame | None]:
    """The users of a file, and the frame: theirs, if the scene had none."""
    users = settings.users
    if users.file is None:
        return None, frame
    assert not isinstance(users.min_rate, tuple)
    with located("users.file"):
        path = folder / users.file
        listed, theirs = read_users(path, frame, users.height, users.min_rate, users.encoding)
        if theirs != frame and (settings.area or settings.channel.file):
            raise InputError("users in degrees need the scene's `origin: [lon, lat]`; set it")
    return listed, theirs


def pinned_positions(settings: Settings, folder: Path, frame: Frame | None) -> Array:
    positions = [np.empty((0, 3))]
    with located("limits.pinned"):
        for item in settings.limits.pinned:
            if item.file is None:
                positions.append(np.array([item.position]))
                refuse_degrees(positions[-1], frame, "give metres, or a file with lon and lat")
            else:
                positions.append(read_positions(folder / item.file, frame))
    return np.vstack(positions)
