import json
import logging

import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer

from absplace import InputError
from absplace.formats import files
from absplace.formats.buildings import Heights, read_buildings
from absplace.formats.zones import read_zones
from absplace.scene.buildings import rectangle
from absplace.scene.frame import Frame
from tests.support import collection, feature

FRAME = Frame(24.9, 60.1)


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
        ({"height": 20, "min_height": "6"}, {}, (6, 20)),
        ({"tags": {"height": "9"}}, {}, (0, 9)),
        ({"H_MED": 18.9, "height": 3}, {"name": "H_MED"}, (0, 18.9)),
        ({"roof": 100}, {"name": "roof", "unit": "ft"}, (0, 30.48)),
        ({"etages": 5}, {"name": "etages", "unit": "storeys"}, (0, 15)),
        ({"height": -1}, {"default": 7}, (0, 7)),
    ],
)
def test_heights_as_mappers_write_them(write, properties, heights, expected):
    city, _ = read_buildings(write("b.json", collection(house(**properties))), Heights(**heights))
    assert (city.bottom[0], city.top[0]) == pytest.approx(expected)


def test_holes_parts_invalid_rings_and_stray_points(write, caplog):
    path = write("b.json", collection(
        feature("Polygon", [ring(0, 0, 30, 30), ring(10, 10, 20, 20)], height=10),
        feature("MultiPolygon", [[ring(40, 0, 50, 10)], [ring(60, 0, 70, 10)]], height=20),
        feature("Polygon", [ring(0, 40, 10, 50, 10, 40, 0, 50)], height=60),  # an open bow tie
        feature("Polygon", [ring(80, 0, 90, 10)]),
        feature("Point", [0, 0], height=5),
        {"type": "Feature", "properties": None, "geometry": None},
    ))  # fmt: skip
    city, _ = read_buildings(path, Heights(), FRAME)
    assert shapely.area(city.polygons) == pytest.approx([800, 100, 100, 25, 25, 100], rel=1e-5)
    assert city.top.tolist() == [10, 20, 20, 60, 60, 20]
    assert "2 features have no footprint" in caplog.text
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
        (collection(house(H_MED=18, OBJECTID=7)), r"one of h_med \(median 18\)$"),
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


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(files.MAX_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 2,000 MB"):
        files.read_json(tmp_path / "huge.json")


def ed269(lower=100, upper=300, reference="AGL", unit="FT", restriction="PROHIBITED"):
    volume = {
        "uomDimensions": unit, "lowerLimit": lower, "upperLimit": upper,
        "lowerVerticalReference": reference, "upperVerticalReference": reference,
        "horizontalProjection": {"type": "Circle", "center": [24.9, 60.1], "radius": 1000},
    }  # fmt: skip
    return json.dumps(
        {"features": [{"name": "Z", "restriction": restriction, "geometry": [volume]}]}
    )


def test_an_ed269_circle_in_feet(write):
    [zone] = read_zones(write("z.json", ed269()), FRAME)
    assert (zone.outline.radius, zone.bottom, zone.top) == pytest.approx((304.8, 30.48, 91.44))
    [zone] = read_zones(write("z.json", ed269(reference="AMSL", unit="M")), FRAME, 40)
    assert (zone.bottom, zone.top) == (60, 260)


def test_an_ed318_zone_with_two_layers(write):
    def layer(lower, upper):
        limits = {"lower": lower, "upper": upper, "lowerReference": "AGL", "upperReference": "AGL"}
        return {
            "type": "Polygon",
            "coordinates": [ring(0, 0, 9, 9)],
            "layer": limits | {"uom": "ft"},
        }

    geometry = {"type": "GeometryCollection", "geometries": [layer(0, 100), layer(200, 300)]}
    properties = {"name": [{"text": "Tiers", "lang": "en"}]}
    zones = read_zones(
        write("z.json", collection({"geometry": geometry, "properties": properties})), FRAME
    )
    assert [(z.name, z.bottom, z.top) for z in zones] == [
        ("Tiers", 0, 30.48),
        ("Tiers", 60.96, 91.44),
    ]


def test_a_far_off_circle_and_a_long_edge_keep_their_true_place(write):
    lon, lat, _ = Geod(ellps="WGS84").fwd(24.9, 60.1, 90, 10_000)
    circle = feature("Point", [lon, lat], radius="10 km", max_height="400 ft")
    north = feature("Polygon", [rectangle(23, 60.1, 27, 61).tolist()])
    disc, band = read_zones(write("z.json", collection(circle, north)), FRAME)
    points = np.array([[1, 1, 50], [-1, -1, 50], [1, 1, 122]])
    assert disc.contains(points).tolist() == [1, 0, 0]
    assert band.contains(points).tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    "text",
    [
        ed269(reference="AMSL"),
        ed269(reference="WGS84"),
        ed269(upper="FL100"),
        ed269(lower=400),
        collection(house(ceiling=50)),
    ],
    ids=range(5),
)
def test_unclear_limits_close_a_zone_at_all_heights(write, caplog, text):
    [zone] = read_zones(write("z.json", text), FRAME)
    assert (zone.bottom, zone.top) == (0, np.inf)
    assert caplog.records[0].levelno == logging.WARNING
    assert "closed at all heights" in caplog.text


def test_a_zone_without_restriction_is_left_open_aloud(write, caplog):
    assert read_zones(write("z.json", ed269(restriction="NO_RESTRICTION")), FRAME) == []
    assert "left open" in caplog.text


@pytest.mark.parametrize(
    "zone",
    [
        feature("Point", [24.9, 60.1]),
        feature("Point", [24.9, 60.1], radius=-5),
        feature("LineString", ring(0, 0, 9, 9)),
        feature("Polygon", [[[24.9, 60.1], [24.9, 60.2]]]),
        {"type": "Feature", "geometry": None},
        {"name": "Z", "geometry": [{"uomDimensions": "M"}]},
    ],
    ids=range(6),
)
def test_a_zone_without_an_area_is_an_error(write, zone):
    with pytest.raises(InputError, match=r"z\.json: zone "):
        read_zones(write("z.json", collection(zone)), FRAME)
