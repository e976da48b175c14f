"""What each trial draws: shadowing, heights and hot spots; and who is drawn again."""

import pickle

import numpy as np
import pytest
import yaml
from scipy import stats

from absplace import InputError, load_scenario
from absplace.config.load import load_config
from absplace.radio.shadowing import Shadowing
from absplace.scenario.build import build_scenarios
from absplace.scenario.maps import Margins, as_planned, planning_map, survey
from absplace.scene.buildings import BlockCity, UnevenCity
from absplace.scene.grid import Grid
from tests.support import SMALL

BASE = yaml.safe_load(SMALL)
OPEN = BASE | {"buildings": None, "channel": {"model": "free_space"}}
RAYLEIGH = {"buildings.height": {"rayleigh": 40}}


@pytest.mark.parametrize(
    ("environment", "a", "b", "los", "nlos"),
    [
        ("suburban", 4.88, 0.43, 0.1, 21),
        (None, 9.61, 0.16, 1, 20),
        ("dense_urban", 12.08, 0.11, 1.6, 23),
        ("highrise_urban", 27.23, 0.08, 2.3, 34),
    ],
)
def test_each_environment_has_its_closed_form_as_a_map(environment, a, b, los, nlos):
    scenario = load_scenario(OPEN, {"channel.environment": environment})
    ends, p = ([0, 0, 0], [100, 0, 100]), 1 / (1 + a * np.exp(-b * (45 - a)))
    loss = scenario.gain_db(*ends) - planning_map(scenario, "urban", 0).gain_db(*ends)
    assert loss.item() == pytest.approx(p * los + (1 - p) * nlos)


def test_shadowing_is_normal_with_its_deviation_and_correlation():
    rng, sites = np.random.default_rng(0), [[300, 0, 80], [300, 50, 80], [0, 0, 1]]
    draws = np.vstack([Shadowing.draw(rng, 6, 50).gain_db([0, 0, 0], sites) for _ in range(8000)])
    assert draws.std(axis=0) == pytest.approx(6, rel=0.04)
    assert stats.kstest(draws[:, 0], "norm", (0, 6)).pvalue > 0.01
    assert np.corrcoef(draws.T)[0, 1] == pytest.approx(1 / np.e, abs=0.05)


def test_a_link_has_one_shadowing_in_any_batch_and_direction():
    rng = np.random.default_rng(0)
    field, a, b = Shadowing.draw(rng, 6, 50), *np.split(rng.uniform(0, 500, (5030, 3)), [30])
    assert (field.gain_db(a, b) == field.gain_db(b, a).T).all()
    assert field.gain_db(a, b)[7, 4500] == field.gain_db(a[7], b[4500]).item()


def test_the_truth_and_surveys_see_a_trials_shadowing_and_other_maps_do_not():
    base = load_scenario(OPEN, {"channel.shadowing": "6 dB", "survey.noise": 0})
    scenario, plain = base.for_trial(2), load_scenario(OPEN)
    assert scenario.for_trial(2) is scenario
    assert plain.for_trial(2) is plain
    users = scenario.users(2)
    truth, blind = (
        as_planned(scenario, kind, planning_map(scenario, kind, 2), Margins(0, 0))
        for kind in ("truth", "free_space")
    )
    assert (truth.problem_for(users).capacity == base.problem(2).capacity).all()
    assert (blind.problem_for(users).capacity == plain.problem_for(users).capacity).all()
    assert (base.problem_for(users).capacity != base.problem(2).capacity).all()
    links = survey(base, 2)
    assert np.std(links.gain_db - links.free_space_db) == pytest.approx(6, rel=0.15)


def test_hops_keep_the_shadowing_at_their_frequency_and_their_floor():
    gateway = {"at": [[0, 0, 10]], "radio": {"frequency": "4.8 GHz"}}
    given = {"channel": {"model": "geometric"}, "gateway": gateway}
    plain = load_scenario(BASE, given).gateway.hops
    scenario = load_scenario(BASE, given | {"channel.shadowing": 6})
    hops, floor = scenario.gateway.hops, scenario.gateway.floor
    ends, nodes = (hops.nodes[:2], hops.nodes), (np.arange(2), np.arange(len(hops.nodes)))
    added = hops.aloft.gain_db(*ends) - plain.aloft.gain_db(*ends)
    assert added == pytest.approx(scenario.full_channel.shadowing.gain_db(*ends))
    assert (floor(*nodes) <= hops(*nodes) * (1 + 1e-9)).all()


def test_heights_are_rayleigh_and_follow_a_sweep():
    sweep = {"buildings.height.rayleigh": [10, 20], "seed": [0, 1]}
    config = load_config(BASE | {"buildings": {"blocks": [30, 30]}, "sweep": sweep})
    assert load_config(config.resolved()).experiment.sweep == config.experiment.sweep
    low, other, high, _ = (
        np.array([prism.top for prism in scenario.buildings.prisms()])
        for scenario in build_scenarios(config.points, config.path.parent)
    )
    assert stats.kstest(high, "rayleigh", (0, 20)).pvalue > 0.01
    assert high == pytest.approx(2 * low)
    assert (low != other).all()


@pytest.mark.parametrize("clearance", [0, 70])
def test_uneven_blocks_hold_what_their_boxes_hold(clearance):
    rng = np.random.default_rng(0)
    city = UnevenCity(BlockCity((500, 400), (4, 3), 1.0), rng.rayleigh(40, (4, 3)))
    points, inside = rng.uniform(0, [500, 400, 200], (3000, 3)), np.zeros(3000, bool)
    for prism in city.prisms():
        low, high = np.array([[*prism.rings[0][0], 0], [*prism.rings[0][2], prism.top]])
        inside |= ((points > low - clearance) & (points < high + clearance)).all(axis=1)
    assert (city.contains(points, clearance) == inside).all()
    grid = Grid.dividing((500, 400, 150), (20, 30, 5))
    assert (city.occupancy(grid).ravel() == city.contains(grid.points())).all()


def test_sites_voxels_routes_and_demand_follow_the_trials_city():
    users = {"spacing": 50, "height": 30, "min_rate": "1 Mb/s"}
    base = load_scenario(BASE, RAYLEIGH | {"users": users, "launch": [0, 0]})
    scenario = pickle.loads(pickle.dumps(base)).for_trial(1).for_trial(3)
    city = scenario.buildings
    assert scenario.airways.buildings is city
    assert (scenario.channel.field == 3 * city.occupancy(scenario.channel.grid)).all()
    for points in (scenario.sites, base.users(3).positions):
        assert not city.contains(points).any()
        assert base.buildings.contains(points).any()
    assert (base.problem(3).capacity == scenario.problem(3).capacity).all()


def test_a_hot_spot_has_its_spread_and_moves_with_the_trial():
    users = {"count": 2000, "min_rate": "1 b/s", "hotspots": {"count": 1, "spread": 30}}
    scenario = load_scenario(OPEN, {"area": [1e5, 1e5, 150], "users": users})
    first, second = (scenario.users(trial).positions[:, :2] for trial in (0, 1))
    assert first.std(axis=0) == pytest.approx(30, rel=0.05)
    assert np.linalg.norm(first.mean(axis=0) - second.mean(axis=0)) > 300
    city = load_scenario(BASE, {"users": users | {"indoor": 0.25}, "users.hotspots.spread": 200})
    points = city.users(0).positions
    assert city.buildings.contains(points).sum() == 500
    assert ((points >= city.bounds[0]) & (points <= city.bounds[1])).all()


def test_a_fleet_keeps_users_out_of_reach_and_elsewhere_their_share_is_told():
    given = {"users": {"count": 200, "min_rate": "1 Mb/s"}, "radio.min_link_rate": "20 Mb/s"}
    closed = given | {"airspace.no_fly": [{"box": [-50, -50, 300, 450]}]}
    fleet = load_scenario(BASE, closed | {"limits.fleet": 3})
    anywhere = load_scenario(BASE, given | {"limits.fleet": 3})
    assert (fleet.users().positions == anywhere.users().positions).all()
    assert fleet.users().redrawn == 0
    lost = np.mean(fleet.problem().capacity.sum(axis=1) < 1e6)
    assert load_scenario(BASE, closed).users().redrawn == lost > 0.1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"buildings.height": {"raleigh": 2}}, "did you mean 'rayleigh'"),
        ({"buildings.height": -1}, "buildings.height: -1"),
        ({"channel.shadowing_distance": 9}, "no effect without `shadowing`"),
        ({"channel.model": "mine.py"}, "like mine.py:gain_db"),
        ({"channel.model": "urbn"}, "did you mean 'urban'"),
    ],
)
def test_bad_keys_are_named(given, message):
    with pytest.raises(InputError, match=message):
        load_config(BASE, given)
