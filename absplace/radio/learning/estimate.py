"""Learn the spatial loss field from measured links."""

from dataclasses import dataclass
from math import inf
from typing import get_args

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike

from absplace.arrays import Array
from absplace.errors import InputError, brief, suggest
from absplace.radio.capacity import require_memory
from absplace.radio.learning.inversion import Inversion, Regularizer, System
from absplace.radio.learning.measurements import Measurements
from absplace.radio.tomographic.channel import Tomographic
from absplace.radio.tomographic.walk import measurement_matrix
from absplace.scene.frame import Frame
from absplace.scene.grid import Grid

_FOLDS = 4
_WEIGHTS = 18  # halvings, at most
_PATH_ITERATIONS = 100  # at each weight, from a warm start
_FINAL_ITERATIONS = 600


@dataclass(frozen=True, eq=False, kw_only=True)
class LearnedMap(Tomographic):
    """A tomographic channel, with its regulariser's `weight` and each voxel's `crossings`.

    `crossings`, in the grid's shape, counts the measured links through a voxel. Where it is 0,
    the field is the regulariser's guess. `frame` says where the map's metres are on Earth, if
    that is known.
    """

    weight: float
    crossings: Array
    frame: Frame | None = None


def estimate_map(
    users: ArrayLike,
    sites: ArrayLike,
    gain_db: ArrayLike,
    frequency: float,
    *,
    grid: Grid | None = None,
    regularizer: Regularizer = "tv",
    weight: float | None = None,
    floor: float | None = None,
    fit_offset: bool = False,
    seed: int = 0,
) -> LearnedMap:
    """Estimate a non-negative loss field from N measured links.

    Args:
        users: (N, 3) metres, one end of each link.
        sites: (N, 3) metres, the other end.
        gain_db: (N,) measured gains.
        frequency: Hz.
        grid: By default, cubes around all links.
        regularizer: "tv" favours sharp walls, "tikhonov" smooth fields, "l1" few voxels.
        weight: Of the regulariser; by default chosen by cross-validation.
        floor: Gains at or below this many dB count as censored.
        fit_offset: Fit a constant too, for an unknown transmit power or antenna gain.
        seed: Of the folds.
    """
    links = Measurements.checked(users, sites, gain_db, frequency, floor)
    links.check_excess(fit_offset)
    return fit(links, grid or links.grid(), regularizer, weight, fit_offset, seed)


def fit(
    links: Measurements,
    grid: Grid,
    regularizer: Regularizer,
    weight: float | None,
    fit_offset: bool,
    seed: int,
) -> LearnedMap:
    """`estimate_map` for links that are already checked."""
    if regularizer not in (known := get_args(Regularizer)):
        raise InputError(f"unknown regularizer {brief(regularizer)}; {suggest(regularizer, known)}")
    if weight is not None and not 0 < weight < inf:
        raise InputError(f"the weight must be positive, not {weight:g}")
    count = len(links.gain_db)
    require_memory(
        400 * grid.size + 12 * count * sum(grid.shape), f"{count:,} links on {grid.size:,} voxels",
        "use a wider spacing",
    )  # fmt: skip
    matrix = measurement_matrix(grid, links.users, links.sites)
    if not matrix.nnz:
        raise InputError("no link crosses the grid; move it to where the links are")
    spacing = np.array(grid.spacing)
    system = System(
        matrix, links.free_space_db - links.gain_db, links.censored, grid.shape,
        spacing.prod() ** (1 / 3) / spacing, regularizer, fit_offset,
    )  # fmt: skip
    if weight is None:
        weight = _cross_validate(system, links, links.folds(_FOLDS, np.random.default_rng(seed)))
    solver = Inversion(system, np.arange(count))
    solver.solve(weight, _FINAL_ITERATIONS)
    crossings = np.bincount(matrix.indices, minlength=grid.size).reshape(grid.shape)
    return LearnedMap(
        solver.field.reshape(grid.shape), grid, links.frequency, solver.offset,
        weight=weight, crossings=crossings,
    )  # fmt: skip


def _cross_validate(system: System, links: Measurements, fold: Array) -> float:
    """Halve the weight, from one that flattens the field, until the held-out error rises."""
    solvers = [Inversion(system, np.flatnonzero(fold != k)) for k in range(_FOLDS)]
    pull = np.abs(system.losses) @ system.matrix
    weights = 8 * max(pull.sum() / max((pull > 0).sum(), 1), 1e-6) / 2 ** np.arange(_WEIGHTS)
    errors: list[float] = []
    with Parallel(-1, backend="threading") as parallel:
        for weight in weights:
            parallel(delayed(solver.solve)(weight, _PATH_ITERATIONS) for solver in solvers)
            excess = np.choose(fold, [s.offset - system.matrix @ s.field for s in solvers])
            errors.append(links.rms_error(links.free_space_db + excess))
            if len(errors) > 4 and errors[-1] > errors[-2] > 1.01 * min(errors):
                break
    return float(weights[np.argmin(errors)])
