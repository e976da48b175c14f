"""Spread work that releases the GIL over this process's cores."""

import os
from collections import deque
from collections.abc import Callable, Generator, Sequence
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


def in_turns(step: Callable[[Item], Item], lanes: Sequence[Item], turns: float) -> Generator[Item]:
    """Step each lane's state in turn, round after round, and yield the new states in that order.

    Threads work up to a round ahead, so none waits for the slowest. `step` must leave its argument
    as it is: what they did ahead is dropped when the caller closes this.
    """
    if len(lanes) < 2 or (count := cores()) == 1:
        states = deque(lanes)
        while (turns := turns - 1) >= 0:
            states.append(step(states.popleft()))
            yield states[-1]
        return
    pool = ThreadPoolExecutor(count, _NAME)
    try:
        ahead = deque(pool.submit(step, lane) for n, lane in enumerate(lanes) if n + 1 <= turns)
        while ahead:
            yield (state := ahead.popleft().result())
            if (turns := turns - 1) >= len(lanes):
                ahead.append(pool.submit(step, state))
    finally:
        pool.shutdown(cancel_futures=True)
