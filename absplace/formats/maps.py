"""Learned maps on disk: plain arrays in a versioned .npz file."""

from pathlib import Path
from typing import Any

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, located
from absplace.formats.files import read_arrays, replacing
from absplace.radio.learning.estimate import LearnedMap
from absplace.scene.frame import Frame
from absplace.scene.grid import Grid

_SCALARS = ("frequency", "offset_db", "weight")


def save_map(path: str | Path, radio_map: LearnedMap) -> None:
    """Write a map for `load_map` and for `channel: {model: learned}`."""
    frame = radio_map.frame
    # Releases that know only version 1 would put a map with a place on Earth in the wrong place.
    head: dict[str, Any] = {"map_version": 1}
    if frame is not None:
        head = {"map_version": 2, "lonlat": [frame.lon, frame.lat]}
    with replacing(Path(path)) as scratch, scratch.open("wb") as file:
        np.savez_compressed(
            file,
            **head,
            field=radio_map.field,
            crossings=radio_map.crossings,
            spacing=radio_map.grid.spacing,
            origin=radio_map.grid.origin,
            **{name: getattr(radio_map, name) for name in _SCALARS},
        )


def load_map(path: str | Path) -> LearnedMap:
    """Read a map that `absplace estimate` wrote; its `gain_db(users, sites)` predicts links."""
    path, kind = Path(path), "a learned map"
    with located(path):
        version = read_arrays(path, ["map_version"], kind)["map_version"]
        if version.shape or version not in (1, 2):
            raise InputError(f"map version {version} is from a later absplace; upgrade it")
        arrays = read_arrays(path, ["field", "crossings", "spacing", "origin", *_SCALARS], kind)
        field, crossings = arrays["field"].astype(np.float64), arrays["crossings"]
        shaped = field.ndim == 3 and field.shape == crossings.shape
        shaped = shaped and not any(arrays[name].shape for name in _SCALARS)
        finite = all(np.isfinite(array).all() for array in arrays.values())
        if not (shaped and finite and arrays["frequency"] > 0 and (field >= 0).all()):
            raise InputError("the map is damaged: its values are impossible; estimate it again")
        grid = Grid(field.shape, arrays["spacing"], arrays["origin"])
        frame = _frame(read_arrays(path, ["lonlat"], kind)["lonlat"]) if version == 2 else None
    frequency, offset, weight = (float(arrays[name]) for name in _SCALARS)
    return LearnedMap(
        field, grid, frequency, offset, weight=weight, crossings=crossings, frame=frame
    )


def _frame(lonlat: Array) -> Frame:
    if lonlat.shape != (2,) or not (np.abs(lonlat) <= [180, 90]).all():
        raise InputError("the map is damaged: its place on Earth is impossible; estimate it again")
    return Frame(*map(float, lonlat))
