from dataclasses import replace

import numpy as np
import pytest

from absplace import Grid, InputError, estimate_map, load_scenario, shadowing
from absplace.radio.learning.assess import assess
from absplace.radio.learning.measurements import Measurements
from absplace.radio.link import free_space_db
from absplace.scenario.maps import planning_map, survey
from tests.support import CONFIGS

GRID = Grid((8, 8, 1), 2.0)
FIELD = np.pad(np.full((3, 2, 1), 6.0), ((2, 3), (4, 2), (0, 0)))


def planar_links(count=800, seed=0):
    users, sites = np.random.default_rng(seed).uniform(-1, 15, (2, count, 3)) * [1, 1, 0]
    clear = free_space_db(np.linalg.norm(users - sites, axis=1), 2.4e9)
    return users, sites, clear - shadowing(FIELD, GRID, users, sites)


@pytest.mark.parametrize("regularizer", ["tv", "tikhonov", "l1"])
def test_clean_links_on_one_plane_give_back_the_field(regularizer):
    learned = estimate_map(*planar_links(), 2.4e9, grid=GRID, regularizer=regularizer)
    np.testing.assert_allclose(learned.field, FIELD, atol=0.1)


def test_an_unknown_transmit_power_is_found():
    users, sites, gain = planar_links()
    learned = estimate_map(users, sites, gain + 13, 2.4e9, grid=GRID, fit_offset=True)
    assert learned.offset_db == pytest.approx(13, abs=0.1)
    assert learned.gain_db(users[0], sites[0]) == pytest.approx(gain[0] + 13, abs=0.2)


def test_gains_under_the_floor_are_bounds_and_not_values():
    users, sites, gain = planar_links()
    heard = np.where(gain > -66, gain, -250)
    assert 0.1 < np.mean(heard == -250) < 0.5
    learned = estimate_map(users, sites, heard, 2.4e9, grid=GRID, floor=-66)
    np.testing.assert_allclose(learned.field, FIELD, atol=0.15)


def test_the_default_grid_is_one_layer_for_a_plane_and_holds_every_link():
    links = Measurements.checked(*planar_links(), 2.4e9)
    grid = links.grid()
    low, high = grid.span()
    assert grid.shape[2] == 1
    assert grid.size == pytest.approx(8000, rel=0.1)
    assert ((links.users > low) & (links.users < high)).all()


def test_repeats_and_reverses_of_a_link_share_a_fold():
    users, sites, gain = planar_links(50)
    both = np.vstack([users, sites]), np.vstack([sites, users]), np.tile(gain, 2)
    folds = Measurements.checked(*both, 2.4e9).folds(5, np.random.default_rng(0))
    assert (folds[:50] == folds[50:]).all()
    assert np.bincount(folds).tolist() == [20] * 5


def test_two_thousand_noisy_links_predict_unseen_ones_in_the_papers_city():
    scenario = load_scenario(CONFIGS / "measurements.yaml", {"survey.links": 2000})
    exact = load_scenario(CONFIGS / "measurements.yaml", {"survey.noise": 0, "survey.links": 2000})
    learned = planning_map(scenario, "estimated", trial=0)
    errors = assess(learned, survey(scenario, 0), survey(exact, 1)).errors
    assert errors["learned map"] <= 1.2
    assert errors["free space"] > errors["log-distance fit"] > 4


def test_the_log_distance_fit_is_exact_on_its_own_model_despite_censoring():
    links = Measurements.checked(*planar_links(), 2.4e9)
    gain = np.maximum(-50 - 35 * np.log10(links.distance), -82)
    links = replace(links, gain_db=gain, floor=-82)
    learned = estimate_map(links.users, links.sites, gain, 2.4e9, grid=GRID, weight=1)
    assert assess(learned, links, links).errors["log-distance fit"] < 1e-3


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (np.nan, "NaN"),
        (-np.inf, "infinite"),
        (np.inf, "infinite"),
        (1e-9, "linear"),
        (95, "loss"),
        (-999, "set a floor"),
    ],
)
def test_a_bad_gain_is_named_with_its_link(value, message):
    users, sites, gain = planar_links(30)
    gain[7] = value
    with pytest.raises(InputError, match=f"link 7: .*{message}"):
        estimate_map(users, sites, gain, 2.4e9)


def test_equal_ends_and_too_few_links_are_refused():
    users, sites, gain = planar_links(30)
    with pytest.raises(InputError, match="5 distinct links are too few"):
        estimate_map(users[:5], sites[:5], gain[:5], 2.4e9)
    sites[3] = users[3]
    with pytest.raises(InputError, match="link 3: both ends"):
        estimate_map(users, sites, gain, 2.4e9)
