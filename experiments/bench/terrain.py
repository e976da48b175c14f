"""Links over 20 x 20 km of made-up mountains, against NumPy on the same profiles."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import rasterio
from rasterio.transform import Affine
from scipy.ndimage import gaussian_filter

from absplace import Scenario, load_scenario
from experiments import CONFIGS
from experiments.bench import timed
from tests.oracles import bullington_loss


def mountains(folder: Path) -> Scenario:
    """Noise at several scales, on 30 m pixels, with 1,000 m between its lowest and its highest."""
    rng = np.random.default_rng(0)
    heights = sum(gaussian_filter(rng.normal(size=(720, 720)), n) * n**2 for n in (2, 6, 18, 54))
    heights = 400 + 1000 * (heights - heights.min()) / np.ptp(heights)
    place = {"crs": "EPSG:32631", "transform": Affine(30, 0, 499_300, 0, -30, 6_226_900)}
    with rasterio.open(
        folder / "a.tif", "w", "GTiff", 720, 720, 1, dtype="float32", **place
    ) as file:
        file.write(heights, 1)
    overrides = {
        "terrain.file": folder / "a.tif",
        "area": [20_000, 20_000, 120],
        "airspace": {"spacing": 89.5, "min_height": 100},
        "users": {"count": 200, "min_rate": "1 Mb/s", "height": 1.5},
        "gateway": None,
    }
    return load_scenario(CONFIGS / "valley.yaml", overrides)


def by_numpy(scenario: Scenario, user: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """One user's losses. Links with as many steps go together, which is NumPy's fastest form."""
    terrain, wavelength = scenario.terrain, 299_792_458 / scenario.link.frequency
    lengths, losses = np.hypot(*(sites - user).T[:2]), np.empty(len(sites))
    steps = np.maximum(lengths // terrain.pixel + 1, 32).astype(int)
    for count in np.unique(steps):
        some, along = steps == count, np.arange(1, count) / count
        spots = user[:2] + along[:, None] * (sites[some] - user)[:, None, :2]
        ground = terrain.rise(spots.reshape(-1, 2)).reshape(-1, count - 1)
        x, ends = along * lengths[some, None], (user[2], sites[some, 2])
        losses[some] = bullington_loss(x, ground, lengths[some], *ends, wavelength)
    return losses


def run() -> None:
    with TemporaryDirectory() as folder:
        scenario, loading = timed(mountains, Path(folder))
    users, sites = (
        scenario.random_positions(np.random.default_rng(0), np.zeros(200, bool)),
        scenario.sites,
    )
    scenario.gain_db(users[:1], sites[:1])  # to compile
    seconds = timed(scenario.gain_db, users, sites)[1]
    print(
        f"{len(users)} x {len(sites):,} links: {seconds:.1f} s, after {loading:.1f} s for the scene"
    )
    few, sites = scenario.terrain.lift(users[:8]), scenario.terrain.lift(sites)
    with patch.dict(os.environ, OMP_NUM_THREADS="1"):
        (ours, _), compiled = timed(scenario.channel.profiles, few, sites)
    theirs, plain = timed(lambda: [by_numpy(scenario, user, sites) for user in few])
    np.testing.assert_allclose(ours, theirs, atol=0.02)
    print(
        f"on one core, {1e6 * compiled / ours.size:.2f} against {1e6 * plain / ours.size:.1f} "
        f"microseconds a link: {plain / compiled:.0f} times as fast"
    )
