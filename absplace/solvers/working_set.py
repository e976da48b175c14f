"""The state of ADMM on some of the sites, in the two forms that its kernels take."""

from math import prod

import numpy as np

from absplace.arrays import Array, Sparse
from absplace.solvers import admm, dense_admm


class SparseSet:
    """In float64, on the links that exist: for any size, tolerance and backhaul limit.

    Attributes:
        sites: (W,) columns of the matrix.
        s: (W,) the last roots of the X-step.
        shift: (M,) those of the Z-step.
    """

    def __init__(self, matrix: Sparse, tight: bool, load: Array | None):
        self._matrix, self._tight, self._load = matrix, tight, load
        self.sites, self.shift = np.empty(0, np.int64), np.zeros(matrix.shape[0])
        self._z, self._u, self.s = np.empty(0), np.empty(0), np.empty(0)

    def used(self) -> Array:
        """(W,) the largest z of each site."""
        return np.maximum.reduceat(self._z, self._block.indptr[:-1])

    def iterate(self, count: int, tau: Array) -> tuple[float, float]:
        block = self._block
        load = np.empty(0) if self._load is None else self._load[block.indices]
        state = self._z, self._u, self.s, self.shift
        return admm.iterate(
            count, block.indptr, block.indices, self._a, self._tight, load, tau, *state
        )

    def rescale(self, factor: float) -> None:
        """Follow a rho that is multiplied by this factor."""
        self._u /= factor
        self.shift /= factor

    def change(self, keep: Array, entering: Array) -> None:
        """Keep the sites of a (W,) mask, with their state, and add others."""
        entries = np.repeat(keep, np.diff(self._matrix.indptr)[self.sites])
        self.sites = np.concatenate([self.sites[keep], entering])
        self._block = self._matrix[:, self.sites]
        self._a = self._block.data.astype(np.float64)
        new_rows = self._block.indices[entries.sum() :]
        self._z = np.concatenate([self._z[entries], np.zeros(len(new_rows))])
        self._u = np.concatenate([self._u[entries], np.minimum(self.shift[new_rows], 0)])
        self.s = np.concatenate([self.s[keep], np.zeros(len(entering))])


class DenseSet:
    """The same in float32, on all pairs of a user and a working site."""

    def __init__(self, matrix: Sparse, tight: bool, tolerance: float):
        self._settled = tolerance / 4
        self._matrix, self._tight = (matrix.indptr, matrix.indices, matrix.data), tight
        self.sites, self.shift = np.empty(0, np.int64), np.zeros(matrix.shape[0], np.float32)
        self._block = self._room_for(0)

    @property
    def s(self) -> Array:
        return self._block.columns[0, : len(self.sites)]

    def used(self) -> Array:
        return np.asarray(self._block.links[2, :, : len(self.sites)].max(axis=0))

    def iterate(self, count: int, tau: Array) -> tuple[float, float]:
        self._block.columns[1, : len(tau)] = tau
        return dense_admm.iterate(self._block, count, len(tau), self._tight, self._settled)

    def rescale(self, factor: float) -> None:
        self._block.links[3] /= factor
        self.shift /= factor

    def change(self, keep: Array, entering: Array) -> None:
        self.sites, old = np.concatenate([self.sites[keep], entering]), self._block
        if len(self.sites) > (room := old.columns.shape[1]):
            self._block = self._room_for(len(self.sites))
            self._block.links[..., :room], self._block.columns[:, :room] = old.links, old.columns
        dense_admm.rearrange(self._block, keep, entering, self._matrix, self._tight)

    def _room_for(self, count: int) -> dense_admm.Block:
        room = (5 * count // (4 * dense_admm.LANES) + 7) * dense_admm.LANES
        return dense_admm.Block(_aligned(5, len(self.shift), room), _aligned(4, room), self.shift)


def _aligned(*shape: int) -> Array:
    """Float32 zeros that begin on a cache line, so that no vector straddles two."""
    spare = np.zeros(prod(shape) + 16, np.float32)
    first = -spare.ctypes.data % 64 // 4
    return spare[first : first + prod(shape)].reshape(shape)
