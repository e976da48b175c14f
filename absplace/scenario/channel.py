"""From the channel settings to a channel: read from a file, or filled from the buildings."""

import logging
from pathlib import Path
from typing import TypeAlias

import numpy as np

from absplace.arrays import Array
from absplace.config.settings import Settings
from absplace.errors import InputError, located
from absplace.formats.coordinates import FAR, distance
from absplace.formats.links import read_gain_table
from absplace.formats.maps import load_map
from absplace.radio.capacity import require_memory
from absplace.radio.channel import Channel
from absplace.radio.learning.estimate import LearnedMap
from absplace.radio.models import MODELS
from absplace.radio.reframed import Reframed
from absplace.radio.table import GainTable
from absplace.radio.tomographic.channel import Tomographic
from absplace.scenario.points import file_context
from absplace.scene.buildings import Buildings
from absplace.scene.frame import Frame
from absplace.scene.grid import Grid

log = logging.getLogger(__name__)

Stored: TypeAlias = GainTable | Tomographic | Reframed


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
        if own and frame and own != frame:
            if (away := distance(np.array([[own.lon, own.lat]]), frame)[0]) > FAR:
                raise InputError(
                    f"{path} was learned at [{own.lon:.4f}, {own.lat:.4f}], {away / 1e3:,.0f} km "
                    f"from [{frame.lon:.4f}, {frame.lat:.4f}], where {context.anchor} puts the "
                    "scene; see on a map which is wrong, or has longitude and latitude swapped"
                )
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


def paper_grid(settings: Settings) -> Grid | None:
    """The paper's voxels, if the scene is like the paper's: a `grid` on an area without geodata."""
    real = settings.buildings is not None and settings.buildings.file is not None
    if settings.channel.grid and settings.area and not real and not settings.channel.file:
        with located("channel.grid"):
            return Grid.dividing(settings.area, settings.channel.grid)
    return None


def modelled_channel(settings: Settings, buildings: Buildings, box: Array) -> Channel:
    """The channel of a model. Voxels other than the paper's cover the (2, 3) corners `box`."""
    channel, frequency = settings.channel, settings.radio.frequency
    if channel.model in MODELS:
        return MODELS[channel.model](frequency)
    grid = paper_grid(settings)
    with located("channel.grid" if channel.grid else "channel.spacing"):
        spacing = channel.spacing or np.maximum(box[1] - box[0], 1.0) / (channel.grid or 1)
        grid = grid or Grid.covering(box[0], box[1], spacing)
        require_memory(32 * grid.size, f"{grid.size:,} voxels", "use a coarser grid")
    absorption = settings.buildings.absorption if settings.buildings else 0.0
    return Tomographic(absorption * buildings.occupancy(grid), grid, frequency)


def warn_beyond_map(learned: Tomographic | Reframed, points: Array, what: str) -> None:
    """Warn if any of (N, 3) points is more than a voxel outside a learned map."""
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
