"""How each swept key is named and scaled, in figures and in tables."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log10


@dataclass(frozen=True)
class Quantity:
    name: str
    unit: str = ""
    convert: Callable[[float], float] = float

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def text(self, value: object) -> str:
        """A value in SI units as it is shown, with its unit."""
        try:
            return f"{self.convert(float(str(value))):.10g} {self.unit}".strip()
        except ValueError:
            return "none" if value == "null" else str(value)


def _mega(value: float) -> float:
    return value / 1e6


def _dbm(watts: float) -> float:
    return round(10 * log10(watts) + 30, 6)


_QUANTITIES = {
    "users.count": Quantity("Number of users"),
    "users.min_rate": Quantity("Minimum rate", "Mb/s", _mega),
    "users.indoor": Quantity("Users indoors", "%", lambda share: 100 * share),
    "buildings.height": Quantity("Building height", "m"),
    "buildings.absorption": Quantity("Absorption", "dB/m"),
    "airspace.min_height": Quantity("Lowest flight height", "m"),
    "airspace.max_height": Quantity("Highest flight height", "m"),
    "radio.frequency": Quantity("Carrier frequency", "GHz", lambda hertz: hertz / 1e9),
    "radio.bandwidth": Quantity("Bandwidth", "MHz", _mega),
    "radio.tx_power": Quantity("Transmit power", "dBm", _dbm),
    "radio.noise_power": Quantity("Noise power", "dBm", _dbm),
    "radio.min_link_rate": Quantity("Weakest usable link", "Mb/s", _mega),
    "radio.margin": Quantity("Margin", "dB"),
    "limits.backhaul": Quantity("Backhaul of each ABS", "Mb/s", _mega),
    "radio.noise_figure": Quantity("Noise figure", "dB"),
    "radio.channels": Quantity("Number of channels"),
    "radio.antenna.beamwidth": Quantity("Beamwidth", "degrees"),
    "limits.airtime": Quantity("Airtime of each ABS", "%", lambda share: 100 * share),
    "limits.fleet": Quantity("Fleet size"),
    "limits.coverage": Quantity("Required coverage", "%", lambda share: 100 * share),
    "limits.spare": Quantity("Spare ABSs"),
    "users.spacing": Quantity("Spacing of the demand points", "m"),
    "gateway.max_hops": Quantity("Most hops"),
    "gateway.radio.frequency": Quantity("Frequency of the hops", "GHz", lambda hertz: hertz / 1e9),
    "gateway.radio.bandwidth": Quantity("Bandwidth of the hops", "MHz", _mega),
    "gateway.radio.tx_power": Quantity("Transmit power of the hops", "dBm", _dbm),
    "gateway.radio.noise_power": Quantity("Noise power of the hops", "dBm", _dbm),
    "gateway.radio.noise_figure": Quantity("Noise figure of the hops", "dB"),
    "gateway.radio.min_link_rate": Quantity("Weakest usable hop", "Mb/s", _mega),
    "gateway.radio.margin": Quantity("Margin of the hops", "dB"),
    "survey.links": Quantity("Number of measured links"),
    "survey.noise": Quantity("Measurement noise", "dB"),
    "survey.floor": Quantity("Receiver floor", "dB"),
}
_LENGTHS = ("height", "padding", "clearance", "elevation", "spacing", "area", "box", "cylinder")


def quantity(key: str) -> Quantity:
    return _QUANTITIES.get(key, Quantity(key, "m" if any(w in key for w in _LENGTHS) else ""))
