"""A run's metrics, and the figures and tables that are made of them."""

import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import absplace
from absplace.runner import workers
from absplace.runner.rates import rate_metrics, rate_quantiles
from absplace.runner.results import StoredRun
from absplace.runner.stored import point_text
from tests.support import SMALL

RUN = ("run", "small.yaml", "--jobs", 1)


def drawn(axes, marker_size):
    [line] = [line for line in axes.lines if line.get_markersize() == marker_size]
    return line.get_xydata()


def test_rates_are_those_of_the_true_channel_whatever_the_map(cli):
    config = yaml.safe_load(SMALL)
    entries = ["greedy", {"name": "greedy", "label": "naive", "map": "free_space"}]
    results = absplace.run(config, {"algorithms": entries}, jobs=1)
    assert results.folder == Path("results/config")
    sites, pooled = pd.read_csv(results.folder / "sites.csv"), []
    for row in results.trials.itertuples():
        own = sites[(sites.trial == row.trial) & (sites.algorithm == row.algorithm)]
        rates = absplace.load_scenario(config).problem(row.trial).capacity[:, own.site].sum(axis=1)
        expected = rates.sum(), rates.min(), rates.mean() ** 2 / np.mean(rates**2)
        assert (row.sum_rate_bps, row.min_rate_bps, row.jain) == pytest.approx(expected)
        pooled += list(rates / 1e6) if row.algorithm == "greedy" else []
    x, share = results.cdf().axes[0].lines[0].get_xydata().T
    assert x[share == 0.5] == pytest.approx(sorted(pooled)[17])
    assert (x[0], x[-1]) == pytest.approx((min(pooled), max(pooled)))
    dot = results.figure("sum_rate_bps").axes[0].lines[0].get_xydata()[0, 0]
    assert dot == pytest.approx(sum(pooled) / 3)
    assert f"| Greedy | {results.summary['mean'][0]:.2f} \u00b1" in results.table()


def test_a_crowd_takes_no_more_room_in_the_journal():
    row = rate_metrics(np.arange(100_001.0))
    assert len(row["rates"]) < 1100
    table = rate_quantiles(pd.DataFrame([row | {"status": "ok", "algorithm": "a"}]), ["algorithm"])
    np.testing.assert_allclose(table.rate_bps, 100_000 * table.share, atol=510)
    assert rate_metrics(np.zeros(3))["jain"] is None


@pytest.mark.renders
def test_a_figure_shows_in_a_notebook(cli, small):
    results = absplace.run(small, {"trials": 1}, jobs=1)
    assert results.figure()._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(absplace.InputError, match="did you mean 'jain'"):
        results.figure("jane")


@pytest.fixture
def in_process(monkeypatch):
    """Users' code runs in worker processes, which are slow to start."""

    def here(study, count, series):
        monkeypatch.setitem(workers.STUDIES, "key", study)
        return nullcontext(workers.Workers("key", {"n_jobs": 1}, ()))

    monkeypatch.setattr("absplace.runner.run.local_workers", here)


@pytest.mark.usefixtures("in_process")
def test_free_positions_have_no_site_and_the_optimum_is_called_the_grids(cli, small, write):
    write("above.py", "def place(problem, rng):\n    return problem.users + [0, 0, 61]")
    assert "on the grid" in cli(*RUN, "--set", "algorithms=[above.py:place, exact]").stdout
    sites = pd.read_csv("results/small/sites.csv")
    assert sites.site.isna().equals(sites.algorithm != "exact")
    legend = StoredRun(Path("results/small")).cdf().legends[0]
    assert legend.get_texts()[1].get_text() == "Optimum on the grid"


def test_many_users_drawn_again_give_a_warning(cli, small):
    assert "drawn again" not in cli(*RUN).stderr
    hard = ["--set=users.min_rate=45 Mb/s", "--set=limits.association=single"]
    error = cli(*RUN, "--fresh", "--set=algorithms=[greedy]", *hard).stderr
    share = pd.read_csv("results/small/trials.csv").redrawn.mean()
    assert f"up to {share:.0%} of a point's users" in error


def test_errors_in_python_name_arguments_and_not_flags(small, tmp_path):
    quick = {"trials": 1, "algorithms": ["greedy"]}
    absplace.run(small, quick, out=tmp_path, jobs=1)
    with pytest.raises(absplace.InputError, match=r"Use fresh=True to .* or `out` for"):
        absplace.run(small, quick | {"users.count": 5}, out=tmp_path, jobs=1)


def test_plot_writes_each_kind_of_file_and_fresh_removes_only_those(cli, small):
    cli(*RUN)
    result = cli("plot", "results", "--metric=jain", "--cdf", "--trial=2", "--table=markdown")
    paths = list(map(Path, result.stdout.split()))
    names = ["small.png", "small_jain.png", "small_cdf.png", "small_trial_2.png", "small.md"]
    assert [path.name for path in paths] == names
    assert "choose from 0 to 2" in cli("plot", "results", "--trial=3", status=2).stderr
    (mine := Path("results/small/small_notes.png")).touch()
    cli(*RUN, "--fresh")
    assert [path for path in (*paths, mine) if path.exists()] == [paths[0], mine]


def test_a_run_that_changes_the_rows_names_the_files_that_show_the_old_ones(cli, small):
    cli(*RUN)
    cli("plot", "results", "--table=markdown")
    assert "small.md" not in cli(*RUN).stderr
    assert "since these were made: small.md;" in cli(*RUN, "--trials=4").stderr
    assert Path("results/small/small.md").exists()


def test_a_trial_is_drawn_on_its_own_scene(cli, small):
    changes = {"users.hotspots": {"count": 2, "spread": 30}, "buildings.height": {"rayleigh": 20}}
    results = absplace.run(small, changes, jobs=1)
    problem = absplace.load_scenario(small, changes).problem(2)
    axes = results.placements(2).axes[1]
    np.testing.assert_allclose(drawn(axes, 3), problem.users[:, :2])
    chosen = absplace.place(problem, "greedy").positions
    np.testing.assert_allclose(drawn(axes, 13), chosen[:, :2])


def test_a_trial_finds_its_files_or_says_why_not(cli, small, write, tmp_path, monkeypatch):
    users = write("users.csv", "x,y\n5,7")
    cli(*RUN, "--set", "users={file: users.csv, min_rate: 5 Mb/s}")
    assert str(tmp_path) not in Path("results/small/config.yaml").read_text()
    monkeypatch.chdir("results")
    assert drawn(StoredRun(Path("small")).placements().axes[0], 3).tolist() == [[5, 7]]
    users.write_text("x,y\n5,8")
    assert "users.csv was edited" in cli("plot", ".", "--trial", 0).stderr
    users.unlink()
    assert "users.csv is gone" in cli("plot", ".", "--trial", 0).stderr


@pytest.mark.usefixtures("in_process")
def test_a_users_channel_is_not_run_to_plot_and_its_edit_stops_a_resume(cli, small, write):
    source = "import numpy as np\ndef gain_db(users, sites):\n"
    source += "    return -40 - 20 * np.log10(np.linalg.norm(users[:, None] - sites, axis=2))\n"
    code, changes = write("own.py", source), {"channel": {"model": "own.py:gain_db"}}
    results = absplace.run(small, changes, jobs=1)
    users = absplace.load_scenario(small, changes).problem(1).users
    code.write_text("open('ran', 'w').close()\n" + source)
    np.testing.assert_allclose(drawn(results.placements(1).axes[0], 3), users[:, :2])
    assert not Path("ran").exists()
    with pytest.raises(absplace.InputError, match=r"own\.py:gain_db was edited"):
        absplace.run(small, changes, jobs=1)


def test_a_summary_with_semicolons_and_decimal_commas_gives_the_same_numbers(cli, small):
    results = absplace.run(small, {"sweep": {"buildings.height": [20.5, 40]}}, jobs=1)
    before, path = results.table(), results.folder / "summary.csv"
    text = re.sub(r"(?<=\d)\.(?=\d)", ",", path.read_text().replace(",", ";"))
    path.write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert "| 20.5 m |" in before
    assert StoredRun(results.folder).table() == before
    assert {point_text(text) for text in ("5,000,000", "5.000.000", "5,00E+06")} == {"5000000"}


def test_swept_zones_are_shown_in_words_but_stored_as_before(cli, small):
    sweep = "sweep={airspace.no_fly: [[], [{box: [0, 0, 90, 80], max_height: 70, name: Port}]]}"
    words = "Port: box (0, 0, 90, 80), up to 70 m"
    assert words in cli(*RUN, "--trials", 1, "--set", sweep).stdout
    run = StoredRun(Path("results/small"))
    ticks = [tick.get_text().replace("\n", " ") for tick in run.figure().axes[0].get_xticklabels()]
    assert ticks == ["none", words]
    assert words in run.table("latex")
    assert '[{""box"": [0.0, 0.0, 90.0, 80.0]' in Path("results/small/summary.csv").read_text()
