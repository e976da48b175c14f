"""Surveys, learned maps and gain tables line up with a scene that has another origin."""

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from absplace import InputError, estimate_map, load_map, load_scenario
from absplace.scene.frame import Frame
from tests.support import RADIO, collection, feature

COLUMNS = [f"{end}_{axis}" for end in ("user", "site") for axis in ("lon", "lat", "z")]
SCENE = f"radio: {RADIO}\nusers: {{count: 2, min_rate: 1 Mb/s}}\n"
LEARNED = "channel: {model: learned, file: map.npz}\nairspace: {spacing: 50, min_height: 50}"
TABLE = "channel: {model: table, file: links.csv}"
HOUSE = [[[9.999, 59.999], [9.9991, 59.999], [9.9991, 59.9991], [9.999, 59.999]]]


def free_space(distance):
    return -40.052 - 20 * np.log10(distance)  # at 2.4 GHz


def survey(count=150):
    """Links near 60 N, 10 E, which lose 20 dB more where the user is in the east."""
    rng = np.random.default_rng(0)
    users = rng.uniform([10, 60, 1.5], [10.004, 60.002, 1.5], (count, 3))
    sites = rng.uniform([10, 60, 30], [10.004, 60.002, 80], (count, 3))
    ground = Geod(ellps="WGS84").inv(*users.T[:2], *sites.T[:2])[2]
    gain = free_space(np.hypot(ground, sites[:, 2] - 1.5)) - 20 * (users[:, 0] > 10.002)
    return pd.DataFrame(np.hstack([users, sites]), columns=COLUMNS).assign(gain_db=gain)


def ends(links, frame):
    users, sites = np.hsplit(links[COLUMNS].to_numpy(), 2)
    return [np.column_stack([frame.to_metres(end), end[:, 2]]) for end in (users, sites)]


def test_a_map_learned_in_degrees_gives_the_same_gains_in_every_frame(cli, write, monkeypatch):
    monkeypatch.setattr("absplace.commands.estimate.save", lambda *_: None)  # figures are slow
    links = survey()
    links.to_csv("links.csv", index=False)
    cli("estimate", "links.csv", "--frequency=2.4 GHz", "--out=map.npz", "--weight=1")
    learned = load_map("map.npz")
    assert np.load("map.npz")["map_version"] == 2
    assert [learned.frame.lon, learned.frame.lat] == pytest.approx([10, 60], abs=1e-4)
    expected = learned.gain_db(*ends(links, learned.frame))
    assert np.std(np.diag(expected) - links.gain_db) < 2

    write("house.json", collection(feature("Polygon", HOUSE, height=9)))
    write("users.csv", "lon,lat\n10.003,60.001")
    config = write("scene.yaml", SCENE + LEARNED)
    for overrides in (
        {},
        {"origin": [9.5, 59.9]},  # its north is 0.4 degrees off the map's
        {"buildings": {"file": "house.json"}},
        {"users": {"file": "users.csv", "min_rate": "1 Mb/s"}},
    ):
        scenario = load_scenario(config, overrides)
        gains = scenario.gain_db(*ends(links, scenario.frame))
        np.testing.assert_allclose(gains, expected, atol=1e-3)
        corner = scenario.frame.to_degrees(scenario.bounds)[1]
        np.testing.assert_allclose(corner, [10.004, 60.002], atol=3e-4)
    with pytest.raises(InputError, match=r"was learned at \[10.0.* km from .*swapped"):
        load_scenario(config, {"origin": [60, 10]})


@pytest.mark.parametrize("origin", [None, [9.99, 59.99]])
def test_a_gain_table_in_degrees_serves_users_in_degrees(write, origin):
    links = survey(3)
    write("links.csv", links.to_csv(index=False))
    write("users.csv", links[COLUMNS[:3]].to_csv(index=False, header=["lon", "lat", "z"]))
    users = {"file": "users.csv", "min_rate": "1 Mb/s"}
    scenario = load_scenario(write("scene.yaml", SCENE + TABLE), {"origin": origin, "users": users})
    gains = scenario.gain_db(scenario.users().positions, ends(links, scenario.frame)[1])
    np.testing.assert_allclose(np.diag(gains), links.gain_db)


@pytest.mark.parametrize("origin", [None, [9.99, 59.99]])
def test_an_npz_table_keeps_its_origin(write, tmp_path, origin):
    arrays = {"users": np.eye(3)[:2], "sites": [[0, 0, 50]], "gain_db": [[-80], [-80]]}
    np.savez(tmp_path / "table.npz", origin=[10.0, 60.0], **arrays)
    overrides = {"origin": origin, "channel.file": "table.npz"}
    scenario = load_scenario(write("scene.yaml", SCENE + TABLE), overrides)
    np.testing.assert_allclose(scenario.frame.to_degrees(scenario.sites), [[10, 60]])


def test_a_gain_table_leaves_room_for_antennas_but_no_more(write):
    links, config = survey(3), write("scene.yaml", SCENE + TABLE)
    write("links.csv", links.assign(gain_db=links.gain_db + 30).to_csv(index=False))
    load_scenario(config)
    for gain in (0, -3):
        links.loc[1, "gain_db"] = gain
        write("links.csv", links.to_csv(index=False))
        with pytest.raises(InputError, match=f"line 3: {gain} dB over .* above free space"):
            load_scenario(config)


def test_an_offset_explains_all_gains_being_high_but_not_one():
    links = survey()
    arguments = *ends(links, Frame(10, 60)), links.gain_db.to_numpy() + 50, 2.4e9
    with pytest.raises(InputError, match=r"50 dB above free space.*--fit-offset"):
        estimate_map(*arguments)
    assert estimate_map(*arguments, fit_offset=True, weight=1).offset_db > 40
    links.loc[7, "gain_db"] = -3
    for fit_offset in (False, True):
        with pytest.raises(InputError, match=r"link 7: -3 dB .*correct or delete"):
            estimate_map(*arguments[:2], links.gain_db, 2.4e9, fit_offset=fit_offset)


def test_pinned_abss_have_their_own_system(write, caplog):
    write("abs.csv", "easting,northing,z\n500000,0,460")  # 9 E on the equator
    pinned = {"file": "abs.csv", "crs": "EPSG:32632"}
    overrides = {"origin": [9, 0], "area": [99, 99, 99], "channel": {"model": "free_space"}}
    config = write("scene.yaml", SCENE + LEARNED)
    scenario = load_scenario(config, overrides | {"limits.pinned": pinned})
    np.testing.assert_allclose(scenario.pinned, [[0, 0, 460]], atol=1e-6)
    assert "line 2 is at 460 m, over the 99 m ceiling" in caplog.text
    with pytest.raises(InputError, match=r"500 km from the scene.*limits\.pinned\.0\.crs"):
        load_scenario(config, overrides | {"limits.pinned": {"file": "abs.csv"}})
