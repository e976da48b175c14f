"""Gateways in a config, and their hops against the link budget written out."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from absplace import InputError, load_scenario
from absplace.config.load import load_config
from absplace.scenario.build import build_scenarios
from absplace.scenario.maps import Margins, as_planned
from tests.support import CONFIGS

AT = {"at": [[0, 0, 10]]}
OWN = {"frequency": "5.8 GHz", "bandwidth": "40 MHz", "tx_power": "1 W"}
NOISE = 10**-9.6  # W


def all_hops(scenario):
    nodes = np.arange(scenario.gateway.nodes)
    return scenario.gateway.hops(nodes, nodes)


def test_hops_have_their_own_radio_and_no_antenna(small):
    radio = OWN | {"noise_figure": 7, "min_link_rate": "150 Mb/s"}
    scenario = load_scenario(
        small,
        {
            "channel": {"model": "free_space"},
            "radio.margin": 3,
            "radio.antenna": {"gain": 8, "beamwidth": 60},
            "limits.pinned": [[10, 20, 70]],
            "gateway": {"at": [[0, 0, 10], [900, 0, 5]], "max_hops": 2, "radio": radio},
        },
    )
    nodes = np.vstack([scenario.sites, [[10, 20, 70], [0, 0, 10], [900, 0, 5]]])
    gain = (0.0516884 / (4 * np.pi * (cdist(nodes, nodes) + np.eye(len(nodes))))) ** 2
    rate = 40e6 * np.log2(1 + gain / 10**0.3 / (4.00388e-21 * 40e6 * 10**0.7))
    apart = ~np.eye(len(nodes), dtype=bool)
    assert 0 < (rate < 150e6).mean() < 1
    np.testing.assert_allclose(all_hops(scenario)[apart], (rate * (rate >= 150e6))[apart], 1e-5)
    gateway = scenario.problem(0).gateway
    assert (gateway.count, gateway.max_hops) == (2, 2)
    assert scenario.problem(1).gateway is gateway


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("num_users", {}),
        ("num_users", {"channel": {"model": "urban"}}),
        ("num_users", {"channel": {"model": "geometric"}}),
        ("valley", {"airspace.spacing": [700, 700, 80], "radio.margin": 0}),
    ],
)
def test_a_hop_gains_what_a_user_would_at_its_frequency(name, overrides):
    path, gateway = CONFIGS / f"{name}.yaml", AT | {"radio": OWN | {"noise_power": "-66 dBm"}}
    common = {"airspace": {"grid": [3, 3, 3], "min_height": 50}} if name != "valley" else {}
    common |= overrides | {"radio.min_link_rate": 0, "gateway": gateway}
    scenario = load_scenario(path, common)
    nodes = np.vstack([scenario.sites, [[0, 0, 10]]])
    gain = load_scenario(path, common | {"radio.frequency": "5.8 GHz"}).gain_db(nodes, nodes)
    apart, rate = ~np.eye(len(nodes), dtype=bool), np.log1p(10 ** (gain / 10) / NOISE)
    np.testing.assert_allclose(all_hops(scenario)[apart], 40e6 / np.log(2) * rate[apart], 1e-6)


def test_the_floor_traces_no_beams_and_no_pair_depends_on_the_others(small):
    low = {"grid": [4, 4, 6], "min_height": 20, "max_height": 60}
    overrides = {"channel": {"model": "geometric"}, "airspace": low, "gateway": AT}
    scenario = pickle.loads(pickle.dumps(load_scenario(small, overrides)))
    hops, gateway = all_hops(scenario), pickle.loads(pickle.dumps(scenario.gateway))
    nodes, rng = np.arange(gateway.nodes), np.random.default_rng(0)
    floor = gateway.floor(nodes, nodes)
    assert not gateway.floor.aloft._beams
    assert (floor <= hops).all()
    assert (floor[:-1] < 0.9 * hops[:-1]).any()
    np.testing.assert_array_equal(floor[-1], hops[-1])
    for _ in range(5):
        a, b = rng.choice(nodes, 4), rng.choice(nodes, 3)
        np.testing.assert_allclose(gateway.hops(a, b), hops[np.ix_(a, b)], 1e-12)
        np.testing.assert_allclose(gateway.floor(a, b), floor[np.ix_(a, b)], 1e-12)


def test_points_of_a_sweep_get_their_own_gateways(small):
    sweep = {"gateway.at": [[0, 0, 10], [9, 9, 9]], "gateway.radio.tx_power": ["1 W", "2 W"]}
    config = load_config(small, {"sweep": sweep})
    scenarios = build_scenarios(config.points, small.parent)
    found = [(s.gateways[0, 0], s.gateway.hops.link.tx_power) for s in scenarios]
    assert found == [(0, 1), (0, 2), (9, 1), (9, 2)]
    assert scenarios[0].channel is scenarios[1].channel
    small.write_text(json.dumps(config.resolved()))
    assert load_config(small).resolved() == config.resolved()


def test_a_config_without_the_new_keys_is_stored_as_before(small):
    text = json.dumps(load_config(small).base.model_dump(mode="json"))
    assert not [key for key in ("gateway", "coverage", "spare", "region") if key in text]
    assert "spacing" not in load_config(small).base.users.model_dump()


def test_a_gateway_from_a_file_stands_on_the_terrain(write):
    masts = write("masts.csv", "x,y,z,altitude\n100,100,12,\n2000,2900,,1200")
    scenario = load_scenario(CONFIGS / "valley.yaml", {"gateway.at": masts})
    assert str(masts) in scenario.settings.files()
    assert scenario.gateways[0].tolist() == [100, 100, 12]
    assert scenario.altitude(scenario.gateways)[1] == pytest.approx(1200)
    with pytest.raises(InputError, match="terrain"):
        load_scenario(CONFIGS / "valley.yaml", {"gateway.at": [9000, 0, 10]})


def test_around_users_alone_the_sites_reach_the_gateway(small, write):
    users = {"file": write("u.csv", "x,y\n0,0"), "min_rate": "1 Mb/s"}
    overrides = {"area": None, "buildings": None, "users": users, "gateway.at": [3000, 0, 5]}
    assert load_scenario(small, overrides).bounds[:, 0].tolist() == [-200, 3200]


def test_a_gateway_in_a_building_is_warned_of(small, caplog):
    load_scenario(small, {"gateway.at": [[55, 44, 10], [55, 44, 60]]})
    assert caplog.text.count("is in a building") == 1


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"gateway.at": []}, "at is empty"),
        ({"gateway.max_hops": 2}, "gateway.at: this key is missing"),
        ({"gateway.at": {"position": [0, 0, 1], "channel": 1}}, "channel: unknown key"),
        ({"gateway.at": [5e5, 6e6, 1]}, "over 100 km"),
        ({"gateway": AT | {"radio": {"channels": 2}}}, "channels: unknown key"),
        ({"gateway": AT | {"radio": {"noise_figure": 7, "noise_power": "1 W"}}}, "not both"),
        ({"limits": {"fleet": 2, "coverage": "90%"}}, "remove one"),
        ({"limits.spare": 2}, "give 1"),
        ({"limits.coverage": 95}, "limits.coverage"),
        (
            {"gateway": AT, "airspace": {}, "channel": {"model": "table", "file": "g.npz"}},
            "no gains between ABSs",
        ),
    ],
)
def test_bad_networks_are_refused(small, overrides, message):
    with pytest.raises(InputError, match=message):
        load_scenario(small, overrides)


def test_a_planner_has_hops_on_its_own_map_and_margin(small):
    scenario = load_scenario(small, {"gateway": AT | {"radio": {"margin": 9}}})
    assert Margins.of(scenario, None) == (0, 9)
    free = scenario.models["free_space"]
    planned = as_planned(scenario, "free_space", free, Margins.of(scenario, 3))
    snr = 0.1 * 10 ** ((free.gain_db([0, 0, 10], scenario.sites)[0] - 3) / 10) / NOISE
    np.testing.assert_allclose(all_hops(planned)[-1, :-1], 20e6 * np.log2(1 + snr))
    assert as_planned(scenario, "free_space", free, Margins(3, 3)) is planned
    assert replace(scenario, channel=free).gateway is not scenario.gateway


def one_trial(cli, config, settings):
    cli("run", config, "--trials=1", "--jobs=1", *(f"--set={s}" for s in settings))
    return pd.read_csv("results/small/trials.csv")


def test_a_run_scores_on_the_true_hops(cli, small, write):
    """A gateway deep in a block reaches nobody, which a map of free space cannot know."""
    write("u.csv", "x,y\n220,175")
    settings = [
        "users={file: u.csv, min_rate: 1 Mb/s}",
        "buildings.absorption=30",
        "gateway={at: [55, 44, 1], radio: {min_link_rate: 1 Mb/s}}",
        "algorithms=[greedy, {name: greedy, label: free, map: free_space}]",
    ]
    trials = one_trial(cli, small, settings)
    assert trials.status.tolist() == ["failed", "ok"]
    assert "gateway" in trials.message[0]
    assert trials.served[1] == 0


def test_a_coverage_counts_those_who_are_out_of_reach_on_the_planners_map(cli, small, write):
    """Of four users far apart, one is hopeless: 75% needs all the others, and not 75% of them."""
    write("u.csv", "x,y,priority\n0,0,5\n400,0,5\n0,300,1\n900,900,3")
    settings = [
        "users={file: u.csv, min_rate: 50 Mb/s}",
        "limits={coverage: 75%, association: single}",
        "channel={model: free_space}",
        "algorithms=[{name: exact, map: free_space}]",
    ]
    trials = one_trial(cli, small, settings)
    assert (trials.num_abs[0], trials.served_priority[0]) == (3, pytest.approx(11 / 14))
