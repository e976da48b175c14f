"""Channels that are read from a file: a gain table, or a learned map."""

import logging
from itertools import permutations
from pathlib import Path
from typing import TypeAlias

import numpy as np
from scipy.spatial import KDTree

from absplace.arrays import Array
from absplace.config.settings import Settings
from absplace.errors import InputError
from absplace.formats.coordinates import FAR, distance
from absplace.formats.links import read_gain_table
from absplace.formats.maps import load_map
from absplace.radio.geometric.walls import BOTTOM, TOP, wall_table
from absplace.radio.learning.estimate import LearnedMap
from absplace.radio.reframed import Reframed
from absplace.radio.table import GainTable
from absplace.scenario.points import file_context
from absplace.scene.buildings import Buildings
from absplace.scene.frame import Frame
from absplace.scene.terrain import Terrain

log = logging.getLogger(__name__)

Stored: TypeAlias = GainTable | LearnedMap | Reframed

_SAME_WALL = 0.05  # metres
_SAME_GROUND = 1.0  # another window of one file is sampled at other points


def stored_channel(
    settings: Settings, folder: Path, frame: Frame | None
) -> tuple[Stored | None, Frame | None]:
    """The gain table or the learned map, if any, and the frame: its own, if the scene had none."""
    if settings.channel.file is None:
        return None, frame
    path, context = folder / settings.channel.file, file_context(settings)
    stored: Stored
    if settings.channel.model == "table":
        stored, own = read_gain_table(path, settings.radio.frequency, frame, context)
    else:
        stored = _learned_map(settings, path)
        own = stored.frame
        away = distance(np.array([[own.lon, own.lat]]), frame)[0] if own and frame else 0.0
        if own and frame and away > FAR:
            raise InputError(
                f"{path} was learned at [{own.lon:.4f}, {own.lat:.4f}], {away / 1e3:,.0f} km "
                f"from [{frame.lon:.4f}, {frame.lat:.4f}], where {context.anchor} puts the "
                "scene; see on a map which is wrong, or has longitude and latitude swapped"
            )
        if own and frame and own != frame:
            stored = Reframed(stored, own, frame)
    if own and not frame:
        log.info("x and y count from the origin of %s: [%.9g, %.9g]", path, own.lon, own.lat)
    return stored, frame or own


def _learned_map(settings: Settings, path: Path) -> LearnedMap:
    learned = load_map(path)
    if abs(learned.frequency / settings.radio.frequency - 1) > 0.05:
        raise InputError(
            f"{path} was learned at {learned.frequency / 1e9:g} GHz, and holds only there; "
            "measure at radio.frequency, or correct it"
        )
    if learned.offset_db:
        log.info("%s adds its offset of %+.1f dB to radio.tx_power", path, learned.offset_db)
    if settings.buildings is None:
        log.warning(
            "a learned map keeps no ABS out of buildings; give `buildings`, or fly above them"
        )
    return learned


def check_scene(
    stored: LearnedMap | Reframed,
    buildings: Buildings,
    terrain: Terrain | None,
    frame: Frame | None,
    path: Path,
) -> None:
    """Refuse a map that was learned on top of other buildings than these, or on other ground."""
    learned = stored.channel if isinstance(stored, Reframed) else stored
    if learned.prior is None:
        if terrain is not None:
            log.warning("%s knows the hills only as far as its links met them; use --scene", path)
        return
    ground, tolerance = learned.prior.terrain, _SAME_WALL
    if (ground is None) != (terrain is None):
        raise InputError(f"{path} was learned on other ground; use the `terrain` of its --scene")
    if ground and terrain:
        spots = np.random.default_rng(0).uniform(0.2, 0.8, (500, 2)) * terrain.relief.shape
        spots = np.pad(spots * terrain.spacing + terrain.corner, ((0, 0), (0, 1)))
        own = stored.to_own(spots) if isinstance(stored, Reframed) else spots
        if np.abs(ground.elevation(own) - terrain.elevation(spots)).mean() > _SAME_GROUND:
            raise InputError(
                f"{path} was learned on other ground; use the `terrain` of its --scene"
            )
        tolerance = _SAME_GROUND
    theirs, ours = (
        np.column_stack([(walls[:, :2] + walls[:, 2:4]) / 2, walls[:, [BOTTOM, TOP]]])
        for walls in (learned.prior.walls, wall_table(buildings.prisms()))
    )
    if ground and terrain:
        ours[:, 2:] += terrain.base - ground.base
    if frame and learned.frame and frame != learned.frame and len(ours):
        ours[:, :2] = learned.frame.to_metres(frame.to_degrees(ours))
    changed = max(
        np.count_nonzero(KDTree(a).query(b)[0] > tolerance) for a, b in permutations([ours, theirs])
    )
    if changed:
        raise InputError(
            f"{path} was learned on other buildings: {changed:,} walls differ. Use the `buildings` "
            "of its --scene, or estimate it again with this scene"
        )


def warn_beyond_map(learned: LearnedMap | Reframed, points: Array, what: str) -> None:
    """Warn if any of (N, 3) points is more than a voxel outside a learned map."""
    if learned.span() is None:
        return
    if isinstance(learned, Reframed):
        grid, points = learned.channel.grid, learned.to_own(points)
    else:
        grid = learned.grid
    low, high = grid.span() + np.outer([-1, 1], grid.spacing)
    if beyond := ((points < low) | (points > high)).any(axis=1).sum():
        log.warning(
            "channel.file: %d of %d %s lie beyond the learned map, where it takes links to be "
            "unobstructed; measure there too", beyond, len(points), what,
        )  # fmt: skip
