"""Which of a file's properties may hold heights, put so that following the hint is safe."""

import re
from collections.abc import Sequence

import numpy as np

from absplace.arrays import Array
from absplace.errors import listing
from absplace.formats.buildings.heights import Heights
from absplace.formats.buildings.tags import Tags, spelling

_MEASURES = {
    "height": r"(^|_)h(_|$)|hei?gh|hgt|haut|h(ö|oe?)he|hoog|altu|alte|korke",
    "level": r"(^|_)z(_|$|m)|elev|(^|_)alt(i|_|$)",
}
_STOREYS = re.compile(r"floor|stor(e?y|ie)|levels|etage|gescho|bouwlagen|kerro|plantas")
_GROUND = re.compile(r"ground|base|gr?nd|maaiveld|terrain|(^|_)sol|boden|gel(ä|ae)nde")
_LOWEST = re.compile(r"min|std|ecart|eave|trauf")
_HIGHEST = re.compile(r"max|ridge|peak")
_SAMPLE = 1000
_TALLER = 5.0  # metres; the usual clearance


def height_hint(buildings: Sequence[Tags]) -> str:
    """How to set `height_property`: the likely properties, tallest first, with their medians."""
    columns = _columns(buildings)
    roofs = [n for n in columns if _measure(n) and not _GROUND.search(n) and not _LOWEST.search(n)]
    roofs = [name for name in roofs if not _STOREYS.search(name)]
    roofs.sort(key=lambda name: -np.nanmedian(columns[name]))
    storeys = [name for name in columns if _STOREYS.search(name) and "under" not in name]
    if not columns:
        return "no property has numbers"

    def described(names: list[str]) -> str:
        return listing(f"{name} (median {np.nanmedian(columns[name]):.4g})" for name in names)

    if storeys and not roofs:
        return f"set buildings.height_property to {described(storeys)}, with height_unit: storeys"
    hint = f"set buildings.height_property to one of {described(roofs or list(columns))}"
    hint += ", with height_unit: ft if it is in feet"
    if roofs and (ground := _ground_under(roofs[0], columns)):
        hint += f". {_datum_hint(roofs[0], ground)}"
    return hint


def doubts(buildings: Sequence[Tags], heights: Heights) -> list[str]:
    """Signs that the user's `height_property` is not the top of each building above its ground."""
    columns = _columns(buildings)
    own = next((name for name in columns if spelling(name) == spelling(heights.name or "")), None)
    if own is None or heights.unit == "storeys":
        return []
    found = []
    if heights.ground is None and (ground := _ground_under(own, columns)):
        found.append(_datum_hint(own, ground))
    for name, values in columns.items():
        if _HIGHEST.search(name) and _measure(name) == _measure(own):
            share = np.mean(values > columns[own] + _TALLER)
            if share > 0:
                found.append(
                    f"{name} is over {_TALLER:g} above {own} on {share:.0%} of the roofs; to keep "
                    "clear of their highest points, name that in buildings.height_property"
                )
    return found[:2]


def _datum_hint(roof: str, ground: str) -> str:
    return (
        f"{roof} looks like a level above a datum; if so, set buildings.ground_property: {ground}"
    )


def _measure(name: str) -> str | None:
    return next((kind for kind, words in _MEASURES.items() if re.search(words, name)), None)


def _ground_under(roof: str, columns: dict[str, Array]) -> str | None:
    """A ground level that is named like the roof's, and lies under it: they share a datum."""
    for name, values in columns.items():
        grounded = _GROUND.search(name) or (_measure(name) == "level" and "min" in name)
        alike = _measure(name) == _measure(roof) or _measure(roof) == "level"
        if grounded and alike and name != roof and np.mean(values > columns[roof]) < 0.02:
            return name if np.nanmax(np.abs(values)) > 0 else None
    return None


def _columns(buildings: Sequence[Tags]) -> dict[str, Array]:
    """For a sample of n buildings, the (n,) bare numbers of each property that has some."""
    sample = buildings[:: len(buildings) // _SAMPLE + 1]
    columns = {}
    for name in dict.fromkeys(name for tags in sample for name in tags.properties):
        values = np.array([tags.level(name, "m") for tags in sample])
        if not np.isnan(values).all():
            columns[name] = values
    return columns
