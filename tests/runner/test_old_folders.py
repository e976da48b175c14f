import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.support import STORED

RUN = ("run", "small.yaml", "--jobs", 1, "--set", "sweep={users.min_rate: [5 Mb/s, 15 Mb/s]}")
NEW = ["sum_rate_bps", "min_rate_bps", "jain", "redrawn"]


def table(name, folder="results/small"):
    return pd.read_csv(f"{folder}/{name}.csv")


@pytest.mark.parametrize("name", ["format_1", "format_2"])
def test_a_stored_folder_plots_and_resumes_with_its_columns(cli, small, computed, name):
    shutil.copytree(STORED / name, "results/small")
    result = cli("plot", "results", "--times", "--trial", 1, "--cdf", "--table", "latex")
    assert "small_trial_1.png" in result.stdout
    assert ("small_cdf.png" in result.stdout) == (name == "format_2")
    assert ("have no users' rates" in result.stderr) == (name == "format_1")
    cli(*RUN, "--trials", 2)
    assert computed == []
    for kind in ("trials", "sites", "summary"):
        old = table(kind, STORED / name)
        assert table(kind).iloc[:, : old.shape[1]].equals(old)
    assert "format: 2" in Path("results/small/config.yaml").read_text()


def test_what_old_rows_lack_stays_empty_and_so_does_its_mean(cli, small):
    shutil.copytree(STORED / "format_1", "results/small")
    cli(*RUN, "--set", "algorithms=[greedy, lyu]")
    trials, summary = table("trials"), table("summary")
    old = (trials.trial < 2) & (trials.algorithm == "greedy")
    assert trials[NEW][old].isna().all(axis=None)
    assert trials[NEW][~old].notna().all(axis=None)
    assert trials.on_grid.all()
    assert summary.jain.isna().tolist() == [True, False] * 2
    assert set(table("rates").algorithm) == {"lyu"}
    assert "--fresh" in cli("plot", "results", "--cdf").stderr


def test_rows_of_users_redrawn_under_a_fleet_are_not_added_to(cli, small):
    shutil.copytree(STORED / "format_1", "results/small")
    record = Path("results/small/config.yaml")
    record.write_text(record.read_text().replace("limits:\n", "limits:\n  fleet: 3\n"))
    run = (*RUN, "--set", "limits.fleet=3", "--set", "algorithms=[search]")
    assert "--fresh" in cli(*run, status=2).stderr
    assert "drew users again" in cli(*run, status=2).stderr
    assert "another rule" in cli("plot", "results", "--trial", 0).stderr
    cli(*run, "--fresh")
    cli(*run, "--trials", 4)
