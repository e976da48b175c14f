"""Spread work that releases the GIL over this process's cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from threading import current_thread
from typing import TypeVar

from joblib import cpu_count

Item = TypeVar("Item")
Result = TypeVar("Result")

_NAME = "absplace-spread"


def cores() -> int:
    """The threads to use here: a worker process has only its share, which joblib states."""
    if current_thread().name.startswith(_NAME):
        return 1
    share = os.environ.get("OMP_NUM_THREADS", "")
    return max(int(share), 1) if share.isdecimal() else _machine_cores()


@cache
def _machine_cores() -> int:
    return int(cpu_count())


def spread(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`map` on threads. Within one of them, it stays on that thread."""
    if len(items) < 2 or (count := cores()) == 1:
        return list(map(function, items))
    pool = ThreadPoolExecutor(count, _NAME)
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)
