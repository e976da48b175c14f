"""`place` with gateways, a spare and areas, in free space, where the answers have closed forms."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from tests.support import RADIO

LINE = f"""\
area: [1000, 10, 50]
airspace: {{spacing: 100, min_height: 50}}
users: {{file: u.csv, min_rate: 30 Mb/s}}
radio: {RADIO}
channel: {{model: free_space}}
limits: {{association: single}}
"""
# Hops of 200 m give 19.8 Mb/s, and of 300 m 10.5 Mb/s. Users get 30 Mb/s within 146 m.
CHAIN = "gateway={at: [0, 0, 50], radio: {bandwidth: 200 MHz, min_link_rate: 150 Mb/s}}"


def rate(distance, bandwidth=20e6):
    return bandwidth * np.log2(1 + 0.1 * (0.124913524 / (4 * np.pi * distance)) ** 2 / 10**-9.6)


@pytest.fixture
def place(cli, write):
    write("line.yaml", LINE)
    write("u.csv", "name,x,y\nFar,900,0")

    def place(*settings, status=0):
        return cli("place", "line.yaml", *(f"--set={s}" for s in settings), status=status).stdout

    return place


def report():
    return json.loads(Path("plans/line/plan.json").read_text())


def test_a_chain_shows_each_hop_with_its_load(place):
    output = place(CHAIN)
    assert "4 ABSs serve 1 of 1 users: proved minimal" in output
    stations, relays = (pd.read_csv(f"plans/line/{name}.csv") for name in ("stations", "relays"))
    assert stations.x.tolist() == [200, 400, 600, 800]
    assert stations.hops.tolist() == [1, 2, 3, 4]
    assert stations.users_lost.tolist() == [1, 1, 1, 1]
    assert relays.to_dict("list") == {
        "from": ["gateway 1", "1", "2", "3"],
        "to": [1, 2, 3, 4],
        "rate_bps": pytest.approx([30e6] * 4),
        "capacity_bps": pytest.approx([rate(200, 200e6)] * 4),
    }
    assert output.count(f"{30e6 / rate(200, 200e6):.0%}") == 4
    assert [hop["from"] for hop in report()["relays"]] == ["gateway 1", 1, 2, 3]
    assert report()["gateways"] == [
        {"gateway": 1, "x": 0, "y": 0, "z": 50, "rate_bps": pytest.approx(30e6)}
    ]
    place()
    assert not Path("plans/line/relays.csv").exists()
    assert "hops" not in pd.read_csv("plans/line/stations.csv")


def test_the_limit_to_blame_is_named_also_where_no_user_is(place):
    assert "max_hops" in place(CHAIN, "gateway.max_hops=3", status=1)
    output = place(CHAIN, "limits.pinned=[[5000, 0, 50]]", status=1)
    assert "pinned ABS 1" in output
    assert "Needs" not in output


def test_the_fleet_curve_keeps_the_gateway_and_the_spare(place):
    place(CHAIN, "limits.fleet=4")
    assert all(p["served"] == (p["fleet"] >= 4) for p in report()["fleet_curve"])
    assert "also after any one ABS is lost" in place("limits.spare=1", "limits.fleet=2")
    assert [point["served"] for point in report()["fleet_curve"]] == [0, 0, 1, 1]
    assert "users_lost" not in pd.read_csv("plans/line/stations.csv")


def test_a_coverage_leaves_the_hopeless_out(place, write):
    write("u.csv", "name,x,y,priority\nA,0,0,3\nB,900,0,5\nLost,500,900,1")
    output = place("limits.coverage=80%")
    assert "2 ABSs serve 2 of 3 users (88.8% of the priority, for a goal of 80%)" in output
    assert "Left out: Lost." in output
    assert "lower limits.coverage" in place("limits.coverage=90%", status=1)


@pytest.mark.parametrize("spare", [0, 1])
def test_an_area_is_judged_on_points_that_were_not_planned_for(place, spare):
    area = ("area=[400, 400, 50]", "users={spacing: 40, min_rate: 30 Mb/s}")
    output = place(*area, "limits.coverage=60%", f"limits.spare={spare}")
    stations = pd.read_csv("plans/line/stations.csv")[["x", "y", "z"]]
    fine = [(x, y, 0) for x in range(5, 400, 10) for y in range(5, 400, 10)]
    reached = rate(cdist(fine, stations)) >= 30e6
    rest = [np.delete(reached, n, axis=1).any(axis=1).mean() for n in range(len(stations))]
    assert report()["area"] == {
        "spacing": 10,
        "points": 1600,
        "share": pytest.approx(reached.any(axis=1).mean()),
        "after_loss": pytest.approx(min(rest)) if spare else None,
        "shared": False,
    }
    assert "of the ground is covered" in output
    assert "point 1" not in output.partition("Left out")[2]


def test_shared_airtime_is_said_to_be_left_aside(place):
    area = ("area=[200, 200, 50]", "users={spacing: 100, min_rate: 1 Mb/s}")
    assert "100% of the ground is within reach of the rate" in place(*area, "limits.airtime=80%")
