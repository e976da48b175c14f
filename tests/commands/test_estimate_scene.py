"""`estimate --scene`, and the maps that `run` plans on."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from absplace import InputError, load_map, load_scenario
from absplace.scenario.maps import planning_map
from absplace.scene.buildings import rectangle
from absplace.scene.frame import Frame
from tests.support import feature, write_survey

GEOMETRIC = {"channel": {"model": "geometric"}, "users.height": 1.5}


def error(channel, truth, offset=0):
    users = truth.random_positions(np.random.default_rng(9), np.zeros(100, bool))
    difference = channel.gain_db(users, truth.sites) - offset - truth.gain_db(users, truth.sites)
    return np.sqrt(np.mean(difference**2))


@pytest.mark.renders
def test_the_absorption_and_an_offset_are_found_and_no_field_is_made_up(cli, small):
    truth = load_scenario(small, {"buildings.absorption": 7, "survey.links": 200})
    write_survey("links.csv", truth, 15)
    output = cli("estimate", "links.csv", "--scene", small, "--out", "map.npz").stdout
    absorption, offset = re.search(r"absorption (\S+) dB/m, offset (\S+) dB", output).groups()
    assert float(absorption) == pytest.approx(7, abs=0.2)
    assert float(offset) == pytest.approx(15, abs=0.6)
    assert "No field is added" in output
    assert error(load_map("map.npz"), truth, 15) < 0.5


def test_a_map_adds_a_field_for_a_building_that_the_scene_lacks(cli, small):
    truth = load_scenario(small, {"survey.links": 1000})
    field = truth.channel.field.copy()
    field[2:8, 2:12] = 0
    field[12:16, 15:25, :2] = 6
    truth = replace(truth, channel=replace(truth.channel, field=field))
    write_survey("links.csv", truth, 0)
    cli("estimate", "links.csv", "--scene", small, "--out", "map.npz")
    assert error(load_map("map.npz"), truth) < 0.6 * error(load_scenario(small), truth)


def test_a_geometric_map_plans_on_its_own_scene_and_refuses_another(cli, small):
    truth = load_scenario(small, GEOMETRIC | {"survey.links": 200})
    write_survey("links.csv", truth, -6)
    scene = ("--scene", small, "--set", "channel={model: geometric}")
    cli("estimate", "links.csv", *scene, "--out", "map.npz")
    learned = {"channel": {"model": "learned", "file": "map.npz"}}
    assert error(load_scenario(small, learned), truth, -6) < 0.7
    for other in ({"buildings.height": 50}, {"buildings.blocks": [4, 3]}, {"buildings": None}):
        with pytest.raises(InputError, match="learned on other buildings"):
            load_scenario(small, learned | other)
    refusal = cli("estimate", "links.csv", *scene, "--frequency=5GHz", "--out=m.npz", status=2)
    assert "2.4 GHz" in refusal.stderr
    assert "--frequency" in cli("estimate", "links.csv", "--out=m.npz", status=2).stderr


def real_scene(write, count):
    """Settings for a row of houses 200 m apart, of which `small` holds the first three."""
    outlines = (rectangle(x, 100, x + 50, 300) for x in 30 + 200 * np.arange(count))
    houses = [
        feature("Polygon", [Frame(9, 46).to_degrees(o).tolist()], height=40) for o in outlines
    ]
    write("b.geojsonl", "\n".join(map(json.dumps, houses)))
    return {"origin": [9, 46], "buildings": {"file": "b.geojsonl"}, "survey.links": 60}


def learn(cli, small, settings):
    write_survey("links.csv", load_scenario(small, settings), 0)
    options = (f"--set={key}={json.dumps(value)}" for key, value in settings.items())
    cli("estimate", "links.csv", "--scene", small, *options, "--out=map.npz")
    return settings | {"channel": {"model": "learned", "file": "map.npz"}}


def test_a_map_meets_the_same_part_of_a_large_file_again(cli, small, write, monkeypatch):
    monkeypatch.setattr("absplace.formats.geodata.LARGE", 5)
    learned = learn(cli, small, real_scene(write, 10))
    assert len(list(load_scenario(small, learned).buildings.prisms())) == 4


def test_a_wider_scene_is_warned_of_buildings_that_do_not_absorb(cli, small, write, caplog):
    learned = learn(cli, small, real_scene(write, 5))
    load_scenario(small, learned)
    assert "no absorption" not in caplog.text
    load_scenario(small, learned | {"area": [1000, 400, 150]})
    assert "no absorption for the buildings of 8 walls" in caplog.text


def test_a_run_plans_on_one_model_and_is_scored_on_another(cli, small):
    maps = ["truth", "geometric", "tomographic", "free_space"]
    entries = ", ".join(f"{{name: exact, label: {kind}, map: {kind}}}" for kind in maps)
    cli("run", small, "--jobs=1", "--set=channel.model=geometric", f"--set=algorithms=[{entries}]")
    summary = pd.read_csv("results/small/summary.csv").set_index("algorithm")
    assert summary.served["truth"] == summary.served["geometric"] == 1
    assert summary.served["free_space"] < 0.8
    assert summary.served["free_space"] < summary.served["tomographic"]


def test_a_calibrated_map_finds_the_absorption(small):
    truth = load_scenario(small, {"buildings.absorption": 9})
    assumed = replace(truth, models=load_scenario(small).models)
    assert planning_map(assumed, "calibrated", 0).field.max() == pytest.approx(9, abs=0.1)


def test_a_plan_says_who_is_indoors_and_which_links_are_clear(cli, small, write):
    write("people.csv", "name,x,y\nstreet,0,0\ninside,55,44")
    settings = ["users={file: people.csv, min_rate: 1 Mb/s}", "channel={model: geometric}"]
    settings += ["limits.pinned=[[0, 0, 60], [110, 44, 20]]", "buildings.entry_loss=10 dB"]
    result = cli("place", small, *(f"--set={setting}" for setting in settings))
    assert (
        "1 of 2 users are indoors, and lose 10 dB (buildings.entry_loss): inside" in result.stderr
    )
    assert pd.read_csv("plans/small/users.csv").line_of_sight.tolist() == [True, False]
    links = pd.read_csv("plans/small/links.csv")
    assert links.line_of_sight.tolist() == [True, False, False, False]
