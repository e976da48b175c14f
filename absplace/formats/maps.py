"""Learned maps on disk: plain arrays in a versioned .npz file."""

from pathlib import Path

import numpy as np

from absplace.errors import InputError, located
from absplace.formats.files import read_arrays, replacing
from absplace.radio.estimate import LearnedMap
from absplace.scene.grid import Grid

VERSION = 1

_SCALARS = ("frequency", "offset_db", "weight")


def save_map(path: str | Path, radio_map: LearnedMap) -> None:
    """Write a map for `load_map` and for `channel: {model: learned}`."""
    with replacing(Path(path)) as scratch, scratch.open("wb") as file:
        np.savez_compressed(
            file,
            map_version=VERSION,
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
        if version.shape or version != VERSION:
            raise InputError(f"map version {version} is from a later absplace; upgrade it")
        arrays = read_arrays(path, ["field", "crossings", "spacing", "origin", *_SCALARS], kind)
        field, crossings = arrays["field"].astype(np.float64), arrays["crossings"]
        shaped = field.ndim == 3 and field.shape == crossings.shape
        shaped = shaped and not any(arrays[name].shape for name in _SCALARS)
        finite = all(np.isfinite(array).all() for array in arrays.values())
        if not (shaped and finite and arrays["frequency"] > 0 and (field >= 0).all()):
            raise InputError("the map is damaged: its values are impossible; estimate it again")
        grid = Grid(field.shape, arrays["spacing"], arrays["origin"])
    frequency, offset, weight = (float(arrays[name]) for name in _SCALARS)
    return LearnedMap(field, grid, frequency, offset, weight=weight, crossings=crossings)
