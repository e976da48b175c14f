"""Call HiGHS so that it prints nothing and does not hold up Ctrl-C."""

import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from threading import Lock, Thread
from typing import Any

_stdout_lock = Lock()


def call(solver: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    """Run a function of HiGHS on a thread, and wait for it.

    HiGHS never looks for signals. After Ctrl-C its thread is left to reach its own limits, or to
    end with the process.
    """
    future: Future[Any] = Future()

    def solve() -> None:
        try:
            future.set_result(solver(*args, **kwargs))
        except BaseException as error:
            future.set_exception(error)

    with _stdout_closed():
        Thread(target=solve, daemon=True).start()
        while not wait([future], timeout=0.2).done:
            pass
    return future.result()


@contextmanager
def _stdout_closed() -> Iterator[None]:
    """Send file descriptor 1 nowhere: HiGHS can print to it even when told to be silent."""
    # One thread at a time, or a second would save the closed descriptor and restore that.
    owner = _stdout_lock.acquire(blocking=False)
    saved = None
    try:
        if owner:
            with suppress(OSError, ValueError, AttributeError), open(os.devnull, "w") as nowhere:  # noqa: PTH123
                sys.stdout.flush()
                saved = os.dup(1)
                os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        if saved is not None:
            os.dup2(saved, 1)
            os.close(saved)
        if owner:
            _stdout_lock.release()
