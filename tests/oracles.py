"""Independent, plain versions of what the package computes. Tests and benchmarks share them."""

import numpy as np


def merged_crossings(field, grid, starts, ends):
    """The supplement's alternative integral: merge each link's three lists of crossings."""
    delta = ends - starts
    low, spacing = np.array(grid.origin) - np.array(grid.spacing) / 2, grid.spacing
    lists = [np.zeros((len(starts), 1)), np.ones((len(starts), 1))]
    for axis in range(3):
        planes = low[axis] + spacing[axis] * np.arange(grid.shape[axis] + 1)
        step = np.where(delta[:, axis] == 0, np.inf, delta[:, axis])
        lists.append((planes - starts[:, axis, None]) / step[:, None])
    t = np.sort(np.clip(np.hstack(lists), 0, 1), axis=1)
    middle = (t[:, 1:] + t[:, :-1]) / 2
    index = []
    for axis in range(3):
        position = starts[:, axis, None] + middle * delta[:, axis, None]
        voxel = np.floor((position - low[axis]) / spacing[axis]).astype(int)
        index.append(np.clip(voxel + 1, 0, grid.shape[axis] + 1))
    values = np.pad(field, 1)[tuple(index)]
    return np.sqrt(np.linalg.norm(delta, axis=1)) * (np.diff(t) * values).sum(axis=1)
