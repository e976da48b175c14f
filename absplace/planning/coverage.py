"""What a plan gives on the ground, wherever a user might stand."""

from dataclasses import dataclass

import numpy as np

from absplace.arrays import Array
from absplace.problem.limits.channels import sinr
from absplace.radio.table import GainTable
from absplace.scenario.scenario import Scenario

_RASTER = 300  # probes along the longer side
_BATCH = 5000  # users; for far more, the geometric channel traces from the ABSs instead


@dataclass(frozen=True, eq=False)
class Coverage:
    """Each array has a value for each probe, in the probes' shape.

    Attributes:
        probes: (rows, columns, 3) metres, or a gain table's (n, 3).
        rate: b/s that a user there could get, were it alone.
        server: The ABS with the best SINR, from 0; -1 where none gives any rate.
        sinr_db: Of that ABS, before the margin.
    """

    probes: Array
    rate: Array
    server: Array
    sinr_db: Array


def coverage(scenario: Scenario, stations: Array, channels: Array | None, users: Array) -> Coverage:
    """Of (N, 3) ABSs on (N,) channels, around the scene and (M, 3) users, at their median height.

    The probes are the centres of square pixels, from the south-west.
    """
    if isinstance(scenario.channel, GainTable):
        probes = scenario.channel.users
    else:
        points = np.vstack([scenario.bounds, users])[:, :2]
        low, size = points.min(axis=0) - 1, np.ptp(points, axis=0) + 2
        step = size.max() / _RASTER
        columns, rows = np.ceil(size / step - 1e-9).astype(int) + 1
        x, y = np.meshgrid(low[0] + step * np.arange(columns), low[1] + step * np.arange(rows))
        probes = np.dstack([x, y, np.full(x.shape, np.median(users[:, 2]))])
    gains = scenario.radio_map.gain_db(probes.reshape(-1, 3), stations)
    return _from_gains(scenario, probes, gains, channels)


def coverage_at(
    scenario: Scenario, stations: Array, channels: Array | None, users: Array
) -> Coverage:
    """At (M, 3) users themselves, with the gains that a plan for them has."""
    batches = np.split(users, range(_BATCH, len(users), _BATCH))
    gains = np.vstack([scenario.radio_map.gain_db(batch, stations) for batch in batches])
    return _from_gains(scenario, users, gains, channels)


def _from_gains(
    scenario: Scenario, probes: Array, gain_db: Array, channels: Array | None
) -> Coverage:
    """`gain_db` has a row for each of the (..., 3) probes, and a column for each ABS."""
    ratios = scenario.link.snr(gain_db)
    if channels is not None:
        ratios = sinr(ratios, channels)
    rate, shape = _joined(scenario, scenario.link.rate(ratios)), probes.shape[:-1]
    server = np.where(rate > 0, np.pad(ratios, ((0, 0), (0, 1))).argmax(axis=1), -1)
    best_db = 10 * np.log10(ratios.max(axis=1, initial=1e-30))
    return Coverage(probes, rate.reshape(shape), server.reshape(shape), best_db.reshape(shape))


def lone_rates(scenario: Scenario, snr: Array, channels: Array | None) -> Array:
    """(n,) b/s of a user who has the airtime and the backhaul to itself, from (n, N) ratios."""
    limits = scenario.settings.limits
    rates = scenario.link.rate(snr if channels is None else sinr(snr, channels))
    return _joined(scenario, np.minimum(rates * (limits.airtime or 1), limits.backhaul or np.inf))


def _joined(scenario: Scenario, rates: Array) -> Array:
    """(n,) b/s from the (n, N) links that the association allows."""
    single = scenario.settings.limits.association == "single"
    return np.asarray(rates.max(axis=1, initial=0) if single else rates.sum(axis=1))
