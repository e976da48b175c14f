"""The shipped summaries against the authors' own placers, and against the paper's claim."""

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT, shared

pytestmark = pytest.mark.parametrize("name", ["num_users", "height", "min_rate"])


def shipped(name):
    summary = pd.read_csv(ROOT / "results" / name / "summary.csv")
    return summary.rename(columns={summary.columns[0]: "x"}).set_index(["algorithm", "x"])


def standard_errors_above(first, second):
    return (first["mean"] - second["mean"]) / np.hypot(first["sem"], second["sem"]).clip(1e-9)


def test_means_agree_with_the_authors_placers_within_three_standard_errors(name):
    reference = pd.read_csv(shared("reference/figures.csv")).query("config == @name")
    theirs, ours = reference.set_index(["algorithm", "x"]), shipped(name)
    for placer in ("galkin", "lyu"):
        assert (standard_errors_above(ours.loc[placer], theirs.loc[placer]).abs() <= 3).all()
    assert (standard_errors_above(ours.loc["lp"], theirs.loc["lp"]) <= 3).all()


def test_admm_is_at_or_below_every_competitor_within_three_standard_errors(name):
    summary = shipped(name)
    rivals = summary[summary.ok > 0].drop(["admm", "admm_tight", "exact"], level="algorithm")
    admm = summary.loc["admm"].reindex(rivals.index, level="x")
    assert (standard_errors_above(admm, rivals) <= 3).all()
    assert (summary.loc["exact"].proved == 100).all()
