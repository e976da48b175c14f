"""Longitudes and latitudes as people type them, alone or two in a cell."""

import re
import unicodedata
from dataclasses import dataclass

from absplace.errors import InputError, brief

_AXES = {"N": "lat", "S": "lat", "E": "lon", "W": "lon"}
_NUMBER = r"(?:\d+(?:[.,]\d*)?|\.\d+)"
_LOOKALIKES = {
    "\u00b0": "\u00c2?[\u00b0\u00ba\u02da\ufffd*]",
    "'": "[\u2018\u2019\u2032\u00b4\u02b9`]",
    '"': "[\u201c\u201d\u2033\u02ba]|''",
    "-": "[\u2212\u2010-\u2014]",
}
_WORDS = {
    "\u00b0": r"DEG(?:REES?)?|D(?![A-Z])",
    "'": r"MIN(?:UTES?)?|M(?![A-Z])",
    '"': r"SEC(?:ONDS?)?",
    "N": "NORTH",
    "S": "SOUTH",
    "E": "EAST",
    "W": "WEST",
}
_ANGLE = re.compile(
    rf"""(?:(?P<label>LAT|LON|LNG)[A-Z]*[\ :=]*)?
    (?P<before>[NSEW])?\ ?(?P<sign>[+-])?\ ?
    (?P<degrees>{_NUMBER})\ ?\u00b0?
    (?:(?<![\d.,])\ ?|[:-]|$|(?=[NSEW]))
    (?:(?P<minutes>{_NUMBER})(?![\d.,]|\ ?")\ ?'?[\ :-]?)?
    (?:(?P<seconds>{_NUMBER})\ ?"?)?
    \ ?(?P<after>[NSEW])?""",
    re.VERBOSE,
)
# DDMM or DDMMSS, as in NOTAMs and from GPS receivers; a longitude has one more digit.
_PACKED = {
    "lat": re.compile(r"(\d\d)(\d\d)(\d\d)?([.,]\d+)?"),
    "lon": re.compile(r"(\d\d\d)(\d\d)(\d\d)?([.,]\d+)?"),
}
# Where two angles may part, the plainest first: commas and spaces also stand within an angle.
_SEPARATORS = (r" ?[;/|] ?", r" ?, ", r" ", r" ?,", r"(?<=[NSEW])|(?=[NSEW])")
_LONGEST = 120  # characters


@dataclass(frozen=True)
class Angle:
    """Signed `degrees`, the `axis` ("lon" or "lat") if the text shows it, and 1 to 3 `parts`."""

    degrees: float
    axis: str | None
    parts: int


def parse_angle(text: str) -> Angle:
    """Read `-33.86`, `33,86 S`, `S 33 51.6`, `33d51m36s S`, `335136S` and their like."""
    angle = _angle(_plain(text), text)
    if angle is None:
        raise InputError(
            f"{brief(text)} is not an angle; write it like -24.9384 or 24\u00b056'18\"W, with N, "
            "S, E or W"
        )
    return angle


def parse_pair(text: str) -> tuple[Angle, Angle]:
    """Two angles, in the order in which they are written."""
    plain = _plain(re.sub(r"^(?:geo:|c(?=\())", "", text).strip("()[]{} "))
    fault = InputError(f"{brief(text)} is not a position; write it like 60.1699 N, 24.9384 E")
    for separator in _SEPARATORS:
        pairs = set()
        for gap in re.finditer(separator, plain):
            try:
                first, second = _angle(plain[: gap.start()], text), _angle(plain[gap.end() :], text)
            except InputError as error:
                fault = error
                continue
            if first and second and _match(first, second, separator == " "):
                pairs.add((first, second))
        if len(pairs) == 1:
            return pairs.pop()
    raise fault


def _match(first: Angle, second: Angle, spaced: bool) -> bool:
    """Whether two angles can be a position. Where spaces alone part them, they must be alike."""
    if first.axis and second.axis:
        return first.axis != second.axis
    return not spaced or (first.parts == second.parts and first.axis == second.axis)


def _plain(text: str) -> str:
    """The text in capitals, with one spelling of each mark; "" if it is far too long."""
    if len(text) > _LONGEST:
        return ""
    for mark, pattern in _LOOKALIKES.items():
        text = re.sub(pattern, mark, text)
    # An s is for seconds, not for south, after an m in the same case.
    text = re.sub(r"(m *[\d.,]+ *)s(?![eo])|(M *[\d.,]+ *)S(?![EOo])", r'\1\2"', text)
    text = " ".join(unicodedata.normalize("NFKC", text).upper().split())
    for mark, pattern in _WORDS.items():
        text = re.sub(pattern, mark, text)
    return text


def _angle(plain: str, typed: str) -> Angle | None:
    """None if the text has not the form of an angle; an error if it has, but is impossible."""
    match = _ANGLE.fullmatch(plain.strip())
    if not match or (match["before"] and match["after"]):
        return None
    letter = match["before"] or match["after"]
    axis = _AXES.get(letter) or {"LAT": "lat", "LON": "lon", "LNG": "lon"}.get(match["label"])
    parts = [match["degrees"], match["minutes"], match["seconds"]]
    if axis and letter and not any(parts[1:]) and (packed := _PACKED[axis].fullmatch(parts[0])):
        parts = list(packed.groups()[:3])
        parts[2 if packed[3] else 1] += packed[4] or ""
    given = [part for part in parts if part]
    if not all(part.isdigit() for part in given[:-1]):
        return None
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    # Rounding gives 60.0 seconds.
    if minutes >= 60 or seconds > 60:
        raise InputError(f"minutes and seconds must be under 60 in {brief(typed)}; correct it")
    if match["sign"] and letter and (match["sign"] == "-") != (letter in "SW"):
        raise InputError(f"the sign and the letter in {brief(typed)} disagree; keep one of them")
    size = degrees + minutes / 60 + seconds / 3600
    return Angle(-size if match["sign"] == "-" or letter in ("S", "W") else size, axis, len(given))
