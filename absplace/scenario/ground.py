"""From the terrain's settings to the ground, and to what stands on it."""

import logging
from pathlib import Path

import numpy as np

from absplace.arrays import Array
from absplace.config.settings import Settings
from absplace.errors import InputError, listing, located, require_extra
from absplace.scene.buildings import Buildings
from absplace.scene.frame import Frame
from absplace.scene.terrain import Standing, Terrain

log = logging.getLogger(__name__)

OFF_GROUND = 30.0  # metres from the ground that a coarse model, or a GPS, can explain
_COARSE = 100.0  # metres; a wider pixel can hide a hill


def load_terrain(
    settings: Settings, folder: Path, frame: Frame | None, needed: Array, reach: Array
) -> Terrain | None:
    """The ground in the (2, 3) corners `needed`, and in `reach` as far as the files go."""
    given = settings.terrain
    if given is None:
        return None
    with located("terrain"):
        require_extra("geo", "reading terrain", "rasterio")
        from absplace.formats.terrain import read_terrain

        if frame is None:
            raise InputError("the scene has no place on Earth; set `origin: [lon, lat]`")
        around = (settings.airspace.clearance or 0) + 100  # for slopes, and buildings at the edge
        wanted = reach[:, :2] + np.array([[-around], [around]])
        paths = [folder / name for name in given.file]
        terrain = read_terrain(paths, frame, needed[:, :2], wanted, given.crs, given.unit)
    if settings.airspace.ground_elevation is not None:
        log.warning("airspace.ground_elevation is not used: the terrain gives the ground")
    log.info(
        "the ground is %.0f to %.0f m above sea level", terrain.base, terrain.base + terrain.highest
    )
    if terrain.pixel > _COARSE:
        log.warning(
            "terrain: its pixels are %.0f m wide, so the true ground may be far higher than an "
            "ABS; use a finer model",
            terrain.pixel,
        )
    if terrain.base < -OFF_GROUND:
        log.warning(
            "terrain: the ground goes down to %.0f m. If that is a sea bed, sites and users are "
            "under water; set it to 0 in a GIS",
            terrain.base,
        )
    return terrain


def stand_buildings(buildings: Buildings, terrain: Terrain | None) -> Buildings:
    """Put each building on its own piece of the ground."""
    if terrain is None or not terrain.highest or not (prisms := list(buildings.prisms())):
        return buildings
    from absplace.scene.footprints import Footprints

    return Standing(Footprints.of(prisms).raised(terrain.rise, terrain.pixel / 2), terrain)


def above_ground(
    points: Array,
    altitude: Array,
    terrain: Terrain | None,
    key: str,
    least: float | None,
    most: float,
) -> Array:
    """(N, 3) points, with z from their (N,) altitude wherever that is not NaN.

    One that is a little under `least` metres above the ground is raised to that; with None, any
    under the ground is an error. One that is over `most` metres above it gets a warning.
    """
    given = np.flatnonzero(~np.isnan(altitude))
    if not len(given):
        return points
    if terrain is None:
        raise InputError(f"{key}: an altitude needs `terrain`; give z, above the ground")
    points = points.copy()
    points[given, 2] = z = altitude[given] - terrain.elevation(points[given])
    for n in given[z < (0 if least is None else -OFF_GROUND)][:1]:
        raise InputError(
            f"{key}: number {n + 1}, at an altitude of {altitude[n]:g} m, is {-points[n, 2]:.0f} m "
            "under the ground; give metres above sea level, or z above the ground"
        )
    if least is not None and len(buried := given[z < 0]):
        points[buried, 2] = least
        log.warning(
            "%s: under the ground, so put on it: number %s", key, listing((buried + 1).tolist())
        )
    if len(lofty := given[z > most]):
        log.warning(
            "%s: up to %.0f m above the ground: number %s. Is the altitude in feet, or a GPS's, "
            "above the ellipsoid?",
            key,
            z.max(),
            listing((lofty + 1).tolist()),
        )
    return points
