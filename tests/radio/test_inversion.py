import clarabel
import numpy as np
import pytest
from scipy import sparse

from absplace.radio.learning.inversion import Inversion, System

SHAPE, STIFFNESS, WEIGHT = (3, 2, 2), np.array([1.0, 0.5, 2.0]), 0.7


def differences():
    voxels = np.eye(12).reshape(*SHAPE, 12)
    return np.vstack([c * np.diff(voxels, axis=k).reshape(-1, 12) for k, c in enumerate(STIFFNESS)])


def by_clarabel(system):
    """The quadratic program in x, the offset, slacks of censored rows, and bounds on |D x|."""
    d, count = differences(), len(system.losses)
    parts = np.split(np.eye(13 + count + len(d)), [12, 13, 13 + count])
    x, offset, slack, t = parts
    error = system.matrix @ x - system.free_offset * offset - system.censored[:, None] * slack
    square, linear = error.T @ error, -system.losses @ error
    if system.regularizer == "tikhonov":
        square += WEIGHT * (d @ x).T @ (d @ x)
    else:
        linear += WEIGHT * (t if system.regularizer == "tv" else x).sum(axis=0)
    rules = np.vstack([-x, -slack, d @ x - t, -d @ x - t])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cone = [clarabel.NonnegativeConeT(len(rules))]
    matrices = sparse.csc_matrix(np.triu(square)), linear, sparse.csc_matrix(rules)
    return clarabel.DefaultSolver(*matrices, np.zeros(len(rules)), cone, settings).solve().x[:12]


@pytest.mark.parametrize("regularizer", ["tv", "tikhonov", "l1"])
@pytest.mark.parametrize("free_offset", [False, True])
def test_the_solver_agrees_with_an_interior_point_method(regularizer, free_offset):
    rng = np.random.default_rng(1)
    matrix = sparse.csr_array(rng.random((60, 12)) * (rng.random((60, 12)) < 0.4))
    losses = matrix @ np.maximum(rng.normal(1, 3, 12), 0) + rng.normal(size=60)
    censored = rng.random(60) < 0.25
    system = System(matrix, losses, censored, SHAPE, STIFFNESS, regularizer, free_offset)
    solver = Inversion(system, np.arange(60))
    solver.solve(WEIGHT, 3000)
    np.testing.assert_allclose(solver.field, by_clarabel(system), atol=2e-3)
