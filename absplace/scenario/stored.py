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
from absplace.scene.grid import Grid
from absplace.scene.terrain import Terrain

log = logging.getLogger(__name__)

Stored: TypeAlias = GainTable | LearnedMap | Reframed

_SAME_WALL = 0.05  # metres
_SAME_GROUND = 1.0  # another window of one file is sampled at other points
_SPOTS = 40  # along each side of the scene, at which the ground is compared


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
    reach: Array,
    path: Path,
) -> None:
    """Refuse a map that was learned on top of other buildings than these, or on other ground.

    Args:
        reach: (2, 3) corners around the ends of all links, in metres.
    """
    learned = stored.channel if isinstance(stored, Reframed) else stored
    if (prior := learned.prior) is None:
        if terrain is not None:
            log.warning("%s knows the hills only as far as its links met them; use --scene", path)
        return
    to_own = stored.to_own if isinstance(stored, Reframed) else np.asarray
    x, y, _ = np.linspace(reach[0], reach[1], _SPOTS).T
    spots = np.stack(np.meshgrid(x, y, [0.0]), -1).reshape(-1, 3)
    own = to_own(spots)
    ours, tolerance = _middles(wall_table(buildings.prisms())), _SAME_WALL
    other_ground = f"{path} was learned on other ground; use the `terrain` of its --scene"
    if (prior.terrain is None) != (terrain is None):
        raise InputError(other_ground)
    if prior.terrain and terrain:
        if prior.terrain.is_unknown(own).any():
            raise InputError(
                f"the scene reaches beyond the ground that {path} holds; narrow `area`, or "
                "estimate it again with this scene"
            )
        change = np.abs(prior.terrain.elevation(own) - terrain.elevation(spots))
        if change[~terrain.is_unknown(spots)].mean() > _SAME_GROUND:
            raise InputError(other_ground)
        ours[:, 2:] += terrain.base - prior.terrain.base
        tolerance = _SAME_GROUND
    if len(ours):
        ours[:, :2] = to_own(ours[:, :3])[:, :2]
    theirs = _middles(prior.walls)
    changed = max(
        np.count_nonzero(KDTree(a).query(b)[0] > tolerance) for a, b in permutations([ours, theirs])
    )
    if changed:
        raise InputError(
            f"{path} was learned on other buildings: {changed:,} walls differ. Use the `buildings` "
            "of its --scene, or estimate it again with this scene"
        )
    met = theirs[~_is_outside(theirs[:, :2], own.min(axis=0), own.max(axis=0)), :2]
    if prior.absorption and (beyond := _is_beyond(prior.solid.grid, met).sum()):
        log.warning(
            "%s has no absorption for the buildings of %d walls, which lay beyond its scene; "
            "estimate it again with this one",
            path,
            beyond,
        )


def _middles(walls: Array) -> Array:
    """(W, 4) the x and y of each wall's middle, its bottom and its top."""
    return np.column_stack([(walls[:, :2] + walls[:, 2:4]) / 2, walls[:, [BOTTOM, TOP]]])


def _is_outside(points: Array, low: Array, high: Array) -> Array:
    """(N,) whether each of (N, 2 or 3) points is outside the box with these (3,) corners."""
    axes = points.shape[1]
    return np.asarray(((points < low[:axes]) | (points > high[:axes])).any(axis=1))


def _is_beyond(grid: Grid, points: Array) -> Array:
    """(N,) whether each of (N, 2 or 3) points is more than a voxel outside a grid."""
    return _is_outside(points, *(grid.span() + np.outer([-1, 1], grid.spacing)))


def warn_beyond_map(learned: LearnedMap | Reframed, points: Array, what: str) -> None:
    """Warn if any of (N, 3) points is more than a voxel outside a learned map."""
    if learned.span() is None:
        return
    if isinstance(learned, Reframed):
        grid, points = learned.channel.grid, learned.to_own(points)
    else:
        grid = learned.grid
    if beyond := _is_beyond(grid, points).sum():
        log.warning(
            "channel.file: %d of %d %s lie beyond the learned map, where it takes links to be "
            "unobstructed; measure there too",
            beyond,
            len(points),
            what,
        )
