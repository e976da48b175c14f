"""Keep what is logged while a plan is made, so that its report can repeat it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from threading import get_ident
from typing import NamedTuple

from absplace.arrays import COMPILING


class Remark(NamedTuple):
    text: str
    warning: bool


class _Listener(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.remarks: list[Remark] = []
        self._thread = get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        remark = Remark(record.getMessage(), record.levelno >= logging.WARNING)
        # Compiling is no part of a plan, which must not differ on a first run.
        if (
            record.thread == self._thread
            and remark.text != COMPILING
            and remark not in self.remarks
        ):
            self.remarks.append(remark)


@contextmanager
def listening() -> Iterator[list[Remark]]:
    """A list that fills with this thread's distinct messages."""
    log, listener = logging.getLogger("absplace"), _Listener()
    level = log.level
    handlers: list[logging.Handler] = [listener]
    if not log.hasHandlers() and logging.lastResort:
        handlers.append(logging.lastResort)  # or ours would hide the warnings from a script
    log.setLevel(min(log.getEffectiveLevel(), logging.INFO))
    for handler in handlers:
        log.addHandler(handler)
    try:
        yield listener.remarks
    finally:
        log.setLevel(level)
        for handler in handlers:
            log.removeHandler(handler)
