"""What a zone's properties say about its heights and its size, whatever their schema.

Publishers split a limit over keys, values and nested objects in every possible way. So each
property becomes a clue that holds a part, and `stated` finds the parts that belong together.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal, TypeAlias

from absplace.errors import InputError, brief
from absplace.formats.zones.words import Datum, Measure, is_surface, key_words, measure
from absplace.units import FOOT

Part: TypeAlias = Literal["number", "unit", "datum"]
Path: TypeAlias = tuple[str, ...]

SIDES = ("lower", "upper", "ceiling")
SIZES = ("radius", "diameter", "buffer")

_LIKE_HEIGHT = re.compile("lower|upper|floor|ceiling|alt|height|vertical|msl|agl|(min|max).?elev")
_LIKE_SIZE = re.compile("radius|buffer|diameter")
_HARMLESS = re.compile(r"name|title|(^|_)id$|date|url|colou?r|^inner|health")
_LIKE_DATUM = re.compile(r"wgs|ellips|geoid|\bsea\b|navd|absolute")
_NOTHING = ("", "none", "null", "nan", "n/a", "-")
_KML_MODES = ("absolute", "clampto", "relativeto")
_FLAGS = ("true", "false", "yes", "no")
_OPENAIP_UNITS = {"0": "m", "1": "ft", "6": "FL"}
_OPENAIP_DATUMS = {"0": "AGL", "1": "AMSL", "2": "STD"}


@dataclass(frozen=True)
class Clue:
    """One property that bears on a zone's extent.

    Attributes:
        path: The keys that lead to it through nested objects.
        subject: One of SIDES or SIZES, "heights" for both sides, or "" for anything.
        words: What the words of its keys mean.
        fault: The part that it should give, if it could not be read.
    """

    path: Path
    value: Any
    subject: str
    words: tuple[object, ...] = ()
    measure: Measure = field(default_factory=Measure)
    fault: Part | None = None

    def __str__(self) -> str:
        return f"{self.path[-1][:30]} = {brief(self.value, 30)}"

    @property
    def has_number(self) -> bool:
        return self.measure.number is not None or self.fault == "number"


def find_clues(properties: dict[str, Any]) -> list[Clue]:
    """The clues among properties, nested ones included."""
    leaves = list(_leaves(properties, ()))
    coded = any(path[-1].lower().endswith("referencedatum") for path, _ in leaves)
    clues = (_clue(path, value, coded) for path, value in leaves)
    return [clue for clue in clues if clue is not None]


def stated(part: Literal["unit", "datum"], number: Clue, clues: list[Clue]) -> Clue | None:
    """The clue that gives a number's unit or datum: itself, or else the most specific one."""
    if getattr(number.measure, part) is not None:
        return number
    subjects = ["", "heights", number.subject] if number.subject in SIDES else ["", number.subject]

    def applies(clue: Clue) -> bool:
        gives = clue.fault == part or getattr(clue.measure, part) is not None
        # `lowerMeters` may repeat "400 ft AGL": it shares the datum, but not the unit.
        shared = not clue.has_number or (part == "datum" and clue.subject == number.subject)
        return gives and shared and clue.subject in subjects

    def rank(clue: Clue) -> tuple[int, bool, int]:
        scope = clue.path[:-1]
        depth = len(scope) if number.path[: len(scope)] == scope else -1
        return subjects.index(clue.subject), not clue.has_number, depth

    ranked = sorted(filter(applies, clues), key=rank, reverse=True)
    for clue in ranked:
        if rank(clue) < rank(ranked[0]):
            break
        if clue.fault == part:
            raise InputError(f"{clue} is not understood")
        if getattr(clue.measure, part) != getattr(ranked[0].measure, part):
            raise InputError(f"{ranked[0]} and {clue} disagree")
    return ranked[0] if ranked else None


def _leaves(value: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    if isinstance(value, dict):
        for key, member in value.items():
            yield from _leaves(member, (*path, key.strip()))
    elif isinstance(value, list):
        for n, member in enumerate(value):
            yield from _leaves(member, (*path, f"#{n}") if isinstance(member, dict) else path)
    else:
        yield path, value if isinstance(value, int | float) else str(value)


@lru_cache(maxsize=4096, typed=True)  # a country's zones repeat most of their properties
def _clue(path: Path, value: Any, coded: bool) -> Clue | None:
    words = tuple(word for key in path for word in key_words(key) or ())
    clue = Clue(path, value, _subject(words), words)
    text = str(value).strip().lower()
    if text.startswith(_KML_MODES) and path[-1].lower().startswith("altitudemo"):
        return None  # it is about the coordinates' third number, which is not read
    if text in _NOTHING:
        return clue if clue.subject in SIDES else None
    unknown = " ".join(key for key in path if key_words(key) is None).lower()
    if key_words(path[-1]) is None or _LIKE_HEIGHT.search(unknown) or _LIKE_SIZE.search(unknown):
        return _suspect(clue, unknown, text)

    role: Part = "number"
    if "unit" in words:
        role = "unit"
    elif "datum" in words or "reference" in words:
        role = "datum"
    if coded and role != "number":
        text = (_OPENAIP_UNITS if role == "unit" else _OPENAIP_DATUMS).get(text, text)
    given = measure(text)
    if given is not None and role != "number" and given.number is not None:
        given = None
    if role == "number" and clue.subject == "lower" and is_surface(text):
        given = Measure(0.0, 1.0)

    if not clue.subject and "unit" not in words and "datum" not in words:
        # Keys like `ref`, `type` and `max` have many uses, so the value must tell.
        names_datum = (given and given.datum and not is_surface(text)) or _LIKE_DATUM.match(text)
        if role != "datum" or not names_datum:
            return _suspect(clue, unknown, text)
    if given is None:
        return None if _is_prose(clue, role) else replace(clue, fault=role)
    whole = _joined(given, words)
    return replace(clue, measure=whole) if whole else replace(clue, fault=role)


def _subject(words: tuple[object, ...]) -> str:
    for size in SIZES:
        if size in words:
            return size
    vertical = any(word in ("height", "vertical") or isinstance(word, Datum) for word in words)
    length = vertical or any(word == "elevation" or isinstance(word, float) for word in words)
    for word in words:
        if word in SIDES:
            return str(word)
        if word == "bottom" or (word == "min" and length):
            return "lower"
        if word == "top" or (word == "max" and "height" in words):
            return "upper"
        if word == "max" and length:
            return "ceiling"  # as it may be the highest that is allowed
    return "heights" if vertical else ""


def _is_prose(clue: Clue, role: Part) -> bool:
    """Whether a value that is no measure is harmless, like `Base: Fort Hill` or `buffer: yes`."""
    if role == "unit" or re.search(r"\d", str(clue.value)):
        return False
    if clue.subject in SIZES:
        return role == "datum" or str(clue.value).lower() in _FLAGS
    return "text" in clue.words or clue.words in (("bottom",), ("top",))


def _joined(given: Measure, words: tuple[object, ...]) -> Measure | None:
    """A value with the unit and the datum that its keys name; None if they contradict it."""
    units = {word for word in (*words, given.unit) if isinstance(word, float)}
    datums = {word for word in (*words, given.datum) if isinstance(word, Datum)}
    if given.number == 0:
        return given
    if len(units) > 1 or len(datums) > 1:
        return None
    return Measure(given.number, next(iter(units), None), next(iter(datums), None))


def _suspect(clue: Clue, unknown_keys: str, text: str) -> Clue | None:
    """A fault, if a property with a key that is not understood may matter all the same."""
    given = (measure(text) if len(text) < 40 else None) or Measure()
    numeric = given.number is not None
    qualifies = not numeric and (given.unit or given.datum)
    if _HARMLESS.search(clue.path[-1].lower()) and not qualifies:
        return None
    if clue.subject in SIZES or _LIKE_SIZE.search(unknown_keys):
        if numeric or given.unit:
            return replace(clue, subject="radius", fault="number" if numeric else "unit")
    elif clue.subject or _LIKE_HEIGHT.search(unknown_keys) or (numeric and given.datum):
        if qualifies or text in _FLAGS or re.search(r"\d", text):
            return replace(clue, subject="heights", fault="number")
    elif qualifies and given.datum is Datum.SEA and text != "alt":
        return replace(clue, subject="heights", fault="datum")
    elif qualifies and given.unit not in (None, 1.0):
        is_unit = given.unit == FOOT or re.search("unit|uom", unknown_keys)  # FL may be Florida
        return replace(clue, fault="unit") if is_unit else None
    return None
