"""Learned maps on disk: plain arrays in a versioned .npz file. docs/learning.md lists them."""

from pathlib import Path
from typing import Any

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, located
from absplace.formats.files import array_names, read_arrays, replacing
from absplace.radio.channel import Channel
from absplace.radio.free_space import FreeSpace
from absplace.radio.geometric.channel import Geometric
from absplace.radio.geometric.walls import is_wall_table
from absplace.radio.learning.estimate import LearnedMap
from absplace.radio.learning.prior import Prior
from absplace.radio.tomographic.channel import Tomographic
from absplace.radio.urban import AverageUrban
from absplace.scene.frame import Frame, are_degrees
from absplace.scene.grid import Grid
from absplace.scene.terrain import Terrain

_SCALARS = ("frequency", "offset_db", "weight")
_PRIOR_SCALARS = ("model", "entry_loss", "scale", "absorption")
_MODELS = (FreeSpace, AverageUrban, Geometric)  # stored by position
_KIND = "a learned map"


def save_map(path: str | Path, radio_map: LearnedMap) -> None:
    """Write a map for `load_map` and for `channel: {model: learned}`."""
    newer: dict[str, Any] = {}
    if (frame := radio_map.frame) is not None:
        newer["lonlat"] = [frame.lon, frame.lat]
    if (prior := radio_map.prior) is not None:
        newer |= _voxels(prior.solid, "solid_") | {
            "walls": prior.walls,
            "model": _MODELS.index(type(prior.model)),
            "entry_loss": getattr(prior.model, "entry_loss", 0.0),
            "scale": prior.scale,
            "absorption": prior.absorption,
        }
    if prior is not None and (terrain := prior.terrain) is not None:
        place = [terrain.base, *terrain.corner, terrain.spacing, terrain.pixel]
        newer |= {"relief": terrain.relief, "relief_place": place}
    arrays = _voxels(radio_map) | {name: getattr(radio_map, name) for name in _SCALARS}
    # A release that knows only version 1 must refuse what it would misread, and no more.
    arrays |= newer | {"map_version": 2 if newer else 1, "crossings": radio_map.crossings}
    with replacing(Path(path)) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, **arrays)


def load_map(path: str | Path) -> LearnedMap:
    """Read a map that `absplace estimate` wrote; its `gain_db(users, sites)` predicts links."""
    path = Path(path)
    with located(path):
        version = read_arrays(path, ["map_version"], _KIND)["map_version"]
        if version.shape or version not in (1, 2):
            raise InputError(f"map version {version} is from a later absplace; upgrade it")
        optional = array_names(path) if version == 2 else []
        frequency, offset, weight = _scalars(path, _SCALARS)
        prior = _prior(path, frequency) if "walls" in optional else None
        field, grid = _field(path)
        crossings = read_arrays(path, ["crossings"], _KIND)["crossings"]
        _require(frequency > 0 and field.shape == crossings.shape)
        _require(prior is not None or (field >= 0).all())
        frame = _frame(path) if "lonlat" in optional or (version == 2 and not prior) else None
    return LearnedMap(
        field, grid, frequency, offset, weight=weight, crossings=crossings, frame=frame, prior=prior
    )


def _voxels(channel: Tomographic, prefix: str = "") -> dict[str, Any]:
    arrays = {
        "field": channel.field,
        "spacing": channel.grid.spacing,
        "origin": channel.grid.origin,
    }
    return {prefix + name: array for name, array in arrays.items()}


def _require(possible: object) -> None:
    if not possible:
        raise InputError("the map is damaged: its values are impossible; estimate it again")


def _finite(path: Path, *names: str) -> list[Array]:
    arrays = list(read_arrays(path, names, _KIND).values())
    _require(all(np.isfinite(array).all() for array in arrays))
    return [array.astype(np.float64) for array in arrays]


def _scalars(path: Path, names: tuple[str, ...]) -> list[float]:
    arrays = _finite(path, *names)
    _require(not any(array.shape for array in arrays))
    return list(map(float, arrays))


def _field(path: Path, prefix: str = "") -> tuple[Array, Grid]:
    field, spacing, origin = _finite(path, f"{prefix}field", f"{prefix}spacing", f"{prefix}origin")
    _require(field.ndim == 3)
    return field, Grid(field.shape, spacing, origin)


def _frame(path: Path) -> Frame:
    [lonlat] = _finite(path, "lonlat")
    _require(lonlat.shape == (2,) and are_degrees(lonlat[None])[0])
    return Frame(*lonlat.tolist())


def _prior(path: Path, frequency: float) -> Prior:
    number, entry_loss, scale, absorption = _scalars(path, _PRIOR_SCALARS)
    [walls] = _finite(path, "walls")
    _require(number in range(len(_MODELS)) and is_wall_table(walls))
    models: list[Channel] = [
        FreeSpace(frequency),
        AverageUrban(frequency),
        Geometric(walls, frequency, entry_loss),
    ]
    solid = Tomographic(*_field(path, "solid_"), frequency)
    terrain = _terrain(path) if "relief" in array_names(path) else None
    return Prior(models[int(number)], solid, walls, scale, absorption, terrain)


def _terrain(path: Path) -> Terrain:
    relief, place = _finite(path, "relief", "relief_place")
    _require(relief.ndim == 2 and min(relief.shape) > 1 and place.shape == (5,))
    base, x, y, spacing, pixel = place.tolist()
    _require(spacing > 0 and 0 < pixel < 1e4 * spacing)
    return Terrain(np.ascontiguousarray(relief, np.float32), base, (x, y), spacing, pixel)
