"""Every algorithm against brute force, under each limit and each combination of limits."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse

from absplace import InfeasibleError, InputError, LinkBudget, Problem, load_scenario, place, serves
from absplace.placers.registry import ALGORITHMS
from absplace.solvers.fleet_branch import best_fleet
from absplace.solvers.integer import Program
from tests.oracles import can_serve, fewest, most_priority, subsets
from tests.support import CONFIGS

LIMITS = list(subsets(["backhaul", "pinned", "single"]))
COMPETITORS = {"galkin", "hammouti", "lyu", "huang"}


def small_problem(seed, limits, fleet=False):
    """Small whole numbers, so that ties and sums that meet the rate exactly are common."""
    rng = np.random.default_rng(seed)
    users, sites, unit = int(rng.integers(2, 6)), int(rng.integers(3, 8)), 1e6 / 3
    capacity = rng.integers(0, 9, (users, sites)) * (rng.random((users, sites)) < 0.7) * unit
    capacity[:, rng.integers(sites)] *= rng.integers(2)
    return Problem(
        sparse.csr_array(capacity) if seed % 5 == 0 else capacity,
        (rng.integers(2, 7, users) if seed % 2 else 5) * unit,
        users=rng.random((users, 3)) * [100, 100, 0],
        sites=rng.random((sites, 3)) * 100,
        link=LinkBudget(2.4e9, 1e6, 0.1, 1e-10),
        backhaul=rng.integers(4, 13) * unit if "backhaul" in limits else None,
        pinned=rng.integers(0, 7, (users, 1)) * unit if "pinned" in limits else None,
        association="single" if "single" in limits else "sum",
        fleet=int(rng.integers(0, 4)) if fleet else None,
        priority=rng.integers(1, 5, users) / 2 if fleet and seed % 3 else 1,
    )


def assert_honours_limits(problem, placement):
    rates = placement.allocation
    links = np.hstack([problem.columns(placement.indices), problem.pinned])
    assert can_serve(problem, placement.indices, np.flatnonzero(placement.served))
    assert ((rates >= 0) & (rates <= links * (1 + 1e-8))).all()
    assert (rates.sum(axis=0) <= (problem.backhaul or np.inf) * (1 + 1e-8)).all()
    assert (rates.sum(axis=1) >= problem.min_rate * (1 - 1e-9))[placement.served].all()
    assert ((placement.rates >= problem.min_rate) == placement.served).all()
    assert problem.association == "sum" or ((rates > 0).sum(axis=1) <= 1).all()


@pytest.mark.parametrize("limits", LIMITS, ids="+".join)
def test_the_check_agrees_with_brute_force(limits):
    for seed in range(40):
        problem = small_problem(seed, limits)
        for sites in list(subsets(range(problem.num_sites)))[::3]:
            assert serves(problem, sites) == can_serve(problem, sites, range(problem.num_users))


@pytest.mark.parametrize("limits", LIMITS, ids="+".join)
def test_placements_and_bounds_agree_with_brute_force(limits):
    solved = 0
    for seed in range(60):
        problem = small_problem(seed, limits)
        if (best := fewest(problem)) is None:
            with pytest.raises(InfeasibleError):
                place(problem, "greedy")
            continue
        solved += 1
        for name in ALGORITHMS if seed < 20 else ("exact", "search", "admm_tight"):
            placement = place(problem, name, seed=seed)
            assert (placement.lower_bound or 0) <= best
            assert placement.status == "ok" or name in COMPETITORS
            if placement.status == "ok":
                assert placement.served.all()
                assert_honours_limits(problem, placement)
            if name in ("exact", "milp") or placement.optimal:
                assert (placement.num_abs, placement.optimal) == (best, True), (name, seed)
    assert solved >= 15


@pytest.mark.parametrize("limits", LIMITS, ids="+".join)
def test_a_fixed_fleet_serves_the_most_priority(limits):
    missed = 0
    for seed, name in product(range(20), ("search", "exact", "milp")):
        problem = small_problem(seed, limits, fleet=True)
        best = most_priority(problem)
        placement = place(problem, name, **({} if name == "milp" else {"effort": 0.3}))
        worth = problem.priority[placement.served].sum()
        assert placement.status == "ok"
        assert placement.num_abs <= problem.fleet
        assert placement.served_bound >= best
        assert_honours_limits(problem, placement)
        if name != "search" or placement.optimal:
            assert (worth, placement.optimal) == (best, True), (name, seed)
        missed += worth < best
    assert missed <= 1


@pytest.mark.parametrize("limits", LIMITS, ids="+".join)
def test_no_answer_that_breaks_a_limit_is_ok(limits):
    for seed in range(30):
        problem = small_problem(seed, limits, fleet=seed % 2)
        if problem.fleet is None and fewest(problem) is None:
            continue
        sites = np.flatnonzero(np.random.default_rng(seed).random(problem.num_sites) < 0.4)
        if problem.fleet is None:
            valid = can_serve(problem, sites, range(problem.num_users))
        else:
            valid = len(sites) <= problem.fleet
        assert (place(problem, lambda *_, sites=sites: sites).status == "ok") == valid


def test_an_algorithm_that_cannot_plan_a_fleet_says_so():
    with pytest.raises(InputError, match="admm cannot plan a fixed fleet; use one of search"):
        place(small_problem(0, (), fleet=True), "admm")


def test_exact_proves_a_tight_backhaul_that_greedy_misses():
    scenario = load_scenario(
        CONFIGS / "min_rate.yaml", {"users.count": 24, "limits.backhaul": "90 Mb/s"}
    )
    problems = [scenario.problem(trial) for trial in range(4)]
    exact = [place(problem, "exact") for problem in problems]
    assert all(placement.optimal for placement in exact)
    assert sum(p.num_abs for p in exact) < sum(place(p, "greedy").num_abs for p in problems)


def test_a_packing_too_large_for_highs_errs_on_the_safe_side(monkeypatch):
    # Two ABSs take 5 + 3 and 4 + 2 + 2, which both quick packings miss.
    problem = Problem(np.full((5, 2), 9), [5, 4, 3, 2, 2], backhaul=8, association="single")
    assert place(problem).status == "ok"
    monkeypatch.setattr("absplace.problem.limits.backhaul._HIGHS_LINKS", 0)
    placement = place(problem)  # it must not claim that none exists
    assert placement.status == "failed"
    assert (placement.allocation.sum(axis=0) <= 8).all()


def test_an_undecided_packing_proves_nothing(monkeypatch):
    # Two ABSs take 3 + 3 and 2 + 2 + 2, but putting each user on the emptiest one misses that.
    def solve(sites):
        rates = [3, 3, 2, 2, 2]
        return place(Problem(np.full((5, sites), 9), rates, backhaul=6, association="single"))

    assert (solve(2).status, solve(4).num_abs) == ("ok", 2)
    monkeypatch.setattr(Program, "_run", lambda *_: (None, -np.inf))
    assert solve(2).status == "failed"  # and not "no placement exists"
    placement = solve(4)
    assert (placement.num_abs, placement.lower_bound, placement.optimal) == (3, 2, False)


@pytest.mark.parametrize("name", ["search", "exact", "milp"])
@pytest.mark.parametrize("priority", [1e-8, 1e21])
def test_the_scale_of_priorities_does_not_matter(name, priority):
    capacity = np.random.default_rng(1).random((20, 14)) ** 3
    best = max((capacity[:, s].sum(axis=1) >= 1).sum() for s in map(list, subsets(range(14), 3)))
    assert place(Problem(capacity, 1, fleet=3, priority=priority), name).served.sum() == best


@pytest.mark.parametrize("name", ["search", "exact"])
def test_near_misses_do_not_lure_a_fleet(name):
    capacity = [[1 - 1e-8, 0], [1 - 1e-8, 0], [0, 1]]
    assert place(Problem(capacity, 1, fleet=1), name).served.tolist() == [False, False, True]


@pytest.mark.parametrize("seed", range(12))
def test_the_fleets_branch_and_bound_agrees_with_brute_force_from_scratch(seed):
    rng = np.random.default_rng(seed)
    capacity, priority = rng.integers(0, 9, (12, 11)) // 2 / 6, rng.integers(1, 4, 12) / 2
    served = (
        capacity[:, list(s)].sum(axis=1) >= 1 - 1e-9 for s in subsets(range(11), 1 + seed % 4)
    )
    matrix = sparse.csc_array(capacity.astype(np.float32))
    _, bound = best_fleet(matrix, priority, 1 + seed % 4, 0, np.inf, np.inf)
    assert bound == max(priority[users].sum() for users in served)
