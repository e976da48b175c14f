"""Learn the spatial loss field from measured links."""

from dataclasses import dataclass
from math import inf
from operator import methodcaller
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from absplace.arrays import Array, as_points
from absplace.errors import InputError, brief, suggest
from absplace.parallel import spread
from absplace.radio.capacity import require_memory
from absplace.radio.learning.inversion import Inversion, Regularizer, System
from absplace.radio.learning.measurements import Measurements
from absplace.radio.learning.prior import Prior, calibrate
from absplace.radio.link import free_space_db
from absplace.radio.tomographic.channel import Tomographic
from absplace.radio.tomographic.walk import measurement_matrix
from absplace.scene.frame import Frame
from absplace.scene.grid import Grid

_FOLDS = 4
_WEIGHTS = 18  # halvings, at most
_PATH_ITERATIONS = 100  # at each weight, from a warm start
_FINAL_ITERATIONS = 600
_SUPPORTED = 0.98  # of the error with no field, which one on top of a prior must get under


@dataclass(frozen=True, eq=False, kw_only=True)
class LearnedMap(Tomographic):
    """A tomographic channel, with its regulariser's `weight` and each voxel's `crossings`.

    `crossings`, in the grid's shape, counts the measured links through a voxel. Where it is 0,
    the field is the regulariser's guess. `frame` says where the map's metres are on Earth, if
    that is known.

    With a `prior`, the field is a correction to it, of either sign; a `weight` of 0 means none.
    """

    weight: float
    crossings: Array
    frame: Frame | None = None
    prior: Prior | None = None

    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        """(M, G) gains in dB between (M, 3) users and (G, 3) sites, in metres."""
        if self.prior is None:
            return super().gain_db(users, sites)
        users, sites = as_points(users, "users"), as_points(sites, "sites")
        loss = self.prior.loss_db(users, sites)
        if self.weight:  # a correction may clear a shadow, but never beat free space
            loss = np.maximum(loss + self._slabs.shadowing(users, sites), np.minimum(loss, 0))
        return np.asarray(
            free_space_db(cdist(users, sites), self.frequency) + self.offset_db - loss
        )

    def span(self) -> Array | None:
        """(2, 3) corners of where it knows anything, in metres; None if its prior knows more."""
        return None if self.prior else self.grid.span()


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
    prior: Prior | None = None,
) -> LearnedMap:
    """`estimate_map` for links that are already checked.

    With a `prior`, fit its constants first, and then a field only if cross-validation supports it.
    """
    if regularizer not in (known := get_args(Regularizer)):
        raise InputError(f"unknown regularizer {brief(regularizer)}; {suggest(regularizer, known)}")
    if weight is not None and not 0 < weight < inf:
        raise InputError(f"the weight must be positive, not {weight:g}")
    count = len(links.gain_db)
    needed = 400 * grid.size + 12 * count * sum(grid.shape)  # bytes
    require_memory(needed, f"{count:,} links on {grid.size:,} voxels", "use a wider spacing")
    matrix = measurement_matrix(grid, links.users, links.sites)
    if not matrix.nnz:
        raise InputError("no link crosses the grid; move it to where the links are")
    rng, offset = np.random.default_rng(seed), 0.0
    if prior is None:
        known_db, folds = links.free_space_db, links.folds(_FOLDS, rng)
    else:
        prior, offset, known_db = calibrate(prior, links, fit_offset)
        folds = links.user_folds(_FOLDS, rng)
    spacing = np.array(grid.spacing)
    system = System(
        matrix,
        losses=known_db - links.gain_db,
        censored=links.censored,
        shape=grid.shape,
        stiffness=spacing.prod() ** (1 / 3) / spacing,
        regularizer=regularizer,
        free_offset=fit_offset and prior is None,
        signed=prior is not None,
    )
    if weight is None:
        weight, error = _cross_validate(system, links, known_db, folds)
        if prior is not None and error > _SUPPORTED * links.rms_error(known_db):
            weight = 0.0
    solver = Inversion(system, np.arange(count))
    if weight:
        solver.solve(weight, _FINAL_ITERATIONS)
    return LearnedMap(
        solver.field.reshape(grid.shape),
        grid,
        links.frequency,
        offset + solver.offset,
        weight=weight,
        crossings=np.bincount(matrix.indices, minlength=grid.size).reshape(grid.shape),
        prior=prior,
    )


def _cross_validate(
    system: System, links: Measurements, known_db: Array, fold: Array
) -> tuple[float, float]:
    """Halve the weight, from one that flattens the field, until the held-out error rises.

    Returns:
        The best weight, and its RMS error in dB on top of the (N,) `known_db`.
    """
    solvers = [Inversion(system, np.flatnonzero(fold != k)) for k in range(_FOLDS)]
    gradient = np.abs(system.losses) @ system.matrix
    typical = gradient.sum() / max((gradient > 0).sum(), 1)
    weights = 8 * max(typical, 1e-6) / 2 ** np.arange(_WEIGHTS)
    errors: list[float] = []
    for weight in weights:
        spread(methodcaller("solve", weight, _PATH_ITERATIONS), solvers)
        excess = np.choose(fold, [s.offset - system.matrix @ s.field for s in solvers])
        errors.append(links.rms_error(known_db + excess))
        if len(errors) > 4 and errors[-1] > errors[-2] > 1.01 * min(errors):
            break
    return float(weights[np.argmin(errors)]), min(errors)
