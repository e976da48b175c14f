"""Gateways, a spare and a coverage, mixed with all other limits, against paths listed in full."""

import os
import re
from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise, permutations, product
from math import ceil

import numpy as np
import pytest
from scipy.optimize import linprog

from absplace import Gateway, InfeasibleError, InputError, Problem, place, serves
from absplace.placers.registry import ALGORITHMS
from absplace.problem import rows
from absplace.problem.cells import cells_of
from absplace.problem.limits import coverage
from absplace.problem.rules import special_limits
from absplace.problem.what_if import losses
from absplace.solvers.branch import BranchAndBound
from absplace.solvers.cover import row_sums
from absplace.solvers.knapsacks import Knapsacks
from tests.oracles import bit_masks, subsets
from tests.placers.test_sharing import (
    SLACK,
    fit,
    keeps_limits,
    links_among,
    links_on,
    random_problem,
)

MIXES = int(os.environ.get("ABSPLACE_MIXES", 40))


def random_mix(seed):
    problem, rng = random_problem(seed), np.random.default_rng([seed, 1])
    problem = problem.subset(np.arange(problem.num_users) < 4)
    gateway = None
    if rng.random() < 0.7:
        count = int(rng.integers(1, 3))
        nodes = problem.snr.shape[1] + count
        hops = rng.uniform(0.2, 4, (nodes, nodes)) * (rng.random((nodes, nodes)) < 0.7)
        if seed % 3 == 0:  # on a line, where distances matter
            at = rng.permutation(nodes)
            hops = (hops + 2) * (np.abs(at[:, None] - at) <= 2)
        gateway = Gateway(hops, count, rng.choice([None, 1, 2, 3]))
    spare = rng.random() < 0.35
    covered = problem.fleet is None and (rng.random() < 0.4 or not (spare or gateway))
    return replace(
        problem,
        min_rate=problem.min_rate * 0.6,
        airtime=problem.airtime if rng.random() < 0.5 else None,
        channels=problem.channels if seed % 2 else None,
        pinned_channels=problem.pinned_channels if seed % 2 else None,
        gateway=gateway,
        spare=int(spare),
        coverage=rng.choice([0.5, 0.75]) if covered else None,
    )


def paths_to(gateway, nodes):
    """Every loop-free path from a gateway through these nodes."""
    lengths = range(1, min(gateway.max_hops or len(nodes), len(nodes)) + 1)
    tails = [tail for length in lengths for tail in permutations(nodes, length)]
    paths = [(exit, *tail) for exit in gateway.exits for tail in tails]
    return [path for path in paths if all(gateway.hops[hop] > 0 for hop in pairwise(path))]


def carried(problem, links, users, nodes):
    """An LP with a variable for each link's share of the time, and one for each path."""
    if not fit(problem, links, users):
        return False
    if problem.gateway is None or not users:
        return True
    links, rate = links[list(users)], problem.min_rate[list(users)]
    paths = paths_to(problem.gateway, nodes)
    hops = sorted({hop for path in paths for hop in pairwise(path)})
    on_hop = np.reshape([[hop in pairwise(p) for p in paths] for hop in hops], (len(hops), -1))
    ending = np.reshape([[p[-1] == node for p in paths] for node in nodes], (len(nodes), -1))
    each = np.kron(np.ones(len(rate)), np.eye(len(nodes)))

    def holds(links):
        given = np.kron(np.eye(len(rate)), np.ones(len(nodes))) * links.ravel()
        access = np.vstack([-given, each, each * links.ravel()])
        rules = np.block(
            [
                [access, np.zeros((len(access), len(paths)))],
                [each * links.ravel(), -1.0 * ending],
                [np.zeros((len(hops), links.size)), on_hop],
            ]
        )
        shared = np.repeat([problem.airtime or 1e3, problem.backhaul or 1e3, 0], len(nodes))
        limits = np.concatenate([-rate, shared, [problem.gateway.hops[hop] for hop in hops]])
        bounds = [(0, 1)] * links.size + [(0, None)] * len(paths)
        return linprog(np.zeros(len(bounds)), rules, limits, bounds=bounds).success

    if not holds(links) or problem.association == "sum":
        return holds(links)
    choices = product(*(np.flatnonzero(row >= r) for row, r in zip(links, rate, strict=True)))
    return any(holds(links * np.eye(len(nodes))[list(choice)]) for choice in choices)


class BruteForce:
    def __init__(self, problem):
        self.problem = problem
        self.pinned = tuple(range(problem.num_sites, problem.snr.shape[1]))
        groups = sorted(subsets(range(problem.num_users)), key=lambda g: -self.worth_of(g))
        self.needed = self.worth_of(groups[0]) * (problem.coverage or 1) * (problem.fleet is None)
        self.groups = [group for group in groups if self.worth_of(group) >= self.needed]
        self.served = cache(self._served)

    def worth_of(self, group):
        return self.problem.priority[list(group)].sum()

    def _served(self, nodes, channels):
        """The most priority that these nodes serve; -1 if too little, or if one is cut off."""
        problem = self.problem
        if problem.gateway and {p[-1] for p in paths_to(problem.gateway, nodes)} != set(nodes):
            return -1
        links = links_among(problem, nodes, channels)
        fitting = (group for group in self.groups if carried(problem, links, group, nodes))
        return next(map(self.worth_of, fitting), -1)

    def assured(self, sites, plan):
        nodes = (*sites, *self.pinned)
        worth = self.served(nodes, plan)
        for n in range(len(nodes) if self.problem.spare else 0):
            if worth >= 0:
                rest = plan and plan[:n] + plan[n + 1 :]
                worth = min(worth, self.served(nodes[:n] + nodes[n + 1 :], rest))
        return worth

    def worth(self, sites):
        if self.problem.channels is None:
            return self.assured(sites, None)
        every = range(1, self.problem.channels + 1)
        own = [[channel] if channel else every for channel in self.problem.pinned_channels]
        return max(self.assured(sites, plan) for plan in product(*[every] * len(sites), *own))

    def optimum(self):
        """The fewest sites, or the most priority for a fleet; None if nothing will do."""
        fleets = subsets(range(self.problem.num_sites), self.problem.fleet)
        if self.problem.fleet is None:
            return next((len(sites) for sites in fleets if self.worth(sites) >= 0), None)
        most = max(map(self.worth, fleets))
        return most if most >= 0 else None


def assert_relays_hold(problem, placement):
    relays, count = placement.relays, placement.allocation.shape[1]
    nodes = [*placement.indices, *range(problem.num_sites, problem.gateway.nodes)]
    capacity = problem.gateway.hops[np.ix_(nodes, nodes[:count])]
    assert (relays.rates <= capacity * SLACK).all()
    assert (capacity[relays.used] > 0).all()
    assert not relays.rates[~relays.used].any()
    kept = relays.rates.sum(axis=0) - relays.rates[:count].sum(axis=1)
    np.testing.assert_allclose(kept, placement.allocation.sum(axis=0), atol=1e-7)
    assert ((relays.hops >= 1) & (relays.hops <= (problem.gateway.max_hops or count))).all()


@pytest.mark.parametrize("seed", range(MIXES))
def test_the_check_the_optimum_and_all_bounds_hold_in_any_mix_of_limits(seed):
    problem = random_mix(seed)
    truth, limits = BruteForce(problem), special_limits(problem)
    best = truth.optimum()
    if problem.fleet is None:
        for sites in combinations(range(problem.num_sites), 2 + seed % 2):
            assert serves(problem, sites) == (truth.worth(sites) >= 0)
    for name in ("exact", "search", "greedy", "milp", "join"):
        if ALGORITHMS[name].refusal(limits):
            continue
        options = {} if name in ("greedy", "milp") else {"effort": 1 if name == "exact" else 0.05}
        try:
            placement = place(problem, name, seed=seed, **options)
        except InfeasibleError:
            assert best is None
            continue
        if placement.status == "failed":
            assert best is None or name not in ("exact", "milp")
            continue
        sites, plan = tuple(placement.indices), placement.channels
        worth = truth.assured(sites, None if plan is None else tuple(plan))
        assert worth >= 0
        assert keeps_limits(problem, links_on(problem, sites, plan), placement.allocation)
        if problem.gateway is not None:
            assert_relays_hold(problem, placement)
        if problem.fleet is None:
            assert problem.priority @ placement.served >= truth.needed
            assert (placement.lower_bound or 0) <= best <= placement.num_abs
            assert name not in ("exact", "milp") or placement.optimal
        else:
            claimed = placement.assured if problem.spare else problem.priority @ placement.served
            assert claimed <= worth <= best <= placement.served_bound
            assert name not in ("exact", "milp") or claimed == best


@pytest.mark.parametrize("seed", range(MIXES))
def test_the_tree_and_the_relaxations_agree_with_all_sets_of_sites(monkeypatch, seed):
    if seed % 8 < 4:
        monkeypatch.setattr("absplace.solvers.branch._LARGE", 0)  # so it runs in lanes
    rng = np.random.default_rng(seed)
    links = (rng.random((14, 12)) ** 2 * 1.5).round(1 if seed % 3 else 9)
    limit = {"spare": 1} if seed % 2 else {"coverage": rng.choice([0.6, 0.8, 0.9])}
    priority = rng.integers(1, 5, 14) if seed % 4 else np.ones(14)
    problem = Problem(links[:, 1:], 1.0, pinned=links[:, :1], priority=priority, **limit)
    flying = np.hstack([np.ones((2**11, 1)), bit_masks(11)])[:, None] * links
    rates = flying.sum(axis=2) - (flying.max(axis=2) if problem.spare else 0)
    enough = (rates >= 1 - 1e-9) @ priority >= priority.sum() * (problem.coverage or 1) - 1e-9
    valid = bit_masks(11)[enough]
    best, asked = valid.sum(axis=1).min(), rows.demands(problem)
    for size in range(max(best - 1, 1), best + 1):
        tree = BranchAndBound(asked, size)
        tree.search(np.inf)
        assert (tree.cover is not None) == (size == best)
    relaxed = asked.covering_rows
    assert all((row_sums(relaxed, np.flatnonzero(sites)) > 1 - 1e-6).all() for sites in valid[:50])
    knapsacks = Knapsacks(cells_of(problem), problem.priority, coverage.slack(problem))
    for _ in range(3):
        knapsacks.tune()
    assert knapsacks.bound <= best
    placement = place(problem)
    assert (placement.num_abs, placement.optimal) == (best, True)


def line(length, reach, hop=10.0, users=1, **limits):
    """Sites at 1 .. length, a gateway at 0, and users whom the last few sites serve."""
    at = np.append(np.arange(1, length + 1), 0)
    hops = hop * (np.abs(at[:, None] - at) <= reach)
    capacity = np.tile(at[:-1] > length - 1 - limits.get("spare", 0), (users, 1)) * 5.0
    max_hops = limits.pop("max_hops", None)
    return Problem(capacity, 1.0, gateway=Gateway(hops, max_hops=max_hops), **limits)


@pytest.mark.parametrize("name", ["greedy", "search", "exact", "milp", "join"])
@pytest.mark.parametrize(("length", "reach"), [(7, 1), (20, 3), (25, 4)])
def test_a_chain_on_a_line_has_its_closed_form_length(name, length, reach):
    placement = place(line(length, reach), name)
    assert (placement.status, placement.num_abs) == ("ok", ceil(length / reach))
    assert sorted(placement.relays.hops) == list(range(1, placement.num_abs + 1))
    np.testing.assert_allclose(placement.relays.rates[placement.relays.used], 1)
    assert placement.optimal or name not in ("exact", "milp")


def test_a_long_line_never_asks_for_all_pairs():
    at, asked = np.append(np.arange(1, 6001), 0), []

    def hops(senders, receivers):
        asked.append(len(senders) * len(receivers))
        return 10.0 * (np.abs(at[senders, None] - at[receivers]) <= 1100)

    problem = Problem([5.0 * (at[:-1] == 6000)], 1.0, gateway=Gateway(hops, nodes=len(at)))
    assert place(problem, "greedy").num_abs == 6
    assert sum(asked) < len(at) ** 2 / 5


def test_a_spare_doubles_a_chain_and_traffic_widens_it():
    # Two chains with no ABS in common (Menger).
    assert place(line(12, 4, spare=1)).num_abs == 2 * 12 / 4
    # Three users over hops of 2 need two sites within the gateway's reach.
    assert place(line(4, 2, users=1, hop=2)).num_abs == 2
    assert place(line(4, 3, users=3, hop=2)).num_abs == 3


def test_a_far_pinned_abs_needs_two_relays_but_no_stand_in():
    # The gateway reaches sites 0 and 1, and they reach site 2 and the pinned ABS.
    hops = np.zeros((5, 5))
    hops[4, :2] = hops[:2, 2:4] = 10
    problem = Problem([[2, 2, 0]], 1.0, pinned=[[0]], gateway=Gateway(hops), spare=1)
    assert serves(problem, [0, 1])
    for size, cover in ((1, None), (2, {0, 1})):
        tree = BranchAndBound(rows.demands(problem), size)
        tree.search(np.inf)
        assert (None if tree.cover is None else set(tree.cover)) == cover


@pytest.mark.parametrize("max_hops", [None, 2])
def test_no_traffic_runs_in_a_circle(max_hops):
    # Site 0 takes all its 4 by way of site 1, whose own 3 then fit only by way of site 0.
    hops = np.zeros((4, 4))
    hops[3, :2], hops[3, 2], hops[0, 1], hops[1, 0] = (3, 4), 1, 9, 9
    problem = Problem(9 * np.eye(3), [4, 3, 1], gateway=Gateway(hops * 1.01, max_hops=max_hops))
    placement = place(problem, lambda *_: [0, 1, 2])
    assert_relays_hold(problem, placement)
    rates = placement.relays.rates
    assert (rates[0, 1], rates[1, 0]) == pytest.approx((0, 4 - 3.03))


@pytest.mark.parametrize(
    ("problem", "blame"),
    [
        (line(9, 2, max_hops=4), "max_hops of 4 reach only 8 of 9 sites: user 0"),
        (line(9, 0), "no hop from a gateway reaches any site"),
        (line(4, 2, users=5, hop=2), "carry 4e-06 Mb/s, and the users need 5e-06"),
        (Problem([[2, 0.5], [1, 1]], 1, spare=1), "with a spare, as they need their best site"),
        (Problem([[2], [0.1], [0.2]], 1, coverage=0.5), "coverage can be 33.3% at most: user 1"),
        (line(3, 1, spare=1), "no set of sites will do"),
    ],
)
def test_the_limit_to_blame_is_named(problem, blame):
    with pytest.raises(InfeasibleError, match=blame):
        place(problem)


def test_a_broken_chain_and_a_lost_pinned_abs_are_located():
    problem = line(6, 1)
    hops = problem.gateway.hops.copy()
    hops[2, 3] = 0
    sites = np.arange(1, 7)[:, None] * [100, 0, 0] + [0, 0, 50]
    broken = replace(problem, gateway=Gateway(hops), sites=sites, users=[[600, 0, 0]])
    with pytest.raises(InfeasibleError, match=r"breaks after hop 3.* than \(300, 0, 50\)"):
        place(broken)
    pinned = Problem(np.ones((1, 5)), 1.0, pinned=[[0]], gateway=Gateway(hops))
    with pytest.raises(InfeasibleError, match="to pinned ABS 1"):
        place(pinned)


@pytest.mark.parametrize(
    ("problem", "sites", "fault"),
    [
        (line(4, 2), [3], "no path leads from a gateway to ABS 1"),
        (line(4, 2, max_hops=2), [0, 2, 3], "no path within max_hops of 2 leads .* to ABS 3"),
        (line(4, 3, users=3, hop=2.5), [1, 3], "1 of 3 users short, as the hops"),
        (line(4, 3, spare=1), [2, 3], "no spare: without ABS 1, no path .* to ABS 2"),
        (Problem(np.eye(4), 1, coverage=0.7), [0, 1], "serve 50%, under the coverage of 70%"),
    ],
)
def test_a_placer_that_breaks_a_limit_is_told_which(problem, sites, fault):
    placement = place(problem, lambda *_: sites)
    assert placement.status == "failed"
    assert re.search(fault, placement.message)


def test_a_lost_relay_costs_all_users_behind_it():
    problem = line(4, 2, users=3)
    capacity = problem.capacity.copy()
    capacity[0, 1] = 5
    problem = replace(problem, capacity=capacity)
    assert losses(problem, place(problem)).tolist() == [3, 2]


@pytest.mark.parametrize(
    ("name", "limits", "message"),
    [
        ("admm", {"coverage": 0.9}, "admm cannot plan a coverage; use one of greedy, search"),
        ("milp", {"spare": 1, "backhaul": 3}, "a spare together with a backhaul limit"),
        ("exact", {"coverage": 0.9, "fleet": 1}, "opposite goals"),
        ("exact", {"coverage": 95}, "coverage must be a share"),
        ("exact", {"spare": 2}, "spare must be 0 or 1"),
        ("exact", {"gateway": Gateway(np.ones((5, 5)))}, "gateway has 5 nodes"),
    ],
)
def test_what_cannot_be_planned_is_refused(name, limits, message):
    with pytest.raises(InputError, match=message):
        place(Problem(np.eye(2), 1, **limits), name)
