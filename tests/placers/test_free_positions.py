"""Placers that return positions."""

from dataclasses import replace

import numpy as np
import pytest

import absplace
from absplace import InputError, Problem, load_scenario, place, serves
from absplace.problem.what_if import outcome
from tests.support import CONFIGS

RADIO = {"frequency": "2.4 GHz", "bandwidth": "20 MHz", "tx_power": "0.1 W"}
CONFIG = {
    "area": [300, 300, 100],
    "buildings": {"blocks": [1, 1], "height": 70},  # from 50 to 150 m
    "airspace": {
        "spacing": [300, 300, 50],
        "min_height": 40,
        "clearance": 5,
        "no_fly": [{"cylinder": [250, 50, 20], "name": "Pad"}],
    },
    "users": {"count": 8, "min_rate": "12 Mb/s"},
    "radio": RADIO | {"noise_power": "-66 dBm"},
    "channel": {"model": "free_space"},
}


def free_space_rate(users, positions):
    distance = np.linalg.norm(users[:, None] - np.asarray(positions), axis=2)
    received = 0.1 * (299_792_458 / 2.4e9 / (4 * np.pi * distance)) ** 2
    return 20e6 * np.log2(1 + received / 10**-9.6)


def test_a_free_position_has_its_closed_form_rates_and_may_beat_the_grid():
    problem, middle = load_scenario(CONFIG).problem(), [[160, 160, 40]]
    rates = free_space_rate(problem.users, middle)
    np.testing.assert_allclose(problem.capacity_at(middle), rates)
    problem = replace(problem, min_rate=rates.min())
    placement = place(problem, lambda *_: middle)
    assert (placement.status, placement.indices.tolist()) == ("ok", [-1])
    assert not placement.on_grid
    assert not placement.optimal
    np.testing.assert_allclose(placement.rates, rates[:, 0])
    np.testing.assert_array_equal(placement.positions, middle)
    assert place(problem).lower_bound > 1
    assert not serves(replace(problem, min_rate=1.001 * rates.min()), middle)
    harder = replace(problem, min_rate=np.median(rates))
    assert outcome(harder, placement)[0].sum() == 4


@pytest.mark.parametrize(
    ("positions", "rule"),
    [
        ([[200, 200, 39]], "airspace.min_height"),
        ([[200, 200, 101]], "the scene's edge"),
        ([[-1, 200, 50]], "the scene's edge"),
        ([[200, 200, 50], [154, 100, 50]], "ABS 2, at (154.0, 100.0, 50.0), is ruled out by the b"),
        ([[100, 100, 74]], "the buildings"),
        ([[250, 69, 50]], "airspace.no_fly Pad"),
        ([[10, 20, 60]], "limits.pinned"),
        ([[200, 200, 50], [200, 200, 50.001]], "ABSs 1 and 2 are in one place"),
    ],
)
def test_the_airspace_binds_free_positions(positions, rule):
    overrides = {"users.min_rate": "1 kb/s", "limits.pinned": [[10, 20, 60]]}
    problem = load_scenario(CONFIG, overrides).problem()
    placement = place(problem, lambda *_: positions)
    assert placement.status == "failed"
    assert rule in placement.message
    assert not serves(problem, positions)
    assert problem.allowed(positions).all() == ("one place" in rule)


@pytest.mark.parametrize(
    ("name", "overrides"),
    [("num_users", {}), ("relays", {"limits.spare": 1}), ("town", {}), ("valley", {})],
)
def test_positions_a_hair_off_the_sites_get_the_sites_verdict(name, overrides):
    problem = load_scenario(CONFIGS / f"{name}.yaml", overrides).problem()
    assert problem.allowed(problem.sites).all()
    own = place(problem, "greedy")
    same = place(problem, lambda *_: own.positions[::-1])
    assert same.on_grid
    np.testing.assert_array_equal(same.indices, own.indices)
    moved = place(problem, lambda *_: own.positions - [0, 0, 1e-9])
    assert (moved.status, moved.num_abs, moved.on_grid) == ("ok", own.num_abs, False)
    assert not serves(problem, moved.positions[1:])


def test_a_bare_problem_and_a_wrong_shape_say_what_is_wrong():
    bare = Problem(np.eye(2), 1.0, sites=[[0, 0, 9], [5, 0, 9]])
    assert place(bare, lambda problem, _: problem.sites).indices.tolist() == [0, 1]
    with pytest.raises(InputError, match="knows only its sites"):
        place(bare, lambda *_: [[1.0, 2, 3]])
    with pytest.raises(InputError, match=r"shape \(N, 3\)"):
        place(bare, lambda *_: [[1.0, 2]])
    with pytest.raises(InputError, match="must be finite"):
        place(bare, lambda *_: [[1.0, 2, np.nan]])


@pytest.mark.usefixtures("cli")
def test_a_plan_may_have_free_positions_and_any_trial(write):
    write("mine.py", "def place(problem, rng):\n    return [[170.5, 160, 45]]\n")
    config = CONFIG | {
        "origin": [4, 56],
        "launch": [0, 0],
        "users": {"count": 8, "min_rate": "1 Mb/s"},
    }
    plan = absplace.plan(config, algorithm="mine.py:place", trial=3)
    assert plan.stations[["x", "y", "z", "users_lost"]].to_numpy().tolist() == [[170.5, 160, 45, 8]]
    np.testing.assert_allclose(plan.routes[0].points[-1], [170.5, 160, 45])
    users = load_scenario(config).problem(3).users
    np.testing.assert_array_equal(plan.users[["x", "y", "z"]], users)
    assert "missions/abs_1.plan" in [path.as_posix()[5:] for path in plan.write("plan")]
