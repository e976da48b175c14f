"""`absplace estimate`."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from absplace.commands.console import say, show_table
from absplace.config.load import load_config
from absplace.config.settings import Settings
from absplace.errors import InputError, located
from absplace.formats.files import read_arrays
from absplace.formats.links import Links, read_links
from absplace.formats.maps import save_map
from absplace.plots.field import field_figure, prediction_figure
from absplace.plots.style import save
from absplace.radio.free_space import FreeSpace
from absplace.radio.learning.assess import FEW_LINKS, assess
from absplace.radio.learning.estimate import LearnedMap, fit
from absplace.radio.learning.inversion import Regularizer
from absplace.radio.learning.measurements import Measurements
from absplace.scenario.build import build_scenarios
from absplace.scenario.maps import scene_prior
from absplace.scenario.points import file_context
from absplace.scenario.scenario import Scenario
from absplace.scene.grid import Grid
from absplace.units import DECIBELS, FREQUENCY, LENGTH

log = logging.getLogger(__name__)

_HELD_OUT = 5  # one pair of end points in this many


@dataclass(frozen=True)
class Options:
    """The command's options, as they were typed."""

    frequency: str | None
    scene: Path | None
    overrides: Mapping[str, Any]
    floor: str | None
    spacing: str | None
    area: str | None
    shape: str | None
    regularizer: Regularizer
    weight: float | None
    fit_offset: bool
    seed: int


def estimate(path: Path, out: Path, options: Options) -> None:
    """Learn a map, report its error on held-out links, and write it with its figures."""
    with located("--floor"):
        floor_db = None if options.floor is None else DECIBELS.parse(options.floor)
    _check_out(out)
    scenario = _scenario(options)
    hertz, fit_offset = _frequency(options.frequency, scenario), options.fit_offset
    rows = read_links(path) if scenario is None else _links_in_scene(path, scenario)
    with located(path):
        links = Measurements.checked(
            rows.users, rows.sites, rows.gain_db, hertz, floor_db, rows.where
        )
        links.check_excess(fit_offset, rows.where)
    grid = _grid(links, options.spacing, options.area, options.shape)
    _warn_of_links(links, grid, fit_offset, rows.where)
    log.info("learning %s voxels from %s links", f"{grid.size:,}", f"{len(links.gain_db):,}")

    prior = scene_prior(scenario, scenario.settings.channel.model) if scenario else None
    learn = partial(
        fit,
        grid=grid,
        regularizer=options.regularizer,
        prior=prior,
        fit_offset=fit_offset,
        seed=options.seed,
    )
    folds = links.user_folds if prior else links.folds
    held_out = folds(_HELD_OUT, np.random.default_rng(options.seed)) == 0
    trial_map = learn(links[~held_out], weight=options.weight)
    assessment = assess(trial_map, links[~held_out], links[held_out], fit_offset, prior)
    radio_map = learn(links, weight=trial_map.weight or None)
    save_map(out, replace(radio_map, frame=rows.frame))
    figures = {"field": field_figure(radio_map), "fit": prediction_figure(assessment)}
    for name, figure in figures.items():
        save(figure, out.with_name(f"{out.stem}_{name}.png"))

    say(f"{len(held_out):,} links, {links.censored.sum():,} of them at or below the floor")
    if rows.frame:
        say(f"The map's metres count from origin: [{rows.frame.lon:.9g}, {rows.frame.lat:.9g}]")
    _show_map(radio_map, options)
    errors = ([name, f"{error:.2f}"] for name, error in assessment.errors.items())
    show_table([f"On {held_out.sum():,} held-out links", "RMS error (dB)"], errors)
    say(f"\nWrote {out}, learned from all links, with {out.stem}_field.png and {out.stem}_fit.png")
    if prior is None:
        _warn_of_gaps(radio_map)
    tolerance = 0.5 if prior else 0.0  # dB
    if min(assessment.errors.values()) < assessment.errors["learned map"] - tolerance:
        log.warning("the map loses to a simpler model; check the frequency, or measure more links")


def _scenario(options: Options) -> Scenario | None:
    if options.scene is None:
        if options.overrides:
            raise InputError("--set changes the config of --scene; give that too")
        return None
    config = load_config(options.scene, options.overrides)
    with located(options.scene):
        if config.base.channel.file:
            raise InputError(
                'channel: --scene starts from a model; add --set "channel={model: geometric}"'
            )
        _check_storable(config.base)
        return build_scenarios([config.base], config.path.parent)[0]


def _check_storable(settings: Settings) -> None:
    """A learned map holds the scene that it starts from, and cannot hold these."""
    channel = settings.channel
    if channel.is_custom:
        raise InputError(
            'channel.model: a map cannot hold your function; add --set "channel={model: geometric}"'
        )
    if channel.model == "urban" and channel.environment not in (None, "urban"):
        raise InputError("channel.environment: a map starts from `urban` alone; remove this key")
    if settings.random_heights:
        raise InputError("buildings.height: links are measured in one city; give one height")


def _frequency(text: str | None, scenario: Scenario | None) -> float:
    """Hz, from the option or the scene."""
    with located("--frequency"):
        hertz = None if text is None else FREQUENCY.parse(text)
        if scenario is None:
            if hertz is None:
                raise InputError('this option is missing; add it, like "2.4 GHz", or give --scene')
            return hertz
        own = scenario.link.frequency
        if hertz is not None and abs(hertz / own - 1) > 0.05:
            raise InputError(f"the scene's radio.frequency is {own / 1e9:g} GHz; make them agree")
        return own


def _links_in_scene(path: Path, scenario: Scenario) -> Links:
    rows = read_links(path, scenario.frame, file_context(scenario.settings))
    if rows.frame != scenario.frame:
        raise InputError(
            f"{path} is in degrees, so the scene needs an `origin: [lon, lat]`; set it"
        )
    low, high = scenario.bounds[:, :2]
    if not ((rows.users[:, :2] >= low) & (rows.users[:, :2] <= high)).all(axis=1).any():
        raise InputError(
            f"{path}: no link starts in the scene; give them in its metres, or degrees"
        )
    if terrain := scenario.terrain:
        beyond = np.flatnonzero(terrain.is_unknown(rows.users) | terrain.is_unknown(rows.sites))
        if len(beyond):
            raise InputError(
                f"{path}: {len(beyond):,} links, the first in {rows.where(int(beyond[0]))}, end "
                "beyond the scene's terrain; widen its `area`, or leave them out"
            )
    return rows


def _show_map(radio_map: LearnedMap, options: Options) -> None:
    grid, prior = radio_map.grid, radio_map.prior
    offset = f", offset {radio_map.offset_db:+.1f} dB" if options.fit_offset else ""
    if prior is not None and isinstance(prior.model, FreeSpace):
        say(f"Fitted absorption {prior.absorption:.3g} dB/m{offset}")
    elif prior is not None:
        say(
            f"Fitted absorption {prior.absorption:.3g} dB/m, on top of {prior.scale:.2f} times "
            f"the model's loss{offset}"
        )
    if not radio_map.weight:
        say("No field is added: cross-validation supports none\n")
        return
    sizes = " x ".join(f"{side:.3g}" for side in grid.spacing)
    say(f"{' x '.join(map(str, grid.shape))} voxels of {sizes} m")
    weight = f"Regularizer {options.regularizer}, weight {radio_map.weight:.3g}"
    say(f"{weight}{'' if prior else offset}\n")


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
    return values if len(values) == 3 else values * 3


def _warn_of_links(
    links: Measurements, grid: Grid, fit_offset: bool, where: Callable[[int], str]
) -> None:
    above = np.mean(links.gain_db[~links.censored] > links.free_space_db[~links.censored] + 6)
    if above > 0.1 and not fit_offset:
        log.warning(
            "%.0f%% of the gains are over 6 dB above free space; if the transmit power or an "
            "antenna gain is in them, use --fit-offset",
            100 * above,
        )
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
            FEW_LINKS,
            100 * few.mean(),
            100 * layers.max(),
            worst,
        )
