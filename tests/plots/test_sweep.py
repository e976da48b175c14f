import numpy as np
import pandas as pd
import pytest

from absplace.plots.style import looks, save
from absplace.plots.sweep import sweep_figure
from absplace.plots.tables import summary_table


def summary(keys, algorithms=("galkin", "exact"), **columns):
    index = pd.MultiIndex.from_product([*keys.values(), algorithms], names=[*keys, "algorithm"])
    counts = {"trials": 9, "ok": 9, "proved": 9, "failed": 0, "skipped": 0, "error": 0}
    means = {"mean": np.arange(len(index)) + 1.0, "ci95": 0.5, "served": 1.0, "served_ci95": 0.0}
    return pd.DataFrame(counts | means | columns, index).reset_index()


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_one_key_gives_lines_in_its_unit_with_the_authors_names():
    figure = sweep_figure(summary({"users.min_rate": [5e6, 1e6]}), ["users.min_rate"])
    [axes] = figure.axes
    assert axes.get_xlabel() == "Minimum rate (Mb/s)"
    assert axes.containers[0].lines[0].get_xydata().tolist() == [[1, 3], [5, 1]]
    assert legend(figure) == ["Galkin et al.", "Optimum"]


def test_an_unproved_result_is_not_called_the_optimum():
    figure = sweep_figure(summary({"seed": [1, 2]}, proved=8), ["seed"])
    assert legend(figure)[1] == "Exact, best found"


def test_two_keys_give_panels_and_none_gives_dots():
    keys = {"users.count": [1, 2], "radio.noise_power": [1e-10, 1e-12]}
    titles = [axes.get_title() for axes in sweep_figure(summary(keys), list(keys)).axes]
    assert titles == ["Noise power: -70 dBm", "Noise power: -90 dBm"]
    count, served = sweep_figure(summary({}, served=0.9), []).axes
    assert [label.get_text() for label in count.get_yticklabels()] == ["Galkin et al.", "Optimum"]
    assert served.get_xlabel() == "Users served (%)"


@pytest.mark.parametrize("keys", [{}, {"users.count": [5]}, {"channel.model": ["urban"]}])
def test_failures_are_marked_even_if_no_trial_is_left(keys, tmp_path):
    table = summary(keys, ok=[0, 7], failed=[9, 2], mean=[np.nan, 3], ci95=[np.nan, 1])
    save(figure := sweep_figure(table, list(keys)), tmp_path / "figure.pdf")
    assert [text.get_text() for text in figure.axes[0].texts] == ["\u00d79", "\u00d72"]


@pytest.mark.parametrize("keys", [{}, {"users.count": [5]}])
def test_bars_end_at_the_possible_values(keys):
    table = summary(keys, ci95=6.0, served=0.9, served_ci95=0.3)
    ends = []
    for axes in sweep_figure(table, list(keys)).axes:
        [bar] = axes.containers[0].lines[2][0].get_segments()
        ends += list(bar[:, len(keys)])
    assert ends == pytest.approx([0, 7, 60, 100])


def test_labels_stay_text(tmp_path):
    labels = [r"$\broken{$", "_hidden"]
    save(figure := sweep_figure(summary({"seed": [1, 2]}, labels), ["seed"]), tmp_path / "a.svg")
    assert legend(figure) == labels


def test_an_algorithm_keeps_its_look_whatever_its_company():
    many = looks(
        ["mine", "galkin", "hammouti", "lyu", "huang", "lp", "admm", "admm_tight", "exact"]
    )
    assert many["admm"] == looks(["admm"])["admm"]
    assert (
        len({look.color for look in many.values()}) == len({k.marker for k in many.values()}) == 9
    )


def test_tables_keep_labels_as_text_and_say_what_a_mean_leaves_out():
    empty = dict.fromkeys(["sum_rate_bps", "min_rate_bps", "jain"], np.nan)
    table = summary({}, ["[a]_&\\x|\n<b>"], ok=7, **empty)
    latex = r"{[}a]\_\&\textbackslash{}x\textbar{} \textless{}b\textgreater{} & 1.00 $\pm$ 0.50"
    assert latex + r" & 7 of 9 \\" in summary_table(table, [], "latex")
    assert r"| \[a\]\_\&\\x\| \<b\> | 1.00" in summary_table(table, [], "markdown")
