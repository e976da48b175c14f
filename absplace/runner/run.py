"""Run a study into a results folder, computing only what is not there yet."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing
from itertools import chain, islice
from pathlib import Path
from time import monotonic

import pandas as pd
from joblib import cpu_count

from absplace.errors import require_extra
from absplace.formats.tables import write_table
from absplace.runner.dispatch import dispatch
from absplace.runner.folder import JOURNAL, RATES, SITES, SUMMARY, TRIALS
from absplace.runner.journal import Journal, Key
from absplace.runner.rates import rate_quantiles
from absplace.runner.study import Study
from absplace.runner.summary import summarise
from absplace.runner.trial import Job
from absplace.runner.workers import Venue, Workers, local_workers
from absplace.scenario.algorithms import canonical

_FEW_JOBS = 24
_START_UP = 3.0  # seconds
_COLUMNS = [
    "trial",
    "algorithm",
    "status",
    "num_abs",
    "lower_bound",
    "seconds",
    "message",
    "optimal",
    "served",
    "served_priority",
    "sum_rate_bps",
    "min_rate_bps",
    "jain",
    "redrawn",
    "on_grid",
]


def run_study(
    study: Study, folder: Path, venue: Venue, progress: Callable[[int, int], None]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fill a claimed folder, telling `progress` the rows done and due; return its two tables."""
    journal = Journal(folder / JOURNAL)
    points = [canonical(point.values) for point in study.points]
    algorithms = [configured.spec + configured.code for configured in study.algorithms]

    def keys(job: Job) -> list[Key]:
        return [(points[job.point], job.trial, algorithms[n]) for n in job.algorithms]

    def missing() -> Iterator[Job]:
        for job in _all_jobs(study):
            if due := tuple(n for n, key in enumerate(keys(job)) if not journal.has(key)):
                yield job._replace(algorithms=due)

    # Jobs are made as they are needed: a list of millions would hold up the start.
    done, total = 0, _rows_due(journal, points, study.config.experiment.trials, algorithms)
    local = venue.scheduler is None and not study.has_own_code
    for count, batch in _batches(missing(), venue.jobs, local):
        with (
            _workers(study, count, venue) as workers,
            closing(dispatch(workers, batch)) as finished,
        ):
            progress(done, total)
            for job, rows in finished:
                journal.add(keys(job), rows)
                progress(done := done + len(rows), total)

    table = [
        study.points[job.point].values
        | {"trial": job.trial, "algorithm": title}
        | journal.rows[key]
        for job in sorted(_all_jobs(study))
        for title, key in zip(study.titles, keys(job), strict=True)
    ]
    return _write_tables(study, folder, table)


def _rows_due(journal: Journal, points: list[str], trials: int, algorithms: list[str]) -> int:
    wanted, listed = set(points), Counter(algorithms)
    there = sum(
        listed[algorithm]
        for point, trial, algorithm in filter(journal.has, journal.rows)
        if point in wanted and trial < trials
    )
    return len(points) * trials * len(algorithms) - there


def _batches(
    waiting: Iterator[Job], jobs: int | None, local: bool
) -> Iterator[tuple[int, Iterator[Job]]]:
    """Workers, and their jobs. A `local` run of a few begins in this process, as starting workers
    takes seconds, and turns to them only if it is not done by then."""
    first = list(islice(waiting, _FEW_JOBS + 1))
    waiting = chain(first, waiting)
    if jobs is None and local and 0 < len(first) <= _FEW_JOBS:
        yield 1, _until(waiting, monotonic() + _START_UP)
    if first := list(islice(waiting, jobs or cpu_count())):
        yield len(first), chain(first, waiting)


def _until(jobs: Iterator[Job], end: float) -> Iterator[Job]:
    while monotonic() < end and (job := next(jobs, None)) is not None:
        yield job


def _all_jobs(study: Study) -> Iterator[Job]:
    """Trial by trial across the sweep, so that the time remaining is foreseen well."""
    everyone = tuple(range(len(study.algorithms)))
    for trial in range(study.config.experiment.trials):
        for point in range(len(study.points)):
            yield Job(point, trial, everyone)


def _workers(study: Study, count: int, venue: Venue) -> AbstractContextManager[Workers]:
    if venue.scheduler is None:
        return local_workers(study, count, venue.series)
    require_extra("cluster", "--scheduler")
    from absplace.runner.cluster import cluster_workers

    return cluster_workers(study, venue.scheduler)


def _write_tables(
    study: Study, folder: Path, rows: list[dict[str, object]]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    swept = list(study.config.experiment.sweep)
    frame = pd.DataFrame(rows, columns=[*swept, *_COLUMNS, "problem", "sites", "rates"])
    summary = summarise(frame, swept, study.config.experiment.baseline or study.titles[0])
    trials = frame[[*swept, *_COLUMNS]].astype({"num_abs": "Int64", "lower_bound": "Int64"})
    chosen = frame[[*swept, "trial", "algorithm", "sites"]].explode("sites").dropna(subset="sites")
    found = chosen.pop("sites").tolist()
    names = ["site", "x", "y", "z", "altitude"][: max(map(len, found), default=4)]
    places = pd.DataFrame(found, columns=names).astype({"site": "Int64"})
    write_table(folder / TRIALS, trials.round({"seconds": 6}))
    write_table(folder / SITES, pd.concat([chosen.reset_index(drop=True), places], axis=1))
    write_table(folder / RATES, rate_quantiles(frame, [*swept, "algorithm"]))
    write_table(folder / SUMMARY, summary)
    return trials, summary
