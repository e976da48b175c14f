"""Missions as MAVSDK reads them; and a plan's folder."""

import json
import logging
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw import MissionRaw
from pymavlink.dialects.v20 import common as mavlink
from pyproj import Proj

import absplace
from absplace.planning import export
from absplace.planning.fence import fence
from tests.support import CONFIGS, collection, feature

ZONES = [
    {"cylinder": [200, 100, 40]},
    {"box": [90, -10, 100, 210], "max_height": 50},
    {"polygon": [[300, 0], [340, 0], [320, 60]]},
]
CONFIG = {
    "area": [400, 200, 100],
    "origin": [4, 56],
    "airspace": {"spacing": [50, 50, 30], "min_height": 40, "no_fly": ZONES},
    "users": {"count": 6, "min_rate": "8 Mb/s"},
    "radio": {
        "frequency": "2 GHz",
        "bandwidth": "9 MHz",
        "tx_power": "1 mW",
        "noise_power": "-80 dBm",
    },
    "channel": {"model": "free_space"},
    "limits": {"association": "single"},
    "launch": {"at": [0, 100], "speed": "18 km/h", "hold": "2 min"},
}

pytestmark = pytest.mark.usefixtures("cli")  # a scratch folder, and no pixels


@pytest.fixture(scope="module")
def autopilot():
    """MAVSDK with no socket: it needs a system, so it is handed one heartbeat."""
    sdk = Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION))
    sdk.add_any_connection("raw://")
    link = mavlink.MAVLink(None, srcSystem=1, srcComponent=1)
    beat = link.heartbeat_encode(mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_PX4, 0, 0, 0)
    sdk.pass_received_raw_bytes(beat.pack(link))
    yield MissionRaw(sdk.first_autopilot(5.0))
    sdk.destroy()


def metres(lat, lon, origin=(4, 56)):
    return np.column_stack(Proj(proj="aeqd", lon_0=origin[0], lat_0=origin[1])(lon, lat))


@pytest.mark.parametrize("name", ["flat", "valley"])
def test_mavsdk_reads_out_hold_and_back_from_both_files(autopilot, name):
    config = CONFIG if name == "flat" else CONFIGS / "valley.yaml"
    plan = absplace.plan(config, {"gateway": None}, algorithm="greedy")
    plan.write("plan")
    launch, origin = plan.scenario.settings.launch, plan.scenario.settings.origin
    home = json.loads(Path("plan/missions/abs_1.plan").read_text())["mission"][
        "plannedHomePosition"
    ]
    assert len(list(Path("plan/missions").iterdir())) == 2 * len(plan.stations) >= 4
    for station in plan.stations.to_dict("records"):
        path = Path(f"plan/missions/abs_{station['station']}.plan")
        qgc = autopilot.import_qgroundcontrol_mission(str(path)).mission_items
        planner = autopilot.import_mission_planner_mission(str(path.with_suffix(".waypoints")))
        for items in (qgc, planner.mission_items[-len(qgc) :]):
            takeoff, speed, *flight, landing = items
            assert takeoff.command == mavlink.MAV_CMD_NAV_TAKEOFF
            assert landing.command == mavlink.MAV_CMD_NAV_LAND
            assert (speed.command, speed.param2) == (mavlink.MAV_CMD_DO_CHANGE_SPEED, launch.speed)
            hold = flight.pop(len(flight) // 2)
            assert (hold.command, hold.param1) == (mavlink.MAV_CMD_NAV_LOITER_TIME, launch.hold)
            assert {item.command for item in flight} == {mavlink.MAV_CMD_NAV_WAYPOINT}
            placed = [landing, takeoff, *flight, landing]
            assert {item.frame for item in placed} <= {
                mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT,
                mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT,
            }
            lat, lon, z = np.array([(item.x / 1e7, item.y / 1e7, item.z) for item in placed]).T
            points = np.column_stack([metres(lat, lon, origin), z])
            np.testing.assert_array_equal(points, points[::-1])
            np.testing.assert_allclose(points[0], [*launch.at, 0], atol=0.02)
            height = station.get("altitude", station["z"]) - home[2]
            hovering = [station["x"], station["y"], height]
            np.testing.assert_allclose(points[len(points) // 2], hovering, atol=0.02)
            length = np.linalg.norm(np.diff(points, axis=0), axis=1).sum() / 2
            assert length == pytest.approx(station["route_m"], abs=0.2)
            assert length / launch.speed == pytest.approx(station["route_s"], abs=0.2)


def test_the_fence_has_the_zones_that_are_closed_at_all_flown_heights(autopilot, write):
    # Beside those, all the world is closed but for a window round the scene.
    world = [[-180, -89], [180, -89], [180, 89], [-180, 89], [-180, -89]]
    window = [[3.999, 55.999], [3.999, 56.003], [4.006, 56.003], [4.006, 55.999], [3.999, 55.999]]
    mask = write("mask.geojson", collection(feature("Polygon", [world, window])))
    plan = absplace.plan(CONFIG, {"airspace.no_fly": [*ZONES, {"file": mask}]}, algorithm="greedy")
    plan.write("plan")
    path = f"plan/missions/abs_{plan.stations.x.argmax() + 1}.plan"
    shapes = json.loads(Path(path).read_text())["geoFence"]
    assert not any(shape["inclusion"] for shape in shapes["circles"] + shapes["polygons"])
    [circle] = [shape["circle"] for shape in shapes["circles"]]
    np.testing.assert_allclose(metres(*circle["center"]), [[200, 100]], atol=0.01)
    rings = [shapely.LinearRing(metres(*np.transpose(p["polygon"]))) for p in shapes["polygons"]]
    assert not any(ring.is_ccw for ring in rings)
    closed = shapely.union_all(shapely.polygons(rings))
    inside = shapely.contains_xy(
        closed, [320, 390, -100, 200, 95, 20], [20, 100, 100, 400, 100, 100]
    )
    assert inside.tolist() == [True, True, True, True, False, False]
    loaded = autopilot.import_qgroundcontrol_mission(path).geofence_items
    assert len(loaded) == 1 + sum(len(shape["polygon"]) for shape in shapes["polygons"])


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_new_plan_takes_stale_files_with_it_and_leaves_others(caplog):
    caplog.set_level(logging.INFO, "absplace")
    absplace.plan(CONFIG).write("plan")
    Path("plan/missions/notes.txt").write_text("mine")
    files = absplace.plan(CONFIG, {"origin": None, "users.count": 1}).write("plan")
    assert set(contents("plan")) == {*files, Path("plan/missions/notes.txt")}
    assert not {".plan", ".kmz", ".tif", ".geojson"} & {file.suffix for file in files}
    assert "the missions are skipped: the scene has no place on Earth" in caplog.text


@pytest.mark.parametrize("stage", ["writing", "moving"])
def test_a_failed_write_leaves_the_old_plan_whole(monkeypatch, stage):
    absplace.plan(CONFIG).write("plan")
    before, other, replace = contents("plan"), absplace.plan(CONFIG, {"seed": 5}), Path.replace

    def full(*_):
        raise OSError(28, "No space left on device")

    def move(source, target):
        fails = source.parent.name == "new" and target == Path("plan/users.csv")
        return full() if fails else replace(source, target)

    if stage == "writing":
        monkeypatch.setattr(export, "_write_layers", full)
    else:
        monkeypatch.setattr(Path, "replace", move)
    with pytest.raises(OSError, match="No space"):
        other.write("plan")
    assert contents("plan") == before


def test_a_plan_of_the_first_release_is_replaced_but_not_a_file_beside_it():
    Path("plan").mkdir()
    Path("plan/plan.json").write_text('{"version": 1, "num_abs": 2}')
    Path("plan/users.csv").write_text("old")
    Path("plan/report.html").write_text("mine")
    plan = absplace.plan(CONFIG)
    with pytest.raises(absplace.InputError, match=r"overwrite plan.report.html"):
        plan.write("plan")
    Path("plan/report.html").unlink()
    plan.write("plan")
    assert len(pd.read_csv("plan/users.csv")) == 6


def test_a_plan_shows_itself_in_a_notebook_with_its_warnings():
    plan = absplace.plan(CONFIG, {"limits.pinned": [[200, 100, 50]]})
    assert "is in a building or a no-fly zone" in plan.warnings[0]
    assert plan.stations.route_m.isna().tolist() == plan.stations.pinned.tolist()
    assert plan.users.served.all()
    page = plan._repr_html_()
    assert page.startswith("<iframe sandbox")
    assert page.count("<") == 2
    assert "no-fly zone" in page
    json.loads(plan.write("plan")[0].read_text(), parse_constant=pytest.fail)


def test_a_plan_json_of_another_program_is_not_taken_for_ours():
    Path("plan").mkdir()
    Path("plan/plan.json").write_text('{"version": 1, "budget": 5}')
    Path("plan/users.csv").write_text("mine")
    before = contents("plan")
    with pytest.raises(absplace.InputError, match=r"overwrite plan.plan\.json"):
        absplace.plan(CONFIG).write("plan")
    assert contents("plan") == before


def test_a_mission_that_was_saved_under_another_name_stays():
    plan = absplace.plan(CONFIG)
    plan.write("plan")
    mine = Path("plan/missions/abs_1_checked.plan")
    mine.write_text("mine")
    assert mine not in plan.write("plan")
    assert mine.read_text() == "mine"


def test_a_zone_that_ends_at_the_ceiling_is_in_the_fence_on_terrain():
    zone = {"cylinder": [2000, 300, 100], "max_height": 120}
    overrides = {"airspace.no_fly": [zone], "airspace.spacing": [600, 600, 80]}
    scenario = absplace.load_scenario(CONFIGS / "valley.yaml", overrides)
    for site in scenario.sites[scenario.sites[:, 2] == 120]:
        assert len(fence(scenario.airways.route(site), scenario)["circles"]) == 1


@pytest.mark.parametrize("radius", [5e3, 3e5])
def test_a_wide_circle_is_fenced_as_a_polygon(radius):
    # An autopilot's Earth is a sphere, on which this circle would reach 0.3% farther.
    zone = {"cylinder": [310 + radius, 100, radius]}
    scenario = absplace.load_scenario(CONFIG, {"airspace.no_fly": [zone]})
    shapes = fence(scenario.airways.route(np.array([300, 100, 40.0])), scenario)
    assert not shapes["circles"]
    [polygon] = [shapely.Polygon(metres(*np.transpose(p["polygon"]))) for p in shapes["polygons"]]
    assert len(polygon.exterior.coords) < 40
    for y in (0, 100, 200):
        gap = np.hypot(10 + radius, y - 100) - radius
        assert gap - 0.01 < polygon.distance(shapely.Point(300, y)) < gap + 1.01


def test_an_origin_without_the_geo_extra_gives_a_plan_in_metres(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "absplace")
    for module in ("pyproj", "shapely"):
        monkeypatch.setitem(sys.modules, module, None)
    plan = absplace.plan(CONFIG, {"launch": None})
    files = plan.write("plan")
    assert "lon" not in plan.stations
    assert not {".kmz", ".tif", ".geojson"} & {file.suffix for file in files}
    assert "coverage.tif are skipped: they need the 'geo' extra" in caplog.text
