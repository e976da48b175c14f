import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

from absplace import load_scenario
from tests.support import CONFIGS

TOWN = CONFIGS / "town.yaml"


@pytest.mark.renders
def test_the_town_gets_a_plan_that_holds_up(cli):
    output = cli("place", TOWN).stdout
    assert "serve all 60 users: proved minimal" in output
    stations, users = (pd.read_csv(f"plans/town/{name}.csv") for name in ("stations", "users"))
    scenario = load_scenario(TOWN)
    a, b = (table[["x", "y", "z"]].to_numpy() for table in (users, stations))
    way = b - a[:, None]
    beam = 5 - 12 * (np.degrees(np.arccos(way[..., 2] / np.linalg.norm(way, axis=2))) / 110) ** 2
    snr = 10 ** ((15 + scenario.gain_db(a, b) + beam + 93.965) / 10)
    shared = stations.channel.to_numpy()[:, None] == stations.channel.to_numpy()
    capacity = 20e6 * np.log2(1 + snr / (1 + snr @ shared - snr) / 10**0.6)
    own = capacity[np.arange(60), users.station - 1]
    airtime = np.bincount(users.station - 1, users.rate_bps / own)
    np.testing.assert_allclose(stations.airtime, airtime, rtol=1e-3)
    assert stations.airtime.max() <= 0.8
    assert (users.rate_bps >= users.min_rate_bps).all()
    points = shapely.get_parts(
        shapely.from_geojson(Path("plans/town/stations.geojson").read_text())
    )
    np.testing.assert_allclose(shapely.get_coordinates(points), stations[["lon", "lat"]])
    assert {"top_view.png", "view_3d.png", "cells.png"} <= {
        path.name for path in Path("plans/town").iterdir()
    }

    pinned = f"limits.pinned={{file: {Path('plans/town/stations.csv').resolve()}}}"
    assert "would overwrite" in cli("place", TOWN, "--set", pinned, status=2).stderr
    again = cli("place", TOWN, "--set", pinned, "--out", "again", "--format", "json").stdout
    assert json.loads(again)["num_abs"] == 0


@pytest.mark.renders
def test_a_small_fleet_lists_who_is_left_out_and_names_stay_text(cli, small, write):
    write("people.csv", "name,x,y,priority\n=cmd(),0,0,1\n$\\bad{$ [/b],480,380,5\nnear,0,5,1")
    settings = [
        "users={file: people.csv, min_rate: 40 Mb/s}",
        "limits={fleet: 1, backhaul: 80 Mb/s}",
    ]
    output = cli("place", small, *(f"--set={s}" for s in settings)).stdout
    assert "1 ABS serves 1 of 3 users (priority 5 of 7): proved best" in output
    assert "Left out: =cmd(), near." in output
    assert pd.read_csv("plans/small/users.csv").name[0] == "'=cmd()"
    assert pd.read_csv("plans/small/links.csv").rate_bps.tolist() == [40e6]
    curve = json.loads(Path("plans/small/plan.json").read_text())["fleet_curve"]
    assert [point["served"] for point in curve] == [0, 1, 3]
    assert Path("plans/small/fleet.png").exists()


def test_no_answer_names_the_users_and_their_best_rates(cli, small, write):
    write("people.csv", "name,x,y,rate\nfine,0,0,1 Mb/s\nHungry,0,5,9 Gb/s")
    arguments = ("place", small, "--set", "users={file: people.csv}")
    assert "Hungry" in cli(*arguments, status=1).stdout
    [user] = json.loads(cli(*arguments, "--format", "json", status=1).stdout)["unserved"]
    scenario = load_scenario(small)
    best = scenario.link.capacity(scenario.gain_db([0, 5, 0], scenario.sites)).sum()
    assert user == {"name": "Hungry", "min_rate_bps": 9e9, "best_rate_bps": pytest.approx(best)}
    assert not Path("plans").exists()


def test_a_plan_overwrites_no_file_that_is_not_a_plans(cli, small, write):
    mine = write("users.csv", "mine")
    assert "choose another --out" in cli("place", small, "--out", ".", status=2).stderr
    assert mine.read_text() == "mine"


def test_of_equally_small_plans_the_roomiest_is_taken(cli, small, write):
    write("people.csv", "x,y\n250,200")
    report = cli(
        "place", small, "--set", "users={file: people.csv, min_rate: 1 Mb/s}", "--format=json"
    )
    scenario = load_scenario(small)
    best = scenario.link.capacity(scenario.gain_db([250, 200, 0], scenario.sites)).max()
    assert json.loads(report.stdout)["worst_rate_bps"] == pytest.approx(best)


def test_the_papers_absorption_on_real_buildings_is_warned_of(cli):
    coarse = ("--set=channel={spacing: 20}", "--set=airspace.spacing=40", "--algorithm=greedy")
    assert "far too hopeful" in cli("place", TOWN, *coarse).stderr


def test_a_plan_that_no_radio_could_carry_is_warned_of(cli, small):
    assert "would have to be on the air" in cli("place", small).stderr


def test_where_none_was_found_it_says_who_is_short_and_what_would_help(cli, small):
    crowded = ("--set=radio.channels=1", "--set=limits.airtime=50%", "--algorithm=greedy")
    output = cli("place", small, "--set=radio.tx_power=10 W", *crowded, status=1).stdout
    assert "no placement was found" in output
    assert "more channels" in output
    assert "Short: user" in output
    assert not Path("plans").exists()
