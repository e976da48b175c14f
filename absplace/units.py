"""Quantities as people type them: `5 Mb/s`, `5Mbit/s`, `2,4 GHz`, `-66 dBm`, `40 ft`."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, isfinite

from absplace.errors import InputError, brief

FOOT = 0.3048

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}  # nobody means millibits
_QUANTITY = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?) *([^\d.,].*)?")
_FEET_AND_INCHES = re.compile(r"(\d+) *' *(\d+(?:\.\d+)?) *(?:\"|'')?")
_BYTES = re.compile(r"[kKMGT]?B(?:/s|ps)")
_GROUPED = re.compile(
    r"^[+-]?\d{1,3}(?:( )\d{3}(?: \d{3})*\b|([.,])\d{3}(?:\2\d{3})*(?!\2)(?=[.,]\d))"
)
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Kind:
    """A kind of quantity.

    Attributes:
        example: Shown when a value is not understood.
        factors: From lower-case units to the SI unit; "" where a bare number will do.
        levels: From lower-case decibel units to their reference, in the SI unit.
    """

    example: str
    factors: Mapping[str, float]
    levels: Mapping[str, float] = field(default_factory=dict)

    def factor(self, unit: str) -> float | None:
        """What one of this unit is in SI, if it is a linear unit of this kind."""
        # Bytes and megawatts differ from bits and milliwatts by their case alone.
        if _BYTES.fullmatch(unit) or unit == "MW":
            return None
        return self.factors.get(unit.lower().replace(" ", ""))

    def parse(self, value: object, unit: str = "") -> float:
        """Convert a number or a text to SI; `unit` applies if the value names none."""
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise InputError(f"{brief(value)} is not a number; write it like {self.example}")
        text = tidy(str(value))
        if self is LENGTH and (both := _FEET_AND_INCHES.fullmatch(text)):
            return (float(both[1]) + float(both[2]) / 12) * FOOT
        match = _QUANTITY.fullmatch(text)
        if not match:
            raise InputError(f"{brief(value)} is not a finite number; write it like {self.example}")
        if "," in match[1] and THOUSANDS.fullmatch(match[1]):
            raise InputError(
                f"the comma in {brief(value)} may mark decimals or thousands; "
                "use a decimal point, and no thousands separator"
            )
        number, unit = float(match[1].replace(",", ".")), match[2] or unit
        if unit.lower() in self.levels:
            result = self.levels[unit.lower()] * 10 ** (number / 10) if number < 3000 else inf
        elif (factor := self.factor(unit)) is not None:
            result = number * factor
        else:
            fault = f"an unknown unit, {brief(unit)}" if unit else "no unit"
            raise InputError(f"{brief(value)} has {fault}; write it like {self.example}")
        if not isfinite(result):
            raise InputError(f"{brief(value)} is too large; write it like {self.example}")
        return result


def tidy(text: str) -> str:
    """Undo what word processors do to numbers: odd spaces, minus signs and primes.

    Thousands separators go too, where they can be nothing else: `1 250`, `1,250.5`, `1.250,5`.
    """
    text = unicodedata.normalize("NFKC", text).strip()
    text = re.sub("[\u2212\u2010-\u2014]", "-", re.sub("[\u2019\u2032]", "'", text))
    return _GROUPED.sub(lambda match: match[0].replace(match[1] or match[2], ""), text)


def _prefixed(*units: str) -> dict[str, float]:
    return {prefix + unit: factor for prefix, factor in _PREFIXES.items() for unit in units}


RATE = Kind("5 Mb/s", _prefixed("b/s", "bps", "bit/s", "bits/s", "bitps", "b/sec", "bit/sec"))
FREQUENCY = Kind("2.4 GHz", _prefixed("hz"))
POWER = Kind(
    "0.1 W or -66 dBm",
    {"kw": 1e3, "mw": 1e-3, "uw": 1e-6, "\u03bcw": 1e-6, "nw": 1e-9, "pw": 1e-12}
    | dict.fromkeys(("w", "watt", "watts"), 1.0),
    {"dbm": 1e-3, "dbw": 1.0},
)
LENGTH = Kind(
    "50, 50 m or 160 ft",
    {"km": 1e3, "cm": 1e-2}
    | dict.fromkeys(("", "m", "metre", "metres", "meter", "meters"), 1.0)
    | dict.fromkeys(("ft", "feet", "foot", "'"), FOOT),
)
SPEED = Kind("10, 10 m/s or 36 km/h", {"": 1.0, "m/s": 1.0, "km/h": 1 / 3.6})
DURATION = Kind("600, 600 s or 10 min", {"": 1.0, "s": 1.0, "min": 60.0, "h": 3600.0})
DECIBELS = Kind("-3 or -3 dB", {"": 1.0, "db": 1.0})
ANTENNA_GAIN = Kind("8 or 8 dBi", {"": 1.0, "db": 1.0, "dbi": 1.0})
ABSORPTION = Kind("3 or 3 dB/m", {"": 1.0, "db/m": 1.0})
DEGREES = Kind("24.9384", dict.fromkeys(("", "\u00b0", "deg", "degrees"), 1.0))
NUMBER = Kind("2.5", {"": 1.0})
SHARE = Kind("0.25 or 25%", {"": 1.0, "%": 0.01})
