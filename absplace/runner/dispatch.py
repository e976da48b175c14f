"""Send jobs through joblib, and turn a crashed worker into a row."""

import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain

from joblib import Parallel, delayed

from absplace.runner.trial import Job, Row, error_row
from absplace.runner.workers import Workers, work

_CRASHED = "the worker crashed or was killed (out of memory?)"


def dispatch(workers: Workers, jobs: Iterable[Job]) -> Generator[tuple[Job, list[Row]]]:
    """Yield each job with its rows, as they finish.

    A crash loses every job in flight and does not say which caused it. Those jobs are run again,
    one algorithm at a time, and only one that crashes on its own becomes an error row.
    """
    waiting = iter(jobs)
    flying: dict[Job, None] = {}

    def take_off() -> Iterator[Job]:
        for job in waiting:
            flying[job] = None
            yield job

    while (first := next(waiting, None)) is not None:
        flying[first] = None
        try:
            with closing(_parallel(workers, chain([first], take_off()))) as results:
                for job, rows in results:
                    del flying[job]
                    yield job, rows
        except workers.crashes:
            for job in list(flying):
                del flying[job]
                for algorithm in job.algorithms:
                    yield _alone(workers, job._replace(algorithms=(algorithm,)))


def _alone(workers: Workers, job: Job) -> tuple[Job, list[Row]]:
    try:
        [result] = _parallel(workers, [job])
    except workers.crashes:
        return job, [error_row(_CRASHED)]
    return result


def _parallel(workers: Workers, jobs: Iterable[Job]) -> Generator[tuple[Job, list[Row]]]:
    parallel = Parallel(return_as="generator_unordered", batch_size=1, **workers.options)
    results = parallel(delayed(work)(workers.key, job) for job in jobs)
    try:
        # Not `yield from`, which would close the results before we can.
        while (result := next(results, None)) is not None:
            yield result
    finally:
        # Whatever stopped us has its own message; joblib would add one about unused jobs.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
            results.close()
