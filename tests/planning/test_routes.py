"""Routes, sampled and held against shapes that are worked out here."""

import json
import os

import numpy as np
import pytest
import shapely
from scipy.interpolate import RegularGridInterpolator

from absplace import InputError, load_scenario
from absplace.config.scene import Airspace
from absplace.scenario.airspace import open_sites, site_rules
from absplace.scene import free_air
from absplace.scene.airways import Airways
from absplace.scene.footprints import Footprints
from absplace.scene.terrain import Standing, Terrain
from absplace.scene.zones import Circle, Polygon, Zone

SCENES = int(os.environ.get("ABSPLACE_SCENES", 12))
SIDE, CEILING = 400.0, 100.0


@pytest.fixture(autouse=True)
def _coarse(monkeypatch):
    monkeypatch.setattr(free_air, "_CELLS", 8000)


def random_ground(rng):
    axis = np.arange(-50, SIDE + 51, 10.0)
    x, y = np.meshgrid(axis, axis, indexing="ij")
    relief = rng.uniform(0, 2, x.shape)
    for cx, cy, width, height in rng.uniform([0, 0, 50, 0], [SIDE, SIDE, 150, 70], (3, 4)):
        relief += height * np.exp(-((x - cx) ** 2 + (y - cy) ** 2) / width**2)
    relief = relief.astype(np.float32)
    terrain = Terrain(relief, 500.0, (-50.0, -50.0), 10.0, 10.0)
    return terrain, RegularGridInterpolator((axis, axis), relief.astype(float))


def random_zone(rng, ground):
    """A zone, and a test of (n, 2) points with (n,) heights above the ground."""
    centre, (bottom, top) = (
        rng.uniform(60, SIDE, 2),
        rng.choice([(0, np.inf), (0, 50), (55, np.inf), (30, 60)]),
    )
    if rng.random() < 0.5:
        outline = Circle(tuple(centre), rng.uniform(1, 60))
        inside = lambda xy: np.hypot(*(xy - centre).T) <= outline.radius  # noqa: E731
    else:  # a sliver, as a rule
        corners = centre + rng.uniform(-1, 1, (3, 2)) * rng.permutation([150, 15])
        outline = Polygon((corners[[0, 1, 2, 0]],))
        inside = lambda xy: shapely.intersects_xy(shapely.Polygon(corners), xy)  # noqa: E731

    def limits(xy):
        shift = level - ground(xy) if above_sea else np.zeros(len(xy))
        return bottom + shift * (bottom > 0), top + shift

    above_sea, level = rng.random() < 0.4, ground(centre)[0]
    zone = Zone(outline, bottom, top, local=limits if above_sea else None)
    return zone, lambda xy, z: inside(xy) & (z >= limits(xy)[0]) & (z <= limits(xy)[1])


@pytest.mark.parametrize("seed", range(SCENES))
def test_no_point_of_a_route_is_in_a_building_or_a_zone_or_too_low_or_too_high(seed):
    rng = np.random.default_rng(seed)
    terrain, ground = random_ground(rng)
    corners = rng.uniform(40, SIDE, (25, 2))
    boxes = shapely.box(*corners.T, *(corners + rng.uniform(0.5, 50, (25, 2))).clip(max=SIDE).T)
    tops = rng.uniform(10, 150, 25)
    bottoms = np.where(rng.random(25) < 0.2, tops / 2, 0)
    lifted = Footprints(boxes, bottoms, tops).raised(terrain.rise, 5)
    zones, tests = zip(*(random_zone(rng, ground) for _ in range(5)), strict=True)
    clearance, floor, buildings = rng.choice([5.0, 12.0]), 30.0, Standing(lifted, terrain)
    points = rng.uniform([0, 0, floor], [SIDE, SIDE, CEILING + 20], (300, 3)).clip(
        max=[SIDE, SIDE, CEILING]
    )
    airspace = Airspace(clearance=clearance)
    rules = site_rules(airspace, buildings, clearance, zones, np.empty((0, 3)), terrain)
    sites = open_sites(points, rules)
    box, launch = np.array([[0, 0], [SIDE, SIDE]]), np.array([3.0, 3.0])
    airways = Airways(launch, box, buildings, zones, terrain, clearance, floor, CEILING)
    airways.check_launch()
    reached = sites[airways.reaches(sites)]
    assert len(reached) > 0.75 * len(sites)

    for site in reached[:25]:
        route = airways.route(site)
        assert len(route.points) < 25
        np.testing.assert_allclose(route.points[[0, 1], :2], [launch, launch])
        np.testing.assert_allclose([*route.points[-1, :2], route.heights[-1]], site, atol=1e-5)
        legs = zip(route.points[:-1], route.points[1:], strict=True)
        legs = [np.linspace(a, b, int(np.linalg.norm(b - a) / 0.3) + 2) for a, b in legs]
        flown = np.vstack(legs)
        xy, level = flown[:, :2], flown[:, 2] + ground(launch)
        height, cruising = level - ground(xy), slice(len(legs[0]), None)
        assert height.max() <= CEILING + 1e-5
        assert height[cruising].min() >= (clearance if route.is_low else floor) - 1e-5
        assert not any(test(xy, height).any() for test in tests)
        point, near = shapely.STRtree(boxes).query(shapely.points(xy), "dwithin", clearance)
        over = level[point] >= lifted.top[near] + clearance - 1e-5
        assert (over | (level[point] <= lifted.bottom[near] - clearance)).all()
        for angle in np.arange(8) * np.pi / 4:
            beside = ground(xy[cruising] + clearance * np.array([np.cos(angle), np.sin(angle)]))
            # A site is tested against slopes in fewer directions.
            assert (level[cruising] - beside).min() >= clearance - 0.5


def scene(*zones, **overrides):
    config = {
        "area": [400, 200, 100],
        "airspace": {"spacing": [50, 50, 30], "min_height": 40, "no_fly": list(zones)},
        "users": {"count": 2, "min_rate": "1 Mb/s"},
        "radio": {"frequency": "2 GHz", "bandwidth": "1 MHz", "tx_power": "1 W", "noise_figure": 7},
        "channel": {"model": "free_space"},
        "launch": {"at": [0, 100]},
    }
    return load_scenario(config, {key.replace("__", "."): v for key, v in overrides.items()})


def test_in_open_air_a_route_is_the_climb_and_one_leg():
    route = scene().airways.route(np.array([400, 200, 70.0]))
    np.testing.assert_allclose(route.points, [[0, 100, 0], [0, 100, 70], [400, 200, 70]])
    assert route.length == pytest.approx(70 + np.hypot(400, 100))


def test_no_mission_holds_its_station_on_the_ground():
    assert scene(airspace__min_height=0).sites[:, 2].min() == 30


def test_a_route_goes_round_a_cylinder_by_nearly_its_tangents():
    route = scene({"cylinder": [200, 100, 60]}).airways.route(np.array([400, 100, 40.0]))
    shortest = 40 + 2 * (np.sqrt(200**2 - 60**2) + 60 * np.arcsin(60 / 200))
    assert shortest < route.length < 1.04 * shortest
    assert len(route.points) <= 6


@pytest.mark.parametrize(
    ("limits", "farthest", "low"),
    [({}, 200, False), ({"max_height": 80}, 400, False), ({"min_height": 25}, 400, True)],
)
def test_a_wall_cuts_sites_off_unless_it_can_be_passed_over_or_under(limits, farthest, low):
    scenario = scene({"box": [220, -10, 221, 210], **limits})
    assert scenario.sites[:, 0].max() == farthest
    assert scenario.airways.route(scenario.sites[-1]).is_low == low


@pytest.mark.parametrize("zones", [[], [{"box": [50, 102, 150, 130]}]])
def test_the_launch_point_that_is_suggested_works(zones):
    block = {"blocks": [1, 1], "height": 9}
    with pytest.raises(InputError, match=r"\[100, 70\] is in a building") as refusal:
        scene(*zones, buildings=block, launch=[100, 70])
    spot = json.loads(str(refusal.value).split("such as ")[1])
    assert len(scene(*zones, buildings=block, launch=spot).sites)


@pytest.mark.parametrize(
    ("zones", "overrides", "message"),
    [
        ([{"cylinder": [0, 100, 9], "name": "Pad"}], {}, "launch: it is in the no-fly zone Pad"),
        ([{"cylinder": [0, 100, 9], "min_height": 2}], {}, "launch: there is no free air"),
        ([], {"buildings": {"blocks": [1, 1], "height": 9}, "launch": [130, 70]}, "in a building"),
        (
            [],
            {
                "buildings": {"blocks": [1, 1], "height": 9},
                "launch": [60, 70],
                "airspace__clearance": 8,
            },
            "6.7 m from a building",
        ),
        (
            [{"box": [15, -10, 20, 210]}, {"box": [-1, -10, 1, 210]}],
            {"launch": [8, 9]},
            "every site",
        ),
        ([], {"launch": {"at": [0, 0, 30]}}, "on the ground"),
        ([], {"launch": {"at": [5e6, 5e6]}}, "km from the scene"),
        ([], {"launch__speed": "10 mph"}, "36 km/h"),
    ],
)
def test_a_launch_point_that_cannot_be_is_an_error(zones, overrides, message):
    with pytest.raises(InputError, match=message):
        scene(*zones, **overrides)


def test_a_launch_point_may_come_from_a_file_in_degrees(write):
    one = write("one.csv", "name,lon,lat\nPad,4,56.0009\n")
    airways = scene(origin=[4, 56], launch={"file": one}).airways
    np.testing.assert_allclose(airways.launch, [0, 100.2], atol=0.05)
    with pytest.raises(InputError, match="has 2 points"):
        scene(launch={"file": write("two.csv", "x,y\n10,10\n20,20\n")})


def test_a_route_keeps_two_metres_beside_a_zone(monkeypatch):
    monkeypatch.setattr(free_air, "_CELLS", 200_000)
    scenario = scene({"box": [180, 30, 220, 170]})
    for site in scenario.sites[scenario.sites[:, 0] > 220][::6]:
        track = shapely.LineString(scenario.airways.route(site).points[:, :2])
        assert track.distance(shapely.box(180, 30, 220, 170)) >= 2
