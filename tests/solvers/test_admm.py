import numpy as np
import pytest
from scipy import sparse

from absplace import load_scenario
from absplace.problem.rows import user_rows
from absplace.solvers import admm
from absplace.solvers.relaxation import Relaxation
from tests.oracles import bisect, relaxation_optimum
from tests.support import CONFIGS


def draws(count=150):
    """Vectors with ties and without, a positive number, and a wild first guess."""
    for seed in range(count):
        rng = np.random.default_rng(seed)
        v, a = rng.normal(size=(n := rng.integers(1, 12))), rng.uniform(0.05, 1, n)
        if seed % 2:
            v, a = v.round(), np.ceil(4 * a) / 4
        yield v, a, rng.exponential(), rng.normal(0, 5)


def papers_column(v, tau):
    low, high = v.min() - tau / len(v), v.max() - tau / len(v)
    return np.minimum(v, bisect(lambda s: np.maximum(v - s, 0).sum() - tau, low, high))


def tight_column(v, a, tau):
    return np.minimum(v, a * bisect(lambda s: a @ np.maximum(v - s * a, 0) - tau, 0, 1e3))


def test_the_x_step_matches_the_papers_bisection():
    for v, _, tau, guess in draws():
        out = np.empty(len(v))
        admm.column_step(0, len(v), v, np.ones(len(v)), tau, guess, -np.inf, out)
        np.testing.assert_allclose(out, papers_column(v, tau), atol=1e-9)


def test_the_tight_x_step_matches_bisection():
    for v, a, tau, guess in draws():
        out = np.empty(len(v))
        admm.column_step(0, len(v), v, a, tau, abs(guess), 0.0, out)
        np.testing.assert_allclose(out, tight_column(v, a, tau), atol=1e-9)


def test_the_capped_x_step_matches_nested_bisection():
    for v, a, tau, guess in draws(12):
        v, load, out = np.abs(v) + 1, a[::-1] * 2, np.empty(len(v))

        def column(mu, v=v, a=a, tau=tau, load=load):
            return tight_column(v - mu * load, a, tau)

        admm.capped_column_step(v, a, load, tau, abs(guess), 0.0, out)
        expected = column(bisect(lambda mu, load=load: load @ column(mu) - 1, 0, 1e3))
        np.testing.assert_allclose(out, expected, atol=1e-8)


def test_the_z_step_matches_the_papers_bisection():
    for t, a, _, guess in draws():
        a = a / min(a.sum(), 1)  # some rows need every link in full
        root = bisect(lambda x, t=t, a=a: np.clip(t - x, 0, a).sum() - 1, (t - a).min(), t.max())
        shift = admm.row_step(0, len(t), t, a, guess)
        np.testing.assert_allclose(np.clip(t - shift, 0, a), np.clip(t - root, 0, a), atol=1e-9)


@pytest.mark.parametrize("tight", [False, True])
@pytest.mark.parametrize("form", ["sparse", "capped", "dense"])
@pytest.mark.parametrize(("config", "trial"), [("num_users", 0), ("min_rate", 1), ("height", 2)])
def test_the_converged_objective_is_within_a_thousandth_of_highs(tight, form, config, trial):
    problem = load_scenario(CONFIGS / f"{config}.yaml", {"users.count": 20}).problem(trial)
    rng, shares = np.random.default_rng(trial), user_rows(problem)
    weights = 1 + rng.random(problem.num_sites)
    load = rng.uniform(0.4, 0.8, problem.num_users) if form == "capped" else None
    expected = relaxation_optimum(shares.toarray().astype(float), weights, tight, load)
    # Start without most sites, so that the pricing has to find them.
    start = np.unique(np.argsort(-shares.toarray(), axis=1)[:, :5])
    tolerance = 1e-4 if form == "dense" else 1e-5
    solution = Relaxation(shares, start, tight, load).solve(weights, tolerance, 100_000)
    assert solution.converged
    assert weights @ solution.levels == pytest.approx(expected, rel=1e-3)


def test_a_short_run_says_that_it_has_not_converged():
    shares = sparse.csc_array(np.random.default_rng(0).random((15, 40), np.float32) ** 3)
    solution = Relaxation(shares, np.arange(40), True).solve(np.ones(40), 1e-6, 3)
    assert not solution.converged
    assert max(solution.primal_residual, solution.dual_residual) > 1e-6


def test_a_warm_start_reaches_the_same_objective_sooner():
    scenario, iterations = load_scenario(CONFIGS / "num_users.yaml"), np.zeros(2)
    for trial in range(5):
        shares, sites = user_rows(scenario.problem(trial)), np.arange(len(scenario.sites))
        warm, cold = (Relaxation(shares, sites, True) for _ in range(2))
        weights = 1 / (warm.solve(np.ones(len(sites)), 1e-3, 10_000).levels + 1)
        first, second = (solver.solve(2 * weights, 1e-3, 10_000) for solver in (warm, cold))
        assert weights @ first.levels == pytest.approx(weights @ second.levels, rel=0.01)
        iterations += first.iterations, second.iterations
    assert iterations[0] < iterations[1]
