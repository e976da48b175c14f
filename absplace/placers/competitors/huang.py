"""Huang et al. (2020), as the paper runs it."""

from functools import lru_cache
from threading import get_ident

import clarabel
import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist, pdist

from absplace.arrays import Array
from absplace.placers.competitors.ground import shrinking_discs
from absplace.placers.options import Count
from absplace.problem.problem import Association, Problem, SkippedError

_EPSILON = 0.1  # metres


def huang(
    problem: Problem,
    rng: np.random.Generator,
    *,
    association: Association = "sum",
    max_users: Count = 100,
) -> Array:
    """Pull one disc per user together by a cone program; shrink them until all are served."""
    if problem.num_users > max_users:
        raise SkippedError(f"more than max_users = {max_users} users; its cost grows too fast")
    return shrinking_discs(problem, sparse_discs, association)


def sparse_discs(users: Array, radius: float) -> Array:
    """(K, 2) centres of discs of this radius that cover (M, 2) users; all in metres."""
    if len(users) == 1:
        return users
    centres = pull_together(users, radius, np.ones(len(users) * (len(users) - 1) // 2))
    centres = pull_together(users, radius, 1 / (pdist(centres) + _EPSILON))
    covers = (cdist(centres, users) <= radius * (1 + 1e-5)) | np.eye(len(users), dtype=bool)
    keep = np.ones(len(users), bool)
    for disc in np.argsort(covers.sum(axis=1), kind="stable"):
        keep[disc] = False
        keep[disc] = not covers[keep].any(axis=0).all()
    return np.asarray(centres[keep])


def pull_together(users: Array, radius: float, weights: Array) -> Array:
    """Minimise sum_ij w_ij |c_i - c_j| subject to |c_m - user_m| <= radius; (M, 2) centres c.

    The variables are the centres, then a bound t_ij on each distance. Clarabel takes each cone
    as three rows of b - A x: (t_ij, c_i - c_j) for a pair, and (radius, c_m - user_m) for a user.
    """
    count, pairs = len(users), len(weights)
    middle, unit = users.mean(axis=0), min(radius, np.ptp(users, axis=0).max() + 1)
    b = np.zeros((pairs + count, 3))
    b[pairs:, 0], b[pairs:, 1:] = radius / unit, (middle - users) / unit
    cost = np.append(np.zeros(2 * count), weights / weights.max())

    solver = _solver(count, get_ident())
    solver.update(q=cost.tolist(), b=b.ravel().tolist())
    solution = solver.solve()
    return np.asarray(middle + unit * np.reshape(solution.x[: 2 * count], (count, 2)))


@lru_cache(maxsize=4)
def _solver(count: int, thread: int) -> clarabel.DefaultSolver:
    """Setting one up costs as much as a solve, and A depends on the number of users alone. So
    each thread keeps one, made from stand-in data: no answer depends on an earlier problem."""
    i, j = np.triu_indices(count, 1)
    pair, user, xy = np.arange(len(i)), np.arange(count), np.array([[0], [1]])
    rows = [3 * pair, 3 * pair + 1 + xy, 3 * pair + 1 + xy, 3 * (len(i) + user) + 1 + xy]
    columns = [2 * count + pair, 2 * i + xy, 2 * j + xy, 2 * user + xy]
    signs = np.repeat([-1.0, -1.0, 1.0, -1.0], [part.size for part in rows])
    places = np.concatenate(rows, axis=None), np.concatenate(columns, axis=None)
    matrix = sparse.csc_matrix((signs, places))
    no_squares = sparse.csc_matrix((matrix.shape[1],) * 2)

    settings = clarabel.DefaultSettings()
    settings.verbose = settings.presolve_enable = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-6
    settings.iterative_refinement_enable = False  # slower, and centimetres are enough here
    cones = [clarabel.SecondOrderConeT(3)] * (len(i) + count)
    b, cost = map(np.ones, matrix.shape)
    return clarabel.DefaultSolver(no_squares, cost, matrix, b, cones, settings)
