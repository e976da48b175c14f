import io
import re
from pathlib import Path

import numpy as np
import pytest

from absplace import InputError, load_map, load_scenario, save_map
from absplace.scene.frame import Frame
from tests.support import STORED, write_survey

ESTIMATE = ("estimate", "links.csv", "--frequency", "2.4 GHz", "--out", "map.npz")


@pytest.fixture
def links(small, tmp_path):
    write_survey(tmp_path / "links.csv", load_scenario(small))
    return tmp_path / "links.csv"


@pytest.mark.renders
def test_a_map_is_learned_reported_and_planned_on(cli, small, links):
    result = cli(*ESTIMATE)
    errors = dict(re.findall(r"(learned map|log-distance fit|free space) +([\d.]+)", result.stdout))
    assert float(errors["learned map"]) < 0.6 * float(errors["log-distance fit"])
    assert "An unmeasured voxel is not free space" in result.stderr
    assert {"map_field.png", "map_fit.png"} <= {path.name for path in Path().iterdir()}

    truth = load_scenario(small)
    learned = load_scenario(small, {"channel": {"model": "learned", "file": "map.npz"}})
    ends = truth.users().positions, truth.sites
    assert (learned.gain_db(*ends) == load_map("map.npz").gain_db(*ends)).all()
    assert np.std(learned.gain_db(*ends) - truth.gain_db(*ends)) < 2.5


@pytest.mark.parametrize(
    ("gain", "message"), [("nan", "line 5, gain_db"), ("", "line 5, gain_db"), ("97", "line 5: 97")]
)
def test_a_bad_row_is_named_and_nothing_is_written(cli, links, gain, message):
    lines = links.read_text().splitlines()
    lines[4] = f"{lines[4].rpartition(',')[0]},{gain}"
    links.write_text("\n".join(lines))
    assert message in cli(*ESTIMATE, status=2).stderr
    assert not Path("map.npz").exists()


def test_another_file_is_not_overwritten_by_a_map(cli, links, write):
    write("map.npz", "a gain table, say")
    assert "is no learned map" in cli(*ESTIMATE, status=2).stderr


def version_one(**changes):
    """A map as version 1 of the format stores it. Every later release must open this."""
    arrays = {
        "map_version": 1,
        "field": np.full((1, 1, 1), 2.0),
        "crossings": np.ones((1, 1, 1), int),
        "spacing": [200.0] * 3,
        "origin": [0.0] * 3,
        "frequency": 299_792_458.0,
        "offset_db": 5.0,
        "weight": 1.0,
    }
    np.savez_compressed(buffer := io.BytesIO(), **arrays | changes)
    return buffer.getvalue()


def test_a_version_one_map_opens(write):
    gain = load_map(write("map.npz", version_one())).gain_db([0, 0, 0], [100, 0, 0])
    assert gain == pytest.approx(-61.9842 + 5 - 20, abs=1e-4)


@pytest.mark.parametrize(
    ("version", "frame", "users", "site", "predicted"),
    [
        (1, None, [[1, 2, 0], [30, 25, 1]], [35, 5, 18], [-73.9894005, -68.7908624]),
        (2, Frame(4, 56), [[5, 10, 1.5], [50, 40, 1.5]], [90, 70, 35], [-114.7539646, -71.9078955]),
    ],
    ids=["format_1", "format_2"],
)
def test_a_stored_map_opens_and_is_saved_unchanged(
    tmp_path, version, frame, users, site, predicted
):
    """The gains are as the release that wrote it predicted. The second has walls and terrain."""
    stored = STORED / f"map_{version}.npz"
    learned = load_map(stored)
    assert learned.frame == frame
    np.testing.assert_allclose(learned.gain_db(users, site).ravel(), predicted, atol=1e-6)
    save_map(tmp_path / "again.npz", learned)
    with np.load(stored) as before, np.load(tmp_path / "again.npz") as after:
        np.testing.assert_equal(dict(after), dict(before))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (version_one(map_version=3), "later absplace"),
        (version_one(map_version=2), "needs 'lonlat'"),
        (version_one(map_version=2, lonlat=[10, 95]), "damaged"),
        (version_one(field=np.full((1, 1, 1), np.nan)), "damaged"),
        (version_one(field=np.array([None])), "damaged"),
        (version_one(spacing=[0, 1, 1]), "spacing"),
        (version_one()[:-40], "damaged"),
    ],
    ids=range(7),
)
def test_a_damaged_map_is_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        load_map(write("map.npz", content))
