"""report.html: its text and shapes, and the page in a browser."""

import shutil
import sys
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
import shapely
import yaml
from playwright.sync_api import sync_playwright

import absplace
from absplace.planning import coverage
from absplace.planning.profiles import link_profile
from absplace.planning.remarks import Remark
from absplace.planning.report import report_html
from absplace.planning.report.roofs import roof_triangles
from absplace.planning.report.shapes import zone_shape
from absplace.planning.report.statements import assumptions, proof
from absplace.scene.buildings import Prism, rectangle
from absplace.scene.zones import Circle, Zone
from tests.support import SMALL

HOSTILE = (
    "</script><script>window.hacked = 1</script>",
    "<img src=x onerror=hacked=1>",
    '<a href="x">a</a> <b>&amp; %{x} $data',
    "<!--<script>",
)
BLOCKS = yaml.safe_load(SMALL) | {"channel": {"model": "geometric"}}
PIN = [[250, 200, 100]]
KINDS = {
    "no ABS": {"limits.fleet": 0},
    "left out": {"limits": {"fleet": 1, "pinned": PIN, "backhaul": "40 Mb/s"}, "launch.at": [0, 0]},
    "area": {"users": {"spacing": 9, "min_rate": "1 Mb/s"}, "limits.coverage": "60%"},
}


@pytest.fixture(scope="module", autouse=True)
def coarse_maps():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(coverage, "_RASTER", 30)
        yield


def planned(overrides, config=BLOCKS, algorithm="greedy"):
    return absplace.plan(config, overrides, algorithm=algorithm)._plan


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """Blocks on a slope, with every layer, and markup wherever a user can put text."""
    ground = tmp_path_factory.mktemp("report") / "<img src=x>.asc"
    rows = (" ".join(str(100 + 3 * i + j * j / 9) for i in range(16)) for j in range(16))
    header = "ncols 16\nnrows 16\nxllcorner 2.995\nyllcorner 55.995\ncellsize 0.0015\n"
    ground.write_text(header + "\n".join(rows))
    plan = planned(
        {
            "origin": [3, 56],
            "terrain": {"file": str(ground), "crs": "EPSG:4326"},
            "airspace.no_fly": [{"cylinder": [400, 300, 40], "name": HOSTILE[1]}],
            "gateway.at": [[0, 200, 60]],
            "launch.at": [0, 0],
        }
    )
    users = replace(plan.users, names=HOSTILE + plan.users.names[len(HOSTILE) :])
    return replace(plan, users=users, remarks=tuple(Remark(text, True) for text in HOSTILE))


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not on the PATH")
    flags = ["--enable-unsafe-swiftshader", "--disable-background-networking"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@contextmanager
def opened(browser, plan, folder, webgl=True, width=640):
    """The page, which must make no request and log no error."""
    path = folder / "report.html"
    path.write_text(report_html(plan), "utf-8")
    page = browser.new_page(viewport={"width": width, "height": 480}, offline=True)
    page.set_default_timeout(20_000)
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("pageerror", lambda error: errors.append(error))
    if not webgl:
        page.add_init_script(
            "const own = HTMLCanvasElement.prototype.getContext;"
            "HTMLCanvasElement.prototype.getContext = function (kind) {"
            "  return kind === '2d' ? own.call(this, kind) : null; };"
        )
    page.goto(path.as_uri())
    assert not errors
    page.wait_for_selector("body[data-ready]", timeout=60_000)
    yield page
    page.close()
    assert not errors
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [path.as_uri()]


def picture(page):
    """The 3D view as it would be printed: the number of its colours, and a checksum."""
    return page.evaluate(
        """async () => {
          await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
          dispatchEvent(new Event("beforeprint"));
          const still = byId("still");
          const { data } = still.getContext("2d").getImageData(0, 0, still.width, still.height);
          return [new Set(new Uint32Array(data.buffer)).size, data.reduce((a, b) => a + b)];
        }"""
    )


def pixels(page, expression):
    """Where in the window the 3D view shows the point that some JavaScript gives."""
    page.locator("#stage").scroll_into_view_if_needed()
    page.evaluate("new Promise(requestAnimationFrame)")  # a late scroll event would hide the tip
    return page.evaluate(f"projection(byId('stage'))({expression})")


def test_the_page_works_in_a_browser_and_names_stay_text(browser, hostile, tmp_path):
    with opened(browser, hostile, tmp_path) as page:
        assert page.inner_text("h1") == f"{hostile.verdict}."
        layers = set(page.locator("#layers label").all_inner_texts())
        assert layers >= {"Terrain", "No-fly zones", "ABSs", "Links", "Relay hops", "Routes"}
        colours, before = picture(page)
        assert colours > 100
        page.get_by_label("Buildings").uncheck()
        assert picture(page)[1] != before

        page.mouse.move(*pixels(page, "stations[0].at"))
        assert page.inner_text("#tip b") == "ABS 1"
        assert "Airtime" in page.inner_text("#tip")
        page.mouse.click(*pixels(page, "userAt(2)"))
        assert page.text_content("#tip b") == page.inner_text("#link-title") == HOSTILE[2]

        page.select_option("#choice", "0")
        assert page.inner_text("#link-title") == HOSTILE[0]
        drawn = page.inner_html("#profile")
        page.get_by_role("button", name=HOSTILE[1]).dispatch_event("click")
        assert page.inner_text("#link-title") == HOSTILE[1]
        assert page.inner_html("#profile") != drawn

        assert page.locator("#warnings li").all_inner_texts() == list(HOSTILE)
        assert HOSTILE[1] in page.inner_text("#tables")
        assert "<img src=x>.asc" in page.inner_text("#settings")
        assert page.locator("img, #stage a[href]").count() == 0
        assert page.evaluate("[window.hacked, document.scripts.length]") == [None, 3]


def test_without_webgl_the_profiles_are_those_of_the_pictures(browser, hostile, tmp_path):
    with opened(browser, hostile, tmp_path, webgl=False, width=360) as page:
        assert "no WebGL" in page.inner_text("#scene-note")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        cuts = page.evaluate("everyone.map(linkProfile)")
    assert any(cut["blocks"] for cut in cuts)
    for m, cut in enumerate(cuts):
        ends = hostile.users.positions[m], hostile.stations[hostile.main_station[m]]
        profile = link_profile(hostile.scenario, *ends, "")
        assert np.array(cut["ends"]) == pytest.approx(profile.ends, abs=0.01)
        assert np.array(cut["ground"]) == pytest.approx(profile.ground, abs=0.01)
        # A line through a building's very corner cuts it or not, as the rounding falls.
        both = np.reshape(cut["blocks"], (-1, 4)), profile.buildings
        ours, theirs = (blocks[blocks[:, 1] - blocks[:, 0] > 0.01] for blocks in both)
        assert ours == pytest.approx(theirs, abs=0.05)


@pytest.mark.parametrize("kind", [*KINDS, "gain table"])
def test_every_kind_of_plan_has_a_page(browser, kind, tmp_path):
    if kind in KINDS:
        plan = planned(KINDS[kind], algorithm="greedy" if kind == "area" else "search")
    else:
        users = np.random.default_rng(0).uniform(0, [300, 200, 1], (40, 3))
        gains = np.where(users[:, :1] < 150, [-85, -np.inf], [-np.inf, -85])
        np.savez(
            tmp_path / "t.npz", users=users, sites=[[70, 99, 60], [220, 99, 60]], gain_db=gains
        )
        channel = {"model": "table", "file": str(tmp_path / "t.npz")}
        plan = planned({"channel": channel}, {key: BLOCKS[key] for key in ("users", "radio")})
    with opened(browser, plan, tmp_path, webgl=False) as page:
        assert page.locator("#users tbody tr").count() == min(len(plan.users.names), 500)
        assert page.locator("#server-map .pin").count() == len(plan.stations)
        layers = page.evaluate("sceneLayers().map((layer) => layer.name)")
        assert ("Left out" in layers) == (not plan.placement.served.all())
        page.fill("#search", plan.users.names[-1])
        page.get_by_role("button", name=plan.users.names[-1], exact=True).dispatch_event("click")
        assert page.inner_text("#link-title") == plan.users.names[-1]
        words = set(page.inner_text("body").split())
        assert not words & {"NaN", "nan", "undefined", "null", "Infinity", "-Infinity"}


def test_the_same_plan_gives_the_same_bytes_and_forbids_requests(hostile):
    page = report_html(hostile)
    assert page == report_html(hostile)
    assert "default-src 'none'" in page[: page.index("<title>")]


def test_assumptions_follow_the_settings(hostile):
    plain, rich = dict(assumptions(planned({}))), dict(assumptions(hostile))
    assert plain["Ground"].startswith("Flat")
    assert plain["Airtime"].startswith("Not shared")
    assert not {"Hops", "Missions"} & set(plain)
    assert "neither interfere nor share time" in rich["Hops"]
    assert "no flight authorisation" in rich["Missions"]
    assert rich["Ground"].startswith("Terrain")
    assert f"these {len(hostile.scenario.sites):,} candidate sites" in " ".join(proof(hostile))


def test_triangles_tile_concave_roofs_and_leave_yards_open():
    dart = np.array([[0.0, 0], [4, -3], [1, 0], [4, 3], [0, 0]])
    comb = np.array([[0.0, 0], [5, 0], [5, 4], [4, 4], [4, 1], [1, 1], [1, 4], [0, 4], [0, 0]])
    yard = rectangle(0, 0, 9, 9), rectangle(1, 1, 3, 3)[::-1], rectangle(3, 3, 7, 8)[::-1]
    prisms = [Prism(rings, 0, 9) for rings in [(dart,), (rectangle(0, 0, 2, 1),), yard, (comb,)]]
    owner = np.repeat(range(4), [sum(map(len, prism.rings)) for prism in prisms])
    triangles = roof_triangles(prisms)
    pieces = shapely.polygons(np.vstack([r for prism in prisms for r in prism.rings])[triangles])
    for n, prism in enumerate(prisms):
        roof, own = shapely.Polygon(prism.rings[0], prism.rings[1:]), owner[triangles[:, 0]] == n
        assert shapely.union_all(pieces[own]).equals(roof)
        assert shapely.area(pieces[own]).sum() == pytest.approx(roof.area)


@pytest.mark.parametrize(("centre", "walls"), [((50, 50), True), ((5e4, 0), False)])
def test_a_zone_over_the_whole_scene_is_drawn_and_one_far_off_is_not(centre, walls):
    shape = zone_shape(Zone(Circle(centre, 1e4), 60), None, np.array([[0, 0, 0], [99, 99, 120]]))
    assert bool(shape["xy"]["float32"]) == walls


def test_blocks_need_no_geo_extra(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("absplace.planning.report")]:
        monkeypatch.delitem(sys.modules, name)
    for name in ("shapely", "pyproj", "rasterio", "pyogrio"):
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delattr(absplace.planning, "report")
    plan = planned({})
    assert plan.verdict in import_module("absplace.planning.report").report_html(plan)
