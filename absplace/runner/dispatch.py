"""Send jobs through joblib, and turn a crashed worker into a row."""

from collections.abc import Iterable, Iterator
from itertools import chain

from joblib import Parallel, delayed

from absplace.runner.trial import Job, Row, error_row
from absplace.runner.workers import Workers, work

_CRASHED = "the worker crashed or was killed (out of memory?)"


def dispatch(workers: Workers, jobs: Iterable[Job]) -> Iterator[tuple[Job, list[Row]]]:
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
            for job, rows in _parallel(workers, chain([first], take_off())):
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


def _parallel(workers: Workers, jobs: Iterable[Job]) -> Iterator[tuple[Job, list[Row]]]:
    parallel = Parallel(return_as="generator_unordered", batch_size=1, **workers.options)
    results: Iterator[tuple[Job, list[Row]]] = parallel(delayed(work)(workers.key, j) for j in jobs)
    return results
