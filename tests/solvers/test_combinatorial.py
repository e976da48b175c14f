from itertools import combinations

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import maximum_flow
from scipy.spatial import ConvexHull

from absplace import Problem, load_scenario, place
from absplace.solvers import plane
from absplace.solvers.branch import BranchAndBound
from absplace.solvers.cover import shares, weighted_bound
from absplace.solvers.flow import bottlenecks, route
from absplace.solvers.programs import solve_lp
from tests.oracles import fewest
from tests.support import CONFIGS


@pytest.mark.parametrize("large", [0, np.inf], ids=["in lanes", "alone"])
def test_branch_and_bound_and_any_weighted_bound_agree_with_brute_force(monkeypatch, large):
    monkeypatch.setattr("absplace.solvers.branch._LARGE", large)
    solved = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        capacity = rng.integers(0, 7, (6, 10)) * (rng.random((6, 10)) < 0.6) / 6.0
        capacity[:, rng.integers(10)] = 0
        if (best := fewest(Problem(capacity, 1))) is None:
            continue
        matrix, solved = shares(capacity, np.ones(6), np.zeros(6)), solved + 1
        assert weighted_bound(matrix, rng.exponential(size=6)) <= best
        for size in range(1, best + 2):
            tree = BranchAndBound(matrix, size)
            while not tree.finished:
                tree.search(1)  # pausing at every node must lose nothing
            assert (tree.cover is not None) == (size >= best)
            if tree.cover is not None:
                assert len(set(tree.cover)) == len(tree.cover) <= size
                assert (capacity[:, tree.cover].sum(axis=1) >= 1 - 1e-9).all()
    assert solved > 100


def test_column_generation_reaches_the_optimum_of_the_whole_lp():
    rng = np.random.default_rng(0)
    dense, weights = rng.random((30, 900), np.float32) ** 6, 1 + rng.random(900)
    levels, duals = solve_lp(sparse.csc_array(dense), weights, np.arange(60))
    expected = linprog(weights, -dense, -np.ones(30), bounds=(0, 1)).fun
    assert weights @ levels == pytest.approx(expected, rel=1e-5)
    assert duals.sum() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_the_flow_is_scipys_maximum_and_its_bottlenecks_are_violated(seed):
    rng = np.random.default_rng(seed)
    capacity = rng.integers(0, 9, (12, 5)) * (rng.random((12, 5)) < 0.5)
    demand, limit = rng.integers(1, 10, 12), int(rng.integers(5, 20))
    graph = np.zeros((19, 19), np.int32)
    graph[17, :12], graph[:12, 12:17], graph[12:17, 18] = demand, capacity, limit
    flow = route(capacity / 10, demand / 10, limit / 10, np.arange(12), False)
    assert 10 * flow.sum() == pytest.approx(
        maximum_flow(sparse.csr_array(graph), 17, 18).flow_value
    )
    assert ((flow >= 0) & (flow <= capacity / 10 + 1e-12)).all()
    assert (flow.sum(axis=0) <= limit / 10 + 1e-12).all()
    short = np.flatnonzero(flow.sum(axis=1) < demand / 10 - 1e-9)
    for group in bottlenecks(capacity / 10, flow, limit / 10, short):
        assert np.minimum(capacity[group].sum(axis=0), limit).sum() < demand[group].sum()


@pytest.mark.parametrize("seed", range(20))
def test_hulls_and_circles_agree_with_qhull_and_brute_force(seed):
    points = np.unique(np.random.default_rng(seed).integers(0, 9, (12, 2)).astype(float), axis=0)
    hull, expected = plane.convex_hull(points), ConvexHull(points).vertices
    assert hull.tolist() == np.roll(expected, -expected.argmin()).tolist()

    centres = [(a + b) / 2 for a, b in combinations(points, 2)]
    for a, *others in combinations(points, 3):
        if abs(np.linalg.det(sides := np.subtract(others, a))) > 1e-9:
            centres.append(a + np.linalg.solve(2 * sides, (sides**2).sum(axis=1)))
    smallest = min(np.linalg.norm(points - centre, axis=1).max() for centre in centres)
    assert plane.enclosing_circle(points @ [1, 1j])[1] == pytest.approx(smallest)


def test_kmeans_finds_the_means_of_clear_clusters():
    rng = np.random.default_rng(0)
    clusters = rng.normal(size=(3, 20, 2)) + np.array([[[0, 0]], [[50, 0]], [[100, 40]]])
    centres = plane.kmeans(clusters.reshape(-1, 2), rng.random((10, 3)))
    np.testing.assert_allclose(centres[centres[:, 0].argsort()], clusters.mean(axis=1))


def test_a_seed_gives_the_same_sites_on_any_number_of_cores(monkeypatch):
    problem = load_scenario(CONFIGS / "district.yaml").problem()
    found = []
    for cores in ("1", "3"):
        monkeypatch.setenv("OMP_NUM_THREADS", cores)
        found.append(place(problem, "search", effort=0.1).indices.tolist())
    assert found[0] == found[1]
    assert len(found[0]) < place(problem, "greedy").num_abs
