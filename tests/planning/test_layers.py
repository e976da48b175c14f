"""plan.kmz and coverage.tif, read back as a GIS would."""

import zipfile
from dataclasses import replace
from html.parser import HTMLParser
from io import BytesIO
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import shapely
import yaml
from fastkml.validator import validate
from matplotlib.colors import to_rgba_array
from matplotlib.image import imread
from rasterio.warp import transform

from absplace.config.load import load_config
from absplace.errors import InputError
from absplace.placers.registry import place
from absplace.planning import coverage, kmz
from absplace.planning.kmz import write_kmz
from absplace.planning.make import make_plan
from absplace.planning.pictures import view_of
from absplace.planning.raster import write_raster
from absplace.planning.tables import stations_table, users_table
from absplace.plots.perspective import view_3d
from absplace.plots.top_view import top_view
from absplace.radio.table import GainTable
from absplace.scenario.build import build_scenarios
from absplace.scene.route import Route
from absplace.scene.zones import Cap, Circle, Polygon, Zone
from tests.support import CONFIGS, RADIO

CITY = {
    "origin": [11.0, 60.0],
    "area": [500, 400, 150],
    "buildings": {"blocks": [4, 4], "height": 40},
    "airspace": {"grid": [6, 6, 2], "min_height": 50},
    "users": {"count": 15, "min_rate": "5 Mb/s", "height": 1.5},
    "radio": yaml.safe_load(RADIO),
    "channel": {"model": "geometric"},
}
HILLS = {
    "origin": [3.0, 56.0],
    "area": [4200, 3000, 120],
    "buildings": None,
    "terrain": {"file": str(CONFIGS / "valley/ground.asc")},
    "radio": CITY["radio"] | {"noise_power": "-90 dBm"},
}
CHANNELS = {
    "radio": CITY["radio"] | {"channels": 2, "antenna": {"gain": 3, "beamwidth": 120}},
    "users": CITY["users"] | {"min_rate": "15 Mb/s"},
}


@pytest.fixture
def planned(write, monkeypatch):
    """A plan for the city, with these sections in place of its own."""
    monkeypatch.setattr(coverage, "_RASTER", 40)

    def planned(**sections):
        content = {key: value for key, value in (CITY | sections).items() if value is not None}
        path = write("config.yaml", yaml.safe_dump(content))
        [scenario] = build_scenarios([load_config(path, {}).base], path.parent)
        plan = make_plan(scenario, scenario.users(), lambda p: place(p, "greedy"), polished=False)
        assert plan.placement.status == "ok"
        return plan

    return planned


def sampled(plan, path):
    """(3, M) the bands at the degrees of users.csv."""
    write_raster(plan, path)
    users = users_table(plan)
    with rasterio.open(path) as raster:
        assert raster.descriptions == ("rate", "sinr", "best_server")
        assert raster.units == ("b/s", "dB", "station")
        xy = transform("EPSG:4326", raster.crs, users.lon, users.lat)
        return np.array(list(raster.sample(zip(*xy, strict=True)))).T


def opened(plan, path):
    """The valid KML's root, and the archive's files."""
    write_kmz(plan, path)
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    assert next(iter(files)) == "doc.kml"
    assert validate(file_to_validate=BytesIO(files["doc.kml"]))
    root = ElementTree.fromstring(files["doc.kml"])
    assert all(href.text in files for href in root.findall(".//{*}href"))
    return root, files


def placemarks(root, name):
    [folder] = (each for each in root.findall(".//{*}Folder") if each.findtext("{*}name") == name)
    return folder.findall("{*}Placemark")


def corners(element):
    words = " ".join(each.text for each in element.findall(".//{*}coordinates")).split()
    return np.array([word.split(",") for word in words], float)


def with_route(plan):
    """From (10, 10) up, and level to above the first ABS."""
    points = np.array([[10, 10, 0], [10, 10, 900], [*plan.stations[0, :2], 900]])
    terrain = plan.scenario.terrain
    ground = terrain.elevation(points) if terrain else np.zeros(3)
    return replace(plan, routes=(Route(points, ground - ground[0]),))


@pytest.mark.parametrize(
    "sections",
    [{}, HILLS, CHANNELS, {"origin": [179.998, -17.0]}, {"limits": {"association": "single"}}],
    ids=["flat", "terrain", "channels", "date line", "single"],
)
def test_the_raster_has_the_planned_rate_at_each_user(planned, tmp_path, monkeypatch, sections):
    plan = planned(**sections)
    monkeypatch.setattr(coverage, "_RASTER", 60)  # so that no two share a pixel
    rate, _, server = sampled(plan, tmp_path / "coverage.tif")
    assert rate == pytest.approx(plan.placement.rates, rel=1e-6)
    assert (server == users_table(plan).station).all()


def test_under_an_airtime_limit_the_raster_has_at_least_the_allotted_rate(planned, tmp_path):
    plan = planned(limits={"airtime": "80%"})
    assert (sampled(plan, tmp_path / "coverage.tif")[0] > plan.placement.rates).all()


def test_a_pixel_shows_its_worst_user_wherever_they_stand(planned, write, tmp_path):
    # Edges are 15 m apart from -8.5: the third user is on a corner, the last outside the area.
    rows = "x,y,z\n2,2,1.5\n3,3,35\n51.5,6.5,10\n598,0,1.5\n"
    users = {"file": str(write("users.csv", rows)), "min_rate": "1 Mb/s"}
    plan = planned(users=users)
    rates = plan.placement.rates
    assert rates[0] != pytest.approx(rates[1], rel=1e-3)
    expected = [rates[:2].min(), rates[:2].min(), *rates[2:]]
    assert sampled(plan, tmp_path / "coverage.tif")[0] == pytest.approx(expected, rel=1e-6)


def test_other_pixels_lie_at_their_probes(planned, tmp_path):
    plan = planned()
    write_raster(plan, tmp_path / "coverage.tif")
    with rasterio.open(tmp_path / "coverage.tif") as raster:
        assert raster.xy(raster.height - 1, 0) == pytest.approx(plan.coverage.probes[0, 0, :2])
        differs = ~np.isclose(raster.read(2)[::-1], plan.coverage.sinr_db, atol=1e-4)
    assert differs.sum() <= len(plan.users.names)


def test_a_gain_table_has_no_raster_and_no_overlay(planned, tmp_path):
    plan = planned()
    users, sites = plan.users.positions, plan.scenario.sites
    table = GainTable(users=users, sites=sites, gains=plan.scenario.gain_db(users, sites))
    plan = replace(plan, scenario=replace(plan.scenario, channel=table))
    with pytest.raises(InputError, match="gain table"):
        write_raster(plan, tmp_path / "coverage.tif")
    assert opened(plan, tmp_path / "plan.kmz")[0].find(".//{*}GroundOverlay") is None


@pytest.mark.parametrize(
    ("sections", "mode"),
    [
        ({}, "relativeToGround"),
        ({"airspace": CITY["airspace"] | {"ground_elevation": 250}}, "absolute"),
        (HILLS, "absolute"),
    ],
)
def test_altitudes_are_true(planned, tmp_path, sections, mode):
    plan = with_route(planned(**sections))
    root, _ = opened(plan, tmp_path / "plan.kmz")
    assert {each.text for each in root.findall(".//{*}altitudeMode")} == {mode}
    table = stations_table(plan)
    flat = plan.scenario.settings.airspace.ground_elevation or 0
    expected = np.column_stack([table.lon, table.lat, table.get("altitude", table.z + flat)])
    found = np.vstack([corners(each) for each in placemarks(root, "ABSs")])
    assert found == pytest.approx(expected, rel=0, abs=2e-9)
    launch, route = map(corners, placemarks(root, "Routes"))
    assert route[:, 2] - launch[0, 2] == pytest.approx([0, 900, 900], abs=2e-3)


def test_hops_join_gateways_and_stations_and_the_bytes_repeat(planned, tmp_path):
    plan = planned(gateway={"at": [[0, 0, 60]], "radio": {"tx_power": "5 W"}})
    root, _ = opened(plan, tmp_path / "plan.kmz")
    hops = placemarks(root, "Relay hops")
    assert len(hops) == len(plan.relay_links.rates)
    assert (corners(hops[0])[0] == corners(placemarks(root, "Gateways")[0])).all()
    write_kmz(replace(plan), tmp_path / "again.kmz")
    assert (tmp_path / "again.kmz").read_bytes() == (tmp_path / "plan.kmz").read_bytes()
    with zipfile.ZipFile(tmp_path / "plan.kmz") as archive:
        assert {entry.date_time[0] for entry in archive.infolist()} == {1980}


def test_names_stay_text(planned, tmp_path):
    plan, name = planned(), "<script>x</script> ]]> &amp; $[name] Åse"
    users = replace(plan.users, names=(name + "\x00\x1b\ud800\uffff", *plan.users.names[1:]))
    scenario = replace(plan.scenario, zones=(Zone(Circle((0, 0), 20), name=name),))
    root, _ = opened(replace(plan, users=users, scenario=scenario), tmp_path / "plan.kmz")
    for folder in ("Users", "Links", "No-fly zones"):
        mark, tags, words = placemarks(root, folder)[0], set(), []
        assert mark.findtext("{*}name").startswith(name)
        assert "$[" not in mark.findtext("{*}description")
        parser = HTMLParser()
        parser.handle_starttag, parser.handle_data = lambda t, _, s=tags: s.add(t), words.append
        parser.feed(mark.findtext("{*}description"))
        assert tags == {"h3", "table", "tr", "td"}
        assert words[0].startswith(name)


@pytest.mark.parametrize("origin", [[11.0, 60.0], [179.998, -17.0]])
def test_zones_are_cut_to_the_scene(planned, tmp_path, origin):
    plan = planned(origin=origin)
    frame, square = plan.scenario.frame, np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
    zones = (
        Zone(Cap(frame, np.array([20.0, 10.0]), 2.1e7, np.array(origin), 5000), bottom=160),
        Zone(Polygon((3e6 * square, 200 + 50 * square)), 20, 70),
        Zone(Circle((9000, 0), 100)),
    )
    plan = replace(plan, scenario=replace(plan.scenario, zones=zones))
    world, holed = placemarks(opened(plan, tmp_path / "plan.kmz")[0], "No-fly zones")
    patches = [corners(each) for each in world.findall(".//{*}Polygon")]
    assert all(np.ptp(patch[:, 0]) < 1 for patch in patches)
    area = sum(shapely.Polygon(frame.to_metres(patch)).area for patch in patches)
    assert area == pytest.approx(752 * 652, rel=0.01)
    raised = corners(holed)[corners(holed)[:, 2] > 0]
    assert set(raised[:, 2]) == {20, 70}
    assert np.abs(frame.to_metres(raised) - 200).max(axis=1) == pytest.approx(50, abs=1e-3)


@pytest.mark.parametrize(
    ("origin", "count"), [([11.0, 60.0], 1), ([179.998, -17.0], 2), ([30.0, 89.99], 1)]
)
def test_the_overlay_lies_where_its_probes_are(planned, tmp_path, origin, count):
    plan = planned(origin=origin)
    root, files = opened(plan, tmp_path / "plan.kmz")
    lon, lat = plan.scenario.frame.to_degrees(plan.coverage.probes.reshape(-1, 3)).T
    seen, overlays = np.zeros((len(lon), 4)), root.findall(".//{*}GroundOverlay")
    assert len(overlays) == count
    for overlay in overlays:
        north, south, east, west = (float(side.text) for side in overlay.find("{*}LatLonBox"))
        image = imread(BytesIO(files[overlay.findtext(".//{*}href")]))
        inside = (west <= lon) & (lon < east)
        rows = (north - lat[inside]) / (north - south) * image.shape[0]
        columns = (lon[inside] - west) / (east - west) * image.shape[1]
        seen[inside] = image[rows.astype(int), columns.astype(int)]
    shades = np.digitize(plan.coverage.rate.ravel(), 5e6 * kmz._MULTIPLES)
    assert len(set(shades)) > 2
    assert seen == pytest.approx(to_rgba_array(kmz._SHADES, kmz._OPACITY)[shades], abs=0.01)


def test_the_pictures_show_the_routes(planned):
    plan = with_route(planned())
    view, ground = replace(view_of(plan), routes=plan.routes), plan.coverage
    for figure in (top_view(view, ground.probes, ground.rate, 5e6), view_3d(view)):
        assert {"Route", "Launch point"} <= {text.get_text() for text in figure.legends[0].texts}
