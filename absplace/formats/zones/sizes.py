"""How far a zone extends beyond its coordinates: a radius, a diameter or a buffer."""

from dataclasses import dataclass
from math import inf

from absplace.errors import InputError
from absplace.formats.zones.clues import SIDES, SIZES, Clue, stated


@dataclass(frozen=True)
class Size:
    """Metres, or 0 where none is given, and what the user should know of them."""

    radius: float = 0.0
    buffer: float = 0.0
    note: str = ""


def read_size(clues: list[Clue]) -> Size:
    """The largest size that clues allow. No size is safe, so an unclear one is an InputError."""
    contested = contested_unit(clues)
    radii, buffers = [], []
    for clue in _sizes(clues):
        if clue.measure.number is None:
            raise InputError(f"{clue} is not understood; give a radius like 500 m or 3 NM")
        source = stated("unit", clue, clues)
        unit = (source.measure.unit if source else None) or 1.0
        if contested and source is contested:
            unit = max(unit, 1.0)
        metres = max(clue.measure.number * unit, 0.0)
        if metres == inf:
            raise InputError(f"{clue} is no length; give a radius like 500 m or 3 NM")
        if clue.subject == "buffer":
            buffers.append(metres)
        else:
            radii.append(metres / 2 if clue.subject == "diameter" else metres)
    unclear = contested or any(
        min(sizes) < 0.99 * max(sizes) for sizes in (radii, buffers) if sizes
    )
    note = "the radius can be read in several ways, so the largest is closed" if unclear else ""
    return Size(max(radii, default=0.0), max(buffers, default=0.0), note)


def contested_unit(clues: list[Clue]) -> Clue | None:
    """A unit other than the metre that may belong to the size, to the heights or to both."""
    for size in _sizes(clues):
        unit = stated("unit", size, clues)
        # ED-269 says that its uomDimensions serves both.
        if unit is None or unit.subject or unit.measure.unit == 1 or "dimensions" in unit.words:
            continue
        if any(clue.has_number and clue.subject in (*SIDES, "heights") for clue in clues):
            return unit
    return None


def _sizes(clues: list[Clue]) -> list[Clue]:
    """Those that give a number other than 0, which is the same in any unit."""
    found = [clue for clue in clues if clue.subject in SIZES and clue.has_number]
    return [clue for clue in found if clue.measure.number != 0]
