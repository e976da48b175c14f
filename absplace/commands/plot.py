"""`absplace plot`."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from absplace.commands.console import say
from absplace.errors import InputError, located
from absplace.formats.files import write_text
from absplace.plots.metrics import metric_named
from absplace.plots.style import save
from absplace.plots.tables import SUFFIXES
from absplace.runner.folder import SUMMARY, UNFINISHED, figure_path
from absplace.runner.results import NotStoredError, StoredRun

log = logging.getLogger(__name__)


def plot(
    root: Path,
    form: str,
    *,
    times: bool = False,
    metrics: Sequence[str] = (),
    cdf: bool = False,
    trial: int | None = None,
    table: str | None = None,
) -> None:
    """Draw the run in a folder, or each of the runs under it."""
    with located("--metric"):
        for name in metrics:
            metric_named(name)
    for folder in _finished(root):
        run = StoredRun(folder)
        figures: dict[str, Callable[[], Figure]] = {"": run.figure}
        if times:
            figures["times"] = partial(run.figure, "seconds")
        figures |= {name: partial(run.figure, name) for name in metrics}
        if cdf:
            figures["cdf"] = run.cdf
        if trial is not None:
            figures[f"trial_{trial}"] = partial(run.placements, trial)
        for kind, draw in figures.items():
            try:
                save(draw(), path := figure_path(folder, form, kind))
                say(str(path))
            except NotStoredError as error:  # the other figures and runs can still be drawn
                log.warning("%s", error)
        if table is not None:
            write_text(path := figure_path(folder, SUFFIXES[table]), run.table(table))
            say(str(path))


def _finished(root: Path) -> list[Path]:
    if (root / SUMMARY).is_file():
        folders = [root]
    else:
        folders = sorted(path.parent for path in root.glob(f"*/{SUMMARY}"))
    if not folders:
        fault = "no finished run is in this folder" if root.is_dir() else "no such folder"
        raise InputError(f"{root}: {fault}; make one with `absplace run CONFIG --out {root}`")
    for marker in sorted([*root.glob(UNFINISHED), *root.glob(f"*/{UNFINISHED}")]):
        fate = "its figure is of the run before" if marker.parent in folders else "it is left out"
        log.warning("%s: this run has not finished, so %s", marker.parent, fate)
    return folders
