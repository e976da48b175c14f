import subprocess
import sys
from pathlib import Path

import pytest

import absplace
from absplace import errors
from absplace.placers.registry import ALGORITHMS
from tests.support import CONFIGS


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["run", "--help"], ["init"]])
def test_the_quick_commands_load_no_heavy_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "absplace", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "absplace.cli" in loaded
    assert not loaded & {"numpy", "scipy", "numba", "pandas", "matplotlib", "joblib"}


def test_every_public_name_resolves():
    assert all(getattr(absplace, name).__name__ == name for name in absplace.__all__)


def test_init_lists_and_writes_examples_but_keeps_edits(cli):
    listing = cli("init").stdout
    assert all(path.stem in listing for path in CONFIGS.glob("*.yaml"))
    assert "`absplace init town`" in cli("place", "configs/town.yaml", status=2).stderr
    cli("init", "town")
    assert len(absplace.load_scenario("town.yaml").users().names) == 60
    Path("town.yaml").write_text("edited")
    assert "would be overwritten" in cli("init", "town", status=2).stderr
    assert "did you mean 'height'" in cli("init", "hieght", status=2).stderr


def test_algorithms_lists_names_options_and_defaults(cli):
    output = cli("algorithms").stdout
    assert all(f"{name} " in output for name in ALGORITHMS)
    assert "floors: [0.0, 0.5, 1.0]" in output


@pytest.mark.renders
def test_plot_draws_other_formats_and_times_and_refuses_nothing_to_draw(cli, small):
    assert "no finished run" in cli("plot", ".", status=2).stderr
    cli(
        "run",
        small,
        "--jobs",
        1,
        "--set",
        "sweep={users.count: [3, 6], limits.backhaul: [null, 1 Gb/s]}",
    )
    drawn = cli("plot", "results/small", "--format", "pdf", "--times").stdout.split()
    assert drawn == ["results/small/small.pdf", "results/small/small_times.pdf"]
    assert all(Path(name).read_bytes().startswith(b"%PDF") for name in drawn)
    Path("results/small/summary.csv").write_text("a,b\n1,2")
    assert "run its config again" in cli("plot", "results", status=2).stderr


def test_a_missing_extra_is_named_with_its_install_command(cli, small, monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda name: None)
    assert 'pip install "absplace[geo]"' in cli("place", CONFIGS / "town.yaml", status=2).stderr
    result = cli("run", small, "--scheduler", "inproc://none", status=2)
    assert 'pip install "absplace[cluster]"' in result.stderr
