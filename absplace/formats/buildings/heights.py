"""From a building's properties to its top and its underside."""

from dataclasses import dataclass
from math import isclose, isnan, nan

from absplace.formats.buildings.tags import TALLEST, Tags, spelling
from absplace.units import FOOT

_HEIGHTS = (
    "height",
    "building:height",
    "height_m",
    "render_height",
    "est_height",
    "measuredHeight",
)
_PEAKS = ("max_height", "height_max")
_STOREYS = (
    "building:levels",
    "levels",
    "storeys",
    "stories",
    "floors",
    "num_floors",
    "storeysAboveGround",
)
_UNDERSIDES = ("min_height", "building:min_height", "render_min_height")
_LOW_STOREY = 0.8  # of the usual height: under that, a height and a count of storeys disagree


@dataclass(frozen=True)
class Reading:
    """What one building's properties say, in metres above the ground.

    Attributes:
        top: NaN if unknown.
        source: "given", "storeys" or "assumed".
        disputed: The properties disagree, and `top` is the taller reading.
        roof: The height of the roof alone, to go on top of assumed walls.
        underside: What its `min_height` or the like would mean for a building part.
    """

    top: float
    source: str
    disputed: bool
    roof: float
    underside: float


@dataclass(frozen=True)
class Heights:
    """How to read heights.

    Attributes:
        name: The property that holds them, beside the usual ones.
        unit: Of that property's bare numbers, and of the ground's: "m", "ft" or "storeys".
        storey: Metres for each storey.
        default: Metres for a building that has none; else the median of the others.
        ground: The property that holds the ground's level, if `name` is above a datum.
    """

    name: str | None = None
    unit: str = "m"
    storey: float = 3.0
    default: float | None = None
    ground: str | None = None

    def named(self, tags: Tags, lowest_ground: float = nan) -> float:
        """Metres from the user's own property, or NaN. An unknown ground is the lowest one."""
        if self.name is None:
            return nan
        if self.unit == "storeys":
            return max(tags.counts(self.name), default=nan) * self.storey
        if self.ground is None:
            return max(tags.lengths(self.name, unit=self.unit), default=nan)
        ground = tags.level(self.ground, self.unit)
        height = tags.level(self.name, self.unit) - (lowest_ground if isnan(ground) else ground)
        return height if 0 < height <= TALLEST else nan

    def read(self, tags: Tags, lowest_ground: float = nan) -> Reading:
        named = self.named(tags, lowest_ground)
        given = tags.lengths(*self._others(_HEIGHTS))
        given += tags.lengths(*self._others(("height_ft",)), unit="ft")
        storeys = tags.counts(*self._others(_STOREYS))
        if isnan(named):
            if given and self.name is None:
                given += tags.lengths(*_PEAKS)
        elif self.unit == "storeys":
            storeys.append(named / self.storey)
        else:
            given = [named, *(h for h in given if not isclose(h * FOOT, named, rel_tol=0.02))]

        walls = max(storeys, default=0.0) * self.storey
        roof = max(tags.lengths(*self._others(("roof:height",)), unit=self._unit), default=0.0)
        attics = max(tags.counts("roof:levels"), default=0.0) * self.storey
        by_storeys = walls + max(roof, attics)
        if not given:
            top, source = (by_storeys, "storeys") if walls else (nan, "assumed")
            disputed = len(set(storeys)) > 1
        else:
            top, source = max(given), "given"
            disputed = top > given[0] + 1 or given[0] > min(given) + 1
            if top < _LOW_STOREY * walls + (0.0 if isclose(roof, top) else roof):
                top, source, disputed = by_storeys, "storeys", True
        return Reading(top, source, disputed, roof, self._underside(tags))

    @property
    def _unit(self) -> str:
        return "ft" if self.unit == "ft" else "m"

    def _others(self, names: tuple[str, ...]) -> list[str]:
        """These names, but for those whose meaning the user has stated."""
        stated = [spelling(name) for name in (self.name, self.ground) if name]
        return [name for name in names if spelling(name) not in stated]

    def _underside(self, tags: Tags) -> float:
        """The lowest reading: a bare number is in feet if the heights are."""
        if self.ground is not None:
            return 0.0  # it may be above the datum too
        levels = tags.counts("building:min_level", "min_floor", "min_level")
        lengths = tags.lengths(*_UNDERSIDES, unit=self._unit)
        return min(lengths or [level * self.storey for level in levels], default=0.0)
