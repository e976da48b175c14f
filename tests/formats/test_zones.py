import json
import logging
import sys
from math import inf

import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer

from absplace import InputError, load_scenario
from absplace.formats.zones import read_zones
from absplace.scene.buildings import rectangle
from absplace.scene.frame import Frame
from absplace.scene.zones import Polygon
from tests.support import RADIO, collection, feature

FRAME = Frame(24.9, 60.1)
BOUNDS = np.array([[0.0, 0, 0], [400, 400, 120]])
GEOD = Geod(ellps="WGS84")
FT = 0.3048
WORLD = rectangle(-180, -90, 180, 90).tolist()


def ring(*corners):
    xy = rectangle(*corners) if len(corners) == 4 else np.reshape(corners, (-1, 2))
    return FRAME.to_degrees(xy).tolist()


def square(**properties):
    return feature("Polygon", [ring(0, 0, 100, 100)], **properties)


def point(x=0, y=0, **properties):
    return feature("Point", ring(x, y)[0], **properties)


def closed(zones, *xy, z=50):
    points = np.array([(x, y, z) for x, y in xy], dtype=float).reshape(-1, 3)
    return [any(row) for row in zip(*(zone.contains(points) for zone in zones), strict=True)]


@pytest.fixture
def read(write):
    def read(*features, frame=FRAME, bounds=BOUNDS, members=None, **options):
        path = write("z.json", collection(*features, **members or {}))
        return read_zones(path, frame, bounds, **options)

    return read


@pytest.fixture
def scene(write):
    """Load a scene of 9 by 9 by 6 sites, at 20 to 120 m, with these zones."""

    def scene(*features, **airspace):
        write("z.json", collection(*features))
        text = f"radio: {RADIO}\nchannel: {{model: free_space}}\norigin: [24.9, 60.1]\n"
        text += "area: [400, 400, 120]\nusers: {count: 2, min_rate: 1 Mb/s}\n"
        text += "airspace: {spacing: [50, 50, 20], min_height: 20, no_fly: [{file: z.json}]}"
        overrides = {f"airspace.{key}": value for key, value in airspace.items()}
        return load_scenario(write("c.yaml", text), overrides)

    return scene


def ed269(lower=100, upper=300, reference="AGL", unit="FT", restriction="PROHIBITED"):
    volume = {
        "uomDimensions": unit,
        "lowerLimit": lower,
        "upperLimit": upper,
        "lowerVerticalReference": reference,
        "upperVerticalReference": reference,
        "horizontalProjection": {"type": "Circle", "center": [24.9, 60.1], "radius": 1000},
    }
    return {"name": "Z", "restriction": restriction, "geometry": [volume]}


def faa(side, value, unit, code):
    return {f"{side}_VAL": value, f"{side}_UOM": unit, f"{side}_CODE": code, f"{side}_DESC": "TI"}


def openaip(value, unit, datum):
    return {"value": value, "unit": unit, "referenceDatum": datum}


def test_an_ed269_circle_in_feet(read):
    [zone] = read(ed269())
    assert (zone.outline.radius, zone.bottom, zone.top) == pytest.approx((304.8, 30.48, 91.44))
    [zone] = read(ed269(reference="AMSL", unit="M"), ground_elevation=40)
    assert (zone.bottom, zone.top) == (60, 260)


def test_an_ed318_zone_with_two_layers(read):
    def layer(lower, upper):
        limits = {"lower": lower, "upper": upper, "lowerReference": "AGL", "upperReference": "AGL"}
        return square()["geometry"] | {"layer": limits | {"uom": "ft"}}

    circle = layer(0, 10) | point()["geometry"] | {"extent": {"subType": "Circle", "radius": 70}}
    tiers = {"type": "GeometryCollection", "geometries": [layer(0, 100), layer(200, 300), circle]}
    zones = read({"geometry": tiers, "properties": {"name": [{"text": "Tiers", "lang": "en"}]}})
    assert [(z.name, z.bottom, z.top) for z in zones[:2]] == [
        ("Tiers", 0, 30.48),
        ("Tiers", 60.96, 91.44),
    ]
    assert zones[2].outline.radius == 70


LOW = {"min_height": 150, "max_height": 500}
NESTED = {"uomDimensions": "M", "lowerLimit": 121, "lowerVerticalReference": "AGL"}
CUT = {"lowerLimit": "150", "lowerVerti": "AGL", "upperLimit": "500", "upperVerti": "AMSL"}
HARMLESS = {"alt_name": "Site 2", "altitudeMode": "absolute", "tessellate": -1, "extrude": 0}
HARMLESS |= {"visibility": -1, "drawOrder": 1, "state": "FL", "Base": "Fort Hill", "ele": 412}
HARMLESS |= {"stroke-width": 2, "ref": "A 12", "max_speed": 5, "class": "M", "buffer": "no"}


@pytest.mark.parametrize(
    ("properties", "bottom", "top"),
    [
        (HARMLESS, 0, inf),
        (LOW | HARMLESS, 150, 500),
        ({"min_height": 30, "max_height": "400 ft"}, 30, 400 * FT),
        (LOW | {"uomDimensions": "FT"}, 150 * FT, 500 * FT),
        (LOW | {"heightUnits": "Feet"}, 150 * FT, 500 * FT),
        (LOW | {"units": {"height": "ft"}}, 150 * FT, 500 * FT),
        (LOW | {"min_heig_1": "ft", "max_heig_1": "m"}, 150 * FT, 500),
        (LOW | {"verticalReference": "AMSL"}, 50, 400),
        (LOW | {"datum": "Mean Sea Level"}, 50, 400),
        (LOW | {"reference": "a.s.l."}, 50, 400),
        ({"min_height_ft": 150, "maxHeightMeters": 500}, 150 * FT, 500),
        ({"floor_ft_msl": 1000, "ceiling (m AGL)": 900}, 1000 * FT - 100, 900),
        ({"Floor": "Surface", "Ceiling": "400' AGL"}, 0, 400 * FT),
        ({"lower": "GND", "upper": "UNL"}, 0, inf),
        ({"lower": "121 M AGL", "lowerMeters": 121, "geometry": NESTED}, 121, inf),
        ({"lower": "400 FT AGL", "lowerMeters": 122}, 400 * FT, inf),
        (CUT | {"uomDimensi": "FT"}, 150 * FT, 500 * FT - 100),
        (faa("LOWER", 700, "FT", "SFC") | faa("UPPER", -9998, None, None), 700 * FT, inf),
        (faa("LOWER", "0", "FT", "SFC") | faa("UPPER", "2500", "FT", "MSL"), 0, 2500 * FT - 100),
        ({"lowerLimit": openaip(200, 1, 0), "upperLimit": openaip(900, 0, 1)}, 200 * FT, 800),
        ({"lowerCeiling": openaip(500, "FT", "MSL")}, 500 * FT - 100, inf),
        ({"lower_limit_altitude": "50", "lower_limit_unit": "m", "lower_alt_ref": "AGL"}, 50, inf),
    ],
)
def test_limits_as_publishers_write_them(read, caplog, properties, bottom, top):
    [zone] = read(square(**properties), ground_elevation=100)
    assert (zone.bottom, zone.top) == pytest.approx((bottom, top))
    assert not caplog.records


def test_a_unit_for_the_whole_file_counts(read):
    [zone] = read(square(**LOW), members={"metadata": {"altitudeUnit": "ft"}})
    assert (zone.bottom, zone.top) == pytest.approx((150 * FT, 500 * FT))


def test_flight_levels_leave_room_for_the_weather(read):
    [zone] = read(square(lower="FL 65", upper=openaip(95, 6, 2)), ground_elevation=100)
    # At 950 hPa and 40 K below the standard atmosphere, FL 65 is some 1,250 m up.
    assert 120 < zone.bottom < 1250 - 100
    assert zone.top > 9500 * FT


@pytest.mark.parametrize(
    ("properties", "bottom", "top", "note"),
    [
        ({"min_height": 90, "lower": "40 m AGL", "max_height": 99}, 40, 99, "disagree"),
        ({"FLOOR": 0, "CEILING": 200, "UNIT": "Feet"}, 0, 200 * FT, "neither AGL nor AMSL"),
        ({"min_altitude_m": 450, "max_altitude_m": 600}, 0, 600, "neither AGL nor AMSL"),
        ({"min_height": 450, "max_height": "600 m AMSL"}, 0, inf, "all heights"),
        ({"CEILING": 0, "UNIT": "Feet"}, 0, inf, "allows none"),
    ],
)
def test_of_several_readings_the_widest_is_closed(read, caplog, properties, bottom, top, note):
    [zone] = read(square(**properties))
    assert (zone.bottom, zone.top) == pytest.approx((bottom, top))
    assert note in caplog.text


@pytest.mark.parametrize(
    "zone",
    [
        ed269(reference="AMSL"),
        ed269(reference="WGS84"),
        ed269(upper="FL100"),
        ed269(lower=400),
        square(ceiling=50),
        square(ceiling_ft=200),
        square(max_altitude="60 m AGL"),
        square(CEILING=200, UNIT="Feet", FLOOR=None),
        square(CEILING=200, UNIT="Feet", type="PROHIBITED"),
        square(height=50),
        square(lower=500, upper=900),
        square(lower="see NOTAM"),
        square(min_height="1,500 ft"),
        square(min_height=150, max_height_ft=500),
        square(min_height_m="150 ft"),
        square(**LOW, unit="km"),
        square(**LOW, unit="fathoms"),
        square(**LOW, uom="m", unit="ft"),
        square(**LOW, einheit="ft"),
        square(**LOW, height_datum_name="AMSL"),
        square(**LOW, reference="WGS84"),
        square(**LOW, bezug="AMSL"),
        square(**LOW, is_amsl=True),
        square(**LOW, night_floor=0),
    ],
)
def test_unclear_limits_close_a_zone_at_all_heights(read, caplog, zone):
    [zone] = read(zone)
    assert (zone.bottom, zone.top) == (0, inf)
    [record] = caplog.records
    assert record.levelno == logging.WARNING
    assert "closed at all heights" in record.message
    assert "use min_height" not in record.message  # that would turn a ceiling upside down


@pytest.mark.parametrize(("ceiling", "unit"), [(200, "Feet"), ("60", "m")])
def test_a_facility_map_is_open_up_to_its_ceiling(scene, ceiling, unit):
    cell = feature("Polygon", [ring(-9, -9, 500, 500)], CEILING=ceiling, UNIT=unit, APT1_LAANC=1)
    sites = scene(cell).sites
    assert (len(sites), set(sites[:, 2])) == (243, {20, 40, 60})


@pytest.mark.parametrize(
    ("properties", "radius", "warns"),
    [
        ({"radius": "0.5 km"}, 500, False),
        ({"radius_km": 2}, 2000, False),
        ({"RADIUS_NM": "3"}, 5556, False),
        ({"radius": 2, "radiusUnit": "nautical miles"}, 3704, False),
        ({"radius": 2, "radius_uni": "mi"}, 3218.688, False),
        ({"radius": {"value": 2, "unit": "km"}, "max_height": 50}, 2000, False),
        ({"radius": 2, "units": "kilometers"}, 2000, False),
        ({"radius": 500, "max_height": 400, "height_unit": "ft"}, 500, False),
        ({"radius": 100, "buffer": 50}, 150, False),
        ({"diameter_m": 100}, 50, False),
        ({"radius": 2, "radius_km": 2}, 2000, True),
        ({"radius": 500, "max_height": 400, "unit": "ft"}, 500, True),
        ({"radius": 2, "min_height": 50, "unit": "km"}, 2000, True),
    ],
)
def test_radii_as_publishers_write_them(read, caplog, properties, radius, warns):
    [zone] = read(point(**properties))
    assert zone.outline.radius == pytest.approx(radius)
    assert bool(caplog.records) == warns
    if warns:
        assert (zone.bottom, zone.top) == (0, inf)


def test_the_hint_for_a_shared_unit_gives_the_right_zone(read, caplog):
    read(point(radius=2, max_height=50, unit="km"))
    assert "radius_unit and height_unit" in caplog.text
    [zone] = read(point(radius=2, max_height=50, unit="km", radius_unit="km", height_unit="m"))
    assert (zone.outline.radius, zone.top) == (2000, 50)


def test_buffers_widen_lines_and_polygons(read):
    road = feature("LineString", ring(-900, 200, 0, 200, 900, 200), buffer="30 m")
    assert closed(read(road), (50, 229), (50, 171), (50, 231)) == [True, True, False]
    beside = feature("Polygon", [ring(-200, 0, -100, 100)], buffer_m=150)
    assert closed(read(beside), (49, 50), (51, 50), (20, 200)) == [True, False, False]


def test_a_drawn_circle_is_not_widened_by_its_own_radius(read, caplog):
    disc = shapely.get_coordinates(shapely.Point(0, 0).buffer(100))
    zones = read(feature("Polygon", [ring(*disc.ravel())], radius=100))
    assert closed(zones, (99, 0), (101, 0)) == [True, False]
    assert not caplog.records


def test_a_far_off_circle_and_a_long_edge_keep_their_true_place(read):
    lon, lat, _ = GEOD.fwd(24.9, 60.1, 90, 10_000)
    circle = feature("Point", [lon, lat], radius="10 km", max_height="400 ft")
    disc, band = read(circle, feature("Polygon", [rectangle(23, 60.1, 27, 61).tolist()]))
    points = np.array([[1, 1, 50], [-1, -1, 50], [1, 1, 122]])
    assert disc.contains(points).tolist() == [1, 0, 0]
    assert band.contains(points).tolist() == [1, 0, 1]


@pytest.mark.parametrize("east", [180, 179.9, 360])
def test_a_mask_closes_all_but_its_hole(read, caplog, east):
    mask = feature("Polygon", [rectangle(-east, -89, east, 89).tolist(), ring(-90, -90, 150, 900)])
    spots = (100, 100), (300, 300), (-19_000, 0)
    assert closed(read(mask), *spots) == [False, True, True]
    assert not caplog.records


def test_a_scene_within_a_hole_is_not_told_to_swap_coordinates(read, caplog):
    assert read(feature("Polygon", [WORLD, ring(-90, -90, 900, 900)], height=5)) == []
    assert [record.message.split(": ")[1] for record in caplog.records] == [
        "none of its 1 zones reaches the scene"
    ]
    read(feature("Point", [-24.9, 60.1], radius=500))
    assert "are the coordinates right" in caplog.text


def test_a_zone_with_swapped_coordinates_among_right_ones_is_closed(read, caplog):
    stage = feature("Point", ring(300, 300)[0][::-1], radius=50, name="Stage")
    yard = feature("Polygon", [[xy[::-1] for xy in ring(0, 200, 100, 300)]], name="Yard")
    spots = (50, 50), (300, 340), (50, 250), (200, 200)
    assert closed(read(square(), stage, yard), *spots) == [True, True, True, False]
    assert "beside `file`: 'Stage', 'Yard'" in caplog.text
    assert closed(read(square(), stage, yard, crs="EPSG:4326"), *spots) == [True] + [False] * 3


def test_a_swapped_zone_is_closed_however_far_away_it_starts(read):
    wide = [xy[::-1] for xy in ring(-60_000, -60_000, 200, 60_000)]
    island = [xy[::-1] for xy in ring(90_000, 0, 91_000, 1000)]
    for zone in feature("Polygon", [wide]), feature("MultiPolygon", [[island], [wide]]):
        assert closed(read(zone), (100, 100), (300, 100)) == [True, False]


def test_far_shapes_with_no_area_are_no_error_where_swapping_brings_them_near(read):
    far = feature("Point", [30.04, 31.24]), feature("LineString", [[30.04, 31.24], [30.05, 31.25]])
    assert read(*far, frame=Frame(31.24, 30.04)) == []


def test_where_longitude_and_latitude_are_alike_a_zone_is_not_mirrored(read):
    frame = Frame(10, 10)
    [zone] = read(feature("Point", [10.003, 10.001], radius=50), frame=frame)
    assert closed([zone], (329, 111), (110, 332)) == [True, False]


def test_a_box_that_may_go_either_way_round_closes_both(read, caplog):
    box = feature("Polygon", [rectangle(-170, 50, 170, 70).tolist()])
    for lon in (25, 179):
        assert closed(read(box, frame=Frame(lon, 60)), (0, 0)) == [True]
    assert "both ways round" in caplog.text


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ([(300, 300, 350, 350)], [1, 1, 1, 1]),
        ([(50, 50, 350, 350)], [1, 1, 1, 1]),
        ([(0, 0, 200, 200)], [1, 1, 1, 0]),
        ([(50, 50, 150, 150), (90, 90, 110, 110)], [1, 0, 1, 0]),
        ([(50, 50, 110, 110), (90, 90, 150, 150)], [1, 0, 1, 0]),
    ],
    ids=["outside", "sticking out", "repeated", "island", "overlapping"],
)
def test_stray_rings_are_closed(read, caplog, others, expected):
    rings = [ring(*corners) for corners in [(0, 0, 200, 200), *others]]
    zones = read(feature("Polygon", rings))
    assert closed(zones, (10, 10), (60, 60), (100, 100), (320, 320)) == expected
    assert "no proper holes" in caplog.text


def test_a_closed_line_and_a_bow_tie_are_areas(read):
    assert closed(read(feature("LineString", ring(0, 0, 99, 99))), (50, 50), (100, 50)) == [1, 0]
    tie = feature("Polygon", [ring(0, 0, 100, 100, 100, 0, 0, 100)])
    assert closed(read(tie), (10, 50), (90, 50), (50, 10)) == [1, 1, 0]


def test_a_marker_inside_a_zone_is_left_out_aloud(read, caplog):
    assert len(read(point(50, 50, title="Strip"), square())) == 1
    assert "markers of the zone around them: 'Strip'" in caplog.text
    with pytest.raises(InputError, match="a point is no area"):
        read(point(150, 50), square())


def test_a_zone_without_restriction_is_named_with_the_key_that_closes_it(scene, caplog):
    far = [point(9000, n, name="far", radius=9, restriction="NO_RESTRICTION") for n in range(9)]
    here = feature("Polygon", [ring(-9, -9, 110, 110)], name="HERE", type="NO_RESTRICTION")
    here["properties"]["message"] = [{"text": "Ask first", "lang": "en"}]
    assert len(scene(*far, here).sites) == 486
    [record] = caplog.records
    assert record.message.endswith("`airspace.close_unrestricted: true`: 'HERE' ('Ask first')")
    assert len(scene(*far, here, close_unrestricted=True).sites) == 486 - 9 * 6


def malformed(x):
    return [
        point(x),
        point(x, radius=-5),
        point(x, radius="wide"),
        point(x, radius=5, radius_unit="furlongs"),
        point(x, radius=5, radius_at_night=9),
        feature("LineString", ring(x, 0, x + 9, 9)[:2]),
        feature("Polygon", [ring(x, 0, x + 9, 9)[:2]]),
        feature("Polygon", [[*ring(x, 0, x + 9, 9), [1, "a"]]]),
        feature("Polygon", ring(x, 0, x + 9, 9)),
        feature("Ellipse", ring(x, 0)[0]),
        {"geometry": {"type": "GeometryCollection", "geometries": [point(x)["geometry"], 5]}},
    ]


@pytest.mark.parametrize(
    "zone",
    [
        *malformed(0),
        {"type": "Feature", "geometry": None},
        {"name": "Z", "geometry": [{"uomDimensions": "M"}]},
    ],
)
def test_a_zone_without_an_area_is_an_error(read, zone):
    with pytest.raises(InputError, match=r"z\.json: zone "):
        read(zone)


def test_zones_that_cannot_reach_the_scene_neither_warn_nor_stop_it(read, caplog):
    beside = feature("Polygon", [ring(500, 0, 600, 99), ring(700, 0, 800, 99)], height=5)
    zones = read(*malformed(60_000), beside, point(550, 50), square(name="Near", upper="9 m AMSL"))
    assert [zone.name for zone in zones] == ["Near"]
    [record] = caplog.records
    assert record.message.endswith("airspace.ground_elevation if the ground is flat): 'Near'")


def test_many_unclear_zones_take_few_lines(read, caplog):
    read(*(square(height=n) for n in range(1, 40)))
    assert len(caplog.records) <= 7


def test_the_crs_key_places_a_projected_file(scene):
    project = Transformer.from_crs(4326, 3067, always_xy=True).itransform
    zone = feature("Polygon", [list(project(ring(-9, -9, 110, 110)))])
    assert len(scene(zone, no_fly=[{"file": "z.json", "crs": "EPSG:3067"}]).sites) == 486 - 9 * 6


def test_inline_zones_need_nothing_of_the_geo_extra(scene, monkeypatch):
    for module in ("shapely", "pyproj", "absplace.formats.zones"):
        monkeypatch.setitem(sys.modules, module, None)
    zones = [{"box": [-9, -9, 110, 110]}, {"cylinder": [400, 400, 10]}]
    assert len(scene(no_fly=zones).sites) == 486 - 10 * 6


def test_a_polygon_reaches_a_box_as_shapely_says():
    rng = np.random.default_rng(0)
    for _ in range(200):
        shape = shapely.multipoints(rng.uniform(-600, 900, (3, 2))).convex_hull
        reaches = Polygon((shapely.get_coordinates(shape),)).reaches(BOUNDS)
        assert reaches == shape.intersects(shapely.box(0, 0, 400, 400))


def random_scene(rng):
    """A frame anywhere, often by the date line or a pole, and sites in metres and in degrees."""
    lon = rng.choice([rng.uniform(-180, 180), 179.999, -180])
    lat = rng.choice(
        [np.degrees(np.arcsin(rng.uniform(-1, 1))), 0, 89.999, -90], p=[0.7, *[0.1] * 3]
    )
    side = 10 ** rng.uniform(1.5, 4)
    frame, xy = Frame(lon, lat), rng.uniform(-side, side, (200, 2))
    return frame, np.array([xy.min(axis=0), xy.max(axis=0)]), xy, frame.to_degrees(xy)


def star(rng, centre, size):
    """A ring in degrees with 12 corners, each from half of `size` to all of it from the centre."""
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False) + rng.uniform(0, 0.5, 12)
    offsets = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(0.5, 1, (12, 1))
    return shapely.Polygon(np.clip(centre + size * offsets, [-inf, -90], [inf, 90])).buffer(0)


def agree(zones, xy, expected, clear):
    """Check the sites that are clear of the zone's edge; return whether the edge parts them."""
    found = np.any([np.zeros(len(xy)), *(zone.outline.contains(xy) for zone in zones)], axis=0)
    assert clear.mean() > 0.8
    assert (found == expected)[clear].all()
    return 0 < expected.mean() < 1


def test_random_polygons_close_the_sites_that_they_hold_in_degrees(read):
    rng = np.random.default_rng(1)
    parted = 0
    for trial in range(90):
        frame, bounds, xy, lonlat = random_scene(rng)
        size = 10 ** rng.uniform(-4.3, 1.9)
        area = star(rng, (0, 0), size) - star(rng, (0, 0), 0.3 * size)
        # An edge of the outline or of the hole passes a spot in the scene, or the one opposite it.
        anchor = shapely.line_interpolate_point(area.boundary, rng.random(), normalized=True)
        lon, lat = frame.to_degrees(rng.uniform(*bounds, (1, 2)))[0]
        target = (lon, lat) if trial % 5 else (lon - np.copysign(180, lon), -lat)
        shift = target - shapely.get_coordinates(anchor)
        area = shapely.transform(area, lambda p, shift=shift: p + shift) & shapely.box(
            -540, -90, 540, 90
        )
        copies = [shapely.affinity.translate(area, turn) for turn in (-360, 0, 360)]
        truth = shapely.union_all(copies) & shapely.Polygon(WORLD)
        if trial % 3 == 0:
            truth = written = shapely.Polygon(WORLD) - truth
        elif trial % 3 == 1:
            written = truth  # cut at the date line, as the standard asks
        else:
            written = shapely.transform(area, lambda p: p - [360, 0] * np.round(p / 360))
        geometry = json.loads(shapely.to_geojson(written))
        zones = read({"geometry": geometry}, frame=frame, bounds=bounds)
        # Edges are followed to a few centimetres.
        nudged = [frame.to_degrees(xy + step) for step in 0.05 * np.vstack([np.eye(2), -np.eye(2)])]
        expected, *around = (shapely.intersects_xy(truth, p) for p in [lonlat, *nudged])
        parted += agree(zones, xy, expected, (np.array(around) == expected).all(axis=0))
    assert parted > 45


def test_random_circles_close_the_sites_within_their_geodesic_radius(read):
    rng = np.random.default_rng(2)
    parted = 0
    for trial in range(80):
        frame, bounds, xy, lonlat = random_scene(rng)
        away = rng.choice([10 ** rng.uniform(0, 7.3), 20_003_900 - 10 ** rng.uniform(0, 6)])
        centre = GEOD.fwd(*lonlat[0], rng.uniform(0, 360), away)[:2]
        distance = GEOD.inv(*np.broadcast_arrays(*centre, *lonlat.T))[2]
        radius = distance[1] if trial % 4 else 10 ** rng.uniform(0, 7.4)
        zones = read(feature("Point", centre, radius=radius), frame=frame, bounds=bounds)
        parted += agree(zones, xy, distance <= radius, np.abs(distance - radius) > 0.002)
        if zones and away < 19_900_000:  # what is drawn; near the antipode, geodesics cross
            drawn = Polygon(zones[0].outline.rings).contains(xy)
            clear = np.abs(distance - radius) > min(0.001 * radius, 2)
            assert (drawn == (distance <= radius))[clear].all()
    assert parted > 45


@pytest.mark.parametrize("pole", [90, -90])
def test_a_ring_around_a_pole_closes_it(read, pole):
    corners = [[lon, pole * 0.99999] for lon in (45, 135, -135, -45)]  # 100 m from it
    zones = read(feature("Polygon", [corners]), frame=Frame(0, pole))
    assert closed(zones, (0, 0), (60, 60), (0, -90), (110, 0)) == [1, 1, 1, 0]
