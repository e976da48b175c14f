"""The command line: options in, one call, an exit status out.

Each command imports its body when it runs, so that `--help` loads no numerical library.
"""

import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Timer
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

from absplace import __version__
from absplace.errors import InputError

INTERRUPTED = 130
_GRACE = 3  # seconds to wind down after Ctrl-C

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
log = logging.getLogger("absplace")
_interrupted = Event()

Sets = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Replace a setting, by dotted key, with YAML."),
]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"absplace {__version__}")
        raise typer.Exit


@app.callback()
def _absplace(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find the fewest aerial base stations that give every ground user a minimum data rate."""


@app.command()
def run(
    configs: Annotated[list[Path], Argument(metavar="CONFIG...", help="YAML configs.")],
    out: Annotated[Path, Option(help="Each run gets a folder in this one.")] = Path("results"),
    trials: Annotated[int | None, Option(min=1, help="Trials at each point.")] = None,
    jobs: Annotated[int | None, Option(min=1, help="Workers; one a core by default.")] = None,
    sets: Sets = None,
    fresh: Annotated[bool, Option("--fresh", help="Discard earlier results of this run.")] = False,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler.")] = None,
) -> None:
    """Compare algorithms over a sweep, computing only what is not there yet."""
    with _reported("Finished trials are saved: the same command, without --fresh, carries on."):
        from absplace.commands.run import run

        overrides = _overrides(sets) | ({} if trials is None else {"trials": trials})
        raise typer.Exit(run(configs, out, overrides, jobs, fresh, scheduler))


@app.command()
def plot(
    folder: Annotated[Path, Argument(metavar="DIR", help="A run's folder, or one that has runs.")],
    form: Annotated[Literal["png", "pdf", "svg"], Option("--format", help="Of the files.")] = "png",
    times: Annotated[bool, Option("--times", help="Draw run times too.")] = False,
    metrics: Annotated[
        list[str] | None,
        Option("--metric", metavar="NAME", help="Draw this too: sum_rate_bps, jain, ..."),
    ] = None,
    cdf: Annotated[bool, Option("--cdf", help="Draw the users' rates too.")] = False,
    trial: Annotated[int | None, Option(min=0, help="Draw this trial's placements too.")] = None,
    table: Annotated[
        Literal["latex", "markdown"] | None, Option(help="Write the means and intervals too.")
    ] = None,
) -> None:
    """Draw the figures of finished runs."""
    with _reported():
        from absplace.commands.plot import plot

        plot(folder, form, times=times, metrics=metrics or (), cdf=cdf, trial=trial, table=table)


@app.command()
def place(
    config: Annotated[Path, Argument(metavar="CONFIG", help="A YAML config.")],
    algorithm: Annotated[str, Option(help="One of `absplace algorithms`.")] = "exact",
    out: Annotated[Path | None, Option(help="For the files; plans/NAME by default.")] = None,
    form: Annotated[Literal["text", "json"], Option("--format", help="Of the answer.")] = "text",
    sets: Sets = None,
    time_limit: Annotated[float | None, Option(help="Seconds for the algorithm.")] = None,
    trial: Annotated[int, Option(min=0, help="Plan this trial of `absplace run`.")] = 0,
) -> None:
    """Plan one deployment: how many ABSs, and where."""
    with _reported():
        from absplace.commands.place import place

        out = out or Path("plans", config.stem)
        raise typer.Exit(
            place(config, algorithm, out, _overrides(sets), time_limit, form == "json", trial)
        )


@app.command()
def estimate(
    measurements: Annotated[
        Path, Argument(metavar="MEASUREMENTS", help="Links: CSV, .xlsx, .npz.")
    ],
    out: Annotated[Path, Option(metavar="MAP.npz", help="Where the map goes.")],
    frequency: Annotated[str | None, Option(help='Of the carrier, like "2.4 GHz".')] = None,
    scene: Annotated[
        Path | None, Option(metavar="CONFIG", help="Learn only what its channel misses.")
    ] = None,
    sets: Sets = None,
    floor: Annotated[str | None, Option(metavar="DB", help="Gains down here are censored.")] = None,
    spacing: Annotated[str | None, Option(help="Voxel size in metres: 10, or 10,10,5.")] = None,
    area: Annotated[str | None, Option(help="With --grid, as in a config: 500,400,150.")] = None,
    grid: Annotated[str | None, Option(help="Voxels over --area: 20,30,5.")] = None,
    regularizer: Annotated[
        Literal["tv", "tikhonov", "l1"], Option(help="Sharp walls, smooth, or few voxels.")
    ] = "tv",
    weight: Annotated[float | None, Option(help="Its weight; cross-validated by default.")] = None,
    fit_offset: Annotated[
        bool, Option("--fit-offset", help="Fit an unknown transmit power or antenna gain.")
    ] = False,
    seed: Annotated[int, Option(min=0, help="Of the held-out links.")] = 0,
) -> None:
    """Learn a radio map from measured links."""
    with _reported():
        from absplace.commands.estimate import Options, estimate

        options = Options(
            frequency=frequency,
            scene=scene,
            overrides=_overrides(sets),
            floor=floor,
            spacing=spacing,
            area=area,
            shape=grid,
            regularizer=regularizer,
            weight=weight,
            fit_offset=fit_offset or scene is not None,
            seed=seed,
        )
        estimate(measurements, out, options)


@app.command()
def init(
    example: Annotated[str | None, Argument(help="Leave it out to list them.")] = None,
) -> None:
    """Write a shipped config here, or list them."""
    with _reported():
        from absplace.commands.examples import init

        init(example)


@app.command()
def algorithms() -> None:
    """List the algorithms, with their options and defaults."""
    with _reported():
        from absplace.commands.algorithms import algorithms

        algorithms()


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    signal.signal(signal.SIGINT, _on_interrupt)
    try:
        app(prog_name="absplace")
    finally:
        # HiGHS may still be running on a thread, and would not survive a tidy shutdown.
        if _interrupted.is_set():
            sys.stdout.flush()
            os._exit(INTERRUPTED)


def _on_interrupt(*_: object) -> None:
    """numba's compiler may swallow a KeyboardInterrupt or turn it into another error."""
    _interrupted.set()
    last_resort = Timer(_GRACE, os._exit, [INTERRUPTED])
    last_resort.daemon = True
    last_resort.start()
    raise KeyboardInterrupt


def _overrides(sets: list[str] | None) -> dict[str, Any]:
    from absplace.config.load import parse_overrides

    return parse_overrides(sets or [])


class _Messages(logging.Handler):
    """Prints each distinct message once, on standard error."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        if (text := level + record.getMessage()) not in self._seen:
            self._seen.add(text)
            from absplace.commands.console import say

            say(text, sys.stderr)


@contextmanager
def _reported(comfort: str = "") -> Iterator[None]:
    """Show the log, and turn what can go wrong into one message and an exit status."""
    handler = _Messages()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    except InputError as error:
        log.error("%s", error)
        raise typer.Exit(2) from None
    except BrokenPipeError:
        raise  # as after `| head`; Typer ends quietly
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        log.error("%s. Mend that and try again. %s", cause, comfort)
        raise typer.Exit(2) from None
    except MemoryError:
        log.error("out of memory; use fewer users or coarser grids. %s", comfort)
        raise typer.Exit(2) from None
    except BaseException as error:
        if not (isinstance(error, KeyboardInterrupt) or _interrupted.is_set()):
            raise
        log.info("Interrupted. %s", comfort)
        raise typer.Exit(INTERRUPTED) from None
    finally:
        log.removeHandler(handler)
