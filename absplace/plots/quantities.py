"""How each swept key is named and scaled, in figures and in tables."""

import json
from collections.abc import Callable, Iterable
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
            pass
        try:
            return _in_words(json.loads(str(value)))
        except ValueError:
            return str(value)


def _in_words(value: object) -> str:
    """A swept list or section, such as no-fly zones, without the marks of JSON."""
    if isinstance(value, list):
        nested = any(isinstance(item, list | dict) for item in value)
        return ("; " if nested else ", ").join(map(_in_words, value)) or "none"
    if isinstance(value, dict):
        return _section(value)
    if isinstance(value, float):
        return f"{value:.10g}"
    return "none" if value is None else str(value)


def _section(section: dict[str, object]) -> str:
    parts = []
    for key, value in sorted(section.items(), key=lambda item: item[0].endswith("_height")):
        if key == "name" or value in (None, "", []) or (key, value) == ("min_height", 0):
            continue
        words = _in_words(value)
        if key in _PHRASES:
            parts.append(_PHRASES[key].format(words))
        else:
            parts.append(f"{key} ({words})" if isinstance(value, list | dict) else f"{key} {words}")
    text = ", ".join(parts) or "none"
    return f"{section['name']}: {text}" if section.get("name") else text


_PHRASES = {"file": "{}", "min_height": "from {} m", "max_height": "up to {} m"}


def _mega(value: float) -> float:
    return value / 1e6


def _dbm(watts: float) -> float:
    return round(10 * log10(watts) + 30, 6)


_QUANTITIES = {
    "users.count": Quantity("Number of users"),
    "users.min_rate": Quantity("Minimum rate", "Mb/s", _mega),
    "users.indoor": Quantity("Users indoors", "%", lambda share: 100 * share),
    "buildings.height": Quantity("Building height", "m"),
    "buildings.height.rayleigh": Quantity("Rayleigh scale of the heights", "m"),
    "users.hotspots.count": Quantity("Number of hot spots"),
    "users.hotspots.spread": Quantity("Spread of the hot spots", "m"),
    "channel.shadowing": Quantity("Shadowing", "dB"),
    "channel.environment": Quantity("Environment"),
    "airspace.no_fly": Quantity("No-fly zones"),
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


def point_title(keys: Iterable[str], values: Iterable[object]) -> str:
    """A point of a sweep, in words."""
    named = zip(map(quantity, keys), values, strict=True)
    return ", ".join(f"{shown.name}: {shown.text(value)}" for shown, value in named)


def quantity(key: str) -> Quantity:
    return _QUANTITIES.get(key, Quantity(key, "m" if any(w in key for w in _LENGTHS) else ""))
