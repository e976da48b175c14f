"""Demand points, and the regions that they cover."""

import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import Transformer
from scipy.spatial.distance import cdist

from absplace import InputError, load_scenario
from absplace.scene import region
from absplace.scene.buildings import rectangle
from absplace.scene.frame import Frame
from tests.support import CONFIGS, collection, feature

FRAME = Frame(24.9, 60.2)
BARE = {"area": None, "buildings": None, "channel": {"model": "free_space"}}


def area(spacing, shape=None):
    return {"users": {"spacing": spacing, "region": shape, "min_rate": "1 Mb/s", "height": 1.5}}


def ring(*box, frame=FRAME):
    return frame.to_degrees(rectangle(*box)).tolist()


def test_points_are_the_cells_centres_outside_the_buildings(small):
    city = {"area": [90, 90, 150], "buildings.blocks": [1, 1], "channel": {"model": "free_space"}}
    scenario = load_scenario(small, city | area(10))
    centres = [(x, y, 1.5) for y in range(5, 90, 10) for x in range(5, 90, 10)]
    street = [[x, y, z] for x, y, z in centres if not (15 <= x < 45 and 15 <= y < 45)]
    assert scenario.users(3).positions.tolist() == street
    fine = scenario.open_ground.fine_points()
    assert len(fine) == 36**2 - 12**2
    assert cdist(fine, street).min() == pytest.approx(1.25 * 2**0.5)


def test_an_inline_region_gives_the_scene_its_extent(small, monkeypatch):
    scenario = load_scenario(small, BARE | area(5, {"cylinder": [1000, 0, 100]}))
    assert len(scenario.users().names) == pytest.approx(np.pi * 400, rel=0.01)
    np.testing.assert_allclose(scenario.bounds[:, :2], [[700, -300], [1300, 300]], atol=1e-6)
    monkeypatch.setattr(region, "_FINE_CELLS", 3000)
    monkeypatch.setattr(region, "_FINE_POINTS", 2000)
    fine = scenario.open_ground.fine_points()
    assert len(np.unique(fine, axis=0)) == 2000
    np.testing.assert_allclose(fine.mean(axis=0), [1000, 0, 1.5], atol=4)


@pytest.mark.parametrize("frame", [FRAME, Frame(179.999, -17)])
def test_a_file_gives_its_polygons_less_their_holes_once(small, write, caplog, frame):
    shapes = collection(
        feature("Polygon", [ring(0, 0, 200, 100, frame=frame), ring(20, 20, 60, 60, frame=frame)]),
        feature("LineString", ring(100, 0, 300, 40, frame=frame)),
        feature("Point", [frame.lon, frame.lat]),
    )
    scenario = load_scenario(small, BARE | area(20, str(write("a.geojson", shapes))))
    assert len(scenario.users().names) == 50 - 4 + 10
    assert (scenario.frame.lon, scenario.frame.lat) == pytest.approx(
        (frame.lon, frame.lat), abs=1e-4
    )
    assert "left out: feature 3" in caplog.text
    assert scenario.settings.files()[0].endswith("a.geojson")


def test_a_layer_of_a_projected_file_lands_in_the_scene(small, tmp_path):
    to_grid = Transformer.from_crs(4326, 3067, always_xy=True).transform
    for layer, box in (("park", (100, 100, 200, 160)), ("lake", (0, 0, 50, 50))):
        polygon = shapely.Polygon(np.column_stack(to_grid(*np.transpose(ring(*box)))))
        options = {"layer": layer, "crs": "EPSG:3067", "geometry_type": "Polygon"}
        pyogrio.raw.write(tmp_path / "a.gpkg", shapely.to_wkb([polygon]), [], [], **options)
    scene = {"origin": [FRAME.lon, FRAME.lat], "buildings": None}
    users = load_scenario(small, scene | area(20, {"file": "a.gpkg", "layer": "park"})).users()
    expected = [(x, y) for y in (110, 130, 150) for x in range(110, 200, 20)]
    np.testing.assert_allclose(users.positions[:, :2], expected, atol=0.01)
    with pytest.raises(InputError, match="several layers"):
        load_scenario(small, scene | area(20, "a.gpkg"))


def test_the_terrain_is_read_under_a_region():
    scenario = load_scenario(
        CONFIGS / "valley.yaml",
        {"area": None, "gateway": None} | area(50, {"box": [1000, 1000, 1500, 1200]}),
    )
    assert len(scenario.users().names) == 40
    assert np.ptp(scenario.altitude(scenario.users().positions)) > 50


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (area(0.01), "cells, over the limit"),
        (area(1e-300), "cells, over the limit"),
        (area(0.7), "demand points, over the limit"),
        (area(5000), "no cell has its centre"),
        (area(2, {"box": [50, 40, 60, 50]}), "no cell has its centre"),
        (area(20, {"box": [24.9, 60.1, 24.95, 60.2]}), "look like degrees"),
        (area(20, {"box": [385e3, 667e4, 386e3, 668e4]}), "km from the scene"),
        (area(20, "a.geojson"), "need the scene's `origin"),
        (area(20, "a.geojson") | {"origin": [FRAME.lat, FRAME.lon]}, "swapped"),
        (area(20, "line.geojson"), "no polygon or closed line"),
        (area(20, "stray.geojson") | BARE, "km across"),
        ({"users.spacing": 20}, "not both count and spacing"),
        ({"users.region": {"box": [0, 0, 9, 9]}}, "spacing is missing"),
        (area(20) | {"users.indoor": 0.5}, "no effect"),
    ],
)
def test_bad_areas_are_refused(small, write, overrides, message):
    corners = ring(0, 0, 90, 90)
    write("a.geojson", collection(feature("Polygon", [corners])))
    write("line.geojson", collection(feature("LineString", corners[:-1])))
    write("stray.geojson", collection(feature("Polygon", [[*corners[:3], [0, 0]]])))
    with pytest.raises(InputError, match=message):
        load_scenario(small, overrides)


def test_under_a_coverage_nobody_is_drawn_again(small):
    easy = load_scenario(small, {"users.min_rate": "1 b/s"}).users(2)
    hopeless = load_scenario(small, {"users.min_rate": "9 Gb/s", "limits.coverage": "50%"})
    np.testing.assert_array_equal(hopeless.users(2).positions, easy.positions)
