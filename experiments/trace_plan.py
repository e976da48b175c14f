"""Trace a finished plan with Sionna RT, and count the users that it would truly serve."""

from argparse import ArgumentParser
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd

from absplace import load_scenario
from experiments import tracer


def main(config: Path, plan: Path) -> None:
    scenario = load_scenario(config, {"radio.margin": 0})
    users, stations = (pd.read_csv(plan / f"{name}.csv") for name in ("users", "stations"))
    ends = [table[["x", "y", "z"]].to_numpy() for table in (users, stations)]
    scene = tracer.load(scenario)
    channels = {"The config's channel": scenario.gain_db}
    channels["Sionna RT"] = lambda *points: tracer.gain_db(scene, *points)
    single = scenario.settings.limits.association == "single"
    for name, gain_db in channels.items():
        gain_db(ends[0][:1] + 0.1, ends[1])  # to compile
        start = process_time()
        gains = gain_db(*ends)
        speed = gains.size / (process_time() - start)
        rates = (np.max if single else np.sum)(scenario.link.capacity(gains), axis=1)
        served = np.mean(rates >= users.min_rate_bps)
        print(f"{name}: {len(stations)} ABSs serve {served:.1%}; {speed:,.0f} links/s on each core")


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path)
    parser.add_argument("plan", type=Path, help="the folder that `absplace place` wrote")
    main(**vars(parser.parse_args()))
