import re

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from absplace import InputError
from absplace.formats.buildings.heights import Heights
from absplace.formats.buildings.read import read_buildings
from absplace.scene.buildings import rectangle
from absplace.scene.frame import Frame
from tests.support import collection, feature

FRAME = Frame(24.9, 60.1)
PART = {"building:part": "yes"}


def ring(*corners):
    xy = rectangle(*corners) if len(corners) == 4 else np.reshape(corners, (-1, 2))
    return FRAME.to_degrees(xy).tolist()


def house(**properties):
    return feature("Polygon", [ring(0, 0, 10, 10)], **properties)


@pytest.mark.parametrize(
    ("properties", "heights", "expected"),
    [
        ({"height": 12}, {}, (0, 12)),
        ({"HEIGHT": "12.13 m"}, {}, (0, 12.13)),
        ({"height": "12,5"}, {}, (0, 12.5)),
        ({"height": "100 ft"}, {}, (0, 30.48)),
        ({"height": "10;14"}, {}, (0, 14)),
        ({"building:levels": "3.5", "roof:levels": 1}, {}, (0, 13.5)),
        ({"height": "tall", "building:levels": 2}, {"storey": 4}, (0, 8)),
        ({"tags": {"height": "9"}}, {}, (0, 9)),
        ({"H_MED": 18.9, "height": 3}, {"name": "H_MED"}, (0, 18.9)),
        ({"roof": 100}, {"name": "roof", "unit": "ft"}, (0, 30.48)),
        ({"etages": 5}, {"name": "etages", "unit": "storeys"}, (0, 15)),
        ({"height": -1}, {"default": 7}, (0, 7)),
        # Lists, ranges and guesses
        ({"building:levels": "3,30"}, {}, (0, 90)),
        ({"levels": "5-12"}, {}, (0, 36)),
        ({"levels": [2, 9]}, {}, (0, 27)),
        ({"height": "10, 90"}, {}, (0, 90)),
        ({"height": "approx. 80 m"}, {}, (0, 80)),
        ({"height": "100-200 ft"}, {}, (0, 60.96)),
        ({"height": "1,200 ft"}, {}, (0, 365.76)),
        ({"height": "17,621"}, {}, (0, 17.621)),
        # No sign that it is no obstacle
        ({"underground": 2}, {"default": 7}, (0, 7)),
        ({"man_made": "silo", "natural": "grass"}, {"default": 7}, (0, 7)),
        # Disagreement
        ({"height": 17.4, "num_floors": 30}, {}, (0, 90)),
        ({"height": 25, "building:levels": 9}, {}, (0, 25)),
        ({"height": 80, "building:levels": 2}, {}, (0, 80)),
        ({"height": 10, "render_height": 70}, {}, (0, 70)),
        ({"height": 30, "MAX_HEIGHT": 99}, {}, (0, 99)),
        ({"own": 10, "height": 90}, {"name": "own"}, (0, 90)),
        ({"own": 30.5, "height": 100}, {"name": "own"}, (0, 30.5)),
        ({"height": 100}, {"name": "height", "unit": "ft"}, (0, 30.48)),
        # Roofs
        ({"building:levels": 4, "roof:height": "35"}, {}, (0, 47)),
        ({"height": 12, "building:levels": 4, "roof:height": 35}, {}, (0, 47)),
        ({"height": 20, "num_floors": 5, "roof_height": 5}, {}, (0, 20)),
        ({"roof:height": 35}, {"default": 10}, (0, 45)),
        # Spellings
        ({"other_tags": '"name"=>"\\"A\\", B","height"=>"90"'}, {}, (0, 90)),
        ({"other_tags": '{"building:levels": "30"}'}, {}, (0, 90)),
        ({"building_levels": 30}, {}, (0, 90)),
        ({"building_l": 4, "roof_heigh": 35}, {}, (0, 47)),
        ({"hauteur_to": 40}, {"name": "hauteur_totale"}, (0, 40)),
        ({"height_ft": 100}, {}, (0, 30.48)),
        # Undersides
        ({"building:part": "yes", "height": 20, "min_height": "6"}, {}, (6, 20)),
        ({"building:part": "yes", "height": 20, "building:min_level": 2}, {}, (6, 20)),
        ({"building_id": "0a" * 16, "height": 20, "min_height": 6}, {}, (6, 20)),
        ({"render_height": 20, "render_min_height": 6}, {}, (6, 20)),
        ({"building": "roof", "height": 7, "min_height": 6}, {}, (6, 7)),
        (PART | {"h": 100, "min_height": 50}, {"name": "h", "unit": "ft"}, (15.24, 30.48)),
        (PART | {"height": 10, "min_height": 60}, {}, (0, 70)),
        (PART | {"min_height": 60}, {"default": 10}, (60, 63)),
        ({"building": "yes", "height": 20, "min_height": 6}, {}, (0, 20)),
        ({"building_id": 17, "height": 20, "min_height": 6}, {}, (0, 20)),
        ({"MIN_HEIGHT": 84, "MAX_HEIGHT": 99}, {"name": "MAX_HEIGHT"}, (0, 99)),
        # Levels above a datum
        ({"top": 2125, "base": 2045}, {"name": "top", "ground": "base"}, (0, 80)),
        ({"top": 8, "base": -4}, {"name": "top", "ground": "base"}, (0, 12)),
        ({"height": 300, "g": 200}, {"name": "height", "ground": "g", "unit": "ft"}, (0, 30.48)),
    ],
)
def test_heights_as_mappers_write_them(write, properties, heights, expected):
    city, _ = read_buildings(write("b.json", collection(house(**properties))), Heights(**heights))
    assert (city.bottom[0], city.top[0]) == pytest.approx(expected)


def test_holes_parts_invalid_rings_and_stray_points(write, caplog):
    path = write(
        "b.json",
        collection(
            feature("Polygon", [ring(0, 0, 30, 30), ring(10, 10, 20, 20)], height=10),
            feature("MultiPolygon", [[ring(40, 0, 50, 10)], [ring(60, 0, 70, 10)]], height=20),
            feature("Polygon", [ring(0, 40, 10, 50, 10, 40, 0, 50)], height=60),  # an open bow tie
            feature("Polygon", [ring(80, 0, 90, 10)]),
            feature("Point", [0, 0], height=5),
            {"type": "Feature", "properties": None, "geometry": None},
        ),
    )
    city, _ = read_buildings(path, Heights(), FRAME)
    assert shapely.area(city.polygons) == pytest.approx([800, 100, 100, 25, 25, 100], rel=1e-5)
    assert city.top.tolist() == [10, 20, 20, 60, 60, 20]
    assert "2 with no footprint" in caplog.text
    assert "1 assumed to be 20 m" in caplog.text


def test_a_declared_crs_is_used_and_an_undeclared_one_noticed(write):
    project = Transformer.from_crs(4326, 3067, always_xy=True).itransform
    building = feature("Polygon", [list(project(ring(0, 0, 10, 20)))], height=5)
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3067"}}
    city, _ = read_buildings(write("b.json", collection(building, crs=crs)), Heights(), FRAME)
    np.testing.assert_allclose(city.bounds(), [[0, 0, 0], [10, 20, 5]], atol=1e-3)
    with pytest.raises(InputError, match="declare its CRS"):
        read_buildings(write("b.json", collection(building)), Heights())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            collection(house(H_MED=18, OBJECTID=7)),
            r"one of h_med \(median 18\), with height_unit: ft",
        ),
        (collection(feature("Point", [1, 2])), "no feature is a polygon"),
        (collection(feature("Polygon", [[[1, "a"]]])), "feature 1: the coordinates"),
        (collection(house())[:-9], "not valid JSON"),
        ('{"a": "[[[", "b": ' + "[" * 100, "nested more than 64"),
        ("[1, 2]", "not a GeoJSON feature"),
    ],
    ids=range(6),
)
def test_bad_building_files_are_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_buildings(write("b.json", text), Heights())


def box(*corners, **properties):
    return feature("Polygon", [ring(*corners)], **properties)


def read(write, *features, **heights):
    return read_buildings(write("b.json", collection(*features)), Heights(**heights), FRAME)[0]


@pytest.mark.parametrize(
    ("properties", "solid"),
    [
        ({"building": "no"}, False),
        ({"is_underground": True, "num_floors_underground": 2}, False),
        ({"building": "parking", "location": "underground"}, False),
        ({"building": "yes", "building:levels": 0, "building:levels:underground": 2}, False),
        ({"leisure": "park"}, False),
        ({"highway": "pedestrian"}, False),
        ({"landuse": "residential"}, False),
        ({"building": "yes", "layer": "-1"}, True),
        ({"building": "yes", "amenity": "parking"}, True),
        ({"building": "no", "building:part": "yes"}, True),
        ({"building": "no", "height": 40}, True),
        ({"is_underground": "false"}, True),
        ({"man_made": "chimney", "landuse": "industrial"}, True),
        ({"leisure": "stadium"}, True),
        ({}, True),
    ],
)
def test_only_what_is_plainly_no_building_is_left_out(write, caplog, properties, solid):
    city = read(write, house(building="yes", height=30), box(50, 50, 60, 60, **properties))
    assert city.contains(np.array([[55, 55, 1]]))[0] == solid
    assert ("left out: 1 " in caplog.text) != solid


def test_a_register_may_call_a_column_landuse(write):
    assert len(read(write, house(landuse="03"), default=9).top) == 1


def test_towers_that_are_mapped_as_a_point_or_an_open_line_are_solid(write):
    mast = feature("Point", ring(50, 50)[0], man_made="mast", height=150)
    city = read(write, mast, feature("LineString", ring(0, 0, 9, 9)[:4], building="yes", height=9))
    points = np.array([[52, 50, 149], [58, 50, 9], [4, 4, 8]])
    assert city.contains(points).tolist() == [True, False, True]


PODIUM, TOWER = box(0, 0, 90, 90, height=8, **PART), box(0, 0, 20, 20, height=100, **PART)


@pytest.mark.parametrize(
    ("parts", "solid_at_50_m"),
    [
        ([PODIUM, TOWER], [1, 0, 0]),
        ([box(0.1, 0.1, 89.9, 89.9, height=8, **PART), TOWER], [1, 0, 0]),
        ([box(0, 0, 60, 60, height=8, **PART), TOWER], [1, 0, 1]),
        ([PODIUM], [1, 1, 1]),
        ([PODIUM, box(0, 0, 20, 20, **PART)], [1, 0, 0]),
        ([TOWER, box(40, 40, 60, 60, height=100, min_height=70, **PART)], [1, 1, 1]),
        ([PODIUM, TOWER, box(40, 40, 60, 60, height=100, min_height=70, **PART)], [1, 0, 0]),
    ],
    ids=["whole", "slivers", "partly", "no tower", "no height", "dome", "bridge"],
)
def test_parts_stand_for_their_outline_where_they_describe_it(write, parts, solid_at_50_m):
    city = read(write, box(0, 0, 90, 90, building="yes", height=100), *parts)
    points = np.array([[10, 10, 50], [50, 50, 50], [89, 89, 50]])
    assert city.contains(points, clearance=5).tolist() == solid_at_50_m


def test_overture_parts_name_their_building(write):
    outline = box(0, 0, 90, 90, height=100, has_parts=True) | {"id": "B7"}
    parts = [box(0, 0, 90, 90, height=8, building_id="B7"), house(height=100, building_id="B7")]
    assert read(write, outline, *parts).top.tolist() == [8, 100]


def test_a_roof_whose_ground_is_unknown_stands_on_the_lowest(write):
    houses = [house(top=60, base=45), house(top=70, base=50), house(top=80, base=-9999)]
    assert read(write, *houses, name="top", ground="base").top.tolist() == [15, 20, 35]


@pytest.mark.parametrize(
    ("properties", "hint", "not_in_hint"),
    [
        ({"heightroof": 300, "groundelev": 24}, r"heightroof .*height_unit: ft", "ground_prop"),
        ({"b3_h_50p": 60, "b3_h_max": 80, "b3_h_maaiveld": 45}, "of b3_h_max .*: b3_h_maai", "$^"),
        ({"z_min": 45, "z_max": 80}, "of z_max .*ground_property: z_min", r"z_min \("),
        ({"MIN_HEIGHT": 84, "MAX_HEIGHT": 99}, "of max_height", "min_height"),
        ({"etages": 5}, "etages .*height_unit: storeys", "ft"),
    ],
)
def test_a_hint_leads_to_the_right_height(write, properties, hint, not_in_hint):
    with pytest.raises(InputError, match=hint) as error:
        read(write, house(**properties))
    assert not re.search(not_in_hint, str(error.value).partition("I know")[2])


def test_a_named_height_that_is_not_the_top_is_warned_of(write, caplog):
    read(write, house(h_med=52, h_max=80, h_ground=40), name="h_med")
    assert "ground_property: h_ground" in caplog.text
    assert "h_max is over 5 above h_med" in caplog.text


def test_a_stray_building_is_named(write):
    stray = feature("Polygon", [rectangle(0, 0, 1e-4, 1e-4).tolist()], height=5)
    path = write("b.json", collection(house(height=5), stray, house(height=5)))
    with pytest.raises(InputError, match=r"feature 2 is at \(0, 0\)"):
        read_buildings(path, Heights())
