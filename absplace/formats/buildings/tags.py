"""A building's properties under their many spellings, and the numbers in them."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from math import nan
from typing import Any

from absplace.errors import InputError
from absplace.units import LENGTH, THOUSANDS, tidy

TALLEST = 2000.0  # metres or storeys; anything more is a slip, or another unit

_NUMBER = r"\d+(?:\.\d+)?"
_FEET = re.compile(r"\d *(ft|feet|foot|')", re.IGNORECASE)


@cache
def spelling(name: str) -> str:
    """One spelling for `building:levels`, `BUILDING_LEVELS` and `buildingLevels`."""
    return re.sub(r"[\W_]", "", name.lower())


@cache
def _spellings(name: str) -> tuple[str, ...]:
    """A name in full, and as a Shapefile cuts it."""
    return tuple(dict.fromkeys([spelling(name), spelling(name[:10])]))


class Tags:
    """The properties of one feature, by any spelling of their names."""

    def __init__(self, properties: Mapping[str, Any]):
        self.properties = properties
        self._values: dict[str, list[Any]] = {}
        for name, value in properties.items():
            self._values.setdefault(spelling(name), []).append(value)

    def values(self, *names: str) -> list[Any]:
        return [v for name in names for key in _spellings(name) for v in self._values.get(key, ())]

    def word(self, name: str) -> str:
        """A property as lower-case text; "" if it is absent."""
        return next((str(value).strip().lower() for value in self.values(name)), "")

    def is_set(self, name: str) -> bool:
        """Whether a property is there, and does not say no."""
        return self.word(name) not in ("", "no", "false", "f", "n", "0", "0.0", "none", "null")

    def lengths(self, *names: str, unit: str = "m") -> list[float]:
        """Every plausible length that these properties may mean, in metres."""
        return _plausible(x for value in self.values(*names) for x in _lengths(value, unit))

    def counts(self, *names: str) -> list[float]:
        """Every plausible number in these properties: `3,30` and `3-30` hold two."""
        return _plausible(x for value in self.values(*names) for x in _numbers(str(value)))

    def level(self, name: str, unit: str) -> float:
        """Metres above a datum, which may be negative; NaN if absent or a mark for no data."""
        for value in self.values(name):
            with suppress(InputError):
                if -500 < (level := LENGTH.parse(value, unit)) < 9000 and value not in (-999, 9999):
                    return level
        return nan


def _plausible(values: Iterable[float]) -> list[float]:
    return [value for value in values if 0 < value <= TALLEST]


def _lengths(value: Any, unit: str) -> list[float]:
    """`12,5` and `40 ft` are one length; `10;14`, `10-14 m` and `about 90` are read as lists."""
    if type(value) in (int, float):
        return [min(value, 1e9) * (LENGTH.factor(unit) or 1.0)]
    found = []
    for text in tidy(str(value)).split(";"):
        texts = [text]
        if "," in text and THOUSANDS.match(text):
            texts = [text.replace(",", ""), text.replace(",", ".")]
        try:
            found.append(max(_plausible(LENGTH.parse(one, unit) for one in texts), default=nan))
        except InputError:
            factor = LENGTH.factor("ft" if _FEET.search(text) else unit) or 1.0
            found += [number * factor for number in _numbers(text)]
    return found


def _numbers(text: str) -> list[float]:
    """The positive numbers in a text. A dash after a digit marks a range, not a sign."""
    return [float(n) for n in re.findall(_NUMBER, re.sub(rf"^\s*-{_NUMBER}", "", text))]
