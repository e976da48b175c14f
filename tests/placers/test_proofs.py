"""No bound, proof or refusal contradicts brute force, however near the ties."""

import os
from itertools import combinations
from math import fsum
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from absplace import InfeasibleError, Problem, place
from absplace.planning.plan import Plan
from absplace.problem.problem import Proposal
from absplace.solvers import integer
from tests.oracles import bit_masks, can_serve, service_table

NUDGES = np.array([0, 0, 0, 3e-10, 7e-10, 3e-9, 1e-7, 5e-7, 1e-6, 1e-6, 2e-6, 1e-5])
ROUNDING = 1e-15  # of a sum of doubles


def nudged(rng, values):
    signs = rng.choice([-1, 1], np.shape(values))
    return values * (1 + signs * rng.choice(NUDGES, np.shape(values)))


def priorities(rng, count):
    kinds = [
        np.ones(count),
        rng.choice([1, 1e7], count),
        rng.choice([1e-6, 1, 1e6, 1e12], count),
        10 ** rng.uniform(-6, 12, count),
        1e12 + rng.integers(0, 4, count),
        rng.integers(1, 6, count) / 10,
        nudged(rng, rng.integers(1, 4, count) / 3),
    ]
    return kinds[rng.integers(len(kinds))]


def near_tie(seed, users=5, sites=7, with_backhaul=0.3):
    """Links, backhaul and priorities whose sums tie, or miss a tie by 3e-10 to 1e-5."""
    rng = np.random.default_rng(seed)
    chances = [with_backhaul, 0.3, 0.25, 0.4, 0.5]
    backhaul, pinned, single, fleet, unequal = rng.random(5) < chances
    rate = 1e6 * (rng.integers(1, 4, users) if unequal else np.ones(users))
    parts = [0, 1, 1, 1] if single else [0, 0, 1 / 4, 1 / 3, 1 / 3, 1 / 2, 2 / 3, 1]
    links = nudged(rng, rng.choice(parts, (users, sites + 1))) * rate[:, None]
    return Problem(
        sparse.csc_array(links[:, 1:]) if seed % 10 == 0 else links[:, 1:],
        rate,
        backhaul=float(nudged(rng, rng.integers(2, 7) * 1e6)) if backhaul else None,
        pinned=links[:, :1] if pinned else None,
        association="single" if single else "sum",
        fleet=int(rng.integers(1, 4)) if fleet else None,
        priority=priorities(rng, users),
    )


def optimum(problem):
    """The fewest sites (None if there are none), or the most priority for a fleet."""
    table, sizes = service_table(problem), bit_masks(problem.num_sites).sum(axis=1)
    if problem.fleet is None:
        return min(sizes[table[:, -1]], default=None)
    groups = bit_masks(problem.num_users)[table[sizes <= problem.fleet].any(axis=0)]
    return max(fsum(problem.priority[group]) for group in groups)


def assert_truthful(problem, best, name, **options):
    """Hold one algorithm to the optimum `best`; return whether it settled the problem."""
    try:
        placement = place(problem, name, **options)
    except InfeasibleError:
        assert best is None
        return True
    if best is None:
        assert placement.status == "failed"
    elif problem.fleet is None:
        assert (placement.lower_bound or 0) <= best
        assert placement.status == "failed" or placement.num_abs >= best
        assert not placement.optimal or placement.num_abs == best
    else:
        worth = fsum(problem.priority[placement.served])
        assert worth <= best
        assert placement.served_bound >= best * (1 - ROUNDING)
        assert not placement.optimal or worth >= best * (1 - ROUNDING)
    return placement.optimal


def bounding_algorithms(problem):
    """Every algorithm that gives a bound for this problem, with small budgets."""
    entries = [("milp", {}), ("milp", {"node_limit": 1})]
    entries += [(name, {"effort": 1e-3}) for name in ("exact", "search")]
    if problem.fleet is None:
        entries += [(name, {"rounds": 1}) for name in ("lp", "admm", "admm_tight")]
    return entries


def test_the_table_of_all_subsets_agrees_with_the_plain_brute_force():
    for seed in range(30):
        problem = near_tie(seed, users=3, sites=3)
        for (sites, users), possible in np.ndenumerate(service_table(problem)):
            chosen = [np.flatnonzero(bit_masks(3)[number]) for number in (sites, users)]
            assert can_serve(problem, *chosen) == possible


def test_no_claim_contradicts_brute_force_on_near_ties():
    """ABSPLACE_NEAR_TIES=N gives each of N problems to every algorithm."""
    thorough = int(os.environ.get("ABSPLACE_NEAR_TIES", 0))
    for seed in range(thorough or 2000):
        problem = near_tie(seed) if thorough else near_tie(seed, 4, 6, with_backhaul=0.1)
        entries, best = bounding_algorithms(problem), optimum(problem)
        if not thorough:
            # Each run of HiGHS takes tens of milliseconds, so `milp` gets fewer turns.
            entries = entries[:2] if seed % 50 == 0 else entries[2:]
            entries = [entries[seed // 50 % len(entries)]]
        for name, options in entries:
            assert_truthful(problem, best, name, **options)


def thirds_and_quarters(seed):
    """Six users whose links, in any sum, lie within about 1e-6 of a multiple of 1/12."""
    rng = np.random.default_rng(seed)
    links = rng.choice([0, 1 / 4, 1 / 3, 1 / 3, 1 / 2, 2 / 3, 1], (6, 9))
    return Problem(links * (1 + rng.choice([-1e-6, 0, 0, 1e-6], links.shape)), 1)


@pytest.mark.parametrize("seed", [31, 130, 183])
def test_milp_finds_the_covers_that_presolve_denies(seed):
    problem = thirds_and_quarters(seed)
    assert assert_truthful(problem, optimum(problem), "milp")


@pytest.mark.parametrize("fleet", [None, 2])
def test_presolve_proves_nothing(fleet):
    placement = place(Problem(np.eye(3), 1, fleet=fleet), "milp", presolve=True)
    assert (placement.status, placement.num_abs) == ("ok", fleet or 3)
    assert (placement.lower_bound, placement.served_bound, placement.optimal) == (None, None, False)


def test_answers_that_keep_missing_by_a_hair_leave_a_valid_bound(monkeypatch):
    problem = Problem([[0.5 - 1e-8] * 4], 1)
    assert place(problem, "milp").lower_bound == 3
    monkeypatch.setattr(integer, "_RUNS", 1)
    placement = place(problem, "milp")
    assert (placement.num_abs, placement.lower_bound, placement.optimal) == (3, 2, False)


@pytest.mark.parametrize("large", [1e7, 1e12, np.pi * 1e9])
def test_a_few_large_priorities_do_not_hide_the_small_ones(large):
    capacity = np.random.default_rng(0).random((30, 12)) ** 3
    priority = np.where(np.arange(30) < 5, large, 1)
    fleets = map(list, combinations(range(12), 3))
    best = max(fsum(priority[capacity[:, sites].sum(axis=1) >= 1]) for sites in fleets)
    problem = Problem(capacity, 1, fleet=3, priority=priority)
    assert_truthful(problem, best, "milp", node_limit=1)
    assert_truthful(problem, best, "search", effort=1e-3)
    assert assert_truthful(problem, best, "milp")
    assert assert_truthful(problem, best, "exact")


@pytest.mark.parametrize("name", ["exact", "milp"])
def test_sums_that_differ_by_rounding_alone_are_a_tie(name):
    problem = Problem([[1, 0], [1, 0], [0, 1]], 1, fleet=1, priority=[0.1, 0.2, 0.3])
    assert place(problem, name).optimal


@pytest.mark.parametrize("name", ["exact", "milp"])
def test_every_user_of_a_backhaul_has_its_own_billionth_of_grace(name):
    placement = place(Problem(np.full((4, 2), 9.0), 1, backhaul=4 * (1 - 8e-10)), name)
    assert (placement.num_abs, placement.optimal) == (1, True)


def test_a_verdict_does_not_round_its_bound_down():
    problem = Problem(np.eye(3), 1, fleet=2, priority=[1e7, 1, 2])
    placement = place(problem, lambda *_: Proposal([0, 1], served_bound=1e7 + 2))
    plan = Plan(SimpleNamespace(pinned=[]), problem, placement, {2: 2})
    assert plan.verdict.endswith(
        "(priority 10000001 of 10000003): not proved best, but no fleet of this size serves more "
        "than a priority of 10000002"
    )


def test_a_backhaul_that_float32_would_round_down_is_no_reason_to_refuse():
    capacity, rate = sparse.csc_array(np.float32([[9e7]])), 2.0**25 + 1
    assert place(Problem(capacity, rate, backhaul=rate)).num_abs == 1


def test_an_undecided_packing_on_the_pinned_abss_proves_no_need_for_another(monkeypatch):
    # The two pinned ABSs take 3 + 3 and 2 + 2 + 2, which only HiGHS finds.
    links = np.full((5, 2), 9)
    problem = Problem(links, [3, 3, 2, 2, 2], pinned=links, backhaul=6, association="single")
    assert place(problem).num_abs == 0
    monkeypatch.setattr(integer.Program, "_run", lambda *_: (None, -np.inf))
    placement = place(problem)
    assert (placement.num_abs, placement.lower_bound, placement.optimal) == (1, 0, False)
