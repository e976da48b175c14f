"""Which features of an export are buildings, parts of buildings, or plainly neither."""

import re
from collections.abc import Mapping

from absplace.formats.buildings.tags import Tags

_OPEN_GROUND = {
    "park",
    "garden",
    "pitch",
    "playground",
    "dog_park",
    "common",
    "golf_course",
    "track",
    "nature_reserve",
    "recreation_ground",
    "grass",
    "grassland",
    "meadow",
    "forest",
    "wood",
    "scrub",
    "heath",
    "beach",
    "sand",
    "water",
    "wetland",
    "river",
    "lake",
    "farmland",
    "cemetery",
    "grave_yard",
    "square",
    "road",
}
_KINDS = ("leisure", "natural", "landuse", "amenity", "place", "fclass", "class", "subtype")
# Any value of these OSM keys says "no building", but other surveys use the words for other things.
_OSM_GROUND = ("highway", "landuse", "natural", "waterway", "boundary", "place", "route")
_OSM_PAIRS = {
    "amenity": ("parking", "parking_space", "bicycle_parking"),
    "aeroway": ("aerodrome", "apron", "runway", "taxiway", "helipad"),
    "railway": ("rail", "tram", "subway", "platform"),
    "leisure": ("swimming_pool", "marina"),
    "barrier": ("fence", "hedge", "kerb"),
}
_MASTS = ("mast", "tower", "communications_tower", "chimney", "water_tower", "antenna", "crane")
_MASTS_AND_TANKS = (*_MASTS, "lighthouse", "cooling_tower", "silo", "storage_tank", "gasometer")
_OVERTURE_ID = re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}")
# Beside these, a `min_height` is the lowest point of a scanned roof.
_STATISTICS = ("max_height", "height_max", "avg_height", "mean_height", "median_height")


def is_tagged(tags: Tags) -> bool:
    """Whether OSM's tags call it a building, or a part of one."""
    return tags.is_set("building") or tags.is_set("building:part")


def is_mast(tags: Tags) -> bool:
    """Whether it is a tall structure that OSM need not tag as a building."""
    return tags.word("man_made") in _MASTS_AND_TANKS or tags.word("power") in ("tower", "generator")


def no_obstacle(tags: Tags, osm: bool) -> str:
    """Why a feature is plainly no obstacle, or "". `osm`: others are tagged as buildings."""
    if is_mast(tags):
        return ""
    cellar = tags.word("building:levels") == "0" and tags.counts("building:levels:underground")
    # A number in `underground` may count the cellars of a tower.
    sunk = tags.is_set("is_underground") or tags.word("underground") in ("yes", "true") or cellar
    if sunk or "underground" in (tags.word("location"), tags.word("building")):
        return "underground"
    if is_tagged(tags):
        return ""
    if tags.word("building") in ("no", "false"):
        return "building=no"
    ground = any(tags.word(key) in _OPEN_GROUND for key in _KINDS)
    if osm and tags.word("parking") not in ("multi-storey", "rooftop"):
        ground |= any(map(tags.is_set, _OSM_GROUND))
        ground |= any(tags.word(key) in values for key, values in _OSM_PAIRS.items())
    return "parks, roads or the like" if ground else ""


def is_part(tags: Tags, by_id: Mapping[str, Tags]) -> bool:
    """Whether it is an OSM or Overture building part. `by_id` has all features of its file."""
    if tags.is_set("building:part") or tags.word("type") in ("building:part", "building_part"):
        return True
    # Registers have a `building_id` too. Overture's is a UUID, and names the part's building.
    parent = tags.word("building_id")
    if parent and parent in by_id:
        return by_id[parent] is not tags
    return _OVERTURE_ID.fullmatch(parent) is not None


def may_float(tags: Tags, part: bool) -> bool:
    """Whether its `min_height` is surely an underside. Vector tiles mark parts by that alone."""
    overhead = tags.word("building") in ("roof", "bridge") or bool(tags.values("render_min_height"))
    return (part or overhead) and not tags.values(*_STATISTICS)
