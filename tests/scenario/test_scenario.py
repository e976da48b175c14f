import json

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod

from absplace import InputError, load_scenario, place
from absplace.placers.registry import ALGORITHMS
from tests.support import CONFIGS, RADIO, shared


@pytest.mark.parametrize(
    ("name", "sites"), [("num_users", 146), ("height", 243), ("min_rate", 227)]
)
def test_the_scenes_have_the_simulators_sites(name, sites):
    assert load_scenario(CONFIGS / f"{name}.yaml").sites.shape == (sites, 3)


def test_gains_match_the_authors_simulator():
    reference = pd.read_csv(shared("reference/gains.csv"))
    for (name, height), rows in reference.groupby(["config", "building_height"]):
        scenario = load_scenario(CONFIGS / f"{name}.yaml", {"buildings.height": height})
        gains = scenario.gain_db(rows.filter(like="user_"), rows.filter(like="site_"))
        np.testing.assert_allclose(np.diag(gains), rows.gain_db, atol=0.01)


def test_users_depend_on_seed_and_trial_and_can_all_be_served(small):
    rates = ["1 Mb/s", "60 Mb/s"] * 6
    scenario = load_scenario(small, {"users.indoor": "25%", "users.min_rate": rates})
    problem = scenario.problem(3)
    assert scenario.buildings.contains(problem.users).sum() == 3
    assert problem.min_rate.tolist() == [1e6, 60e6] * 6
    assert (problem.capacity.sum(axis=1) >= problem.min_rate).all()
    assert (problem.users == scenario.problem(3).users).all()
    assert (problem.users != scenario.problem(4).users)[:, 0].all()


def test_inline_zones_remove_exactly_their_sites(small):
    zones = [
        {"box": [0, 0, 100, 400], "max_height": 60},
        {"cylinder": [250, 200, 90], "min_height": "200 ft"},
        {"polygon": [[400, 0], [500, 0], [500, 300]]},
    ]
    x, y, z = (sites := load_scenario(small).sites).T
    closed = (x <= 100) & (z <= 60) | (np.hypot(x - 250, y - 200) <= 90) & (z > 61)
    closed |= y <= 3 * (x - 400)
    assert (
        load_scenario(small, {"airspace.no_fly": zones}).sites.tolist() == sites[~closed].tolist()
    )


def test_pinned_abss_count_and_take_their_site(small):
    free = load_scenario(small)
    plan = place(free.problem())
    taken = [free.sites[plan.indices[0]], [123.4, 56.7, 5000]]
    scenario = load_scenario(small, {"limits.pinned": taken})
    assert len(scenario.sites) == len(free.sites) - 1
    assert place(scenario.problem()).num_abs == plan.num_abs - 1


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"airspace.min_height": 500}, "no site is left to fly to: airspace.min_height"),
        ({"airspace.no_fly": [{"box": [0, 0, 500, 400]}]}, "no site is left.*airspace.no_fly"),
        ({"users.min_rate": "900 Gb/s"}, "users.min_rate: hardly anyone can reach"),
        ({"channel.grid": [9999, 9999, 9999]}, "channel.grid: .* over the limit"),
        ({"airspace": {"spacing": 0.001, "min_height": 1}}, "airspace.spacing: .* over the limit"),
        ({"users": {"file": "none.csv"}}, "users.file: .*none.csv: no such file"),
        ({"airspace.no_fly": {"file": "zones.json"}}, "set `origin"),
    ],
)
def test_an_impossible_scene_is_refused_with_its_key(small, overrides, message):
    with pytest.raises(InputError, match=message):
        load_scenario(small, overrides).check()


def test_users_of_a_table_are_distinct_rows_that_can_be_served(write, tmp_path):
    gains = np.full((6, 2), -80.0)
    gains[:2] = -np.inf
    users, sites = np.outer(range(6), [1, 0, 0]), [[0, 0, 50], [9, 9, 50]]
    np.savez(tmp_path / "gains.npz", users=users, sites=sites, gain_db=gains)
    text = f"radio: {RADIO}\nchannel: {{model: table, file: gains.npz}}\n"
    config = write("table.yaml", text + "users: {count: 4, min_rate: 5 Mb/s}")
    assert sorted(load_scenario(config).problem().users[:, 0]) == [2, 3, 4, 5]
    with pytest.raises(InputError, match="fewer than 5 users who can reach"):
        load_scenario(config, {"users.count": 5}).check()


def test_every_algorithm_runs_on_the_ray_traced_map(write):
    channel = {"model": "table", "file": shared("data/ottawa.npz")}
    config = write("ottawa.yaml", f"radio: {RADIO}\nusers: {{count: 70, min_rate: 20 Mb/s}}")
    problem = load_scenario(config, {"channel": channel, "radio.noise_power": "-96 dBm"}).problem()
    counts = {name: place(problem, name) for name in ALGORITHMS}
    assert {placement.status for placement in counts.values()} == {"ok"}
    assert (
        counts["exact"].num_abs == counts["milp"].num_abs == min(p.num_abs for p in counts.values())
    )


def around_zone(small, name, origin, size):
    """All sites in degrees, and which of them a sample zone file removes."""
    airspace = {"spacing": [size / 60, size / 60, 25], "min_height": 25, "max_height": 200}
    scene = {"origin": origin, "area": [size, size, 200], "buildings": None, "airspace": airspace}
    free = load_scenario(small, scene)
    kept = load_scenario(small, scene | {"airspace.no_fly": [{"file": shared(name)}]}).sites
    kept = set(map(tuple, kept))
    removed = np.array([tuple(site) not in kept for site in free.sites])
    assert 0.05 < removed.mean() < 0.95
    return *free.frame.to_degrees(free.sites).T, free.sites[:, 2], removed


def test_the_ed269_sample_removes_exactly_its_sites(small):
    name = "data/sample_ed269.json"
    lon, lat, _, removed = around_zone(small, name, [6.165, 46.211], 900)
    volume = json.loads(shared(name).read_text())["UASZoneList"][0]["geometry"][0]
    outline = shapely.geometry.shape(volume["horizontalProjection"])
    assert (removed == shapely.intersects_xy(outline, lon, lat)).all()


def test_the_ed318_sample_removes_exactly_its_sites(small):
    lon, lat, z, removed = around_zone(small, "data/sample_ed318_circle.json", [2.58, 50.085], 8000)
    centre = np.broadcast_arrays(2.636866, 50.122901, lon)[:2]
    distance = Geod(ellps="WGS84").inv(lon, lat, *centre)[2]
    assert (removed == ((distance <= 3500) & (z >= 50) & (z <= 150))).all()


def test_buildings_outside_the_area_still_shade_users_there():
    whole = load_scenario(CONFIGS / "town.yaml")
    part = load_scenario(CONFIGS / "town.yaml", {"area": [300, 200, 120]})
    ends = part.users().positions, part.sites
    assert np.abs(part.gain_db(*ends) - whole.gain_db(*ends)).mean() < 0.5


def test_a_lone_user_has_airspace_beside_a_zone(write):
    write("users.csv", "x,y\n10,10")
    text = f"radio: {RADIO}\nchannel: {{model: free_space}}\n"
    text += "users: {file: users.csv, min_rate: 5 Mb/s}\n"
    text += "airspace: {spacing: 20, min_height: 40, no_fly: [{cylinder: [10, 10, 15]}]}"
    assert place(load_scenario(write("lone.yaml", text)).problem()).num_abs == 1


@pytest.mark.parametrize(
    "overrides",
    [
        {"origin": [24.94, 60.17], "limits.pinned": [24.945, 60.172, 60]},
        {"origin": [24.94, 60.17], "airspace.no_fly": [{"cylinder": [24.943, 60.171, 50]}]},
        {"users": {"file": "users.csv", "min_rate": "1 Mb/s"}},
    ],
)
def test_degrees_are_not_taken_for_metres(small, write, overrides):
    write("users.csv", "x,y\n24.94,60.17\n24.99,60.19")
    with pytest.raises(InputError, match="look like degrees"):
        load_scenario(small, overrides)


def test_users_outside_the_area_are_counted_in_a_warning(small, write, caplog):
    users = {"file": write("u.csv", "x,y\n0,0\n-5,10\n10,9000"), "min_rate": "1 Mb/s"}
    load_scenario(small, {"users": users})
    assert "2 of 3 users are outside `area`" in caplog.text
