"""Runs on real processes: workers, crashes, signals, and a Dask cluster on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import dask
import pandas as pd
import pytest
from distributed import LocalCluster
from joblib import Parallel, delayed
from joblib.externals.loky import get_reusable_executor

from absplace.config.load import load_config
from absplace.runner.study import prepare
from absplace.runner.workers import local_workers

PLACERS = """
import os, pathlib, random, time
import numpy as np
from absplace import serves

def random_order(problem, rng):
    order = rng.permutation(problem.num_sites)
    return next(order[:n] for n in range(len(order) + 1) if serves(problem, order[:n]))

def gated(problem, rng):
    # Once four trials have begun, a `gate` file holds up the others.
    here = pathlib.Path(os.environ["ABSPLACE_TEST_FOLDER"])
    with open(here / "calls", "a") as calls:
        print(os.getpid(), file=calls)
    while (here / "gate").exists() and len((here / "calls").read_text().split()) > 4:
        time.sleep(0.05)
    # Free positions, from all three sources of random numbers.
    sites = problem.sites[rng.permutation(problem.num_sites)]
    places = sites + np.random.random((len(sites), 1)) * [0, 0, random.random()]
    places = np.where(problem.allowed(places)[:, None], places, sites)
    return next(places[:n] for n in [*range(1, len(places), 8), len(places)]
                if n == len(places) or serves(problem, places[:n]))

def nonsense(problem, rng):
    return "everywhere"

def raises(problem, rng):
    return 1 / 0

def exits(problem, rng):
    raise SystemExit(3)

def mutates(problem, rng):
    problem.capacity[:] = 1e9

def crashes(problem, rng):
    os._exit(1)
"""
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
RUN = ["run", "small.yaml", "--trials", "12", "--set", "algorithms=[galkin, mine.py:gated, exact]"]
RUN += [
    "--set=channel.shadowing=4 dB",
    "--set=users.hotspots={count: 3, spread: 40}",
    "--set=buildings.height={rayleigh: 20}",
]


@pytest.fixture(autouse=True)
def placers(write, small, tmp_path, monkeypatch):
    monkeypatch.setenv("ABSPLACE_TEST_FOLDER", str(tmp_path))
    return write("mine.py", PLACERS)


@pytest.fixture
def start(tmp_path):
    """Start a run in its own process group, and wait until it is held up midway."""
    started = []

    def start(*arguments):
        (tmp_path / "calls").write_text("")
        (tmp_path / "gate").touch()
        command = [sys.executable, "-m", "absplace", *RUN, *arguments]
        process = subprocess.Popen(
            command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True
        )
        started.append(process)
        wait_for(lambda: len(callers(tmp_path)) > 4 or process.poll() is not None)
        assert process.poll() is None, process.stderr.read()
        return process

    yield start
    (tmp_path / "gate").unlink(missing_ok=True)
    for process in started:
        with process:
            process.kill()


def callers(folder):
    return list(map(int, (folder / "calls").read_text().split()))


def wait_for(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("the run never got there")


def rows(out):
    trials = pd.read_csv(f"{out}/small/trials.csv").drop(columns="seconds")
    assert trials.on_grid.eq(False).any()
    others = [pd.read_csv(f"{out}/small/{name}.csv") for name in ("sites", "rates")]
    return "".join(table.to_csv() for table in (trials, *others))


def test_rows_are_the_same_however_a_run_is_made(cli, start, tmp_path):
    cli(*RUN, "--jobs", 1, "--out", "one")
    cli(*RUN, "--jobs", 2, "--out", "two")
    assert rows("two") == rows("one")

    process = start("--jobs", "2", "--out", "resumed")
    assert "another run is writing" in cli(*RUN, "--out", "resumed", status=2).stderr
    os.killpg(process.pid, signal.SIGINT)
    error = process.communicate()[1]
    assert process.returncode == 130
    assert "carries on" in error
    assert "Traceback" not in error

    process = start("--jobs", "2", "--out", "resumed")
    process.kill()
    process.communicate()  # ends only when the orphaned workers have let go of the pipe
    (tmp_path / "gate").unlink()
    (tmp_path / "calls").write_text("")
    cli(*RUN, "--jobs", 1, "--out", "resumed")
    assert rows("resumed") == rows("one")
    assert 0 < len(callers(tmp_path)) < 12


def test_the_configs_of_one_command_share_their_workers(cli, small, write):
    write("other.yaml", small.read_text().replace("count: 12", "count: 20"))
    cli("run", "small.yaml", "other.yaml", "--jobs", 2)
    cli("run", "other.yaml", "--jobs", 1, "--out", "alone")
    assert Path("alone/other/sites.csv").read_text() == Path("results/other/sites.csv").read_text()

    studies, executors = [prepare(load_config(name)) for name in ("small.yaml", "other.yaml")], []
    for study in studies:
        with local_workers(study, 2, studies) as workers:
            Parallel(**workers.options)([delayed(os.getpid)()])
            executors.append(get_reusable_executor(reuse=True))
    assert executors[0] is executors[1]


@pytest.mark.parametrize("reaped", [True, False])
def test_a_worker_ends_with_its_parent_though_getppid_never_changes(reaped):
    # As on Windows. The watched process is a sibling here, so the worker is never orphaned.
    watch = "import sys; from absplace.runner.workers import _exit_with as watch; "
    watch += "print(flush=True); watch(int(sys.argv[1]))"
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as parent:
        command = [sys.executable, "-c", watch, str(parent.pid)]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as worker:
            try:
                worker.stdout.readline()
                with pytest.raises(subprocess.TimeoutExpired):
                    worker.wait(1)
                parent.kill()
                if reaped:
                    parent.wait()
                assert worker.wait(120) == 1
            finally:
                worker.kill()


def test_dask_gives_the_same_rows_even_if_a_worker_is_killed(cli, start, tmp_path, placers):
    cli(*RUN, "--jobs", 2, "--out", "local")
    with LocalCluster(n_workers=2, **LOOPBACK) as cluster:
        cli(*RUN, "--scheduler", cluster.scheduler_address, "--out", "dask")
        process = start("--scheduler", cluster.scheduler_address, "--out", "killed")
        # The restarted worker has to get everything over the network.
        placers.unlink()
        (tmp_path / "small.yaml").unlink()
        os.kill(callers(tmp_path)[-1], signal.SIGKILL)
        (tmp_path / "gate").unlink()
        assert process.wait() == 0, process.stderr.read()
        assert not [name for name in cluster.scheduler.worker_plugins if "absplace" in name]
    assert rows("dask") == rows("killed") == rows("local")


def test_a_cluster_of_one_thread_survives_a_placer_that_crashes_it(cli):
    entries = "algorithms=[mine.py:crashes, greedy]"
    patience = dask.config.set({"distributed.scheduler.allowed-failures": 0})
    with patience, LocalCluster(n_workers=1, **LOOPBACK) as cluster:
        run = ["run", "small.yaml", "--trials", 1, "--scheduler", cluster.scheduler_address]
        cli(*run, "--set", entries, status=1)
    assert pd.read_csv("results/small/trials.csv").status.tolist() == ["error", "ok"]


def test_an_unreachable_scheduler_is_a_clear_error(cli):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # bound, but not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert "no Dask scheduler answers" in cli(*RUN, "--scheduler", address, status=2).stderr


def test_whatever_a_placer_does_is_an_error_row_and_the_run_goes_on(cli):
    names = ["nonsense", "raises", "exits", "mutates", "crashes"]
    entries = f"algorithms=[{', '.join(f'mine.py:{name}' for name in names)}, greedy]"
    cli("run", "small.yaml", "--trials", 1, "--jobs", 1, "--set", entries, status=1)
    trials = pd.read_csv("results/small/trials.csv")
    assert trials.status.tolist() == ["error"] * 5 + ["ok"]
    reasons = [
        "site indices",
        "division by zero (mine.py, line",
        "SystemExit",
        "read-only",
        "crash",
    ]
    assert all(part in message for part, message in zip(reasons, trials.message, strict=False))


def test_an_edit_to_a_placer_recomputes_only_its_rows(cli, placers):
    run = ["run", "small.yaml", "--jobs", 1, "--set", "algorithms=[galkin, mine.py:random_order]"]
    cli(*run)
    before = pd.read_csv("results/small/trials.csv", index_col="algorithm")
    placers.write_text(PLACERS + "\nrandom_order = lambda problem, rng: range(problem.num_sites)")
    cli(*run)
    after = pd.read_csv("results/small/trials.csv", index_col="algorithm")
    assert after.loc["galkin"].equals(before.loc["galkin"])
    assert (after.num_abs["mine.py:random_order"] > before.num_abs["mine.py:random_order"]).all()


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("none.py:place", "/none.py: no such file"),
        ("mine.py", "name the function too"),
        ("mine.py:raise", "did you mean 'raises'"),
        ("{name: mine.py:raises, speed: 3}", "unexpected keyword argument 'speed'"),
        ("no_such_package.module:place", "No module named"),
        ("broken.py:place", "SyntaxError"),
    ],
)
def test_a_placer_that_cannot_be_called_is_refused_at_once(cli, write, entry, message):
    write("broken.py", "def place(:")
    assert message in cli("run", "small.yaml", "--set", f"algorithms=[{entry}]", status=2).stderr


@pytest.mark.parametrize("algorithm", ["exact", "milp"])
def test_ctrl_c_stops_a_solve_that_would_take_an_hour(tmp_path, algorithm):
    scene = ["users.count=400", "airspace.grid=[24, 24, 3]", "users.min_rate=60 Mb/s"]
    command = [sys.executable, "-m", "absplace", "place", "small.yaml", "--algorithm", algorithm]
    command += ["--time-limit", "3600", *(f"--set={setting}" for setting in scene)]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "placing for" in process.stderr.readline()
            time.sleep(2)
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 130
        finally:
            process.kill()


def test_placers_keep_their_neighbours_and_their_options_apart(cli, tmp_path):
    source = "import helper\ndef place(problem, rng, seed):\n    seed.append(0)\n"
    for count in (50, 60):
        (folder := tmp_path / f"v{count}").mkdir()
        (folder / "helper.py").write_text(f"COUNT = {count}")
        (folder / "mine.py").write_text(source + "    return range(helper.COUNT + len(seed))")
    entries = "[{name: v50/mine.py:place, seed: []}, {name: v60/mine.py:place, seed: []}]"
    cli("run", "small.yaml", "--jobs", 1, "--set", f"algorithms={entries}")
    assert pd.read_csv("results/small/trials.csv").num_abs.tolist() == [51, 61] * 3
