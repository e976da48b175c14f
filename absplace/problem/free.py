"""ABSs at free positions are judged as the sites of a problem of their own."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from absplace.arrays import Array, as_points
from absplace.errors import InputError, brief
from absplace.problem.problem import Problem

OFF_GRID = -1  # the index of a position that is no site
_SAME = 0.01  # metres within which two ABSs are in one place


def as_positions(answer: object) -> Array | None:
    """(N, 3) metres, if a placer's answer is a table and so no list of indices."""
    try:
        array = np.asarray(answer)
    except ValueError:
        return None
    if array.ndim != 2 or not array.size:
        return None
    if array.shape[1] != 3 or array.dtype.kind not in "iuf":
        raise InputError(
            f"expected site indices, or positions of shape (N, 3), not {brief(answer)}"
        )
    return as_points(array, "positions").copy()


def site_indices(problem: Problem, positions: Array) -> Array:
    """(N,) the site at each of (N, 3) positions, or OFF_GRID."""
    if problem.sites is None:
        raise InputError("positions need a Problem from a scenario; give site indices")
    found = (np.flatnonzero((problem.sites == point).all(axis=1)) for point in positions)
    return np.array([sites[0] if len(sites) else OFF_GRID for sites in found], np.int64)


def problem_at(problem: Problem, positions: Array) -> Problem:
    """The same users and limits, with (N, 3) positions for its sites."""
    gains, snr = problem.gains_at(positions), None
    assert problem.link is not None
    assert problem.world is not None
    if problem.snr is not None:
        snr = np.hstack([problem.link.snr(gains), problem.snr[:, problem.num_sites :]])
    return replace(
        problem,
        capacity=problem.link.capacity(gains),
        sites=positions,
        snr=snr,
        gateway=problem.world.gateway_for(positions) if problem.gateway else None,
    )


def airspace_fault(problem: Problem, positions: Array) -> str:
    """Why ABSs may not hover at these (N, 3) positions, or ""."""
    assert problem.world is not None
    for n, rule in enumerate(problem.world.faults(positions).tolist()):
        if rule:
            x, y, z = positions[n]
            return f"ABS {n + 1}, at ({x:.1f}, {y:.1f}, {z:.1f}), is ruled out by {rule}"
    for first, second in sorted(KDTree(positions).query_pairs(_SAME)):
        return f"ABSs {first + 1} and {second + 1} are in one place"
    return ""
