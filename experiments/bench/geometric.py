"""The geometric channel on one core: against Sionna RT, and on larger scenes."""

import os
from dataclasses import replace
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from time import process_time
from unittest.mock import patch

import numpy as np

from absplace import Scenario, load_scenario
from absplace.radio.geometric.channel import Geometric
from absplace.radio.geometric.walls import OWNER
from experiments.raytraced import CONFIG


def run(manhattan: Path | None) -> None:
    if manhattan is None:
        print("skipped: give --manhattan")
        return
    scenario = load_scenario(CONFIG, {"buildings.file": manhattan.resolve()})
    users, sites, city = scenario.users().positions, scenario.sites, scenario.channel
    finer = {"buildings.file": manhattan.resolve(), "airspace.spacing": [20 / 10**0.5] * 2 + [20]}
    size = np.append(np.ptp(scenario.bounds[:, :2], axis=0), 0)
    shifts = np.array([(*tile, 0) for tile in product(range(5), range(2))]) * size
    spread_out = users + shifts[np.arange(len(users)) % len(shifts)]
    everywhere = (sites + shifts[:, None]).reshape(-1, 3)
    probes = np.dstack(
        [*np.meshgrid(*(np.linspace(0, n, 300) for n in size[:2])), np.full((300, 300), 1.5)]
    )
    cases = {
        "Manhattan": (city, users, sites),
        "ten times the sites": (city, users, load_scenario(CONFIG, finer).sites),
        "ten times the area and the sites": (_tiled(city, shifts), spread_out, everywhere),
        "a coverage map": (city, probes.reshape(-1, 3), sites[:: len(sites) // 10][:10]),
    }
    seconds = {name: _seconds(*case) for name, case in cases.items()}
    for name, (_, a, b) in cases.items():
        print(
            f"{name}: {len(a):,} x {len(b):,} links in {seconds[name]:.1f} s, "
            f"{len(a) * len(b) / seconds[name]:,.0f} a second; "
            f"{seconds[name] / seconds['Manhattan']:.1f} times as long as Manhattan"
        )
    if find_spec("sionna") is None:
        print("Sionna RT is not installed")
        return
    theirs = _sionnas_best(scenario, users)
    print(f"{len(users) * len(sites) / seconds['Manhattan'] / theirs:,.0f} times Sionna RT's best")


def _seconds(channel: Geometric, users: np.ndarray, sites: np.ndarray) -> float:
    channel.gain_db(users[:1], sites[:1])  # to compile
    with patch.dict(os.environ, OMP_NUM_THREADS="1"):
        start = process_time()
        replace(channel).gain_db(users, sites)  # a copy has nothing cached
        return process_time() - start


def _tiled(city: Geometric, shifts: np.ndarray) -> Geometric:
    owners = city.walls[-1, OWNER] + 1
    steps = [[x, y, x, y, 0, 0, n * owners, 0] for n, (x, y, _) in enumerate(shifts)]
    return replace(city, walls=np.vstack([city.walls + step for step in steps]))


def _sionnas_best(scenario: Scenario, users: np.ndarray) -> float:
    """Links for each second of processor time, on samples: all would take hours."""
    from experiments import tracer

    scene, rng, speeds = tracer.load(scenario), np.random.default_rng(0), []
    tracer.gain_db(scene, users[:2], scenario.sites[:10])
    for count, batch, width in ((20, 20, 20), (4, 4, 250), (1, 1, 2000)):
        sites, start = rng.choice(scenario.sites, width, replace=False), process_time()
        tracer.gain_db(scene, users[:count], sites, batch)
        speeds.append(count * width / (process_time() - start))
        print(f"Sionna RT, {batch} x {width} links at a time: {speeds[-1]:,.0f} a second")
    return max(speeds)
