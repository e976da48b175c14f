"""Paths and builders that several test files share."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from absplace.scenario.maps import survey

ROOT = Path(__file__).parents[1]
CONFIGS = ROOT / "configs"
STORED = ROOT / "tests/stored"

RADIO = "{frequency: 2.4 GHz, bandwidth: 20 MHz, tx_power: 0.1 W, noise_power: -66 dBm}"
SMALL = f"""\
area: [500, 400, 150]
buildings: {{blocks: [4, 4], height: 53}}
airspace: {{grid: [6, 6, 3], min_height: 50}}
users: {{count: 12, min_rate: 15 Mb/s}}
radio: {RADIO}
channel: {{model: tomographic, grid: [20, 30, 5]}}
algorithms: [galkin, greedy, exact]
trials: 3
"""


def shared(name):
    """A file of the reference material, which is not part of the project."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the reference file {name} is not beside this checkout")
    return path


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def write_survey(path, scenario, offset=0):
    links = survey(scenario, 0)
    columns = [f"{end}_{axis}" for end in ("user", "site") for axis in "xyz"]
    table = pd.DataFrame(np.hstack([links.users, links.sites]), columns=columns)
    table.assign(gain_db=links.gain_db + offset).to_csv(path, index=False)
