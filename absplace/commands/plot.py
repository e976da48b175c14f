"""`absplace plot`."""

import io
import logging
from pathlib import Path

import pandas as pd

from absplace.commands.console import say
from absplace.errors import InputError, located
from absplace.formats.files import read_text
from absplace.formats.tables import plain
from absplace.plots.style import save
from absplace.plots.sweep import SECONDS, sweep_figure
from absplace.runner.folder import SUMMARY, TRIALS, UNFINISHED, figure_path, read_record
from absplace.runner.summary import half_width

log = logging.getLogger(__name__)

_COUNTS = ["trials", "ok", "failed", "skipped", "error", "proved"]
_MEANS = ["mean", "ci95", "served", "served_ci95"]


def plot(root: Path, form: str, times: bool) -> None:
    """Draw the run in a folder, or each of the runs under it."""
    folders = (
        [root]
        if (root / SUMMARY).is_file()
        else sorted(p.parent for p in root.glob(f"*/{SUMMARY}"))
    )
    if not folders:
        fault = "no finished run is in this folder" if root.is_dir() else "no such folder"
        raise InputError(f"{root}: {fault}; make one with `absplace run CONFIG --out {root}`")
    for marker in sorted([*root.glob(UNFINISHED), *root.glob(f"*/{UNFINISHED}")]):
        fate = "its figure is of the run before" if marker.parent in folders else "it is left out"
        log.warning("%s: this run has not finished, so %s", marker.parent, fate)
    for folder in folders:
        say(str(draw_folder(folder, form)))
        if times and (folder / TRIALS).exists():
            say(str(draw_folder(folder, form, times=True)))
        elif times:
            log.warning("%s: run times need %s; run its config here to make that", folder, TRIALS)


def draw_folder(folder: Path, form: str, times: bool = False) -> Path:
    """Draw the summary of one run, or its run times, into its folder."""
    swept = list(read_record(folder).experiment.sweep)
    keys = [*swept, "algorithm"]
    summary = _read(folder / SUMMARY, keys, _COUNTS + _MEANS)
    if times:
        trials = _read(folder / TRIALS, [*keys, "status"], ["seconds"])
        seconds = trials.seconds.where(trials.status == "ok").groupby([trials[key] for key in keys])
        summary = summary.join(seconds.agg(seconds="mean", seconds_ci95=half_width), on=keys)
    path = figure_path(folder, form, times)
    save(sweep_figure(summary, swept, [SECONDS] if times else None), path)
    return path


def _read(path: Path, texts: list[str], numbers: list[str]) -> pd.DataFrame:
    with located(path):
        text = read_text(path)
        try:
            table = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
            values = table[numbers].replace("", "nan").astype(float)
            if len(table):
                return table[texts].map(plain).join(values)
        except (ValueError, KeyError):
            pass
        raise InputError("this is not as `absplace run` wrote it; run its config again to mend it")
