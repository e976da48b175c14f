"""The words that zone files make their keys and values of."""

import re
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from math import inf

from absplace.errors import InputError
from absplace.units import FOOT, NUMBER, tidy


class Datum(Enum):
    """What a height is measured from."""

    GROUND = "AGL"
    SEA = "AMSL"
    PRESSURE = "FL"


@dataclass(frozen=True)
class Measure:
    """As much of `400 ft AGL` as is given. The `unit` is its length in metres."""

    number: float | None = None
    unit: float | None = None
    datum: Datum | None = None


FLIGHT_LEVEL = 100 * FOOT
_UNITS = {
    word: metres
    for words, metres in {
        "m metre metres meter meters mtr": 1.0,
        "ft feet foot": FOOT,
        "cm": 0.01,
        "km kilometre kilometres kilometer kilometers": 1000.0,
        "nm nmi nauticalmile nauticalmiles": 1852.0,
        "mi sm mile miles statutemile statutemiles": 1609.344,
        "yd yard yards": 3 * FOOT,
        "fl flightlevel": FLIGHT_LEVEL,
    }.items()
    for word in words.split()
}
_DATUMS = {
    word: datum
    for words, datum in {
        "agl gnd sfc asfc aboveground abovegroundlevel abovesurface": Datum.GROUND,
        "amsl msl asl sealevel meansealevel abovesealevel abovemeansealevel": Datum.SEA,
        "qnh egm96 egm2008": Datum.SEA,
        "std": Datum.PRESSURE,
    }.items()
    for word in words.split()
}
_SURFACE = ("gnd", "sfc", "ground", "surface")
_UNLIMITED = ("unl", "unltd", "unlim", "unlimited")
# In a key, these mean something else.
_VALUE_DATUMS = _DATUMS | dict.fromkeys((*_SURFACE, "groundlevel", "hei"), Datum.GROUND)
_VALUE_DATUMS |= {"alt": Datum.SEA}
_QUALIFIERS = {
    unit + datum: (_UNITS.get(unit), _VALUE_DATUMS.get(datum))
    for unit in (*_UNITS, "")
    for datum in ("", *_VALUE_DATUMS)
}

_KEY_WORDS: dict[str, str | float | Datum] = {
    word: meaning
    for words, meaning in {
        "lower floor": "lower",
        "upper": "upper",
        "ceiling": "ceiling",
        "bottom base": "bottom",
        "top": "top",
        "min minimum low": "min",
        "max maximum high": "max",
        "height heights hgt": "height",
        "alt altitude altitudes vertical vert": "vertical",
        "elev elevation z": "elevation",
        "radius rad": "radius",
        "diameter": "diameter",
        "buffer": "buffer",
        "unit units uom": "unit",
        "dimensions": "dimensions",
        "datum": "datum",
        "reference ref code type mode system": "reference",
        "desc text txt": "text",
        "limit limits lim value val level dist distance size in of measure zone outer safety": "",
    }.items()
    for word in words.split()
}
_KEY_WORDS |= _UNITS | _DATUMS
_SHAPEFILE_KEY = 10  # letters

_VALUE = re.compile(r"(fl *)?([+-]?[\d.,]*\d\.?(?:e[+-]?\d+)?)?(\D*(?:96|2008)?)")


@lru_cache(maxsize=4096)
def key_words(key: str) -> tuple[str | float | Datum, ...] | None:
    """What each word of a key like `lowerLimit_ft` means; None if any is unknown."""
    cut = len(key) == _SHAPEFILE_KEY
    if cut:
        key = re.sub(r"_\d$", "", key)  # numbered, where several were cut to the same letters
    return _split(_squeezed(key), cut) if len(key) < 80 else None


def measure(text: str) -> Measure | None:
    """Read the likes of `121`, `ft`, `AMSL`, `400' AGL`, `FL65` and `UNL`; None for the rest."""
    text = tidy(text).lower().replace("'", "ft")
    if _squeezed(text) in _UNLIMITED:
        return Measure(inf)
    match = _VALUE.fullmatch(text)
    if not match:
        return None
    try:
        number = NUMBER.parse(match[2]) if match[2] else None
    except InputError:
        return None
    rest = _squeezed((match[1] or "") + match[3])
    return Measure(number, *_QUALIFIERS[rest]) if rest in _QUALIFIERS else None


def is_surface(value: object) -> bool:
    """Whether a value, if it is a limit, names the ground itself."""
    return _squeezed(str(value)) in _SURFACE


def _squeezed(text: str) -> str:
    return re.sub(r"[\s_.:,()\[\]-]", "", text.lower())


@lru_cache(maxsize=4096)
def _split(letters: str, cut: bool) -> tuple[str | float | Datum, ...] | None:
    if not letters:
        return ()
    for length in range(len(letters), 0, -1):
        if letters[:length] in _KEY_WORDS and (rest := _split(letters[length:], cut)) is not None:
            return (_KEY_WORDS[letters[:length]], *rest)
    endings = {meaning for word, meaning in _KEY_WORDS.items() if word.startswith(letters)}
    return tuple(endings) if cut and len(endings) == 1 else None
