"""A results folder: its lock, its record of settings, and the refusal to mix settings."""

import errno
import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import IO, Any

from absplace import __version__
from absplace.config.load import Config, load_config
from absplace.config.yaml_text import dump_yaml
from absplace.errors import InputError, brief, listing
from absplace.formats.files import write_text
from absplace.plots.metrics import METRICS
from absplace.plots.tables import SUFFIXES
from absplace.runner.formats import FORMAT, has_old_users
from absplace.runner.study import Study

log = logging.getLogger(__name__)

RECORD, JOURNAL, UNFINISHED = "config.yaml", "journal.jsonl", ".unfinished"
SUMMARY, TRIALS, SITES, RATES = "summary.csv", "trials.csv", "sites.csv", "rates.csv"
FIGURE_FORMATS = ("png", "pdf", "svg")

_PACKAGES = ("numpy", "scipy", "numba", "clarabel")
_FRESH = "Use --fresh to replace those results, or --out for another folder"


@contextmanager
def claimed(folder: Path, study: Study, fresh: bool) -> Iterator[None]:
    """Hold a folder for one run, having made sure that what it holds is of the same settings."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / ".lock").open("a") as lock:
        if not _lock(lock):
            raise InputError(f"{folder}: another run is writing here; wait for it, or use --out")
        ours = [folder / name for name in (JOURNAL, TRIALS, SITES, RATES, SUMMARY, RECORD)]
        if study.config.path.resolve() in map(Path.resolve, ours):
            raise InputError(f"{folder}: the results would overwrite their config; use --out")
        ours += _drawn(folder)
        earlier: dict[str, Any] = {}
        if fresh:
            for path in ours:
                path.unlink(missing_ok=True)
        elif any(path.exists() for path in ours):
            record = _fitting_record(folder, study)
            if (folder / JOURNAL).exists():
                earlier = record.experiment.provenance or {}
            elif (folder / SUMMARY).exists() and not _contains(study.config, record):
                _set_aside(folder)
        (folder / UNFINISHED).touch()
        write_text(folder / RECORD, _record(folder, study, earlier))
        before = _summary(folder)
        yield
        (folder / UNFINISHED).unlink()
        if _summary(folder) != before:
            _warn_of_old_figures(folder)


def figure_path(folder: Path, form: str, kind: str = "") -> Path:
    name = folder.resolve().name
    return folder / (f"{name}_{kind}.{form}" if kind else f"{name}.{form}")


def _drawn(folder: Path) -> list[Path]:
    """The figures and tables in a folder that `plot` may have written."""
    kinds = "|".join(["times", "cdf", r"trial_\d+", *METRICS])
    figures, tables = "|".join(FIGURE_FORMATS), "|".join(SUFFIXES.values())
    pattern = rf"{re.escape(folder.resolve().name)}((_({kinds}))?\.({figures})|\.({tables}))"
    return [path for path in folder.iterdir() if re.fullmatch(pattern, path.name)]


def _summary(folder: Path) -> bytes:
    return (folder / SUMMARY).read_bytes() if (folder / SUMMARY).exists() else b""


def _warn_of_old_figures(folder: Path) -> None:
    """A run draws only its own figure. The others stay, as a table may have been edited."""
    old = sorted(path.name for path in _drawn(folder) if path != figure_path(folder, "png"))
    if old:
        fix = "`absplace plot` makes them again"
        log.warning(
            "%s: the rows have changed since these were made: %s; %s", folder, listing(old), fix
        )


def read_record(folder: Path) -> Config:
    """The settings of the results in a folder."""
    record = load_config(folder / RECORD)
    stored = (record.experiment.provenance or {}).get("format")
    if stored not in range(1, FORMAT + 1):
        fault = "was not written by `absplace run`" if stored is None else "needs a later absplace"
        raise InputError(f"{folder / RECORD} {fault}")
    return record


def _fitting_record(folder: Path, study: Study) -> Config:
    """The record of a folder's results, which are refused if they are of other settings."""
    try:
        record = read_record(folder)
    except InputError as error:
        raise InputError(
            f"{folder} holds results of unknown settings ({error}). {_FRESH}"
        ) from None
    earlier = record.experiment.provenance or {}
    before, after = _settings(record), _settings(study.config)
    changes = [
        f"{key} was {brief(before.get(key))} and is now {brief(after.get(key))}"
        for key in before | after
        if before.get(key) != after.get(key)
    ]
    inputs, specs = earlier.get("inputs", {}), earlier.get("algorithms", {})
    changes += [f"{f} was edited" for f, now in study.inputs.items() if inputs.get(f, now) != now]
    changes += [
        f"algorithm {title} was {specs[title]} and is now {configured.spec}"
        for title, configured in zip(study.titles, study.algorithms, strict=True)
        if specs.get(title, configured.spec) != configured.spec
    ]
    if changes:
        raise InputError(f"{folder} holds results of other settings: {listing(changes)}. {_FRESH}")
    if (folder / JOURNAL).exists() and has_old_users(record, [study.config]):
        raise InputError(
            f"{folder} holds rows of an earlier absplace, which drew users again under "
            f"limits.fleet if they were out of reach; new rows would not compare. {_FRESH}"
        )
    return record


def _contains(config: Config, other: Config) -> bool:
    """Whether a run of one config makes every row of the other's."""
    own, theirs = config.experiment, other.experiment
    listed = {entry.title for entry in own.algorithms}
    return (
        own.trials >= theirs.trials
        and all(entry.title in listed for entry in theirs.algorithms)
        and {p.model_dump_json() for p in config.points}
        >= {p.model_dump_json() for p in other.points}
    )


def _set_aside(folder: Path) -> None:
    """Keep a summary whose trials are not here, as in a fresh clone, from a smaller run."""
    aside = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
    aside.mkdir()
    for path in (folder / RECORD, folder / SUMMARY, folder / RATES, *_drawn(folder)):
        if path.exists():
            path.replace(aside / path.name)
    log.warning("%s held the summary of a larger run; that is now in %s", folder, aside)


def _settings(config: Config) -> dict[str, Any]:
    """By dotted key, the settings that all points share; and which keys are swept."""
    swept = sorted(config.experiment.sweep)
    flat = dict(_flatten(config.points[0].model_dump(mode="json")))
    shared = {
        k: v for k, v in flat.items() if not f"{k}.".startswith(tuple(f"{s}." for s in swept))
    }
    return {"the set of swept keys": swept} | shared


def _flatten(tree: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(tree, dict | list):
        yield key, tree
        return
    for part, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield from _flatten(branch, f"{key}.{part}".lstrip("."))


def _record(folder: Path, study: Study, earlier: dict[str, Any]) -> str:
    # The journal keeps rows that this run does not ask for, so their settings stay on record.
    specs = {title: c.spec for title, c in zip(study.titles, study.algorithms, strict=True)}
    used = earlier.get("packages", [])
    present = {"absplace": __version__} | {name: version(name) for name in _PACKAGES}
    if used and present not in used:
        log.warning("other package versions made the earlier rows; --fresh computes them again")
    provenance = {
        "format": FORMAT,
        "packages": used + [present] * (present not in used),
        "inputs": earlier.get("inputs", {}) | study.inputs,
        "algorithms": earlier.get("algorithms", {}) | specs,
    }
    if any(point.files() for point in study.config.points):
        provenance["source"] = _relative(study.config.path.parent, folder)
    return dump_yaml(study.config.resolved() | {"provenance": provenance})


def _relative(source: Path, folder: Path) -> str:
    """The way from the results to their input files, which holds when a project is moved."""
    try:
        return Path(os.path.relpath(source.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return source.resolve().as_posix()


def _lock(file: IO[str]) -> bool:
    """Take a lock that ends with the process, however that ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some cluster file systems have no locks at all; that must not stop the first run.
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True
