"""Write simulated measurements of the paper's city, to try `absplace estimate` on.

Usage: python -m experiments.survey LINKS.csv
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from absplace import load_scenario
from absplace.formats.tables import write_table
from absplace.radio.learning.measurements import Measurements
from absplace.scenario.maps import survey
from experiments import CONFIGS


def write_links(path: Path, links: Measurements) -> None:
    columns = [f"{end}_{axis}" for end in ("user", "site") for axis in "xyz"]
    values = np.column_stack([links.users, links.sites, links.gain_db]).round(4)
    write_table(path, pd.DataFrame(values, columns=[*columns, "gain_db"]))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    scenario = load_scenario(CONFIGS / "measurements.yaml", {"survey.links": 2000})
    write_links(Path(sys.argv[1]), survey(scenario, 0))
