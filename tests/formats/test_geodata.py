"""The vector formats. Their files are written by GDAL, or by hand where people do so."""

import json
import re
import zipfile
from xml.sax.saxutils import quoteattr

import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import Transformer

import absplace
from absplace import InputError
from absplace.config.load import load_config
from absplace.formats import files, geodata, geojson
from absplace.formats.geodata import Selection, read_geodata
from absplace.runner.study import prepare
from absplace.scene.frame import Frame
from tests.support import RADIO, collection, feature

FRAME = Frame(24.9, 60.1)
NO_PLACE = {"area": None, "origin": None, "limits.pinned": []}


def on_earth(shape):
    """To seven decimals, as OSM keeps them."""
    return shapely.transform(shape, lambda xy: FRAME.to_degrees(xy).round(7))


def box(*corners):
    return on_earth(shapely.box(*corners))


def point(x, y):
    return on_earth(shapely.Point(x, y))


TOWN = {
    "buildings": [
        (box(30, 30, 90, 170), {"building": "yes", "height": "70"}),
        (box(130, 30, 230, 90), {"building": "yes", "building:levels": "30"}),
        (box(130, 130, 230, 190), {"building:part": "yes", "height": "90", "min_height": "55"}),
    ],
    "zones": [(box(250, -10, 330, 110), {"name": "Cranes", "max_height": "70"})],
    "users": [
        (point(x, y), {"name": f"Caf\u00e9 {x}", "min_rate": "30 Mb/s"})
        for x, y in [(10, 100), (110, 20), (111, 180), (240, 110), (290, 10)]
    ],
    "pinned": [(point(300, 200), {"name": "Up", "height": "50"})],
}


def by_gdal(path, items, crs="EPSG:4326", **options):
    project = Transformer.from_crs(4326, crs, always_xy=True).transform
    shapes = shapely.transform([shape for shape, _ in items], project, interleaved=False)
    names = list(dict.fromkeys(name for _, row in items for name in row))
    fields = [np.array([row.get(name) for _, row in items], object) for name in names]
    kind = shapes[0].geom_type
    wkb = shapely.to_wkb(shapes)
    pyogrio.raw.write(path, wkb, fields, names, geometry_type=kind, crs=crs, **options)
    return path


def as_features(items):
    return [
        {"type": "Feature", "properties": row, "geometry": json.loads(shapely.to_geojson(shape))}
        for shape, row in items
    ]


def as_kml(items):
    marks = ""
    for shape, row in items:
        xy = " ".join(f"{x},{y},0" for x, y in shapely.get_coordinates(shape))
        text = f"<coordinates>{xy}</coordinates>"
        if shape.geom_type == "Polygon":
            text = f"<outerBoundaryIs><LinearRing>{text}</LinearRing></outerBoundaryIs>"
        data = "".join(
            f'<Data name="{k}"><value>{v}</value></Data>' for k, v in row.items() if k != "name"
        )
        marks += f"<Placemark><name>{row.get('name', '')}</name><ExtendedData>{data}</ExtendedData>"
        marks += f"<{shape.geom_type}>{text}</{shape.geom_type}></Placemark>"
    return kml(marks)


def kml(body):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'


def as_osm(items):
    """As an editor saves it: with falling, negative ids."""
    nodes, ways = [], []
    for shape, row in items:
        tags = "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in row.items())
        corners = shapely.get_coordinates(shape)[:4]
        ids = [-len(nodes) - n - 1 for n in range(len(corners))]
        own = tags if len(ids) == 1 else ""
        nodes += [
            f'<node id="{i}" lon="{x}" lat="{y}">{own}</node>'
            for i, (x, y) in zip(ids, corners, strict=True)
        ]
        if len(ids) > 1:
            refs = "".join(f'<nd ref="{i}"/>' for i in [*ids, ids[0]])
            ways.append(f'<way id="{ids[0]}">{refs}{tags}</way>')
    return f'<osm version="0.6">{"".join(nodes + ways)}</osm>'


def as_gpx(path, items):
    lines = [(getattr(shape, "exterior", shape), row) for shape, row in items]
    lines = [(shapely.LineString(s) if s.geom_type != "Point" else s, row) for s, row in lines]
    lines = [(s, {k.replace(":", "_"): v for k, v in row.items()}) for s, row in lines]
    by_gdal(path, lines, dataset_options={"GPX_USE_EXTENSIONS": "YES"})


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def as_zip(path, items):
    by_gdal(path.with_suffix(".shp"), items)
    parts = [path.with_suffix(side) for side in (".shp", ".shx", ".dbf", ".prj", ".cpg")]
    zipped(path, {f"export/{part.name.upper()}": part.read_bytes() for part in parts})


def text(form, encoding="utf-8"):
    return lambda path, items: path.write_text(form(items), encoding)


WRITERS = {
    "geojson": text(lambda items: collection(*as_features(items))),
    "geojsonl": text(lambda items: "\n".join(map(json.dumps, as_features(items)))),
    "geojsons": text(lambda i: "".join(f"\x1e{json.dumps(f, indent=1)}\n" for f in as_features(i))),
    "shp": lambda path, items: by_gdal(path, items, "EPSG:3067"),
    "zip": as_zip,
    "gpkg": lambda path, items: by_gdal(path, items, "EPSG:3857"),
    "fgb": lambda path, items: by_gdal(path, items, layer_options={"SPATIAL_INDEX": "NO"}),
    "kml": text(as_kml),
    "utf16.KML": text(as_kml, "utf-16"),
    "kmz": lambda path, items: zipped(path, {"doc.kml": as_kml(items)}),
    "gpx": as_gpx,
    "osm": text(as_osm),
}
pytestmark = pytest.mark.filterwarnings("ignore:Normalized/laundered")


def town(folder, form):
    for name, items in TOWN.items():
        WRITERS[form](folder / f"{name}.{form}", items)
    (folder / "c.yaml").write_text(f"""
origin: [24.9, 60.1]
area: [300, 200, 100]
buildings: {{file: buildings.{form}}}
airspace: {{spacing: 20, min_height: 20, no_fly: [zones.{form}]}}
users: {{file: users.{form}}}
limits: {{pinned: [pinned.{form}]}}
radio: {RADIO}
channel: {{spacing: 10}}
algorithms: [greedy]
""")
    return folder / "c.yaml"


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return absplace.load_scenario(town(tmp_path_factory.mktemp("town"), "geojson"))


@pytest.mark.parametrize("form", list(WRITERS)[1:])
def test_one_town_in_every_format_gives_the_same_sites_and_plan(tmp_path, plain, form):
    other = absplace.load_scenario(town(tmp_path, form))
    assert sorted(other.buildings.top) == [70, 90, 90]
    assert other.buildings.bottom.max() == 55
    assert [(zone.name, zone.top) for zone in other.zones] == [("Cranes", 70)]
    assert other.users().names == plain.users().names
    np.testing.assert_array_equal(other.sites, plain.sites)
    np.testing.assert_allclose(other.pinned, plain.pinned, atol=1e-4)
    ours, theirs = (absplace.place(s.problem(), "exact") for s in (other, plain))
    assert ours.indices.tolist() == theirs.indices.tolist() != []


def names(path, content="points", **selection):
    document = read_geodata(path, content, Selection(**selection))
    return [item.properties.get("name") for item in geojson.features(document)]


def test_a_path_is_only_a_path(tmp_path):
    path = by_gdal(tmp_path / "a.gpkg", TOWN["pinned"]).rename(tmp_path / "a.zip!b #1.GPKG")
    assert names(path) == ["Up"]


def test_several_layers_are_named(tmp_path):
    for name, items in TOWN.items():
        path = by_gdal(tmp_path / "town.gpkg", items, layer=name)
    with pytest.raises(InputError, match=r"several layers: users, pinned\. Set `layer`"):
        names(path)
    with pytest.raises(InputError, match=r"no layer 'crew'.*buildings, zones, users, pinned"):
        names(path, layer="crew")
    assert names(path, layer="Pinned") == ["Up"]
    assert len(names(path, "buildings", layer="*")) == 4


def test_a_kml_height_is_read_only_if_it_is_above_the_ground(write):
    mark = "<Placemark><Point><altitudeMode>{}</altitudeMode><coordinates>1,2,60</coordinates>"
    modes = ("relativeToGround", "absolute", "relativeToSeaFloor")
    marks = [f"{mark.format(mode)}</Point></Placemark>" for mode in modes]
    marks[2] = marks[2].replace("altitudeMode", "gx:altitudeMode")
    document = read_geodata(write("a.kml", kml("".join(marks))), "points", Selection())
    assert [item["properties"] for item in document["features"]] == [
        {"height": 60},
        {},
        {"height": 60},
    ]


def test_a_kml_folder_includes_its_folders(write):
    def folder(name, inner=""):
        point = "<Point><coordinates>1,2</coordinates></Point>"
        mark = f"<Placemark><name>In {name}</name>{point}</Placemark>"
        return f"<Folder><name>{name}</name>{mark}{inner}</Folder>"

    path = write("a.kml", kml(folder("Bans", folder("Cranes", folder(""))) + folder("Other")))
    assert names(path, "zones", layer="bans") == ["In Bans", "In Cranes", "In "]
    assert names(path, "zones", layer="Other") == ["In Other"]


def test_a_kml_picture_is_no_polygon(write, caplog):
    sides = "<north>61</north><south>60</south><east>25</east><west>24</west>"
    picture = f"<GroundOverlay><gx:a/><LatLonBox>{sides}</LatLonBox></GroundOverlay>"
    path = write("a.kml", as_kml(TOWN["zones"]).replace("<Document>", f"<Document>{picture}"))
    assert names(path, "zones") == ["Cranes"]
    assert "1 pictures on the ground are left out" in caplog.text


def test_osm_ways_need_their_nodes(write, caplog):
    whole = as_osm(TOWN["zones"])
    with pytest.raises(InputError, match="without their nodes"):
        names(write("a.osm", re.sub("<node.*</node>", "", whole)), "zones")
    assert names(write("a.osm", whole.replace('<node id="-2"', '<node id="7"')), "zones")
    assert "lacks 1 nodes" in caplog.text


def test_a_flatgeobuf_that_is_cut_between_features_is_refused(tmp_path):
    for count in (2, 3):
        WRITERS["fgb"](tmp_path / f"{count}.fgb", TOWN["zones"] * count)
    path = tmp_path / "3.fgb"
    path.write_bytes(path.read_bytes()[: (tmp_path / "2.fgb").stat().st_size])
    with pytest.raises(InputError, match="cut short"):
        names(path, "zones")


@pytest.mark.parametrize(
    ("form", "overrides"),
    [("shp", {}), ("fgb", {}), ("geojsonl", {}), ("gpkg", NO_PLACE)],
)
def test_a_large_file_is_read_only_near_the_scene(tmp_path, monkeypatch, form, overrides):
    monkeypatch.setattr(geodata, "LARGE", 5)
    config = town(tmp_path, "geojson")
    far = [(box(x, 0, x + 9, 9), {"building": "yes", "height": "9"}) for x in range(900, 9000, 500)]
    WRITERS[form](tmp_path / f"buildings.{form}", far + TOWN["buildings"])
    scenario = absplace.load_scenario(config, overrides | {"buildings.file": f"buildings.{form}"})
    assert sorted(scenario.buildings.top) == [70, 90, 90]


def test_metres_mean_the_same_place_however_large_the_file(tmp_path, monkeypatch):
    config = town(tmp_path, "fgb")
    WRITERS["fgb"](tmp_path / "buildings.fgb", [(box(-900, 0, -890, 9), {}), *TOWN["buildings"]])
    overrides = NO_PLACE | {"airspace.no_fly": [{"box": [900, 0, 950, 50]}]}
    monkeypatch.setattr(geodata, "LARGE", 2)
    frame = absplace.load_scenario(config, overrides).frame
    assert shapely.Point(frame.lon, frame.lat).distance(point(-900, 0)) < 1e-5


def test_the_early_look_at_the_users_warns_of_nothing(tmp_path, monkeypatch, caplog):
    config = town(tmp_path, "fgb")
    (tmp_path / "u.csv").write_text('coordinates,min_rate\n"60.1001, 24.9001",1 Mb/s\n')
    monkeypatch.setattr(geodata, "LARGE", 2)
    absplace.load_scenario(config, NO_PLACE | {"users.file": "u.csv"})
    assert "u.csv" not in caplog.text


def test_a_large_file_keeps_a_far_point_with_a_wide_radius(tmp_path, monkeypatch):
    monkeypatch.setattr(geodata, "LARGE", 1)
    items = [(point(0, 9e3 * n), {"name": str(n), "radius": "10 km"}) for n in (1, 2)]
    window = FRAME.window(np.array([[0, 0], [100, 100]]))
    assert names(by_gdal(tmp_path / "z.gpkg", items), "zones", window=lambda: window) == ["1", "2"]


@pytest.mark.parametrize(
    "members",
    [
        {"properties": {"exceededTransferLimit": True}},
        {"exceededTransferLimit": True},
        {"numberMatched": 5, "numberReturned": 1},
        {"totalFeatures": 2},
        {"links": [{"rel": "next", "href": "page2"}]},
        {"remark": "runtime error: Query timed out"},
    ],
)
def test_a_partial_download_is_refused(write, members):
    with pytest.raises(InputError, match="partial download"):
        names(write("z.json", collection(feature("Point", [1, 2]), **members)), "zones")


def test_a_whole_download_is_not(write):
    members = {"exceededTransferLimit": False, "numberMatched": 1, "totalFeatures": "unknown"}
    assert names(write("z.json", collection(feature("Point", [1, 2], name="A"), **members))) == [
        "A"
    ]


@pytest.mark.parametrize("form", ["shp", "zip", "gpkg", "fgb", "kml", "kmz", "osm", "geojsonl"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, form):
    path = tmp_path / f"b.{form}"
    WRITERS[form](path, TOWN["buildings"] * 20)
    path.write_bytes(path.read_bytes()[: -9000 if form == "gpkg" else -50])
    with pytest.raises(InputError, match="again"):
        names(path, "buildings")


@pytest.mark.parametrize("suffix", ["vrt", "gpkg", "shp", "fgb", "kml", "gpx", "osm", "pbf", "zip"])
def test_a_file_that_names_another_is_not_followed(write, suffix):
    other = write("other.geojson", collection(feature("Point", [1, 2])))
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    with pytest.raises(InputError, match="not"):
        names(write(f"a.{suffix}", f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"))


def test_a_kml_link_counts_only_within_its_archive(tmp_path, write):
    link = kml("<NetworkLink><Link><href>layers/a.kml</href></Link></NetworkLink>")
    members = {"doc.kml": link, "layers/a.kml": as_kml(TOWN["pinned"])}
    assert names(zipped(tmp_path / "a.kmz", members)) == ["Up"]
    with pytest.raises(InputError, match=r"links to data at 'layers/a\.kml'"):
        names(write("a.kml", link))


def test_a_shapefile_needs_its_side_files_and_they_count_in_a_run(tmp_path):
    config = town(tmp_path, "zip")  # in degrees, which GDAL opens faster
    config.write_text(config.read_text().replace(".zip", ".shp"))
    before = prepare(load_config(config)).inputs
    table = tmp_path / "buildings.dbf"
    table.write_bytes(table.read_bytes().replace(b"70", b"20"))
    after = prepare(load_config(config)).inputs
    assert [name for name in before if before[name] != after[name]] == ["buildings.shp"]
    (tmp_path / "users.cpg").unlink()
    assert names(tmp_path / "users.shp")[0] == "Caf\u00e9 10"
    table.unlink()
    with pytest.raises(InputError, match=r"its \.dbf file is missing"):
        absplace.load_scenario(config)


def test_oversized_files_are_refused_unread(tmp_path):
    for name in ("huge.json", "huge.gpkg"):
        with (tmp_path / name).open("wb") as file:
            file.truncate(files.MAX_BYTES + 1)
        with pytest.raises(InputError, match="over the limit of 2,000 MB"):
            names(tmp_path / name)
    with zipfile.ZipFile(tmp_path / "huge.kmz", "w") as archive:
        archive.writestr("doc.kml", "")
        archive.infolist()[0].file_size = files.MAX_BYTES + 1
    with pytest.raises(InputError, match="unpacks to over 2 GB"):
        names(tmp_path / "huge.kmz")


def test_buildings_that_miss_the_scene_are_not_passed_over(tmp_path):
    with pytest.raises(InputError, match="km from `origin`: longitude and latitude are swapped"):
        absplace.load_scenario(town(tmp_path, "geojson"), {"origin": [60.1, 24.9]})
