"""Workers on a Dask cluster. Needs the `cluster` extra."""

import logging
import random
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

from distributed import Client, KilledWorker, WorkerPlugin
from joblib import ParallelBackendBase

from absplace.errors import InputError
from absplace.plugins.plugin import describe
from absplace.runner.study import Study
from absplace.runner.workers import STUDIES, Workers

log = logging.getLogger(__name__)

_TIMEOUT = 5  # seconds
_AHEAD = 4  # jobs in flight for each thread of the cluster
_DRAWING = (
    "dask.sizeof",
    "tornado.ioloop",
    "distributed.comm.core",
    "distributed.protocol.compression",
    "distributed.utils_comm",
)


class _Delivery(WorkerPlugin):  # type: ignore[misc]
    """Hands the study to every worker once, also to those who join or restart later."""

    def __init__(self, study: Study):
        self.study = study

    def setup(self, worker: Any) -> None:
        STUDIES[self.study.key] = self.study
        _spare_global_random()

    def teardown(self, worker: Any) -> None:
        STUDIES.pop(self.study.key, None)


def _spare_global_random() -> None:
    """Give a worker's event loop random numbers of its own.

    It draws from `random` while a job runs, which would shift the seeded numbers of a placer.
    """
    own = random.Random()
    for name in _DRAWING:
        module = sys.modules.get(name)
        for attribute, shared, private in (
            ("random", random, own),
            ("randint", random.randint, own.randint),
        ):
            if getattr(module, attribute, None) == shared:
                setattr(module, attribute, private)


class _Backend(ParallelBackendBase):  # type: ignore[misc]
    """Sends joblib's jobs to Dask.

    joblib's own Dask backend would run them here if the cluster has a single thread, and would
    wait for ever on a job that kills its workers.
    """

    supports_retrieve_callback = True

    def __init__(self, client: Client):
        super().__init__()
        self._client = client

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def submit(self, func: Callable[[], Any], callback: Callable[[Any], None]) -> Any:
        future = self._client.submit(func, key=f"absplace-{uuid4().hex}")
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Any) -> Any:
        return future.result()


@contextmanager
def cluster_workers(study: Study, address: str) -> Iterator[Workers]:
    """Connect to a running scheduler, and leave nothing behind on it."""
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs tracebacks
    try:
        client = Client(address, timeout=_TIMEOUT)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address}; start one with "
            "`dask scheduler`, and give its address like tcp://host:8786"
        ) from None
    with client:
        if not client.nthreads():
            log.warning("waiting for a worker to join %s", address)
            client.wait_for_workers(1)
        try:
            try:
                client.register_plugin(_Delivery(study), name=study.key)
            except Exception as error:
                raise InputError(
                    f"--scheduler: the cluster cannot load this run ({describe(error)}); install "
                    "the same absplace, with the same extras, on the scheduler and every worker"
                ) from None
            # Room for a cluster that is still growing.
            ahead = max(_AHEAD * sum(client.nthreads().values()), 64)
            options = {"backend": _Backend(client), "n_jobs": ahead, "pre_dispatch": ahead}
            yield Workers(study.key, options, (KilledWorker,))
        except CancelledError:
            raise OSError(f"lost the scheduler at {address}") from None
        finally:
            if client.status == "running":
                with suppress(Exception):
                    client.unregister_worker_plugin(study.key)
