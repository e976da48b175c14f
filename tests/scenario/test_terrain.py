"""Made-up hills, in each format, against their formulas."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
from pyproj import Transformer
from rasterio.transform import Affine

from absplace import InputError, load_map, load_scenario
from absplace.radio.hills import bullington
from absplace.scenario.maps import survey
from absplace.scene.buildings import rectangle
from absplace.scene.frame import Frame
from tests.oracles import bullington_loss
from tests.support import CONFIGS, RADIO, collection, feature, shared

FRAME = Frame(9.3, 46.4)
WAVELENGTH = 299_792_458 / 2.4e9


def hills(x, y):
    ridge = 220 * np.exp(-(((x - 1500 - 0.3 * y) / 500) ** 2))
    return 700 + 0.04 * y + ridge + 90 * np.exp(-((x - 400) ** 2 + (y - 2200) ** 2) / 450**2)


def sampled(ground, crs, transform, shape):
    rows, columns = np.indices(shape) + 0.5
    x, y = transform.c + transform.a * columns, transform.f + transform.e * rows
    lonlat = np.column_stack(
        Transformer.from_crs(crs, 4326, always_xy=True).transform(x.ravel(), y.ravel())
    )
    return ground(*FRAME.to_metres(lonlat).T).reshape(shape).astype(np.float32)


def raster(path, ground=hills, crs="EPSG:32632", pixel=20, part=slice(None), edit=None, **options):
    """3 x 3 km and a border, or some of its columns."""
    lonlat = FRAME.to_degrees(rectangle(-400, -400, 3400, 3400))
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*lonlat.T)
    transform = Affine(pixel, 0, x.min(), 0, -pixel, y.max())
    shape = int(np.ptp(y) / pixel), int(np.ptp(x) / pixel)
    values = sampled(ground, crs, transform, shape)[:, part]
    transform = Affine(pixel, 0, x.min() + pixel * (part.start or 0), 0, -pixel, y.max())
    bands = np.array(values if edit is None else edit(values), ndmin=3)
    count, height, width = bands.shape
    profile = {"driver": "AAIGrid" if path.suffix == ".asc" else "GTiff", "crs": crs} | options
    units = profile.pop("units", None)
    profile["crs"] = profile.pop("stated", crs)
    size = {"count": count, "height": height, "width": width, "dtype": bands.dtype}
    with rasterio.open(path, "w", transform=transform, **size, **profile) as file:
        file.write(bands)
        if units:
            file.units = [units]
    return path.name


def srtm(path):
    values = np.zeros((1201, 1201), ">i2")
    transform = Affine(1 / 1200, 0, 9 + 339.5 / 1200, 0, -1 / 1200, 47 - 669.5 / 1200)
    values[670:740, 340:440] = sampled(hills, 4326, transform, (70, 100)).round()
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("N46E009.hgt", values.tobytes())
    return path.name


@pytest.fixture
def scene(write):
    config = write(
        "c.yaml",
        f"""
origin: [9.3, 46.4]
area: [3000, 3000, 120]
airspace: {{spacing: [300, 300, 40], min_height: 40}}
users: {{count: 20, min_rate: 0.1 Mb/s, height: 1.5}}
radio: {RADIO}
channel: {{model: geometric}}
""",
    )
    return lambda file, **overrides: load_scenario(
        config, {"terrain": file and {"file": file}} | overrides
    )


def test_the_kernel_gives_the_validation_profiles_of_itu_r_p1812():
    for case in json.loads(shared("data/p1812_bullington.json").read_text()):
        x, y = 1e3 * np.array(case["distance_km"]), np.array(case["height_m"])
        y += x * (x[-1] - x) / (2e3 * case["earth_radius_km"])
        ends = case["start_m"], case["end_m"], 0.299792458 / case["frequency_ghz"]
        assert bullington(x[1:-1], y[1:-1], x[-1], *ends)[0] == pytest.approx(
            case["loss_db"], abs=0.01
        )


FILES = {
    "utm": lambda folder: raster(folder / "a.tif"),
    "degrees": lambda folder: raster(folder / "a.tif", crs="EPSG:4326", pixel=0.0003),
    "swiss ascii": lambda folder: raster(folder / "a.asc", crs="EPSG:2056", pixel=25),
    "srtm": lambda folder: srtm(folder / "tile.hgt.zip"),
    "tiles": lambda folder: [
        raster(folder / "a.tif", part=slice(0, 100)),
        raster(folder / "b.tif", part=slice(100, None)),
    ],
}


@pytest.mark.parametrize("form", FILES)
def test_hills_in_any_format_lose_what_their_formula_does(tmp_path, scene, form):
    scenario = scene(FILES[form](tmp_path))
    rng = np.random.default_rng(0)
    users, sites = scenario.random_positions(rng, np.zeros(12, bool)), scenario.sites[::7]
    coarse = 3 if form == "srtm" else 0.3
    np.testing.assert_allclose(
        scenario.altitude(sites), hills(*sites.T[:2]) + sites[:, 2], atol=coarse
    )
    losses, errors, along = [], [], np.linspace(0, 1, 600)[1:-1]
    for user, gains in zip(users, scenario.gain_db(users, sites), strict=True):
        for site, gain in zip(sites, gains, strict=True):
            length, (start, end) = (
                np.hypot(*(site - user)[:2]),
                (hills(*p[:2]) + p[2] for p in (user, site)),
            )
            ground = hills(*(user + along[:, None] * (site - user)).T[:2])
            losses.append(bullington_loss(along * length, ground, length, start, end, WAVELENGTH))
            free_space = 20 * np.log10(WAVELENGTH / (4 * np.pi * np.hypot(length, end - start)))
            errors.append(gain - free_space + losses[-1])
    shadowed = np.array(losses) > 10
    assert 0.2 < shadowed.mean() < 0.8
    assert np.median(np.abs(errors)[shadowed]) < (1 if form == "srtm" else 0.2)
    assert np.median(np.abs(errors)[~shadowed]) < 0.01


def test_the_finest_tile_counts_and_a_coarse_one_keeps_its_detail(tmp_path, scene):
    coarse = raster(tmp_path / "a.tif", pixel=40, edit=lambda values: values - 20)
    fine = raster(tmp_path / "b.tif", pixel=10, part=slice(0, 100))
    points = np.array([[300.0, 2200], [2000, 1500]])
    found = scene([coarse, fine]).terrain.elevation(points)
    np.testing.assert_allclose(found, hills(*points.T) - [0, 20], atol=0.5)


def test_a_map_that_is_cut_within_the_scene_is_refused(tmp_path, scene):
    world = Affine(0.1, 0, -180, 0, -0.1, 47)
    size = {"count": 1, "height": 10, "width": 3600, "dtype": "float32"}
    with rasterio.open(tmp_path / "a.tif", "w", crs="EPSG:4326", transform=world, **size) as file:
        file.write(np.full((1, 10, 3600), 50, np.float32))
    assert scene("a.tif").terrain.base == 50
    with pytest.raises(InputError, match="date line"):
        scene("a.tif", origin=[179.99, 46.4])


@pytest.mark.parametrize(
    ("cell", "message"), [("NA", "line 40 .* no number"), ("", "header says"), ("7 7", "header")]
)
def test_an_ascii_grid_with_a_bad_cell_is_refused(tmp_path, scene, cell, message):
    path = tmp_path / raster(tmp_path / "a.asc", pixel=50)
    lines = path.read_text().splitlines()
    lines[39] = " ".join([cell, *lines[39].split()[1:]])
    path.write_text("\n".join(lines))
    with pytest.raises(InputError, match=message):
        scene("a.asc")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_ascii_grid_from_windows_is_read_and_left_as_it_is(tmp_path, scene, encoding):
    path = tmp_path / raster(tmp_path / "a.asc", slope, pixel=200)
    path.write_bytes(saved := path.read_text().encode(encoding))
    terrain = scene("a.asc", area=[1000, 1000, 120]).terrain
    assert terrain.elevation(np.array([[900, 900]])) == pytest.approx(950, abs=0.01)
    assert path.read_bytes() == saved


def test_the_tile_that_is_cut_short_is_named(tmp_path, write, scene):
    whole = raster(tmp_path / "a.tif")
    write("b.tif", (tmp_path / whole).read_bytes()[:50_000])
    with pytest.raises(InputError, match=r"b\.tif: damaged"):
        scene(["b.tif", whole])


def test_a_sea_bed_and_wide_pixels_get_warnings(tmp_path, scene, caplog):
    scene(raster(tmp_path / "a.tif", lambda x, y: np.maximum(x / 10 - 200, -150), pixel=200))
    assert "down to -150 m" in caplog.text
    assert "pixels are 200 m wide" in caplog.text


def test_a_building_reaches_down_into_a_pit_under_it(tmp_path, scene):
    pit = lambda x, y: 700 - 100 * np.exp(-((x - 900) ** 2 + (y - 900) ** 2) / 200**2)  # noqa: E731
    scenario = scene(raster(tmp_path / "a.tif", pit), buildings={"blocks": [1, 1], "height": 10})
    assert scenario.sites[(scenario.sites[:, :2] == 900).all(axis=1), 2].tolist() == [120]


def test_bare_ground_needs_no_voxels(tmp_path, scene):
    assert scene(raster(tmp_path / "a.tif")).models.solid.grid.size == 1


def test_skipping_low_ground_changes_no_loss(tmp_path, scene):
    rough = lambda x, y: hills(x, y) + 15 * np.sin(x / 40) * np.cos(y / 55)  # noqa: E731
    scenario = scene(raster(tmp_path / "a.tif", rough))
    terrain, channel = scenario.terrain, scenario.channel
    users = terrain.lift(scenario.random_positions(np.random.default_rng(1), np.zeros(4, bool)))
    sites = terrain.lift(scenario.sites)
    for user, losses in zip(users, channel.profiles(users, sites)[0], strict=True):
        for site, loss in zip(sites, losses, strict=True):
            length = np.hypot(*(site - user)[:2])
            along = np.linspace(0, 1, max(int(length / terrain.pixel) + 1, 32) + 1)[1:-1]
            ground = terrain.rise(user + along[:, None] * (site - user))
            expected = bullington_loss(along * length, ground, length, user[2], site[2], WAVELENGTH)
            assert loss == pytest.approx(expected, abs=0.01)


def zone(corners, **limits):
    return feature("Polygon", [FRAME.to_degrees(rectangle(*corners)).tolist()], **limits)


@pytest.mark.parametrize("buildings", [{"blocks": [2, 2], "height": 80}, {"file": "b.json"}])
def test_level_terrain_changes_nothing(tmp_path, write, scene, buildings):
    write("b.json", collection(zone((500, 500, 1000, 900), height=75)))
    write(
        "z.json", collection(zone((0, 1000, 900, 2000), lower="1290 m AMSL", upper="1340 m AMSL"))
    )
    settings = {"buildings": buildings, "airspace.no_fly": ["z.json"]}
    level = scene(raster(tmp_path / "a.tif", lambda x, y: 0 * x + 1234.5), **settings)
    flat = scene(None, **settings, **{"airspace.ground_elevation": 1234.5})
    np.testing.assert_array_equal(level.sites, flat.sites)
    assert [(z.bottom, z.top) for z in level.zones] == [(55.5, 105.5)]
    users = flat.users().positions
    sight = flat.line_of_sight(users, flat.sites)
    assert not sight.all()
    np.testing.assert_array_equal(level.line_of_sight(users, flat.sites), sight)


def slope(x, y):
    return 500 + 0.5 * x


def test_on_a_slope_buildings_zones_and_clearance_follow_the_ground(tmp_path, write, scene):
    write("b.json", collection(zone((880, 880, 920, 920), height=30)))
    write("z.json", collection(zone((-50, 2000, 3050, 2200), lower="0 m AGL", upper="1190 m AMSL")))
    file = raster(tmp_path / "a.tif", slope)
    scenario = scene(file, buildings={"file": "b.json"}, **{"airspace.no_fly": ["z.json"]})
    # The roof is 30 m over the highest ground, at 990 m; the ground at x = 900 is at 950 m.
    assert scenario.buildings.contains(np.array([[900, 900, 39], [900, 900, 41]])).tolist() == [
        1,
        0,
    ]
    row = scenario.sites[scenario.sites[:, 1] == 2100]
    everyone = scenario.sites[scenario.sites[:, 1] == 2400]
    np.testing.assert_array_equal(
        row[:, ::2], everyone[slope(*everyone.T[:2]) + everyone[:, 2] > 1190][:, ::2]
    )
    # 30 m sideways the ground is 15 m higher, so 30 m of clearance needs 45.
    assert scene(file, **{"airspace.clearance": 30}).sites[:, 2].min() == 80
    assert scene(file, **{"airspace.clearance": 25}).sites[:, 2].min() == 40


def test_other_models_take_true_distances_and_pay_for_a_hill_in_the_way(tmp_path, scene):
    scenario = scene(raster(tmp_path / "a.tif"), channel={"model": "free_space"})
    user, sites = np.array([[900, 0, 2]]), np.array([[1400, 0, 60], [2400, 0, 60]])
    rise = hills(*sites.T[:2]) + 58 - hills(900, 0)
    free_space = 20 * np.log10(WAVELENGTH / (4 * np.pi * np.hypot([500, 1500], rise)))
    clear, blocked = scenario.gain_db(user, sites)[0] - free_space
    assert clear == pytest.approx(0, abs=0.01)
    assert blocked < -30
    assert scenario.line_of_sight(user, sites).tolist() == [[True, False]]


def test_users_and_pinned_abss_may_come_by_altitude(tmp_path, write, scene, caplog):
    write("u.csv", "x,y,altitude (m AMSL),z\n100,0,560,\n200,0,595,\n300,0,999,4")
    write("p.csv", "x,y,altitude\n400,0,780")
    pinned = ["p.csv", {"position": [600, 0], "altitude": 850}]
    users = {"file": "u.csv", "min_rate": "1 Mb/s", "height": 1.5}
    file = raster(tmp_path / "a.tif", slope)
    scenario = scene(file, users=users, limits={"pinned": pinned})
    np.testing.assert_allclose(scenario.users().positions[:, 2], [10, 1.5, 4], atol=0.01)
    np.testing.assert_allclose(scenario.pinned[:, 2], [80, 50], atol=0.01)
    assert "put on it: number 2" in caplog.text
    assert "ellipsoid" not in caplog.text
    write("u.csv", "x,y,altitude\n100,0,551\n200,0,649")
    scene(file, users=users, limits={"pinned": [{"position": [600, 0], "altitude": 2800}]})
    assert "users.file: up to 49 m above the ground: number 2" in caplog.text
    assert "limits.pinned: up to 2000 m above the ground" in caplog.text
    with pytest.raises(InputError, match="710 m under the ground"):
        scene(file, limits={"pinned": [{"position": [600, 0], "altitude": 90}]})


def void(size, mark=-9999):
    def edit(values):
        values[60 : 60 + size, 60 : 60 + size] = mark
        return values

    return edit


@pytest.mark.parametrize("mark", [-9999, -32768, np.nan])
def test_a_small_void_is_filled_and_counted(tmp_path, scene, caplog, mark):
    scenario = scene(raster(tmp_path / "a.tif", slope, edit=void(3, mark)))
    points = np.random.default_rng(0).uniform(0, 3000, (100_000, 2))
    assert np.abs(scenario.terrain.elevation(points) - slope(*points.T)).max() < 12
    assert "9 void pixels are filled" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"edit": void(20)}, r"a large void, .* at \[9\.3"),
        ({"part": slice(0, 100)}, r"cover 5\d% of the scene"),
        ({"stated": None}, "no projection"),
        ({"stated": "EPSG:32633"}, "cover 0% of the scene"),
        ({"units": "ft"}, "its heights are in feet"),
        ({"units": "dm"}, "its heights are in 'dm'"),
        ({"stated": 'LOCAL_CS["site",UNIT["metre",1]]'}, "no map of the Earth"),
        ({"edit": lambda values: values * 12}, "no metres"),
        ({"edit": lambda values: [values.astype(np.uint8)] * 3}, "a picture"),
        ({"edit": lambda values: values.astype(np.uint8)}, "a picture"),
    ],
    ids=range(10),
)
def test_a_file_that_will_not_do_is_refused_with_the_cause(tmp_path, scene, options, message):
    with pytest.raises(InputError, match=message):
        scene(raster(tmp_path / "a.tif", **options))


def test_the_hints_for_feet_and_a_missing_projection_lead_to_the_right_ground(tmp_path, scene):
    file = raster(tmp_path / "a.tif", edit=lambda values: values / 0.3048, units="ft", stated=None)
    scenario = scene(None, terrain={"file": file, "unit": "ft", "crs": "EPSG:32632"})
    assert scenario.terrain.elevation(np.array([[900, 900]])) == pytest.approx(
        hills(900, 900), abs=0.3
    )


def test_a_file_that_names_another_is_not_followed(tmp_path, write, scene):
    name = f"<SourceFilename>{tmp_path / raster(tmp_path / 'a.tif')}</SourceFilename>"
    band = f"<VRTRasterBand><SimpleSource>{name}</SimpleSource></VRTRasterBand>"
    write("b.tif", f'<VRTDataset rasterXSize="9" rasterYSize="9">{band}</VRTDataset>')
    with pytest.raises(InputError, match=r"not a \.tif file"):
        scene("b.tif")


def test_a_map_is_learned_on_terrain_and_refuses_other_ground(cli, tmp_path, scene):
    file = raster(tmp_path / "a.tif")
    truth = scene(file, **{"survey.links": 150})
    links = survey(truth, 0)
    columns = [f"{end}_{axis}" for end in ("user", "site") for axis in "xyz"]
    table = pd.DataFrame(np.hstack([links.users, links.sites]), columns=columns)
    table.assign(gain_db=links.gain_db + 9).to_csv("links.csv", index=False)
    cli("estimate", "links.csv", "--scene", "c.yaml", f"--set=terrain.file={file}", "--out=m.npz")
    users = truth.random_positions(np.random.default_rng(3), np.zeros(20, bool))
    error = load_map("m.npz").gain_db(users, truth.sites) - 9 - truth.gain_db(users, truth.sites)
    assert np.sqrt(np.mean(error**2)) < 0.7
    learned = {"model": "learned", "file": "m.npz"}
    assert scene(file, channel=learned).terrain is not None
    for other in (None, raster(tmp_path / "b.tif", slope)):
        with pytest.raises(InputError, match="other ground"):
            scene(other, channel=learned)
    with pytest.raises(InputError, match="beyond the ground"):
        scene(file, channel=learned, area=[3300, 3000, 120])
    narrow = f"--set=terrain.file={file}", "--set=area=[2000, 3000, 120]", "--out=n.npz"
    refusal = cli("estimate", "links.csv", "--scene", "c.yaml", *narrow, status=2)
    assert "beyond the scene's terrain" in refusal.stderr


@pytest.mark.renders
def test_the_valley_gets_a_plan_with_altitudes(cli, tmp_path):
    cli("init", "valley")
    assert "serve all 26 users" in cli("place", "valley.yaml", "--algorithm=greedy").stdout
    stations = pd.read_csv("plans/valley/stations.csv")
    with rasterio.open(CONFIGS / "valley/ground.asc") as file:
        spots = Transformer.from_crs(4326, file.crs, always_xy=True).itransform(
            zip(stations.lon, stations.lat, strict=True)
        )
        ground = np.concatenate(list(file.sample(spots)))
    np.testing.assert_allclose(stations.altitude - stations.z, ground, atol=15)
    assert (tmp_path / "plans/valley/profiles.png").exists()
