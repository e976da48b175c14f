import gc
import os
import shutil
import sys
import warnings
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from absplace import load_scenario, serves
from absplace.commands.run import run
from absplace.runner import workers
from absplace.runner.journal import Journal
from absplace.runner.summary import summarise
from tests.support import ROOT

RUN = ("run", "small.yaml", "--jobs", "1")


def trials(folder="results/small"):
    return pd.read_csv(f"{folder}/trials.csv").drop(columns="seconds")


def test_a_run_writes_tidy_rows_whose_sites_serve_that_trials_users(cli, small):
    output = cli(*RUN, "--set", "sweep={users.min_rate: [5 Mb/s, 15 Mb/s]}").stdout
    rows, sites = trials(), pd.read_csv("results/small/sites.csv")
    assert list(rows.columns[:4]) == ["users.min_rate", "trial", "algorithm", "status"]
    assert rows["users.min_rate"].tolist() == [5e6] * 9 + [15e6] * 9
    for (rate, trial, _), chosen in sites.groupby(["users.min_rate", "trial", "algorithm"]):
        problem = load_scenario(small, {"users.min_rate": f"{rate} b/s"}).problem(trial)
        assert serves(problem, chosen.site)
        np.testing.assert_allclose(chosen[["x", "y", "z"]], problem.sites[chosen.site])
    assert len(sites) == rows.num_abs.sum()
    assert "excess" in output


def test_rows_do_not_depend_on_the_order_of_the_algorithms(cli, small):
    cli(*RUN)
    cli(*RUN, "--out", "other", "--set", "algorithms=[exact, galkin]")
    both = trials("other/small").merge(trials())
    assert len(both) == 6


def test_only_what_is_new_is_computed_and_nothing_is_lost(cli, small, computed, tmp_path):
    def newly(*arguments):
        computed.clear()
        cli(*RUN, "--set", "sweep={users.count: [5]}", *arguments)
        return list(computed)

    assert len(newly()) == 9
    summary = (tmp_path / "results/small/summary.csv").read_bytes()
    assert newly("--trials", 4) == [(3, "galkin"), (3, "greedy"), (3, "exact")]
    assert newly("--set", "algorithms=[lyu, exact]") == [(0, "lyu"), (1, "lyu"), (2, "lyu")]
    assert len(newly("--set", "sweep={users.count: [4, 5]}")) == 9
    assert newly("--set", "radio.tx_power=20 dBm") == []
    assert (tmp_path / "results/small/summary.csv").read_bytes() == summary


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("buildings.height=30", "buildings.height was 53.0 and is now 30.0"),
        ("seed=2", "seed was 0 and is now 2"),
        ("sweep={users.count: [12]}", "swept keys"),
        ("algorithms=[{name: galkin, starts: 2}]", "algorithm galkin was"),
    ],
)
def test_other_settings_are_refused_until_fresh(cli, small, change, message):
    cli(*RUN)
    before = trials()
    error = cli(*RUN, "--set", change, status=2).stderr
    assert message in error
    assert "--fresh" in error
    assert trials().equals(before)
    cli(*RUN, "--set", change, "--fresh")


def test_an_edited_input_file_is_noticed(cli, small, write):
    arguments = (*RUN, "--set", "users={file: users.csv, min_rate: 5 Mb/s}")
    write("users.csv", "x,y\n0,0")
    cli(*arguments)
    write("users.csv", "x,y\n0,1")
    assert "users.csv was edited" in cli(*arguments, status=2).stderr


def test_a_full_disk_loses_nothing_that_was_finished(cli, small, computed, tmp_path, monkeypatch):
    cli(*RUN, "--out", "whole")
    journal, run_job = tmp_path / "results/small/journal.jsonl", workers.run_job

    def fill_disk(study, job):
        if job.trial == 2:
            journal.write_bytes(journal.read_bytes() + b'[[["{}",2,')
            raise OSError(28, "No space left on device", str(journal))
        return run_job(study, job)

    with monkeypatch.context() as patch:
        patch.setattr(workers, "run_job", fill_disk)
        assert "No space left" in cli(*RUN, status=2).stderr
    computed.clear()
    cli(*RUN)
    assert {trial for trial, _ in computed} == {2}
    assert trials().equals(trials("whole/small"))


def test_a_full_disk_gives_our_message_alone_while_jobs_are_in_flight(cli, small, monkeypatch):
    def full(journal, keys, rows):
        raise OSError(28, "No space left on device", "journal.jsonl")

    def threads(study, count, series):
        monkeypatch.setitem(workers.STUDIES, "key", study)
        return nullcontext(workers.Workers("key", {"n_jobs": 2, "backend": "threading"}, ()))

    monkeypatch.setattr(Journal, "add", full)
    monkeypatch.setattr("absplace.runner.run.local_workers", threads)
    monkeypatch.setattr(workers, "run_job", lambda study, job: [])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert "No space left" in cli(*RUN, "--trials", 50, status=2).stderr
        gc.collect()
    assert not [warning for warning in caught if "joblib" in warning.filename]


def test_ten_million_trials_start_at_once_and_count_what_is_done(cli, small, monkeypatch):
    def stop(study, job):
        raise KeyboardInterrupt

    cli(*RUN)
    asked, has = [], Journal.has
    monkeypatch.setattr(Journal, "has", lambda self, key: asked.append(key) or has(self, key))
    monkeypatch.setattr(workers, "run_job", stop)
    assert "0/29999991 rows" in cli(*RUN, "--trials", 10_000_000, status=130).stderr
    assert len(asked) < 100


def test_a_run_finishes_though_nobody_reads_its_output(small, tmp_path, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        patch.setattr(sys, "stderr", pipe)
        assert run([small], tmp_path, {"trials": 1}, 1, False, None) == 0
    assert (tmp_path / "small/small.png").exists()
    assert not (tmp_path / "small/.unfinished").exists()


def test_free_positions_may_beat_the_optimum_but_never_change_it():
    rows = pd.DataFrame(
        {
            "trial": [0, 1] * 2,
            "algorithm": ["exact", "exact", "swarm", "swarm"],
            "status": "ok",
            "num_abs": [4, 5, 3, 3],
            "lower_bound": [4, 4, None, None],
            "optimal": [True, False, False, False],
            "on_grid": [True, True, False, False],
            "served": 1.0,
            "problem": "truth 0",
        }
    )
    summary = summarise(rows, [], "exact")
    assert summary.excess_percent.tolist() == [0, -25]
    assert summary.excess_trials.tolist() == [1, 1]
    assert summary.on_grid.tolist() == [1, 0]


def test_failed_and_skipped_trials_are_rows_with_reasons(cli, small):
    entries = "[{name: huang, max_users: 5}, {name: lyu, association: single}, greedy]"
    cli(*RUN, "--set", f"algorithms={entries}", "--set", "users.min_rate=150 Mb/s")
    rows = trials()
    assert rows.status.tolist() == ["skipped", "failed", "ok"] * 3
    assert rows.message[rows.status != "ok"].notna().all()
    assert rows.num_abs[rows.status != "ok"].isna().all()


def test_plans_on_other_maps_are_scored_on_the_true_channel(cli, small):
    entries = "[exact, {name: exact, label: naive, map: free_space},"
    entries += "{name: exact, label: learned, map: estimated, margin: 3 dB}]"
    cli(*RUN, "--set", f"algorithms={entries}")
    summary = pd.read_csv("results/small/summary.csv", index_col="algorithm")
    assert summary.served["exact"] == summary.served["learned"] == 1
    assert summary.served["naive"] < 0.9
    assert summary["mean"]["naive"] < summary["mean"]["exact"] < summary["mean"]["learned"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("algorithms=[]", "list at least one"),
        ("algorithms=[admm, admm]", "give one of them a `label`"),
        ("limits.fleet=2", "galkin cannot plan a fixed fleet"),
        ("baseline=gredy", "did you mean 'greedy'"),
        ("sweep={users.min_rate: [1 Mb/s, 1 Tb/s]}", "hardly anyone can reach"),
    ],
)
def test_bad_input_stops_a_run_before_it_writes(cli, small, tmp_path, change, message):
    assert message in cli(*RUN, "--set", change, status=2).stderr
    assert not (tmp_path / "results").exists()


def test_the_summary_has_paired_differences_and_the_excess_over_proved_optima():
    ours, theirs = np.array([3, 5, 4, 6]), np.array([2, 4, 4, 3])
    rows = pd.DataFrame(
        {
            "trial": [0, 1, 2, 3] * 2,
            "algorithm": ["a"] * 4 + ["b"] * 4,
            "status": "ok",
            "num_abs": [*ours, *theirs],
            "lower_bound": [None] * 4 + [2, 4, 4, 2],
            "optimal": [False] * 4 + [True] * 3 + [False],
            "served": 1.0,
            "problem": "truth 0",
        }
    )
    a, b = summarise(rows, [], "b").to_dict("records")
    low, high = stats.ttest_rel(ours, theirs).confidence_interval()
    assert (a["diff"] - a["diff_ci95"], a["diff"] + a["diff_ci95"]) == pytest.approx(
        (low, high), abs=1e-4
    )
    assert (a["excess_percent"], a["excess_trials"]) == (20, 3)
    assert (b["proved"], b["diff"], b["mean"]) == (3, 0, 3.25)


def test_the_shipped_results_plot_from_what_git_holds_and_fit_their_configs(cli, tmp_path):
    per_trial = shutil.ignore_patterns("trials.csv", "sites.csv", "journal.jsonl", "*.png")
    shutil.copytree(ROOT / "results", tmp_path / "results", ignore=per_trial)
    drawn = cli("plot", "results").stdout.split()
    assert {f"results/{name}/{name}.png" for name in ("num_users", "height", "min_rate")} <= set(
        drawn
    )
    cli("run", ROOT / "configs/as_written.yaml", "--trials", 1, "--jobs", 1)
    kept = (tmp_path / "results/as_written/earlier-1/summary.csv").read_text()
    assert kept == (ROOT / "results/as_written/summary.csv").read_text()


def test_a_run_that_is_all_skipped_says_so(cli, small):
    settings = ["--set=algorithms=[{name: huang, max_users: 1}]", "--set=sweep={seed: [1, 2]}"]
    assert "no trial has a placement" in cli(*RUN, *settings, status=1).stderr
