"""The geometric channel against closed forms, brute force and a ray tracer."""

from itertools import permutations

import numpy as np
import pytest
import shapely
from scipy.special import fresnel

from absplace import load_scenario
from absplace.radio.geometric import channel
from absplace.radio.geometric.channel import Geometric
from absplace.scene.buildings import Prism, rectangle
from experiments import raytraced
from tests.support import shared

WAVELENGTH = 299_792_458 / 2.4e9


def city(*boxes, frequency=2.4e9, **options):
    """Each box is x0, y0, x1, y1, top, and perhaps a bottom."""
    prisms = [Prism((rectangle(*box[:4]),), (*box, 0)[5], box[4]) for box in boxes]
    return Geometric.of(prisms, frequency, **options)


def gain(scene, a, b):
    return scene.gain_db(a, b)[0, 0]


def free_space(a, b, wavelength=WAVELENGTH):
    return (wavelength / (4 * np.pi * np.linalg.norm(np.subtract(a, b)))) ** 2


def db(power):
    return 10 * np.log10(power)


def reflectance(cosine):
    """Of concrete, by Snell's law, for a field along the wall."""
    index = np.sqrt(5.24)
    refracted = np.cos(np.arcsin(np.sin(np.arccos(cosine)) / index))
    return ((cosine - index * refracted) / (cosine + index * refracted)) ** 2


@pytest.mark.parametrize("scene", [city(), city((900, 900, 910, 910, 5))], ids=["empty", "far"])
def test_free_space(scene):
    for site in ([300, 40, 100], [0, 0, 80], [1e4, 0, 1.5]):
        assert gain(scene, [0, 0, 1.5], site) == pytest.approx(db(free_space([0, 0, 1.5], site)))
    assert gain(scene, [1, 2, 3], [1, 2, 3]) == pytest.approx(-20 * np.log10(4 * np.pi))


@pytest.mark.parametrize("frequency", [1e8, 2.4e9, 3e10])
@pytest.mark.parametrize("v", [-0.5, 0, 1, 3, 8])
def test_one_knife_edge_follows_fresnels_integral(frequency, v):
    wavelength = 299_792_458 / frequency
    top = 50 + v / np.sqrt(2 / wavelength * (1 / 1000 + 1 / 3000))
    scene = city((1000, -500, 1000.01, 500, top), frequency=frequency)
    sine, cosine = fresnel(v)
    passed = ((0.5 - sine) ** 2 + (0.5 - cosine) ** 2) / 2
    ends = [0, 0, 50], [4000, 0, 50]
    assert gain(scene, *ends) == pytest.approx(db(free_space(*ends, wavelength) * passed), abs=0.2)
    assert v == 0 or scene.line_of_sight(*ends)[0, 0] == (v < 0)


def test_two_edges_count_as_the_one_where_their_horizons_meet():
    ends = [0, 0, 0], [400, 0, 0]
    two = city((100, -9, 100.01, 9, 10), (300, -9, 300.01, 9, 10))
    assert gain(two, *ends) == pytest.approx(gain(city((200, -9, 200.01, 9, 20)), *ends), abs=0.01)


def test_one_wall_adds_its_mirror_image():
    user, site, image = [0, 0, 20], [100, 0, 20], [0, 60, 20]
    mirrored = reflectance(60 / np.hypot(100, 60)) * free_space(image, site)
    wall = (-500, 30, 500, 40, 50)
    assert gain(city(wall), user, site) == pytest.approx(db(free_space(user, site) + mirrored))
    for miss in ((-500, 30, 49, 40, 50), (-500, 30, 500, 40, 19), (-500, 30, 500, 40, 50, 21)):
        assert gain(city(miss), user, site) == pytest.approx(db(free_space(user, site)))
    shaded = gain(city(wall, (49, -9, 51, 9, 300)), user, site)
    assert shaded == pytest.approx(db(mirrored), abs=0.01)


def test_a_street_canyon_has_four_images():
    user, site = np.array([0, 4, 10]), np.array([150, 12, 10])
    power = free_space(user, site)
    for y, bounces in ((-4, 1), (36, 1), (44, 2), (-36, 2)):
        cosine = abs(y - 12) / np.hypot(150, y - 12)
        power += reflectance(cosine) ** bounces * free_space([0, y, 10], site)
    canyon = city((-300, -10, 300, 0, 40), (-300, 20, 300, 30, 40))
    assert gain(canyon, user, site) == pytest.approx(db(power))


def test_a_path_passes_under_a_lifted_part_but_not_through_it():
    bridge, user = city((40, -50, 60, 50, 30, 20)), [0, 0, 1.5]
    sites = [[100, 0, 25], [100, 0, 50], [100, 0, 90]]
    assert bridge.line_of_sight(user, sites)[0].tolist() == [True, False, True]
    assert gain(bridge, user, sites[0]) == pytest.approx(db(free_space(user, sites[0])))
    below, sites = [50, 0, 1.5], [[100, 0, 10], [50, 0, 80], [62, 0, 80]]
    assert bridge.line_of_sight(below, sites)[0].tolist() == [True, False, False]
    assert not bridge.indoors(below)[0]


def test_a_user_indoors_pays_the_entry_loss_once():
    house = city((0, 0, 20, 20, 10), (5, 5, 15, 15, 40), entry_loss=17)
    users, site = [[10, 10, 1.5], [10, 10, 41], [30, 10, 1.5]], [10, 200, 300]
    assert house.indoors(users).tolist() == [True, False, False]
    for ends in permutations([users[0], site]):
        assert gain(house, *ends) == pytest.approx(db(free_space(*ends)) - 17)
        assert not house.line_of_sight(*ends)[0, 0]


def random_town(rng, count):
    """Turned boxes that may overlap; a few are lifted."""
    prisms = []
    for _ in range(count):
        turn, top = rng.uniform(0, np.pi), rng.uniform(8, 70)
        rotation = [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
        ring = rectangle(0, 0, *rng.uniform(8, 50, 2)) @ rotation + rng.uniform(0, 200, 2)
        prisms.append(Prism((ring,), top / 2 * (rng.random() < 0.2), top))
    return prisms


def points(rng, prisms, count, low, high):
    """Beside the buildings, at heights in a range."""
    xy = rng.uniform(-20, 220, (8 * count, 2))
    built = shapely.union_all([shapely.Polygon(prism.rings[0]) for prism in prisms])
    xy = xy[~shapely.contains_xy(built, *xy.T)][:count]
    return np.column_stack([xy, rng.uniform(low, high, count)])


def is_clear(prisms, a, b):
    """By clipping the segment to each box, which is convex."""
    for prism in prisms:
        ring = prism.rings[0]
        normals = np.vstack(
            [np.diff(ring, axis=0) @ [[0, -1, 0], [1, 0, 0]], [0, 0, -1], [0, 0, 1]]
        )
        limits = np.append((normals[:4, :2] * ring[:4]).sum(axis=1), [-prism.bottom, prism.top])
        t, rate = (limits - normals @ a) / (normals @ (b - a)), normals @ (b - a)
        if max(t[rate < 0].max(), 1e-7) < min(t[rate > 0].min(), 1 - 1e-7):
            return False
    return True


def reflected_power(prisms, walls, user, site):
    """By the method of images, on every wall and every pair of walls, with 3D fields."""
    power, normals = 0.0, (walls[:, 2:4] - walls[:, :2]) @ [[0, -1, 0], [1, 0, 0]]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    offsets = (normals[:, :2] * walls[:, :2]).sum(axis=1)
    front = [np.flatnonzero(normals @ end > offsets) for end in (user, site)]
    routes = [(a, b) if a != b else (a,) for a in front[0] for b in front[1]]
    for route in routes:
        images = [user]
        for w in route:
            images.append(images[-1] - 2 * (normals[w] @ images[-1] - offsets[w]) * normals[w])
        path, share = [site], 1.0
        for w, image in zip(route[::-1], images[:0:-1], strict=True):
            way = path[-1] - image
            t = (offsets[w] - normals[w] @ image) / (normals[w] @ way)
            spot, along = image + t * way, walls[w, 2:4] - walls[w, :2]
            on_wall = 0 < (spot[:2] - walls[w, :2]) @ along < along @ along
            if not (0 < t < 1 and normals[w] @ way > 0 and on_wall):
                break
            if not walls[w, 4] < spot[2] < walls[w, 5]:
                break
            path.append(spot)
            share *= polarised_reflectance(way / np.linalg.norm(way), normals[w])
        else:
            if all(map(is_clear, [prisms] * 3, path, [*path[1:], user])):
                power += share * free_space(images[-1], site)
    return power


def polarised_reflectance(way, normal):
    field, across = np.array([0, 0, 1]) - way[2] * way, np.cross(way, normal)
    share = (field @ across) ** 2 / (field @ field) / (across @ across)
    incidence = np.arccos(way @ normal)
    refraction = np.arcsin(np.sin(incidence) / np.sqrt(5.24))
    in_plane = (np.tan(incidence - refraction) / np.tan(incidence + refraction)) ** 2
    return share * reflectance(way @ normal) + (1 - share) * in_plane


@pytest.mark.parametrize("seed", range(3))
def test_sight_and_reflections_agree_with_brute_force(monkeypatch, seed):
    monkeypatch.setattr(channel, "_RAYS", 20_000)
    rng = np.random.default_rng(seed)
    prisms = random_town(rng, 10)
    users, sites = points(rng, prisms, 10, 1, 30), points(rng, prisms, 5, 5, 40)
    sites = np.vstack([sites, sites + np.array([0, 0, 15])])  # ends above one another share work
    scene = Geometric.of(prisms, 2.4e9)
    clear = [[is_clear(prisms, user, site) for site in sites] for user in users]
    assert scene.line_of_sight(users, sites).tolist() == clear
    direct = scene._trace(users, sites, reflections=False)[0] * (WAVELENGTH / 4 / np.pi) ** 2
    expected = [[reflected_power(prisms, scene.walls, u, s) for s in sites] for u in users]
    assert np.count_nonzero(expected) > 10
    np.testing.assert_allclose(scene.gain_db(users, sites), db(direct + expected), atol=1e-6)


def test_a_gain_depends_neither_on_the_other_links_nor_on_the_direction(monkeypatch):
    rng = np.random.default_rng(5)
    prisms = random_town(rng, 25)
    users, spots = points(rng, prisms, 400, 1, 2), points(rng, prisms, 4, 20, 21)
    sites = np.vstack([spots + np.array([0, 0, rise]) for rise in (0, 30, 60)])
    gains = Geometric.of(prisms, 2.4e9).gain_db(users, sites)
    alone = [Geometric.of(prisms, 2.4e9).gain_db(users, site)[:, 0] for site in sites[[0, 5, 11]]]
    np.testing.assert_allclose(np.transpose(alone), gains[:, [0, 5, 11]])
    monkeypatch.setattr(channel, "_PROBES", 1)
    backwards = Geometric.of(prisms, 2.4e9).gain_db(users, sites[4:8])
    assert np.mean(np.abs(backwards - gains[:, 4:8]) < 1e-6) > 0.99


def test_blocks_cast_shadows_also_on_points_in_their_walls(small):
    scenario = load_scenario(small, {"channel": {"model": "geometric"}})
    wall = 1.5 * 500 / 9  # the first block's far wall, which it does not hold
    sight = scenario.line_of_sight([[wall, 40, 0], [wall + 1, 40, 0]], [[0, 40, 500], [99, 40, 60]])
    assert sight.tolist() == [[False, True], [False, True]]


@pytest.mark.parametrize(
    ("name", "file", "height", "most"),
    [
        ("paris", "paris_apur", "H_MED", 4.0),
        ("manhattan", "manhattan_overpass", None, 3.2),
        ("helsinki", "helsinki_osm", None, 3.2),
    ],
)
def test_it_is_near_a_ray_tracer_in_real_cities(name, file, height, most):
    path = shared(f"raytraced/{name}.npz")
    scenario, table = (
        raytraced.load_city(path, shared(f"data/{file}.geojson"), height),
        np.load(path),
    )
    gains = scenario.gain_db(table["users"], table["sites"])
    rms, too_strong = raytraced.errors(gains, table["gain_db"])
    assert rms <= most
    assert too_strong <= 0.02
