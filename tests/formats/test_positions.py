import json

import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer

from absplace import InputError
from absplace.formats.angles import parse_angle, parse_pair
from absplace.formats.coordinates import Context
from absplace.formats.points import read_stations, read_users
from absplace.scene.frame import Frame

DEG = "\u00b0"
HERE = Frame(10, 50)
PLACES = np.array([[10.0125, 50.0025], [10.02, 50.0175], [10.001, 50.01]])


def read(write, text, frame=None, **context):
    path = write("users.csv", text)
    return read_users(path, frame, min_rate=1, context=Context("users", **context))


def degrees(write, text, frame=None, **context):
    users, frame = read(write, text, frame, **context)
    return frame.to_degrees(users.positions)


def table(header, form, places=PLACES):
    return header + "\n" + "\n".join(form.format(*place) for place in places)


ANGLES = f"""-33.86 | 33.86S | S 33,86 | 33.86{DEG} South | \u221233.86 | -33.86 S | 33{DEG}51'36"S
    | 33{DEG} 51\u2032 36.0\u2033 s | 33\u00ba51\u201936\u201dS | S33{DEG}51'36'' | -33 51 36
    | 33\u00c2{DEG}51'36"S | 33:51:36S | 33-51-36.00S | 33d51m36sS | -33d 51m 36s | 33d51m36S
    | 33 deg 51' 36.00" S | S 33{DEG} 51,6' | 33 51.6 S | -33 degrees 51 min 36 sec | 335136S
    | 3351.600S | 33{DEG}51'36s"""
PAIRS = f"""33.86 S, 70.5 W | W70.5 S33.86 | 33,86S;70,5W | S 33 51.6 W 70 30.0 | 335136S0703000W
    | 33{DEG}51'36"S 70{DEG}30'W | lon: -70.5, lat: -33.86 | (-33.86,-70.5) | -33,86 -70,5
    | -33,86, -70,5 | -33 51 36 -70 30 0 | geo:-33.86,-70.5"""


@pytest.mark.parametrize("text", [text.strip() for text in ANGLES.split("|")])
def test_every_spelling_of_an_angle_has_one_value(text):
    assert parse_angle(text).degrees == pytest.approx(-33.86, abs=1e-12)


def test_a_sign_holds_for_zero_degrees_and_marks_say_which_part_is_missing():
    assert parse_angle(f"-0{DEG}30'").degrees == -0.5
    assert parse_angle(f'1{DEG}36"').degrees == pytest.approx(1.01)


@pytest.mark.parametrize("text", [text.strip() for text in PAIRS.split("|")])
def test_every_spelling_of_a_pair_has_one_value(text):
    first, second = parse_pair(text)
    if first.axis == "lon":
        first, second = second, first
    assert [first.degrees, second.degrees] == pytest.approx([-33.86, -70.5])


@pytest.mark.parametrize(
    "text",
    [
        table("WKT,name", "POINT ({} {}),a"),
        table("name;geometry", "a;Point Z({}\u00a0{} 412)"),
        table("Location,geom", 'Town hall,"SRID=4326;MULTIPOINT (({} {}))"'),
        table("geom", "{}", [[shapely.Point(place).wkb_hex] for place in PLACES]),
        table("geo", "{}", [[json.dumps({"type": "Point", "coordinates": [*p]})] for p in PLACES]),
        table("Position", "{}E {}N"),
        table("Coordinates\n\nname,lon_lat", 'a,"{}, {}"'),
        table("name;Coordinates (lat, lon)", "a;{1}, {0}"),
        table("lat/lng", "{1},{0},412"),
        table("lon (\u00b0E),Latitude (WGS84)", "{},{}"),
        table(
            "lon_dms,lat_dms", "{}", [["10 0 45,50 0 9"], ["10 1 12,50 1 3"], ["10 0 3.6,50 0.6"]]
        ),
        "lat_deg,lat_min,lon_deg,lon_min\n50,0.15,10,0.75\n50,1.05,10,1.2\n50,0.6,10,0.06",
        table("lon,lat,lat_min,easting,northing,location,Location", "{},{},49.9,1,2,a,b"),
    ],
)
def test_every_form_of_a_table_gives_the_same_places(write, caplog, text):
    np.testing.assert_allclose(degrees(write, text), PLACES, rtol=0, atol=1e-9)
    assert "order" not in caplog.text


@pytest.mark.parametrize(
    "text", ["Lat (S),Lon (W)\n33.86,70.5", "lat,NS,lon,EW\n3351.6,S,07030.0,W"]
)
def test_a_hemisphere_may_be_in_the_header_or_in_its_own_column(write, text):
    np.testing.assert_allclose(degrees(write, text), [[-70.5, -33.86]])


@pytest.mark.parametrize("form", ['a,"{}, {}"', 'a,"{1}, {0}"'])
def test_the_scene_or_the_size_decides_the_order_in_one_cell(write, caplog, form):
    tokyo = PLACES + np.array([129, -15])
    for places, frame in ((PLACES, HERE), (tokyo, None)):
        found = degrees(write, table("name,coordinates", form, places), frame)
        np.testing.assert_allclose(found, places)
    assert not caplog.text


def test_an_order_that_nothing_decides_is_said_aloud(write, caplog):
    np.testing.assert_allclose(degrees(write, table("GPS", "{1}, {0}")), PLACES)
    assert "50.0025 is read as a latitude" in caplog.text


@pytest.mark.parametrize(
    ("crs", "header", "form", "corner"),
    [
        ("EPSG:32632", "X;Y", "{};{}", (10, 50)),
        ("EPSG:31467", "Easting (m),Northing (m)", "{},{}", (10, 50)),  # north first, officially
        ("EPSG:2263", "x,y", "{},{}", (-74, 40.7)),  # in survey feet
        ("EPSG:2263", "x_ft,y_ft,z (ft)", "{},{},5", (-74, 40.7)),
        ("EPSG:32632", "wkt", "POINT ({} {})", (10, 50)),
        ("EPSG:4277", "lon,lat", "{},{}", (-1, 52)),
    ],
)
def test_a_named_system_gives_true_metres(write, crs, header, form, corner):
    lonlat = PLACES - [10, 50] + corner
    xy = np.column_stack(Transformer.from_crs(4326, crs, always_xy=True).transform(*lonlat.T))
    users, _ = read(write, table(header, form, xy), Frame(*corner), crs=crs)
    bearing, _, length = Geod(ellps="WGS84").inv(*np.tile(corner, (3, 1)).T, *lonlat.T)
    expected = length * [np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]
    np.testing.assert_allclose(users.positions[:, :2], expected.T, atol=0.01)


def test_a_geometry_may_name_its_own_system(write):
    # The central meridian of UTM zone 32, on the equator.
    found = degrees(write, "geom\nSRID=32632;POINT(500000 0)")
    np.testing.assert_allclose(found, [[9, 0]], atol=1e-9)


@pytest.mark.parametrize(
    ("text", "context", "message"),
    [
        ("lat,lon\n50 61 0,10", {}, "line 2, lat: minutes and seconds must be under 60"),
        ("gps\n50 0 75N 10 0 0E", {}, "under 60"),
        ("lat,lon\n-50 N,10", {}, "the sign and the letter"),
        ("lat,lon\n50.5 30,10", {}, "not an angle"),
        ("lat;lon\n50.000.269;10", {}, "not an angle"),
        ("lat,lon\n50N,10O", {}, "not an angle"),  # east in German, west in Spanish
        ("lat,lon\n10E,50N", {}, "wrong column"),
        ("lat (rad),lon (rad)\n0.87,0.17", {}, "unknown unit"),
        ("gps\n50N 10S", {}, "not a position"),
        ('wkt\n"LINESTRING (10 50, 10 51)"', {}, "not one point"),
        ("name,where\na,POINT (10 50)\nb,POINT (10 50.1)", {}, "no header names"),
        ("wkt\nPOINT EMPTY", {}, "not one point"),
        ("wkt\nPOINT (10 50)\nSRID=32632;POINT (5e5 5e6)", {}, "line 3, point: its SRID"),
        ("wkt\nPOINT (571686 5539140)", {}, "name it in users.crs"),
        ("x,y\n571686,5539140\n571747,5540510", {}, "5,569 km from the scene.*users.crs"),
        ("x,y\n571686,5539140", {"crs": "EPSG:32633"}, "km from the scene: check users.crs"),
        ("x,y\n5539140,571686", {"crs": "EPSG:32632"}, "x and y swapped"),
        ("x,y\n10.01,50.01", {"crs": "EPSG:32632"}, "look like degrees"),
        ("x,y\n1,2", {"crs": "UTM"}, "no known system"),
        ("x,y,z\n984250,194000,5", {"crs": "EPSG:2263"}, r"`z \(ft\)` or `z \(m\)`"),
        ("x,y,z (m AMSL)\n1,2,412", {}, "above sea level; subtract"),
        ("x,y\n1,2", {"layer": "Users"}, "no sheets; remove users.layer"),
        (table("lat,lon", "{},{}"), {"anchor": "b.gpkg"}, "here or in the scene.*b.gpkg puts"),
        (table("lon,lat", "{},{}") + "\n50,10", {}, "line 5, .*two coordinates are swapped"),
    ],
)
def test_a_position_that_cannot_be_right_is_refused(write, text, context, message):
    with pytest.raises(InputError, match=message):
        read(write, text, HERE, **context)


@pytest.mark.parametrize("row", range(4))
@pytest.mark.parametrize(
    ("header", "places", "outlier", "frame"),
    [
        ("lon,lat", PLACES, [0, 0], None),
        ("lon,lat", PLACES, [-10.01, 50.01], HERE),
        ("lon,lat", [[179.99, 5], [-179.99, 5], [179.98, 5]], [17.99, 5], None),
        ("x,y", [[5, 5], [900, 20], [300, 700]], [571686, 5539140], None),
        ("x,y", [[571686, 5539140], [572564, 5539221], [573148, 5540429]], [0, 0], None),
    ],
)
def test_an_outlier_is_named_wherever_it_stands(write, row, header, places, outlier, frame):
    with pytest.raises(InputError, match=rf"csv: line {row + 2}\b"):
        read(write, table(header, "{},{}", np.insert(places, row, outlier, axis=0)), frame)


def test_unknown_positions_are_blamed_even_where_they_are_most(write):
    with pytest.raises(InputError, match="line 3, at 0, 0"):
        read(write, "lon,lat\n10,50\n0,0\n0,0")


def test_a_slipped_decimal_point_is_warned_of(write, caplog):
    read(write, "x,y\n10,20\n12005,300\n250,110\n400,30")
    assert "line 3 is 12 km from the other rows" in caplog.text


@pytest.mark.parametrize(
    ("heights", "warning"),
    [((1.5, 412), "line 3 is at 412 m"), ((45, 47), "lower than 45 m"), ((1.5, 80), None)],
)
def test_altitudes_are_noticed(write, caplog, heights, warning):
    users, _ = read(write, "x,y,z (m AGL)\n0,0,{}\n9,9,{}".format(*heights), ceiling=100)
    assert tuple(users.positions[:, 2]) == heights
    assert warning in caplog.text if warning else not caplog.text


def test_a_pinned_abs_may_be_high_but_not_over_the_ceiling(write, caplog):
    context = Context("limits.pinned.0", ceiling=100)
    read_stations(write("abs.csv", "x,y,z\n0,0,100"), None, context)
    assert not caplog.text
    read_stations(write("abs.csv", "x,y,z\n0,0,492"), None, context)
    assert "altitude above sea level" in caplog.text


HEAD = "name,x,y,priority\n"
THREE = "School,10.5,20.25,1\nClinic,1200.5,300,2\nHall,250,110.75,3\n"


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        (HEAD + THREE + "Total,1461,431,6", "line 5"),
        (HEAD + THREE + ",1461.0,431.00,", "line 5"),
        (HEAD + THREE + "Summe:,,,6", "line 5"),
        (HEAD + THREE + ",,,6", "line 5"),
        (HEAD + THREE + ",Total,,6", "line 5"),
        (HEAD + THREE + "Average,487,143.7,2", "line 5"),
        (HEAD + THREE + 'Total,"1,461",431,6', "line 5"),
        (HEAD + THREE + "Total,1461,431,6\nTotal,2922,862,12", "line 5, line 6"),
        (HEAD + "Grand Total,1461,431,6\n" + THREE, "line 2"),
        ("x,y\n10.5,20.25\n1200.5,300\n250,110.75\n1461,431", "line 5"),
        (
            HEAD + THREE.replace("Hall", "North total,1211,320.25,3\nHall") + "Total,1461,431,6",
            "line 4, line 6",
        ),
    ],
)
def test_rows_of_sums_are_left_out_aloud(write, caplog, text, lines):
    assert read(write, text)[0].positions[:, 0].tolist() == [10.5, 1200.5, 250]
    assert f"left out as a row of sums: {lines}\n" in caplog.text


@pytest.mark.parametrize(
    ("text", "doubtful"),
    [
        (HEAD + THREE + "Total,600,90,1", True),  # a filling station
        (table("name,lon,lat", "a,{},{}") + "\nTotal,10.011,50.01", True),
        (HEAD + THREE + "Depot,1461,431,1", True),
        ("x,y\n0,0\n10,10\n20,20\n30,30", True),
        ("x,y\n0,0\n100,0\n0,100\n100,100", False),
        (HEAD + THREE + "Summer camp,600,90,1", False),
    ],
)
def test_a_user_who_resembles_a_sum_stays(write, caplog, text, doubtful):
    assert len(read(write, text)[0].names) == 4
    assert ("line 5 may be a row of sums" in caplog.text) == doubtful
