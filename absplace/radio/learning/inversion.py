"""Regularised least squares with censored rows, by a primal-dual method.

    minimise over x and b:   1/2 sum_n e_n^2 + weight R(x),   e = W x - b - y

A censored row only says that its loss is at least y_n, so its e_n counts only while negative.
With d the differences between neighbouring voxels, and c a factor for each axis, R is
sum c |d| ("tv"), sum (c d)^2 / 2 ("tikhonov") or sum |x| ("l1"). The method is Chambolle and Pock's
with diagonal steps: an iteration is one pass over W and a few over the voxels.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from absplace.arrays import Array, Sparse, kernel

Regularizer: TypeAlias = Literal["tv", "tikhonov", "l1"]


@dataclass(frozen=True, eq=False)
class System:
    """The data of the problem.

    Attributes:
        matrix: (N, voxels) CSR, W.
        losses: (N,) y, in dB.
        censored: (N,) bool.
        shape: Of the field.
        stiffness: (3,) c.
        free_offset: Whether b is fitted, or 0.
        signed: Whether x may be negative, as a correction to a known field may.
    """

    matrix: Sparse
    losses: Array
    censored: Array
    shape: tuple[int, int, int]
    stiffness: Array
    regularizer: Regularizer
    free_offset: bool
    signed: bool = False


class Inversion:
    """A solver on some `rows` of a system. Each `solve` starts where the last one ended."""

    def __init__(self, system: System, rows: Array):
        self._system, self._rows = system, rows
        used = np.bincount(rows, minlength=len(system.losses)).astype(float)
        self._column_sums = used @ system.matrix
        offset_column = 1.0 if system.free_offset else 0.0
        self._row_sums = np.maximum(system.matrix.sum(axis=1) + offset_column, 1e-9)
        # The size of x, which sets the steps: a uniform field that explains losses of this size.
        self._level = max(np.abs(system.losses[rows]).mean(), 1e-3) / self._row_sums[rows].mean()
        self._link_duals = np.zeros(len(used))
        self._face_duals = np.zeros((3, len(self._column_sums)))
        self.field = np.zeros(len(self._column_sums))
        self.offset = 0.0

    def solve(self, weight: float, iterations: int) -> None:
        """Update `field`, (voxels,), and `offset`."""
        system, x, kind = self._system, self.field, self._system.regularizer
        matrix = system.matrix.indptr, system.matrix.indices, system.matrix.data
        gamma = 2 / self._level
        sigma = {"tv": weight / self._level, "tikhonov": weight, "l1": 0.0}[kind] / 4
        voxel_steps = 1 / (gamma * self._column_sums + 4 * sigma * system.stiffness.sum() + 1e-12)
        link_steps = gamma / self._row_sums
        offset_step = 1 / (gamma * len(self._rows)) if system.free_offset else 0.0
        shrink = weight if kind == "l1" else 0.0
        ahead, offset_ahead, gradient = x.copy(), self.offset, np.empty_like(x)
        for _ in range(iterations):
            gradient[:] = 0.0
            dual_sum = _fit_links(
                matrix,
                self._rows,
                system.losses,
                system.censored,
                ahead,
                offset_ahead,
                link_steps,
                self._link_duals,
                gradient,
            )
            if kind != "l1":
                _tie_neighbours(
                    system.shape,
                    system.stiffness,
                    kind == "tv",
                    weight,
                    ahead,
                    sigma,
                    self._face_duals,
                    gradient,
                )
            _descend(x, voxel_steps, gradient, shrink, system.signed, ahead)
            self.offset += offset_step * dual_sum
            offset_ahead = self.offset + offset_step * dual_sum


@kernel
def _fit_links(
    matrix: tuple[Array, ...],
    rows: Array,
    losses: Array,
    censored: Array,
    x: Array,
    offset: float,
    steps: Array,
    duals: Array,
    gradient: Array,
) -> float:
    """Move the duals p towards the errors, add W'p to `gradient`, and return the sum of p."""
    starts, voxels, values = matrix
    total = 0.0
    for n in rows:
        entries = range(np.uint64(starts[n]), np.uint64(starts[n + 1]))
        error = -offset - losses[n]
        for e in entries:
            error += values[e] * x[np.uint32(voxels[e])]
        p = (duals[n] + steps[n] * error) / (1 + steps[n])
        p = duals[n] = min(p, 0.0) if censored[n] else p
        if p != 0:
            total += p
            for e in entries:
                gradient[np.uint32(voxels[e])] += values[e] * p
    return total


@kernel
def _tie_neighbours(
    shape: tuple[int, int, int],
    stiffness: Array,
    tv: bool,
    weight: float,
    x: Array,
    step: float,
    duals: Array,
    gradient: Array,
) -> None:
    """Move the duals on the faces between voxels towards the differences; add their gradient."""
    stride = len(x)
    for axis in range(3):
        block, stride = stride, stride // shape[axis]
        q, c = duals[axis], stiffness[axis]
        limit, shrink = (weight, 1.0) if tv else (np.inf, 1 / (1 + step / (weight * c)))
        for first in range(0, len(x), block):
            for i in range(np.uint64(first), np.uint64(first + block - stride)):
                j = i + np.uint64(stride)
                q[i] = min(max(shrink * (q[i] + step * (x[j] - x[i])), -limit), limit)
                gradient[i] -= c * q[i]
                gradient[j] += c * q[i]


@kernel
def _descend(
    x: Array, steps: Array, gradient: Array, shrink: float, signed: bool, ahead: Array
) -> None:
    for i in range(len(x)):
        new = max(x[i] - steps[i] * (gradient[i] + shrink), 0.0)
        if signed:
            new += min(x[i] - steps[i] * (gradient[i] - shrink), 0.0)
        ahead[i], x[i] = 2 * new - x[i], new
