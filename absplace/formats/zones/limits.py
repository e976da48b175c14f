"""The heights that a zone closes. Each limit keeps its datum until the ground is known."""

from dataclasses import dataclass
from math import inf

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError
from absplace.formats.zones.clues import SIDES, Clue, stated
from absplace.formats.zones.sizes import contested_unit
from absplace.formats.zones.words import FLIGHT_LEVEL, Datum
from absplace.scene.terrain import Terrain

_HIGHEST_FLOOR = 20_000.0  # metres; above it, the unit must be another
_NO_TOP = -9000  # the FAA writes -9998 for "up to the airspace above"
_JUST_ABOVE = 1e-3  # metres; a zone holds its floor, but a permitted height is open
# Cold air and low pressure bring a flight level down, by less than this share and these metres.
_WEATHER = (0.2, 700.0)


@dataclass(frozen=True)
class Limit:
    """Metres above a datum. Without one, it may be the ground or the sea."""

    metres: float
    datum: Datum | None = Datum.GROUND

    def above_ground(self, elevation: Array) -> Array:
        """(2, N) the least and the most that it can be, in metres above ground at (N,) elevations.

        An elevation is NaN if it is not known.
        """
        own = np.full(len(elevation), self.metres)
        if self.datum is Datum.GROUND:
            return np.array([own, own])
        if self.datum is None:
            return np.sort([own, np.nan_to_num(own - elevation)], axis=0)
        if np.isnan(elevation).any():
            raise InputError(
                "its limits are above sea level; give `terrain`, or airspace.ground_elevation if "
                "the ground is flat"
            )
        slack = _WEATHER[0] * self.metres + _WEATHER[1] if self.datum is Datum.PRESSURE else 0.0
        return np.array([own - elevation - slack, own - elevation + slack])


@dataclass(frozen=True)
class Limits:
    """Every reading of a zone's floor and of its top, and what the user should know of them."""

    lower: tuple[Limit, ...] = ()
    upper: tuple[Limit, ...] = ()
    note: str = ""

    def above_ground(self, elevation: Array) -> tuple[Array, Array]:
        """(N,) the widest bottoms and tops, in metres above ground at (N,) elevations."""
        bottoms = [limit.above_ground(elevation)[0] for limit in self.lower or (Limit(0.0),)]
        tops = [limit.above_ground(elevation)[1] for limit in self.upper or (Limit(inf),)]
        return np.min(bottoms, axis=0), np.max(tops, axis=0)

    def over(self, terrain: Terrain, xy: Array) -> tuple[Array, Array]:
        """`above_ground` at (N, 2) points of a terrain."""
        return self.above_ground(terrain.elevation(xy))


def read_limits(clues: list[Clue], forbidden: bool) -> Limits:
    """The limits that clues give; an InputError says why they are unclear.

    Args:
        forbidden: Whether the zone calls itself a ban, so that no ceiling of it permits anything.
    """
    numbers = [clue for clue in clues if clue.has_number and clue.subject in (*SIDES, "heights")]
    for clue in numbers:
        if clue.fault or clue.subject == "heights":
            raise InputError(f"{clue} is not understood")
    if unit := contested_unit(clues):
        raise InputError(f"{unit} may be that of its radius; give radius_unit and height_unit")

    lower = tuple(_limit(clue, clues) for clue in numbers if clue.subject == "lower")
    upper = tuple(_limit(clue, clues) for clue in numbers if clue.subject != "lower")
    ceilings = [clue for clue in numbers if clue.subject == "ceiling"]
    if ceilings and not lower:
        if forbidden or len(numbers) > 1 or not _is_facility_map(ceilings[0], clues):
            raise InputError(f"{ceilings[0]} may be its top, or the highest that is allowed")
        return _permitted(upper[0])

    if any(limit.metres > _HIGHEST_FLOOR for limit in lower):
        raise InputError("its lower limit is over 20 km up; check the unit")
    if _disagree(lower) or _disagree(upper):
        return Limits(lower, upper, "limits disagree, so the widest are closed")
    if any(limit.datum is None for limit in lower + upper):
        return Limits(lower, upper, "limits say neither AGL nor AMSL, so both readings are closed")
    return Limits(lower, upper)


def _is_facility_map(ceiling: Clue, clues: list[Clue]) -> bool:
    """Whether it is the FAA's `CEILING` with its `UNIT`, in a schema that has no floor."""
    unit = stated("unit", ceiling, clues)
    return (
        ceiling.words == ("ceiling",)
        and (ceiling.measure.number == 0 or (unit is not None and unit.words == ("unit",)))
        and not any(clue.subject == "lower" for clue in clues)
    )


def _permitted(ceiling: Limit) -> Limits:
    if not 0 < ceiling.metres < inf:
        return Limits(note="closed at all heights, as their CEILING allows none")
    floor = Limit(ceiling.metres + _JUST_ABOVE, ceiling.datum or Datum.GROUND)
    return Limits((floor,), note="open up to their CEILING, and closed above it")


def _limit(clue: Clue, clues: list[Clue]) -> Limit:
    number = clue.measure.number
    assert number is not None
    if number in (0, inf):
        return Limit(number)
    if number < _NO_TOP and clue.subject != "lower":
        return Limit(inf)

    unit_clue, datum_clue = stated("unit", clue, clues), stated("datum", clue, clues)
    unit = unit_clue.measure.unit if unit_clue else None
    datum = datum_clue.measure.datum if datum_clue else None
    if "height" in clue.words:  # metres above the ground, unless the other side casts doubt
        others = [other for other in clues if other.subject in SIDES and other.measure.number != 0]
        apart = [other for other in others if other.path[-1].lower() != "max_height"]
        if unit is None and (clue.subject != "lower" or _all_metres(apart)):
            unit = 1.0
        if datum is None and all(other.measure.datum in (None, Datum.GROUND) for other in others):
            datum = Datum.GROUND if unit != FLIGHT_LEVEL else None
    if unit is None:
        raise InputError(f"{clue} has no unit")
    if unit == FLIGHT_LEVEL:
        if datum is Datum.GROUND:
            raise InputError(f"{clue} is a flight level, but said to be above the ground")
        datum = Datum.PRESSURE
    return Limit(number * unit, datum)


def _all_metres(clues: list[Clue]) -> bool:
    return all(clue.measure.unit in (None, 1.0) for clue in clues)


def _disagree(limits: tuple[Limit, ...]) -> bool:
    """Whether readings of one limit differ by more than rounding to metres explains."""
    return any(
        limit.datum != limits[0].datum or abs(limit.metres - limits[0].metres) > 1
        for limit in limits
    )
