"""A plan's folder, as release 0.1.0 wrote it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

import absplace
from tests.support import STORED

CONFIG, OLD = STORED / "plan_1.yaml", STORED / "plan_1"


def read_report(folder):
    return json.loads(Path(folder, "plan.json").read_text("utf-8"))


def test_its_stations_can_be_pinned_and_still_serve_its_users():
    pinned = {"file": OLD / "stations.csv"}
    plan = absplace.plan(CONFIG, {"limits.pinned": pinned, "users": {"file": OLD / "users.csv"}})
    positions = pd.read_csv(OLD / "stations.csv")[["x", "y", "z"]]
    np.testing.assert_allclose(plan.scenario.pinned, positions, atol=1e-3)
    assert plan.placement.num_abs == 0
    assert plan.users.served.all()


def test_a_new_plan_replaces_it_and_has_all_its_keys_and_columns(cli):
    shutil.copytree(OLD, "plan")
    cli("place", CONFIG, "--out", "plan")
    old, new = read_report(OLD), read_report("plan")
    assert old.keys() <= new.keys()
    for rows in ("stations", "users"):
        assert old[rows][0].keys() <= new[rows][0].keys()
    for key in ("version", "status", "num_abs", "optimal", "num_sites", "origin"):
        assert new[key] == old[key]
    for table in OLD.glob("*.csv"):
        assert set(pd.read_csv(table)) <= set(pd.read_csv(f"plan/{table.name}"))
    present = {path.name for path in Path("plan").iterdir()}
    assert present == {"plan.json", *new["files"]}
    assert {path.name for path in OLD.iterdir()} <= present
