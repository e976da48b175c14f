"""The compiled voxel walk against the NumPy merge of crossing lists, on one core."""

import numpy as np
from scipy.spatial.distance import cdist

from absplace import load_scenario
from absplace.radio.link import free_space_db
from absplace.radio.tomographic.channel import Tomographic
from experiments import CONFIGS
from experiments.bench import timed
from tests.oracles import merged_crossings


def run() -> None:
    scenario = load_scenario(CONFIGS / "min_rate.yaml")
    users, sites, city = scenario.users().positions, scenario.sites, scenario.channel
    # No two layers of a learned field are equal, so there the walk meets every voxel.
    rough = Tomographic(
        city.field + np.random.default_rng(0).random(city.grid.shape), city.grid, 2.4e9
    )

    def by_numpy(channel: Tomographic) -> np.ndarray:
        # A user at a time is NumPy's fastest form: all links at once leave the cache.
        starts = (np.broadcast_to(user, sites.shape) for user in users)
        loss = [merged_crossings(channel.field, channel.grid, start, sites) for start in starts]
        return free_space_db(cdist(users, sites), channel.frequency) - loss

    for name, channel in (("min_rate scene", city), ("the same, every voxel different", rough)):
        np.testing.assert_allclose(channel.gain_db(users, sites), by_numpy(channel), atol=1e-8)
        times = [
            (timed(channel.gain_db, users, sites)[1], timed(by_numpy, channel)[1])
            for _ in range(30)
        ]
        ours, theirs = 1e3 * np.median(times, axis=0)
        print(f"{name}: {ours:.2f} ms against {theirs:.1f} ms, {theirs / ours:.0f} times as fast")
