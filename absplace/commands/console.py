"""Tables on standard output, and progress on standard error."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import TextIO

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from absplace.errors import printable

_LOG_EVERY = 30  # seconds between lines of progress, where there is no terminal to redraw


def say(text: str, stream: TextIO | None = None) -> None:
    _write(printable(text) + "\n", stream or sys.stdout)


def _write(text: str, stream: TextIO) -> None:
    """A reader that has left, as `head` does, must not stop the work."""
    try:
        stream.write(text)
        stream.flush()
    except BrokenPipeError:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, stream.fileno())
        os.close(nowhere)


def show_table(headers: Sequence[str], rows: Iterable[Sequence[str] | None], left: int = 1) -> None:
    """Print a table with its first `left` columns flush left; a row of None is a gap."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for n, header in enumerate(headers):
        table.add_column(Text(header), justify="left" if n < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row or ()))
    console = Console()
    console.width = console.width if console.is_terminal else 200
    with console.capture() as captured:
        console.print(table)
    _write(captured.get(), sys.stdout)


@contextmanager
def progress_bar(name: str) -> Iterator[Callable[[int, int], None]]:
    """Give a function to call with the steps done and due; it shows the time remaining."""
    console = Console(stderr=True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
    )
    bar = progress.Progress(
        *columns,
        console=console,
        transient=True,
        disable=not console.is_terminal,
        refresh_per_second=2,
        redirect_stdout=False,
    )
    task, logged = bar.add_task(name, total=None), -float("inf")

    def update(done: int, total: int) -> None:
        nonlocal logged
        bar.update(task, completed=done, total=total)
        if not console.is_terminal and monotonic() - logged > _LOG_EVERY:
            left = bar.tasks[0].time_remaining
            rest = "" if left is None else f", {left:.0f} s left"
            say(f"{name}: {done}/{total} rows{rest}", sys.stderr)
            logged = monotonic()

    with bar:
        yield update
