"""Where jobs run: in this process, on local worker processes, or on a Dask cluster.

Each worker gets the study once, and keeps it under a key. Jobs carry only that key.
"""

import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from threading import Thread
from typing import Any
from uuid import uuid4

import psutil
from joblib import parallel_config
from joblib.externals.loky.process_executor import TerminatedWorkerError

from absplace.runner.study import Study
from absplace.runner.trial import Job, Row, run_job

STUDIES: dict[str, Study] = {}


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
def local_workers(study: Study, count: int) -> Iterator[Workers]:
    """Worker processes on this machine. A single one is this process, unless it could crash."""
    key = uuid4().hex
    if count == 1 and not study.has_own_code:
        STUDIES[key] = study
        try:
            yield Workers(key, {"n_jobs": 1}, ())
        finally:
            del STUDIES[key]
        return
    # joblib runs n_jobs=1 in this process, so one lane is two workers given one job at a time.
    options = {"n_jobs": max(count, 2), "pre_dispatch": 2 * count if count > 1 else 1}
    start = {"initializer": _start_worker, "initargs": (key, study, os.getpid())}
    with parallel_config("loky", **start):
        yield Workers(key, options, (TerminatedWorkerError,))


def _start_worker(key: str, study: Study, parent: int) -> None:
    STUDIES[key] = study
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
