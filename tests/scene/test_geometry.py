from fractions import Fraction

import numpy as np
import pytest
import shapely
from pyproj import Geod

from absplace import Grid, InputError
from absplace.scene.buildings import BlockCity, rectangle
from absplace.scene.footprints import Footprints
from absplace.scene.frame import Frame
from absplace.scene.users import scatter
from absplace.scene.zones import Circle, Polygon, Zone


def test_the_papers_grid_starts_half_a_voxel_before_zero():
    grid = Grid.dividing((500, 400, 150), (20, 40, 5))
    np.testing.assert_allclose(grid.span(), [[-12.5, -5, -15], [487.5, 395, 135]])
    np.testing.assert_allclose(grid.points()[[0, 1, -1]], [[0, 0, 0], [0, 0, 30], [475, 390, 120]])


@pytest.mark.parametrize(
    ("shape", "spacing"),
    [((0, 1, 1), 1), ((1.5, 1, 1), 1), ((2, 2), 1), (2, 0), (2, np.nan), (10**6, 1), ("a", 1)],
)
def test_bad_grids_are_refused(shape, spacing):
    with pytest.raises(InputError, match="grid"):
        Grid(shape, spacing)


@pytest.mark.parametrize("blocks", [1, 4, 8, 13])
@pytest.mark.parametrize("points", [18, 20, 30, 48, 54, 150])
@pytest.mark.parametrize("length", [400, 500, 1234.5])
def test_voxels_on_walls_follow_the_rule_in_exact_arithmetic(blocks, points, length):
    cells = [int(Fraction(i * (2 * blocks + 1), points) + Fraction(1, 2)) for i in range(points)]
    expected = [cell % 2 == 1 and cell < 2 * blocks for cell in cells]
    city = BlockCity((length, 3), (blocks, 1), 10)
    grid = Grid.dividing((length, 3, 20), (points, 3, 2))
    assert city.occupancy(grid)[:, 1, 0].tolist() == expected
    assert not city.occupancy(grid)[..., 1].any()  # the roof is outside


def test_users_are_on_streets_or_indoors_as_asked():
    city, indoors = BlockCity((90, 90), (4, 4), 20), np.arange(4000) < 1000
    span = np.array([[0, 0, 0], [90, 90, 50]])
    users = scatter(np.random.default_rng(0), indoors, span, 1.5, city)
    assert (city.contains(users) == indoors).all()
    assert (users[:, 2] == 1.5).all()
    # The strip beyond the last block is 1,350 of the 6,500 square metres of street.
    assert np.mean(users[~indoors, 0] > 75) == pytest.approx(1350 / 6500, abs=0.025)
    with pytest.raises(InputError, match="no building"):
        scatter(np.random.default_rng(0), indoors[:3], span, 0, BlockCity())


@pytest.mark.parametrize("seed", range(10))
def test_polygon_zones_agree_with_shapely_on_edges_and_holes(seed):
    rng = np.random.default_rng(seed)
    hull = shapely.multipoints(rng.integers(0, 20, (12, 2))).convex_hull
    shape = shapely.get_parts(hull - shapely.box(8, 8, 11, 12) - shapely.box(0, 0, 6, 6))[0]
    outline = Polygon(tuple(map(shapely.get_coordinates, shapely.get_rings(shape))))
    xy = np.vstack([rng.uniform(-1, 21, (300, 2)), rng.integers(0, 20, (300, 2))])
    assert (outline.contains(xy) == shapely.dwithin(shape, shapely.points(xy), 1e-9)).all()


def test_a_zone_holds_its_boundary_and_both_height_limits():
    points = np.array([[3, 4, 50], [3, 4.01, 50], [0, 0, 49.9], [0, 0, 80], [0, 0, 80.1]])
    assert Zone(Circle((0, 0), 5), 50, 80).contains(points).tolist() == [1, 0, 0, 1, 0]
    assert Zone(Polygon((rectangle(3, 4, -1, -1),))).contains(points).tolist() == [1, 0, 1, 1, 1]


def footprints(*buildings):
    shapes, bottoms, tops = zip(*buildings, strict=True)
    return Footprints(np.array(shapes), np.array(bottoms, float), np.array(tops, float))


def test_a_building_smaller_than_a_voxel_fills_its_share():
    hut = footprints((shapely.box(1, 1, 3, 2), 0, 5))
    assert hut.occupancy(Grid.covering(0, (20, 20, 20), 10))[0, 0].tolist() == [0.01, 0]


def test_overlapping_parts_count_once_and_holes_not_at_all():
    ring = shapely.box(0, 0, 30, 30) - shapely.box(10, 10, 20, 20)
    city = footprints(
        (ring, 0, 10),
        (ring, 0, 10),
        (shapely.box(0, 0, 10, 10), 5, 25),
        (shapely.box(0, 0, 5, 10), 31, 33),
    )
    grid = Grid.covering((-3, -3, 0), (40, 40, 40), 7)
    assert city.occupancy(grid).sum() * 7**3 == pytest.approx(800 * 10 + 100 * 15 + 50 * 2)
    assert city.occupancy(grid).max() <= 1


def test_clearance_is_kept_from_walls_roofs_and_undersides():
    bridge = footprints((shapely.box(0, 0, 10, 10), 20, 30))
    points = [
        [14, 5, 25],
        [16, 5, 25],
        [14, 14, 25],
        [5, 5, 34],
        [5, 5, 36],
        [5, 5, 16],
        [5, 5, 14],
    ]
    assert bridge.contains(np.array(points), 5).tolist() == [1, 0, 0, 1, 0, 1, 0]


def test_a_frame_keeps_true_distances_across_the_date_line():
    lonlat = np.array([[-179.99, -16.5], [179.99, -16.51]])
    frame = Frame.around(lonlat)
    xy = frame.to_metres(lonlat)
    assert frame == Frame(179.99, -16.51)
    assert np.linalg.norm(xy[0] - xy[1]) == pytest.approx(Geod(ellps="WGS84").inv(*lonlat.flat)[2])
    np.testing.assert_allclose(frame.to_degrees(xy), lonlat)
