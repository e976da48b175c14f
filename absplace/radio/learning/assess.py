"""Judge a learned map on links that it has not seen, beside two simpler models."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from absplace.arrays import Array
from absplace.radio.channel import pair_gains
from absplace.radio.learning.estimate import LearnedMap
from absplace.radio.learning.measurements import Measurements
from absplace.radio.learning.prior import Prior
from absplace.radio.tomographic.walk import shadowing

FEW_LINKS = 2


@dataclass(frozen=True, eq=False)
class Assessment:
    """The `held_out` links, and each model's (N,) predictions of them in dB, by name."""

    held_out: Measurements
    predictions: dict[str, Array]

    @property
    def errors(self) -> dict[str, float]:
        """RMS error of each model, in dB."""
        return {name: self.held_out.rms_error(gain) for name, gain in self.predictions.items()}


def assess(
    radio_map: LearnedMap,
    training: Measurements,
    held_out: Measurements,
    fit_offset: bool = False,
    prior: Prior | None = None,
) -> Assessment:
    """Predict the held-out links by a map, a log-distance fit, and what was known before.

    That is free space, or else the `prior` before it was fitted.
    """
    if radio_map.prior is None:
        loss = shadowing(radio_map.field, radio_map.grid, held_out.users, held_out.sites)
        learned = held_out.free_space_db + radio_map.offset_db - loss
    else:
        learned = pair_gains(radio_map, held_out.users, held_out.sites)

    def known_db(links: Measurements) -> Array:
        loss = 0.0 if prior is None else prior.terms(links) @ prior.factors
        return np.asarray(links.free_space_db - loss)

    offset = 0.0
    if fit_offset:
        offset = _censored_fit(training, np.ones((len(training.gain_db), 1)), known_db(training))[0]
    slopes = _censored_fit(training, _regressors(training), 0.0)
    predictions = {
        "learned map": learned,
        "log-distance fit": _regressors(held_out) @ slopes,
        "free space" if prior is None else "the scene's channel": known_db(held_out) + offset,
    }
    return Assessment(held_out, predictions)


def _regressors(links: Measurements) -> Array:
    """(N, 3): a constant, log10 of the distance, and the elevation angle in radians."""
    rise = np.abs(links.users[:, 2] - links.sites[:, 2]) / links.distance
    return np.column_stack(
        [np.ones(len(rise)), np.log10(links.distance), np.arcsin(rise.clip(0, 1))]
    )


def _censored_fit(links: Measurements, regressors: Array, known: Array | float) -> Array:
    """Least squares for gain = known + regressors @ slopes; a censored link only caps it."""

    def residuals(slopes: Array) -> Array:
        error = known + regressors @ slopes - links.gain_db
        return np.asarray(np.where(links.censored, np.maximum(error, 0), error))

    start = np.linalg.lstsq(regressors, links.gain_db - known)[0]
    return np.asarray(least_squares(residuals, start).x)
