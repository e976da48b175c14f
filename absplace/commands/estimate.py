"""`absplace estimate`."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from absplace.commands.console import say, show_table
from absplace.errors import InputError, located
from absplace.formats.files import read_arrays
from absplace.formats.links import read_links
from absplace.formats.maps import save_map
from absplace.plots.field import field_figure, prediction_figure
from absplace.plots.style import save
from absplace.radio.learning.assess import FEW_LINKS, assess
from absplace.radio.learning.estimate import LearnedMap, fit
from absplace.radio.learning.inversion import Regularizer
from absplace.radio.learning.measurements import Measurements
from absplace.scene.grid import Grid
from absplace.units import DECIBELS, FREQUENCY, LENGTH

log = logging.getLogger(__name__)

_HELD_OUT = 5  # one pair of end points in this many


def estimate(
    path: Path,
    out: Path,
    frequency: str,
    floor: str | None,
    spacing: str | None,
    area: str | None,
    shape: str | None,
    regularizer: Regularizer,
    weight: float | None,
    fit_offset: bool,
    seed: int,
) -> None:
    """Learn a map, report its error on held-out links, and write it with its figures."""
    with located("--frequency"):
        hertz = FREQUENCY.parse(frequency)
    with located("--floor"):
        floor_db = None if floor is None else DECIBELS.parse(floor)
    _check_out(out)
    rows = read_links(path)
    with located(path):
        links = Measurements.checked(
            rows.users, rows.sites, rows.gain_db, hertz, floor_db, rows.where
        )
        links.check_excess(fit_offset, rows.where)
    grid = _grid(links, spacing, area, shape)
    _warn_of_links(links, grid, fit_offset, rows.where)
    log.info("learning %s voxels from %s links", f"{grid.size:,}", f"{len(links.gain_db):,}")

    held_out = links.folds(_HELD_OUT, np.random.default_rng(seed)) == 0
    trial_map = fit(links[~held_out], grid, regularizer, weight, fit_offset, seed)
    assessment = assess(trial_map, links[~held_out], links[held_out], fit_offset)
    radio_map = fit(links, grid, regularizer, trial_map.weight, fit_offset, seed)
    save_map(out, replace(radio_map, frame=rows.frame))
    figures = {"field": field_figure(radio_map), "fit": prediction_figure(assessment)}
    for name, figure in figures.items():
        save(figure, out.with_name(f"{out.stem}_{name}.png"))

    say(f"{len(held_out):,} links, {links.censored.sum():,} of them at or below the floor")
    sizes = " x ".join(f"{side:.3g}" for side in grid.spacing)
    say(f"{' x '.join(map(str, grid.shape))} voxels of {sizes} m")
    if rows.frame:
        say(f"The map's metres count from origin: [{rows.frame.lon:.9g}, {rows.frame.lat:.9g}]")
    offset = f", offset {radio_map.offset_db:+.1f} dB" if fit_offset else ""
    say(f"Regularizer {regularizer}, weight {radio_map.weight:.3g}{offset}\n")
    errors = ([name, f"{error:.2f}"] for name, error in assessment.errors.items())
    show_table([f"On {held_out.sum():,} held-out links", "RMS error (dB)"], errors)
    say(f"\nWrote {out}, learned from all links, with {out.stem}_field.png and {out.stem}_fit.png")
    if min(assessment.errors.values()) < assessment.errors["learned map"]:
        log.warning("the map loses to a simpler model; check the frequency, or measure more links")
    _warn_of_gaps(radio_map)


def _check_out(out: Path) -> None:
    if out.suffix != ".npz":
        raise InputError(f"--out: {out} should end in .npz")
    if out.exists():
        try:
            read_arrays(out, ["map_version"], "a learned map")
        except InputError:
            raise InputError(f"--out: {out} exists and is no learned map; choose another") from None


def _grid(links: Measurements, spacing: str | None, area: str | None, shape: str | None) -> Grid:
    if (area is None) != (shape is None) or (spacing and shape):
        raise InputError(
            "give either --spacing, or --area with --grid, like 500,400,150 and 20,30,5"
        )
    if area is not None and shape is not None:
        with located("--area and --grid"):
            return Grid.dividing(_lengths(area), _lengths(shape))
    with located("--spacing"):
        return links.grid(None if spacing is None else _lengths(spacing))


def _lengths(text: str) -> list[float]:
    values = [LENGTH.parse(part) for part in text.replace("x", ",").split(",")]
    if len(values) not in (1, 3) or min(values) <= 0:
        raise InputError(f"give one positive number, or three like 10,10,5; not {text!r}")
    return values * (3 // len(values))


def _warn_of_links(
    links: Measurements, grid: Grid, fit_offset: bool, where: Callable[[int], str]
) -> None:
    above = np.mean(links.gain_db[~links.censored] > links.free_space_db[~links.censored] + 6)
    if above > 0.1 and not fit_offset:
        log.warning(
            "%.0f%% of the gains are over 6 dB above free space; if the transmit power or an "
            "antenna gain is in them, use --fit-offset", 100 * above,
        )  # fmt: skip
    lowest = links.gain_db.min()
    if not links.censored.any() and np.mean(links.gain_db == lowest) > 0.02:
        log.warning("many gains are exactly %g dB; if that means 'not heard', set --floor", lowest)
    low, high = grid.span()
    ends = np.stack([links.users, links.sites])
    away = np.linalg.norm(ends - np.median(ends, axis=(0, 1)), axis=2).max(axis=0)
    if away.max() > 5 * np.percentile(away, 95):
        far = where(int(away.argmax()))
        log.warning("%s is %.0f m from the other links, and stretches the grid", far, away.max())
    if outside := ((ends < low) | (ends > high)).any(axis=(0, 2)).sum():
        log.warning("%d links leave the grid; outside it they are taken to lose nothing", outside)


def _warn_of_gaps(radio_map: LearnedMap) -> None:
    few = radio_map.crossings < FEW_LINKS
    if few.any():
        layers = few.mean(axis=(0, 1))
        worst = radio_map.grid.centres(2)[layers.argmax()]
        log.warning(
            "under %d links cross %.0f%% of the voxels (%.0f%% at z = %.3g m). An unmeasured voxel "
            "is not free space: the field there is a guess. The field's figure shows where.",
            FEW_LINKS, 100 * few.mean(), 100 * layers.max(), worst,
        )  # fmt: skip
