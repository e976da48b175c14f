"""Airtime and channels, mixed with all other limits, against enumeration and a plain LP."""

import os
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import linprog

from absplace import InfeasibleError, InputError, LinkBudget, Problem, load_scenario, place, serves
from absplace.placers.registry import ALGORITHMS
from absplace.problem import check
from absplace.problem.cells import cells_of
from absplace.problem.limits.channels import all_plans
from absplace.solvers import packing
from absplace.solvers.knapsacks import Knapsacks
from tests.oracles import subsets

MIXES = int(os.environ.get("ABSPLACE_MIXES", 60))
SLACK = 1 + 1e-8


def random_problem(seed):
    rng = np.random.default_rng(seed)
    users, sites, pinned = rng.integers(3, 6), rng.integers(3, 6), int(rng.random() < 0.3)
    link = LinkBudget(3e8, 1.0, 1.0, 1e-3, rng.choice([0, 0.3]), rng.choice([0, 2]))
    snr = 10 ** rng.uniform(-1.5, 2.2, (users, sites + pinned))
    capacity = rates(link, snr)
    channels = rng.choice([None, 1, 2])
    return Problem(
        capacity[:, :sites],
        rng.uniform(0.5, 2, users) if rng.random() < 0.6 else 1.2,
        users=rng.random((users, 3)),
        sites=rng.random((sites, 3)),
        link=link,
        pinned=capacity[:, sites:],
        association=rng.choice(["sum", "single"]),
        backhaul=rng.uniform(2, 4) if rng.random() < 0.3 else None,
        fleet=rng.integers(1, 3) if rng.random() < 0.25 else None,
        priority=rng.integers(1, 4, users),
        airtime=rng.choice([0.6, 1.0]) if channels is None or rng.random() < 0.6 else None,
        channels=channels,
        pinned_channels=rng.integers(0, (channels or 0) + 1, pinned),
        snr=snr,
    )


def rates(link, sinr):
    rate = link.bandwidth * np.log2(1 + sinr / 10 ** (link.margin / 10))
    return np.where(rate >= link.min_link_rate, rate, 0)


def links_on(problem, sites, channels):
    return links_among(problem, [*sites, *range(problem.num_sites, problem.snr.shape[1])], channels)


def links_among(problem, nodes, channels):
    snr = problem.snr[:, list(nodes)]
    sinr = snr.copy()
    for n, k in product(range(snr.shape[1]), repeat=2):
        if channels is not None and n != k and channels[n] == channels[k]:
            sinr[:, n] = 1 / (1 / sinr[:, n] + snr[:, k] / snr[:, n])
    return rates(problem.link, sinr)


def keeps_limits(problem, links, given):
    time = (given / np.maximum(links, 1e-300)).sum(axis=0)
    return (
        (given <= links * SLACK).all()
        and (given.sum(axis=0) <= (problem.backhaul or np.inf) * SLACK).all()
        and (time <= (problem.airtime or np.inf) * SLACK).all()
    )


def fit(problem, links, users):
    links, rate = links[list(users)], problem.min_rate[list(users)]
    count, stations = links.shape
    if not count or (links.sum(axis=1) * (problem.airtime or 1) < rate).any():
        return not count
    if problem.association == "single":
        choices = product(*(np.flatnonzero(row >= r) for row, r in zip(links, rate, strict=True)))
        return any(
            keeps_limits(problem, links, np.eye(stations)[list(c)] * rate[:, None]) for c in choices
        )
    if problem.backhaul is None and problem.airtime is None:
        return True
    # The variables are each link's share of the time.
    each = np.kron(np.ones(count), np.eye(stations))
    rules = np.vstack(
        [-np.kron(np.eye(count), np.ones(stations)) * links.ravel(), each, each * links.ravel()]
    )
    limits = np.repeat([problem.airtime or 1e3, problem.backhaul or 1e3], stations)
    return linprog(np.zeros(links.size), rules, np.append(-rate, limits), bounds=(0, 1)).success


def can_serve(problem, sites, users):
    if problem.channels is None:
        return fit(problem, links_on(problem, sites, None), users)
    every = range(1, problem.channels + 1)
    own = [[channel] if channel else every for channel in problem.pinned_channels]
    plans = product(*[every] * len(sites), *own)
    return any(fit(problem, links_on(problem, sites, plan), users) for plan in plans)


def optimum(problem):
    """The fewest sites, or None; under a fleet, the most priority."""
    everyone, fleets = (
        range(problem.num_users),
        list(subsets(range(problem.num_sites), problem.fleet)),
    )
    if problem.fleet is None:
        return next((len(sites) for sites in fleets if can_serve(problem, sites, everyone)), None)
    groups = sorted(subsets(everyone), key=lambda group: -problem.priority[list(group)].sum())
    best = next(group for group in groups if any(can_serve(problem, s, group) for s in fleets))
    return problem.priority[list(best)].sum()


@pytest.mark.parametrize("seed", range(MIXES))
def test_the_check_the_optimum_and_all_bounds_hold_in_any_mix_of_limits(seed):
    problem = random_problem(seed)
    best, everyone = optimum(problem), range(problem.num_users)
    for sites in combinations(range(problem.num_sites), 2 + seed % 2):
        assert serves(problem, sites) == can_serve(problem, sites, everyone)
    limits = {name for name in ("fleet", "channels") if getattr(problem, name) is not None}
    able = [name for name, algorithm in ALGORITHMS.items() if not algorithm.refusal(limits)]
    for name in dict.fromkeys(["exact", "search", able[seed % len(able)]]):
        try:
            placement = place(
                problem, name, seed=seed, **{"search": {"effort": 0.05}}.get(name, {})
            )
        except InfeasibleError:
            assert best is None
            continue
        if placement.status == "failed":
            assert name not in ("exact", "milp")
            continue
        links = links_on(problem, placement.indices, placement.channels)
        assert keeps_limits(problem, links, placement.allocation)
        assert (
            placement.allocation.sum(axis=1) * SLACK >= problem.min_rate * placement.served
        ).all()
        if problem.association == "single":
            assert (np.count_nonzero(placement.allocation, axis=1) <= 1).all()
        if problem.fleet is None:
            assert placement.served.all()
            assert (placement.lower_bound or 0) <= best <= placement.num_abs
            assert name not in ("exact", "milp") or placement.optimal
        else:
            assert placement.num_abs <= problem.fleet
            assert problem.priority @ placement.served <= best <= placement.served_bound
            assert name not in ("exact", "milp") or problem.priority @ placement.served == best


@pytest.mark.parametrize("association", ["sum", "single"])
def test_equal_users_fill_an_abs_exactly(association):
    # Each takes a fifth of the time, so four fit in 80% of it, and not a bit more.
    problem = Problem(np.full((12, 7), 5e6), 1e6, airtime=0.8, association=association)
    for name in ("exact", "milp", "greedy", "admm"):
        placement = place(problem, name)
        assert placement.num_abs == 3
        np.testing.assert_allclose(placement.airtime, 0.8)
    assert place(replace(problem, min_rate=1.000001e6)).num_abs == 4


def test_the_bound_reaches_that_of_the_linear_relaxation():
    rng = np.random.default_rng(0)
    users, sites = rng.random((30, 1, 2)), rng.random((20, 2))
    time = 0.1 + np.linalg.norm(users - sites, axis=2)
    # Variables: x_g, then z_mg.
    per_site = np.kron(np.ones((30, 1)), np.eye(20))
    rules = np.block([[-per_site, np.eye(600)], [-np.eye(20), per_site.T * time.ravel()]])
    served = np.hstack([np.zeros((30, 20)), np.kron(np.eye(30), np.ones(20))])
    relaxed = linprog(np.arange(620) < 20, rules, np.zeros(620), served, np.ones(30)).fun
    knapsacks = Knapsacks(cells_of(Problem(1 / time, 1, airtime=1)))
    while not knapsacks.finished:
        knapsacks.tune()
    assert 0.98 * relaxed < knapsacks.needed / knapsacks.values.max() <= relaxed


def test_a_tight_packing_of_many_users_is_found():
    rng = np.random.default_rng(1)
    home = np.arange(300) % 10
    times = rng.uniform(1, 3, (300, 10))
    times[np.arange(300), home] = times.min(axis=1) * rng.uniform(0.9, 1.1, 300)
    times /= np.bincount(home, times[np.arange(300), home])  # this hidden packing fills all
    parts, _ = packing.assign(times, np.zeros(300), 1 + 1e-9, whole=True)
    assert (parts * times).sum(axis=0).max() <= 1 + 1e-9


def crossed(channels, **options):
    """Two users, each heard at 20 dB by its own site and at 10 dB by the other's."""
    link = LinkBudget(1e9, 1e6, 1.0, 1.0)
    capacity = 1e6 * np.log2(1 + np.array([[100, 10], [10, 100]]))
    return Problem(capacity, 5e6, link=link, channels=channels, association="single", **options)


def test_interference_is_noise_and_a_second_channel_removes_it():
    apart = place(crossed(2))
    assert sorted(apart.channels) == [1, 2]
    np.testing.assert_allclose(apart.rates, 1e6 * np.log2(101))
    together = place(replace(crossed(1), min_rate=1e6), lambda *_: [0, 1])
    np.testing.assert_allclose(together.rates, 1e6 * np.log2(1 + 100 / 11))
    assert not serves(crossed(2), [0, 1], channels=[2, 2])


def test_no_placement_exists_is_said_only_when_proved():
    with pytest.raises(InfeasibleError, match="by any set of sites"):
        place(crossed(1), "exact")
    placement = place(crossed(1), "greedy")
    assert placement.status == "failed"
    assert "no placement was found" in placement.message
    assert "more channels" in placement.message
    placed = replace(crossed(1), users=np.eye(2, 3), sites=np.eye(2, 3) + 1)
    assert "more channels" in place(placed, "galkin").message
    with pytest.raises(InputError, match=r"milp cannot plan radio\.channels"):
        place(crossed(2), "milp")


def test_a_pinned_abs_keeps_its_channel():
    both = crossed(3)
    one = replace(
        both, capacity=both.capacity[:, :1], pinned=both.capacity[:, 1:], pinned_channels=[3]
    )
    assert place(one).channels.tolist() == [1, 3]


@pytest.mark.parametrize("name", ["admm", "admm_tight", "lp", "greedy", "search", "exact"])
def test_pinned_abss_that_fall_short_by_interference_alone_get_help(name):
    # Either would give 6.7 b/s alone, but on one channel they give 1. Site 1 drowns both.
    snr = np.array([[5, 5000, 100, 100]])
    capacity, link = np.log2(1 + snr), LinkBudget(1e9, 1.0, 1.0, 1.0)
    problem = Problem(capacity[:, :2], 4, pinned=capacity[:, 2:], link=link, channels=1)
    placement = place(problem, name)
    assert (placement.status, placement.indices.tolist()) == ("ok", [1])


def test_a_fleet_cannot_mend_what_pinned_abss_do_to_each_other():
    capacity, link = np.log2(1 + np.array([[5, 100, 100]])), LinkBudget(1e9, 1.0, 1.0, 1.0)
    problem = Problem(capacity[:, :1], 4, pinned=capacity[:, 1:], link=link, channels=1, fleet=1)
    placement = place(problem, "exact", effort=0.05)
    assert (placement.status, placement.num_abs, placement.served.sum()) == ("ok", 0, 0)


def test_no_proof_rests_on_pinned_abss_whose_channels_were_not_all_tried(monkeypatch):
    # Each has its own user, and two channels serve both. The site would drown one of them.
    snr = np.array([[20, 100, 10], [20, 10, 100]])
    capacity, link = np.log2(1 + snr), LinkBudget(1e9, 1.0, 1.0, 1.0)
    limits = {"channels": 2, "association": "single"}
    problem = Problem(capacity[:, :1], 5, pinned=capacity[:, 1:], link=link, **limits)
    assert serves(problem, [])

    def too_many_alone(problem, count):
        return all_plans(problem, count) if count else None

    def one_bad_plan(problem, sites):
        return [np.ones(len(sites) + 2, int) if problem.channels else None]

    monkeypatch.setattr(check, "all_plans", too_many_alone)
    monkeypatch.setattr(check, "channel_plans", one_bad_plan)
    assert place(problem, "exact", effort=0.05).status == "failed"


def test_many_sites_that_come_alone_get_channels_that_work():
    # A ring of 14 cells that each hear their neighbours: only alternating channels will do.
    snr = 100 * np.eye(14) + 30 * (np.roll(np.eye(14), 1, 1) + np.roll(np.eye(14), -1, 1))
    link = LinkBudget(1e9, 1.0, 1.0, 1.0)
    problem = Problem(np.log2(1 + snr), 6.0, link=link, channels=3, association="single")
    channels = place(problem, lambda *_: np.arange(14)).channels
    assert (channels != np.roll(channels, 1)).all()


def test_without_a_limit_the_airtime_that_it_would_need_is_given():
    placement = place(Problem([[4e6], [8e6], [2e6]], 2e6))
    assert placement.airtime.tolist() == [0.5 + 0.25 + 1]


def test_a_noise_figure_and_an_antenna_give_the_textbook_capacity(small):
    radio = {"frequency": "2.4 GHz", "bandwidth": "20 MHz", "tx_power": "20 dBm", "noise_figure": 7}
    radio["antenna"] = {"gain": "8 dBi", "beamwidth": 90}
    scenario = load_scenario(small, {"radio": radio, "channel": {"model": "free_space"}})
    problem = scenario.problem()
    way = problem.sites - problem.users[:, None]
    distance = np.linalg.norm(way, axis=2)
    beam = 8 - 12 * (np.degrees(np.arccos(way[..., 2] / distance)) / 90) ** 2
    snr = 20 + beam - (20 * np.log10(distance) + 40.052) - (-173.975 + 73.010 + 7)
    np.testing.assert_allclose(problem.capacity, 20e6 * np.log2(1 + 10 ** (snr / 10)), rtol=1e-3)
    with pytest.raises(InputError, match="not both noise_power and noise_figure"):
        load_scenario(small, {"radio.noise_figure": 7})


def test_the_airtime_that_it_would_need_is_balanced_if_that_fits():
    placement = place(Problem([[4e6, 3.9e6]] * 3, 2e6), lambda *_: [0, 1])
    assert placement.airtime.max() <= 1
    assert placement.airtime @ [4e6, 3.9e6] == pytest.approx(6e6)


def test_a_fleet_keeps_on_the_ground_what_adds_nothing():
    capacity = [[8e6, 7e6, 6e6], [8e6, 7e6, 6e6], [0, 0, 0]]
    placement = place(Problem(capacity, 2e6, airtime=1, fleet=3), "search")
    assert (placement.num_abs, placement.served.sum()) == (1, 2)
