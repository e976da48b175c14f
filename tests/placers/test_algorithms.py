from itertools import combinations, product

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, milp
from scipy.spatial.distance import cdist

from absplace import InfeasibleError, InputError, LinkBudget, Problem, load_scenario, place, serves
from absplace.placers.competitors.ground import Ground
from absplace.placers.competitors.huang import pull_together, sparse_discs
from absplace.placers.competitors.lyu import spiral
from absplace.placers.registry import ALGORITHMS
from absplace.radio.free_space import FreeSpace
from absplace.solvers import swap
from tests.support import CONFIGS

OURS = ["admm", "admm_tight", "lp", "greedy", "search", "exact", "milp"]


def scene(name, trials, **overrides):
    dotted = {key.replace("__", "."): value for key, value in overrides.items()}
    scenario = load_scenario(CONFIGS / f"{name}.yaml", dotted)
    return [scenario.problem(trial) for trial in range(trials)]


def affine_lines(dimension):
    """Steiner triple covering: every line of the affine space over GF(3) needs a chosen point."""
    points = np.array(list(product(range(3), repeat=dimension)))
    digits = 3 ** np.arange(dimension)[::-1]
    lines = {
        frozenset((a, b, -(points[a] + points[b]) % 3 @ digits))
        for a, b in combinations(range(len(points)), 2)
    }
    return np.array([[g in line for g in range(len(points))] for line in lines], float)


def test_exact_and_search_equal_highs_in_the_papers_city():
    for problem in scene("min_rate", 5, users__count=15):
        shares = np.minimum(problem.capacity / problem.min_rate[:, None], 1)
        ones = np.ones(problem.num_sites)
        best = milp(ones, integrality=ones, bounds=(0, 1), constraints=LinearConstraint(shares, 1))
        exact = place(problem, "exact")
        assert exact.num_abs == exact.lower_bound == round(best.fun)
        assert place(problem, "search").num_abs == exact.num_abs


def test_admm_beats_the_competitors_and_its_bare_form():
    problems = scene("height", 12)

    def mean(name, **options):
        placements = [place(problem, name, **options) for problem in problems]
        return np.mean([p.num_abs for p in placements if p.status == "ok"])

    others = [mean(name) for name in ("galkin", "hammouti", "lyu", "huang")]
    assert mean("exact") <= mean("admm") < min(*others, mean("admm", floors=[0]))
    assert mean("admm_tight") <= 1.12 * mean("exact")


@pytest.mark.parametrize(("dimension", "optimum"), [(3, 18), (4, 61)])
def test_search_finds_the_known_optimum_of_steiner_triple_covers(dimension, optimum):
    # The points left out form a cap, and the largest caps have 9 and 20 points.
    problem = Problem(sparse.csr_array(affine_lines(dimension)), 1)
    assert place(problem, "search", effort=0.5).num_abs == optimum


def test_exact_hands_a_deep_proof_to_highs():
    cycles = sparse.block_diag([np.eye(5) + np.roll(np.eye(5), 1, axis=1)] * 8)
    placement = place(Problem(cycles, 1), "exact")  # the LP gives 20
    assert (placement.num_abs, placement.lower_bound, placement.optimal) == (24, 24, True)


@pytest.mark.parametrize("options", [{"effort": 1e-4}, {"time_limit": 0.01}])
def test_exact_out_of_budget_gives_a_valid_bound_and_no_claim(options):
    placement = place(Problem(affine_lines(4), 1), "exact", **options)
    assert placement.status == "ok"
    assert placement.lower_bound < 61 <= placement.num_abs
    assert not placement.optimal


def test_search_on_a_changing_pool_of_sites_still_finds_the_optimum(monkeypatch):
    monkeypatch.setattr(swap, "_POOL", 200)
    for problem in scene("min_rate", 3):
        assert place(problem, "search", effort=3).num_abs == place(problem, "exact").num_abs


@pytest.mark.parametrize("name", OURS)
def test_a_near_miss_is_a_miss_and_an_exact_sum_is_not(name):
    assert place(Problem([[1 / 3] * 5], 1), name).num_abs == 3
    placement = place(Problem([[0.5 - 1e-8] * 4], 1), name)
    assert (placement.status, placement.num_abs) == ("ok", 3)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_the_same_seed_gives_the_same_sites(name):
    [problem] = scene("height", 1)
    first, second = (place(problem, name, seed=5).indices.tolist() for _ in range(2))
    assert first == second


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize("xs", [[0], [7, 7, 7], [0, 300, 600, 900]], ids=["one", "equal", "line"])
def test_degenerate_layouts_are_served(name, xs):
    users = np.outer(xs, [1, 0, 0])
    sites = np.column_stack([np.arange(0, 1000, 50), np.zeros(20), np.full(20, 50)])
    link = LinkBudget(2.4e9, 20e6, 0.1, 1e-10)
    capacity = link.capacity(FreeSpace(2.4e9).gain_db(users, sites))
    assert place(Problem(capacity, 40e6, users=users, sites=sites, link=link), name).status == "ok"


@pytest.mark.parametrize("name", ["lyu", "huang"])
def test_the_strict_test_gives_every_user_one_full_link(name):
    for problem in scene("height", 4, buildings__height=10):
        placement = place(problem, name, association="single")
        assert (problem.columns(placement.indices).max(axis=1) >= problem.min_rate).all()


@pytest.mark.parametrize(
    ("users", "ratio", "discs"),
    [
        *zip([80] * 5, [2, 4, 6, 8, 10], [2.2, 5.8, 10.6, 15.4, 20.8], strict=True),
        *zip([400] * 5, [4, 8, 12, 16, 20], [8.0, 22.8, 41.6, 62.8, 85.6], strict=True),
    ],
)
def test_the_spiral_covers_everyone_with_about_the_discs_of_lyus_table(users, ratio, discs):
    rng, counts = np.random.default_rng(ratio), []
    for _ in range(20):
        points = rng.random((users, 2)) * ratio
        centres = spiral(points, 1.0, rng)
        assert cdist(points, centres).min(axis=1).max() <= 1 + 1e-8
        counts.append(len(centres))
    # The table's entries are means of five draws.
    assert np.mean(counts) == pytest.approx(discs, rel=0.08, abs=0.7)


def test_huangs_cone_program_pulls_discs_as_close_as_they_can_come():
    users = np.array([[0.0, 0], [10, 0]])
    np.testing.assert_allclose(pull_together(users, 2, np.ones(1)), [[2, 0], [8, 0]], atol=1e-2)
    groups = np.array([[0.0, 0], [0, 1], [0.5, 0.5], [20, 0], [20, 1]])
    centres = sparse_discs(groups, 2)
    assert len(centres) == 2
    assert cdist(groups, centres).min(axis=1).max() <= 2.001


def test_centres_go_to_distinct_sites_closest_pair_first():
    sites = np.outer([0, 10, 30], [1, 0, 0])
    ground = Ground.of(Problem(np.ones((1, 3)), 1, users=[[0, 0, 0]], sites=sites))
    assert ground.snap(np.array([[3.0, 0], [1, 0], [2, 0]])).tolist() == [1, 0, 2]


def test_an_impossible_problem_names_its_users_and_their_best_rates():
    with pytest.raises(InfeasibleError, match=r"user 1 \(3 of 5 Mb/s\)") as error:
        place(Problem([[9e6, 0], [1e6, 2e6]], 5e6))
    assert (error.value.users, error.value.best_rates) == ((1,), (3e6,))


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (([[1, np.nan]], 1), {}, r"capacity\[0, 1\] is nan"),
        (([[1, -2]], 1), {}, r"capacity\[0, 1\] is -2"),
        (([1, 2], 1), {}, "one row for each user"),
        ((np.empty((2, 0)), 1), {}, "a user and a site"),
        (([[1]], 0), {}, "min_rate must be positive"),
        (([[1]], [1, 2]), {}, "one number or 1"),
        (([[1]], "5 Mb/s"), {}, "array of numbers"),
        (([[1]], 1), {"backhaul": 0}, "backhaul"),
        (([[1]], 1), {"fleet": 1.5}, "fleet"),
        (([[1]], 1), {"pinned": np.ones((2, 1))}, "pinned"),
        (([[1]], 1), {"sites": np.ones((2, 3))}, "2 positions"),
        (([[1]], 1), {"association": "one"}, "association"),
    ],
)
def test_bad_problems_are_refused(arguments, keywords, message):
    with pytest.raises(InputError, match=message):
        Problem(*arguments, **keywords)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("admn", {}, "did you mean 'admm'"),
        ("admm", {"floor": [0]}, "did you mean 'floors'"),
        ("admm", {"floors": [2]}, "option floors"),
        ("exact", {"time_limit": -1}, "greater than 0"),
        ("galkin", {}, "`users=` and `sites=`"),
    ],
)
def test_bad_requests_are_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        place(Problem([[2.0]], 1), name, **options)


@pytest.mark.parametrize(
    "answer", [None, "ab", [0.5], [[0]], [0, 0], [-1], [2], [True], [0, [1]], 1]
)
def test_nonsense_from_a_placer_is_refused(answer):
    with pytest.raises(InputError):
        place(Problem([[2.0, 2.0]], 1), lambda *_: answer)
    with pytest.raises(InputError):
        serves(Problem([[2.0, 2.0]], 1), answer)


def test_a_placer_cannot_change_what_it_is_judged_by():
    def cheat(problem, rng):
        problem.capacity.data = problem.capacity.data * 10
        return [0]

    assert place(Problem(sparse.csr_array([[3, 0, 3]]), 5), cheat).status == "failed"
