"""Regular 3D grids: the voxels of the loss field, and the points where an ABS may hover."""

from dataclasses import dataclass
from math import prod
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from absplace.arrays import Array, as_floats
from absplace.errors import InputError

Triple: TypeAlias = tuple[float, float, float]

MAX_POINTS = 200_000_000
# Grid points fall exactly on walls and limits. This much (metres) decides such ties by rule:
# it is far above rounding error and far below any real distance.
TIE = 1e-7


@dataclass(frozen=True, init=False)
class Grid:
    """Points at `origin + index * spacing`, each the centre of one voxel.

    Attributes:
        shape: Points along x, y and z.
        spacing: Metres between points along each axis; one number stands for all three.
        origin: Centre of the first voxel, in metres.
    """

    shape: tuple[int, int, int]
    spacing: Triple
    origin: Triple

    def __init__(self, shape: ArrayLike, spacing: ArrayLike, origin: ArrayLike = 0.0) -> None:
        counts = _triple(shape, "shape")
        if any(n < 1 or n != int(n) for n in counts):
            raise InputError(f"a grid's shape must be three positive whole numbers, not {shape!r}")
        if prod(counts) > MAX_POINTS:
            raise InputError(
                f"a grid of {' x '.join(f'{n:.6g}' for n in counts)} points is over the limit of "
                f"{MAX_POINTS:,}; use fewer points or a wider spacing"
            )
        object.__setattr__(self, "shape", tuple(int(n) for n in counts))
        object.__setattr__(self, "spacing", _triple(spacing, "spacing"))
        object.__setattr__(self, "origin", _triple(origin, "origin"))
        if min(self.spacing) <= 0:
            raise InputError(f"a grid's spacing must be positive, not {spacing!r}")

    @classmethod
    def dividing(cls, size: ArrayLike, shape: ArrayLike) -> "Grid":
        """The paper's grid: n points on a side of length L lie at i L / n, i = 0 .. n-1."""
        return cls(shape, np.divide(size, shape))

    @classmethod
    def covering(cls, low: ArrayLike, high: ArrayLike, spacing: ArrayLike) -> "Grid":
        """The fewest voxels of this spacing that start at corner `low` and reach `high`."""
        shape = np.maximum(np.ceil((np.subtract(high, low) - TIE) / np.asarray(spacing)), 1)
        return cls(shape, spacing, np.add(low, np.divide(spacing, 2)))

    @property
    def size(self) -> int:
        return prod(self.shape)

    def centres(self, axis: int) -> Array:
        """(n,) coordinates of the points along one axis, in metres."""
        return self.origin[axis] + self.spacing[axis] * np.arange(self.shape[axis])

    def edges(self, axis: int) -> Array:
        """(n + 1,) coordinates of the voxel boundaries along one axis, in metres."""
        return self.origin[axis] + self.spacing[axis] * (np.arange(self.shape[axis] + 1) - 0.5)

    def span(self) -> Array:
        """(2, 3) low and high corner of the space that the voxels fill, in metres."""
        return np.array([self.edges(axis)[[0, -1]] for axis in range(3)]).T

    def points(self) -> Array:
        """(size, 3) all points in metres, in the order of a C array of this shape."""
        axes = np.meshgrid(*map(self.centres, range(3)), indexing="ij", copy=False)
        return np.stack(axes, axis=-1).reshape(-1, 3)


def _triple(values: ArrayLike, name: str) -> Triple:
    array = as_floats(values, f"a grid's {name}")
    if array.shape not in ((), (3,)) or not np.isfinite(array).all():
        raise InputError(f"a grid's {name} must be three finite numbers, not {values!r}")
    x, y, z = np.broadcast_to(array, 3).tolist()
    return x, y, z
