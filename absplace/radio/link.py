"""From distance to gain in free space, and from gain to capacity."""

from dataclasses import dataclass
from math import inf, log

import numpy as np
from scipy.constants import Boltzmann, speed_of_light

from absplace.arrays import Array
from absplace.errors import InputError


def free_space_db(distance: Array, frequency: float) -> Array:
    """Gain 20 log10(wavelength / (4 pi d)) in dB; d (metres) counts as one wavelength at least."""
    wavelength = speed_of_light / frequency
    phase = np.maximum(distance, wavelength) * (4 * np.pi / wavelength)
    return np.asarray(np.log(phase) * (-20 / log(10)))  # faster than log10


def thermal_noise(bandwidth: float, noise_figure: float) -> float:
    """k T B F in W, at 290 K, for a bandwidth in Hz and a noise figure in dB."""
    return float(Boltzmann * 290 * bandwidth * 10 ** (noise_figure / 10))


@dataclass(frozen=True)
class LinkBudget:
    """The radio of every link.

    Attributes:
        frequency: Of the carrier, in Hz.
        bandwidth: Hz.
        tx_power: W.
        noise_power: W.
        min_link_rate: A link under this many b/s counts as none.
        margin: dB taken off every gain, against fading and map error.
    """

    frequency: float
    bandwidth: float
    tx_power: float
    noise_power: float
    min_link_rate: float = 0.0
    margin: float = 0.0

    def __post_init__(self) -> None:
        for name in ("frequency", "bandwidth", "tx_power", "noise_power"):
            if not 0 < getattr(self, name) < inf:
                raise InputError(f"{name} must be positive and finite, in Hz or W")

    def capacity(self, gain_db: Array) -> Array:
        """Capacity W log2(1 + P 10^(gain / 10) / noise) in b/s, in the shape of `gain_db`."""
        snr = np.exp((gain_db - self.margin) * (log(10) / 10)) * (self.tx_power / self.noise_power)
        return self._shannon(snr)

    def snr(self, gain_db: Array) -> Array:
        """Received over noise power, before the margin."""
        return np.asarray(np.exp(gain_db * (log(10) / 10)) * (self.tx_power / self.noise_power))

    def rate(self, sinr: Array) -> Array:
        """Capacity in b/s at a ratio of signal to noise and interference, less the margin."""
        return self._shannon(sinr * 10 ** (-self.margin / 10))

    def snr_for(self, rate: Array) -> Array:
        """The inverse of `rate`."""
        bits = np.minimum(rate / self.bandwidth, 100)
        return np.asarray(np.expm1(bits * log(2)) * 10 ** (self.margin / 10))

    def _shannon(self, snr: Array) -> Array:
        rate = np.log1p(snr) * (self.bandwidth / log(2))
        return np.where(rate >= self.min_link_rate, rate, 0.0)

    def reach(self, rate: float) -> float:
        """The distance in metres at which free space gives `rate` b/s."""
        with np.errstate(over="ignore"):
            snr = np.expm1(rate / self.bandwidth * log(2)) * 10 ** (self.margin / 10)
        amplitude = np.sqrt(snr * self.noise_power / self.tx_power)
        return float(speed_of_light / self.frequency / (4 * np.pi * amplitude))
