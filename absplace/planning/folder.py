"""A plan's folder: which files in it are ours, and replacing them all or none."""

import json
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import mkdtemp

from absplace.errors import InputError, listing

REPORT = "plan.json"

# A report of release 0.1.0 lists no files, and stands for these.
_UNLISTED = (
    *(f"{name}.csv" for name in ("stations", "users", "links")),
    *(f"{name}.geojson" for name in ("stations", "users")),
    *(f"{name}.png" for name in ("top_view", "view_3d", "fleet")),
)
_NAMES = (
    REPORT,
    *_UNLISTED,
    *("relays.csv", "cells.png", "profiles.png", "report.html", "plan.kmz", "coverage.tif"),
)
_MISSION = re.compile(r"abs_[0-9]+\.(plan|waypoints)")


def check_folder(folder: Path, inputs: Iterable[Path]) -> None:
    """A new plan may replace an old one, but never an input, nor a file that we did not write."""
    for path in (folder, folder / "missions"):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file; choose another --out folder")
    present, sources = _present(folder), [path for path in inputs if path.exists()]
    ours = _listed(folder)
    clashes = [
        folder / name
        for name in present
        if name not in ours or any(source.samefile(folder / name) for source in sources)
    ]
    if clashes:
        raise InputError(
            f"the plan would overwrite {listing(clashes)}; choose another --out folder"
        )


@contextmanager
def replacing_plan(folder: Path) -> Iterator[Path]:
    """Give an empty folder, whose files take the place of the old plan's once all are written."""
    folder.mkdir(parents=True, exist_ok=True)
    scratch = Path(mkdtemp(prefix=".plan-", dir=folder))
    new, old = scratch / "new", scratch / "old"
    moved: list[tuple[Path, Path]] = []
    try:
        new.mkdir()
        yield new
        # The old report leaves first and the new one comes last, so no report has another's files.
        moves = [(folder / name, old / name) for name in _present(folder)]
        moves += [(new / name, folder / name) for name in reversed(_present(new))]
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            moved.append((source, target))
            source.replace(target)
    except BaseException as error:
        # Should this fail too, the scratch folder stays, with the old plan in it.
        for source, target in reversed(moved):
            if not source.exists():
                target.replace(source)
        shutil.rmtree(scratch, ignore_errors=True)
        if isinstance(error, OSError) and error.filename:
            name = str(error.filename).replace(str(new), str(folder))
            raise OSError(error.errno, error.strerror, name) from None
        raise
    else:
        shutil.rmtree(scratch, ignore_errors=True)
    finally:
        with suppress(OSError):
            (folder / "missions").rmdir()


def plan_files(folder: Path) -> list[str]:
    """The names of a plan's files in a folder, but for its report."""
    return [name for name in _present(folder) if name != REPORT]


def _present(folder: Path) -> list[str]:
    """The names that a plan may have and that are there, the report first."""
    paths = [path for name in _NAMES for path in folder.glob(name)]
    paths += sorted(path for path in folder.glob("missions/*") if _MISSION.fullmatch(path.name))
    return [path.relative_to(folder).as_posix() for path in paths]


def _listed(folder: Path) -> list[str]:
    """The report in a folder and the files that it stands for; none unless we wrote it."""
    with suppress(ValueError, OSError, TypeError):
        report = json.loads((folder / REPORT).read_bytes())
        if isinstance(report, dict) and {"version", "num_abs"} <= report.keys():
            return [REPORT, *map(str, report.get("files", _UNLISTED))]
    return []
