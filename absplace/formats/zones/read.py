"""Read a file's zones, keep those that reach the scene, and say what was unclear about them."""

import logging
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from absplace.arrays import Array
from absplace.errors import InputError, brief, listing, located
from absplace.formats import geojson
from absplace.formats.geodata import Selection, read_geodata
from absplace.formats.zones.clues import Clue, find_clues
from absplace.formats.zones.limits import read_limits
from absplace.formats.zones.outlines import Surroundings, centre_of, read_outlines
from absplace.formats.zones.schemas import Entry, entries, header
from absplace.formats.zones.sizes import read_size
from absplace.scene.frame import Frame
from absplace.scene.terrain import Terrain
from absplace.scene.zones import Outline, Zone

log = logging.getLogger(__name__)

# Metres that a zone is taken to reach, at most, beyond its coordinates:
_NO_SIZE = 5_000.0  # if it gives no radius,
_UNREAD_SIZE = 50_000.0  # and if its radius cannot be read.

_BAN = re.compile("PROHIBITED|RESTRICTED|NO.?FLY")
_UNRESTRICTED = "left open as NO_RESTRICTION, unless you set `airspace.close_unrestricted: true`"
_SWAPPED = (
    "closed here as if longitude and latitude were swapped; put the longitude first, or, if they "
    "are right, set `crs: EPSG:4326` beside `file`"
)
_MARKER = "points with no `radius` are left out, as markers of the zone around them"


@dataclass(frozen=True, eq=False)
class _Volume:
    """One geometry of a zone, with its outlines near the scene; or else a `point` in metres."""

    entry: Entry
    clues: list[Clue]
    outlines: list[Outline] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    point: Array | None = None


def read_zones(
    path: Path,
    frame: Frame,
    bounds: Array,
    *,
    ground_elevation: float | None = None,
    terrain: Terrain | None = None,
    close_unrestricted: bool = False,
    layer: str | None = None,
    crs: str | None = None,
) -> list[Zone]:
    """The zones that reach a scene, in the metres of `frame`. Each counts as always active.

    Args:
        bounds: (2, 3) corners of the scene. Outlines hold for 20 km around it.
        ground_elevation: Metres above sea level, which limits given as AMSL need if there is
            no `terrain`.
        close_unrestricted: Whether zones marked NO_RESTRICTION count too.
    """
    with located(path):
        wide = bounds + np.array([[-_UNREAD_SIZE], [_UNREAD_SIZE]])
        document = read_geodata(path, "zones", Selection(layer, crs, lambda: frame.window(wide)))
        around = Surroundings(frame, bounds, geojson.to_degrees(document, crs))
        found = entries(document)
        common = [clue for clue in find_clues(header(document)) if not clue.has_number]

        volumes: list[_Volume] = []
        notes: dict[str, list[str]] = defaultdict(list)
        for entry in found:
            if entry.restriction != "NO_RESTRICTION" or close_unrestricted:
                with located(f"zone {brief(entry.name)}"):
                    nearby = _volumes(entry, common, around)
                volumes += nearby if nearby or crs else _if_swapped(entry, common, around)
            elif _may_reach(entry, common, around):
                message = f" ({brief(entry.message)})" if entry.message else ""
                notes[_UNRESTRICTED].append(brief(entry.name, 40) + message)

        zones = []
        for volume in volumes:
            name = volume.entry.name
            outlines = volume.outlines if volume.point is None else _marked(volume, volumes)
            near = [outline for outline in outlines if outline.reaches(bounds)]
            if near and volume.point is not None:
                notes[_MARKER].append(brief(name, 40))
            elif near:
                zone, note = _zone(volume, near[0], terrain or ground_elevation)
                zones += [replace(zone, outline=outline) for outline in near]
                for text in filter(None, [note, *volume.notes]):
                    notes[text].append(brief(name, 40))

    _warn(path, notes)
    if not zones and not notes:
        _warn_none_near(path, found, around)
    return zones


def _volumes(entry: Entry, common: list[Clue], around: Surroundings) -> list[_Volume]:
    """A zone's volumes near the scene. Its faults matter only if it may reach the scene."""
    try:
        shapes = list(entry.volumes())
    except InputError:
        if around.is_far(entry.geometry, _UNREAD_SIZE):
            return []
        raise
    if not shapes:
        raise InputError("it has no geometry; give it one")
    volumes = [
        _volume(entry, shape, find_clues(properties) + common, around)
        for shape, properties in shapes
    ]
    return [volume for volume in volumes if volume.outlines or volume.point is not None]


def _volume(
    entry: Entry, shape: dict[str, Any], clues: list[Clue], around: Surroundings
) -> _Volume:
    reach = _UNREAD_SIZE
    try:
        size = read_size(clues)
        reach = size.radius + size.buffer or _NO_SIZE
        if shape["type"] == "point" and not size.radius + size.buffer:
            point = around.frame.to_metres(centre_of(shape, around)[None])
            return _Volume(entry, clues, point=None if around.is_far(shape, reach) else point)
        outlines, notes = read_outlines(shape, size, around)
    except InputError:
        if around.is_far(shape, reach):
            return _Volume(entry, clues)
        raise
    return _Volume(entry, clues, outlines, [*notes, size.note])


def _if_swapped(entry: Entry, common: list[Clue], around: Surroundings) -> list[_Volume]:
    """A far zone's areas that lie near the scene if it has the latitude first."""
    volumes = []
    with suppress(InputError):  # a far zone's faults do not matter
        for shape, properties in entry.volumes():
            clues = find_clues(properties) + common
            with suppress(InputError):
                size = read_size(clues)
                outlines, notes = read_outlines(shape, size, around.swapped)
                volumes.append(_Volume(entry, clues, outlines, [*notes, size.note, _SWAPPED]))
    return [volume for volume in volumes if volume.outlines]


def _may_reach(entry: Entry, common: list[Clue], around: Surroundings) -> bool:
    try:
        volumes = _volumes(entry, common, around)
    except InputError:
        return True
    outlines = [outline for volume in volumes for outline in volume.outlines]
    if not outlines:
        return bool(volumes)  # points nearby, of unknown radius
    return any(outline.reaches(around.bounds) for outline in outlines)


def _marked(marker: _Volume, volumes: list[_Volume]) -> list[Outline]:
    """The outlines that a point with no radius labels: those around it, or of its own zone."""
    assert marker.point is not None
    outlines = [
        outline
        for volume in volumes
        for outline in volume.outlines
        if volume.entry is marker.entry or outline.contains(marker.point)[0]
    ]
    if not outlines:
        raise InputError(
            f"zone {brief(marker.entry.name)}: a point is no area; give it a `radius` like 500 m"
        )
    return outlines


def _zone(volume: _Volume, outline: Outline, ground: Terrain | float | None) -> tuple[Zone, str]:
    """An outline with its heights, and a note if they are not plain."""
    name, terrain = volume.entry.name, ground if isinstance(ground, Terrain) else None
    if isinstance(ground, Terrain):
        elevations = ground.base + np.linspace(0, ground.highest, 2)
    else:
        elevations = np.array([np.nan if ground is None else ground])
    try:
        limits = read_limits(volume.clues, forbidden=bool(_BAN.search(volume.entry.restriction)))
        bottoms, tops = limits.above_ground(elevations)
        if (bottoms >= tops).all():
            raise InputError("its upper limit is not above its lower one")
    except InputError as error:
        return Zone(outline, name=name), f"closed at all heights ({error})"
    varies = bottoms[0] != bottoms[-1] or tops[0] != tops[-1]
    local = partial(limits.over, terrain) if terrain and varies else None
    return Zone(outline, float(bottoms.min()), float(tops.max()), name, local), limits.note


def _warn(path: Path, notes: dict[str, list[str]], most: int = 6) -> None:
    """A line for each note, with the zones that it is about."""
    # What is left open or moved matters most, and notes that quote a value can be many.
    first = _UNRESTRICTED, _SWAPPED
    ordered = sorted(notes, key=lambda note: (note not in first, note.endswith(")")))
    for note in ordered[:most]:
        log.warning("%s: %s: %s", path, note, listing(dict.fromkeys(notes[note]), 4))
    if rest := [name for note in ordered[most:] for name in notes[note]]:
        log.warning("%s: also unclear, so closed: %s", path, listing(dict.fromkeys(rest), 4))


def _warn_none_near(path: Path, found: list[Entry], around: Surroundings) -> None:
    # The scene may lie rightly beside a zone, or in a mask's hole.
    all_far = found and all(around.is_far(entry.geometry, _NO_SIZE) for entry in found[:20])
    hint = "; are the coordinates right, with longitude first?" if all_far else ""
    log.warning("%s: none of its %d zones reaches the scene%s", path, len(found), hint)
