"""Hold the channel models against a ray tracer's gains: their errors, plans and learned maps."""

from argparse import ArgumentParser
from pathlib import Path

import numpy as np

from absplace import Problem, Scenario, load_scenario, place
from absplace.radio.learning.estimate import fit
from absplace.radio.learning.measurements import Measurements
from absplace.scenario.maps import scene_prior

CONFIG = Path(__file__).with_name("real_city.yaml")
ARRAYS = ("users", "sites", "gain_db")
FLOOR, RATE, OFFSET, NOISE = -115.0, 20e6, 12.0, 2.0


def load_city(table: Path, buildings: Path, height_property: str | None = None) -> Scenario:
    """The buildings in the metres of a gain table."""
    overrides = {
        "origin": np.load(table)["origin"],
        "buildings": {"file": buildings.resolve(), "height_property": height_property},
        "radio.noise_power": "-85 dBm",
        "radio.min_link_rate": 0,
        "radio.margin": 0,
    }
    return load_scenario(CONFIG, overrides)


def errors(gains: np.ndarray, truth: np.ndarray) -> tuple[float, float]:
    """The RMS error, and the share of the links over -100 dB that are over 10 dB weaker."""
    error = np.maximum(gains, FLOOR) - np.maximum(truth, FLOOR)
    return np.sqrt(np.mean(error**2)), np.mean(error[gains > -100] > 10)


def plan(scenario: Scenario, gains: np.ndarray, truth: np.ndarray) -> tuple[int, int, int]:
    """The ABSs of a plan on these gains, and how many of the reachable users it truly serves."""
    capacity, true = scenario.link.capacity(gains), scenario.link.capacity(truth)
    reachable = true.sum(axis=1) >= RATE
    planned = reachable & (capacity.sum(axis=1) >= RATE)
    sites = place(Problem(capacity[planned], RATE), "exact").indices
    return len(sites), np.sum(true[:, sites].sum(axis=1) >= RATE), reachable.sum()


def learned_error(scenario: Scenario, table: dict, model: str, count: int, seed: int) -> float:
    """The RMS error on a fifth of the users, of a map from noisy links of the others."""
    rng, (users, sites, truth) = np.random.default_rng(seed), map(table.get, ARRAYS)
    unseen, seen = np.split(rng.permutation(len(users)), [len(users) // 5])
    row, column = np.divmod(rng.choice(len(seen) * len(sites), count, replace=False), len(sites))
    gains = truth[seen[row], column] + OFFSET + rng.normal(0, NOISE, count)
    frequency = scenario.link.frequency
    links = Measurements.checked(users[seen[row]], sites[column], gains, frequency, FLOOR + OFFSET)
    prior = scene_prior(scenario, model)
    learned = fit(links, links.grid(), "tv", weight=None, fit_offset=True, seed=seed, prior=prior)
    return errors(learned.gain_db(users[unseen], sites) - OFFSET, truth[unseen])[0]


def main(table: Path, buildings: Path, height_property: str | None) -> None:
    scenario, arrays = load_city(table, buildings, height_property), dict(np.load(table))
    users, sites, truth = (arrays[name].astype(float) for name in ARRAYS)
    models = {name: scenario.models[name] for name in ("geometric", "tomographic", "urban")}
    tables = {name: model.gain_db(users, sites) for name, model in models.items()}
    for name, gains in (tables | {"ray tracer": truth}).items():
        rms, overestimated = errors(gains, truth)
        count, served, reachable = plan(scenario, gains, truth)
        print(
            f"{name}: {rms:.2f} dB RMS, {overestimated:.1%} of strong links over 10 dB weaker; "
            f"{count} ABSs serve {served} of {reachable}"
        )
    for model in ("geometric", "tomographic"):
        for count in (200, 1000, 5000):
            found = [learned_error(scenario, arrays, model, count, seed) for seed in range(5)]
            print(f"{count} links on {model}: {np.mean(found):.2f} dB, worst {max(found):.2f}")


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="an .npz gain table at 2.4 GHz, with `origin`")
    parser.add_argument("buildings", type=Path)
    parser.add_argument("--height-property")
    main(**vars(parser.parse_args()))
