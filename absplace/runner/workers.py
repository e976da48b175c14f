"""Where jobs run: in this process, on local worker processes, or on a Dask cluster.

Each worker gets the study once, and keeps it under a key. Jobs carry only that key.
"""

import os
import signal
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from threading import Thread
from typing import Any

import psutil
from joblib import parallel_config
from joblib.externals.loky.process_executor import TerminatedWorkerError

from absplace.runner.study import Study
from absplace.runner.trial import Job, Row, run_job

STUDIES: dict[str, Study] = {}


@dataclass(frozen=True)
class Venue:
    """Where a run is to be computed.

    Attributes:
        jobs: Local workers; None for one a core.
        scheduler: The address of a Dask scheduler, to use in their place.
        series: All studies of one command.
    """

    jobs: int | None = None
    scheduler: str | None = None
    series: Sequence[Study] = ()


@dataclass(frozen=True)
class Workers:
    """A ready backend for joblib.

    Attributes:
        key: Of the study on the workers.
        options: For `joblib.Parallel`.
        crashes: The exceptions that mean that a worker died.
    """

    key: str
    options: dict[str, Any]
    crashes: tuple[type[BaseException], ...]


def work(key: str, job: Job) -> tuple[Job, list[Row]]:
    return job, run_job(STUDIES[key], job)


@contextmanager
def local_workers(study: Study, count: int, series: Sequence[Study] = ()) -> Iterator[Workers]:
    """Worker processes on this machine. A single one is this process, unless it could crash.

    Starting them takes seconds, and joblib keeps them while their initial arguments stay the same.
    So they get the whole `series` of studies at once, but for those with a user's code.
    """
    key = study.key
    if count == 1 and not study.has_own_code:
        STUDIES[key] = study
        try:
            yield Workers(key, {"n_jobs": 1}, ())
        finally:
            del STUDIES[key]
        return
    # joblib runs n_jobs=1 in this process, so one lane is two workers given one job at a time.
    options = {"n_jobs": max(count, 2), "pre_dispatch": 2 * count if count > 1 else 1}
    shared = [other for other in series if not other.has_own_code]
    studies = shared if study in shared else [study]
    start = {"initializer": _start_worker, "initargs": (studies, os.getpid())}
    with parallel_config("loky", **start):
        yield Workers(key, options, (TerminatedWorkerError,))


def _start_worker(studies: list[Study], parent: int) -> None:
    STUDIES.update((study.key, study) for study in studies)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    os.dup2(2, 1)  # what a user's placer prints is no result
    Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """A killed parent cannot stop its workers, so they watch for that."""
    # Not by getppid: on Windows it outlives the parent, and may name a launcher in between.
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)
