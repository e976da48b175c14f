import numpy as np
import pytest

from absplace import Grid, InputError, shadowing
from absplace.radio.tomographic.ellipse import ellipse_weights
from absplace.radio.tomographic.walk import Slabs, measurement_matrix
from tests.oracles import merged_crossings


def rays(kind, grid, rng, count=600):
    low, high = grid.span()
    starts, ends = rng.uniform(low, high, (2, count, 3))
    if kind == "negative":
        starts, ends = np.maximum(starts, ends), np.minimum(starts, ends)
    elif kind == "axis-parallel":
        ends = np.where(rng.random((count, 3)) < 0.5, starts, ends)
    elif kind == "corner-crossing":  # between corners and centres, so along faces and edges too
        steps = rng.integers(-2, 2 * np.array(grid.shape) + 3, (2, count, 3))
        starts, ends = low + steps * np.array(grid.spacing) / 2
    elif kind == "zero-length":
        ends = starts
    elif kind == "partly outside":
        starts, ends = rng.uniform(2 * low - high, 2 * high - low, (2, count, 3))
    return starts, ends


@pytest.mark.parametrize(
    "kind", ["negative", "axis-parallel", "corner-crossing", "zero-length", "partly outside"]
)
@pytest.mark.parametrize("seed", range(6))
def test_the_walk_equals_the_merge_of_three_crossing_lists(kind, seed):
    rng = np.random.default_rng(seed)
    field = rng.random(rng.integers(1, 7, 3))
    if seed % 2:  # equal and empty layers, which the walk merges
        field = np.pad(field.round().repeat(2, axis=seed % 3), 1)
    grid = Grid(field.shape, 2.0 ** rng.integers(-1, 4, 3), rng.integers(-9, 9, 3))
    starts, ends = rays(kind, grid, rng)
    expected = merged_crossings(field, grid, starts, ends)
    np.testing.assert_allclose(shadowing(field, grid, starts, ends), expected, atol=1e-9)
    np.testing.assert_allclose(shadowing(field, grid, ends, starts), expected, atol=1e-9)
    matrix = measurement_matrix(grid, starts, ends)
    np.testing.assert_allclose(matrix @ field.ravel(), expected, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_sites_in_stacks_over_a_sparse_field_get_the_same_integrals(seed):
    rng, grid = np.random.default_rng(seed), Grid((12, 9, 7), (2, 4, 1))
    bottoms, tops = rng.integers(-4, 8, (2, 12, 9, 1))
    field = rng.random(grid.shape) * ((bottoms <= np.arange(7)) & (np.arange(7) < tops))
    users, sites = (
        rays("corner-crossing", grid, rng, 8)[0],
        Grid((6, 5, 6), (5, 9, 1.5), -1).points(),
    )
    starts, ends = np.repeat(users, len(sites), axis=0), np.tile(sites, (len(users), 1))
    expected = merged_crossings(field, grid, starts, ends)
    found = Slabs.of(field, grid).shadowing(users, sites)
    np.testing.assert_allclose(found.ravel(), expected, atol=1e-9)


def test_a_uniform_field_gives_the_root_of_the_length():
    grid = Grid((7, 7, 7), 0.1)
    loss = shadowing(np.full(grid.shape, 3), grid, [0, 0, 0], [[0.6, 0.6, 0.6], [0.3, 0.4, 0]])
    np.testing.assert_allclose(loss, 3 * np.sqrt([0.6 * np.sqrt(3), 0.5]))


def test_the_measurement_matrix_passes_the_adjoint_test():
    rng, grid = np.random.default_rng(0), Grid((6, 5, 4), (3, 2, 5))
    starts, ends = rays("partly outside", grid, rng)
    field, residuals = rng.normal(size=grid.shape), rng.normal(size=len(starts))
    back = measurement_matrix(grid, starts, ends).T @ residuals
    assert shadowing(field, grid, starts, ends) @ residuals == pytest.approx(field.ravel() @ back)


@pytest.mark.parametrize(
    ("field", "starts", "message"),
    [
        (np.ones((2, 2)), [0, 0, 0], "shape"),
        (np.full((2, 2, 2), np.nan), [0, 0, 0], "NaN"),
        (np.ones((2, 2, 2)), [0, np.nan, 0], "finite"),
        (np.ones((2, 2, 2)), [0, 0], r"\(N, 3\)"),
        (np.ones((2, 2, 2)), np.zeros((3, 3)), "3 starts but 2 ends"),
    ],
)
def test_bad_arguments_never_reach_the_kernel(field, starts, message):
    with pytest.raises(InputError, match=message):
        shadowing(field, Grid(2, 1), starts, np.ones((2, 3)))


def test_the_ellipse_model_counts_grid_points_and_can_miss_them_all():
    grid, link = Grid((5, 2, 1), 1), np.array([[0.0, 0, 0], [4, 0, 0]])
    assert ellipse_weights(grid, *link, 0.1).sum() == pytest.approx(5 / np.sqrt(4))
    assert not ellipse_weights(grid, *np.add(link, [0, 0.5, 0]), 0.1).any()
