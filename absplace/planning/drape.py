"""Lay a scene's rasters and outlines on longitude and latitude, cut in two at the date line."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from absplace.arrays import Array
from absplace.scene.frame import Frame, Window
from absplace.scene.zones import Outline

_FINER = 3  # image pixels across a probe, so that resampling hardly moves an edge
_KNOTS = 65  # along each side of an image; between them, the projection counts as linear
_EDGES = 100  # along the scene, at least, so that an outline follows the ground


def draped_images(frame: Frame, probes: Array, colors: Array) -> list[tuple[Window, Array]]:
    """North-up RGBA images in degrees, clear beyond the raster.

    Args:
        probes: (rows, columns, 3) metres: centres of square pixels, from the south-west.
        colors: (rows, columns, 4) uint8.
    """
    pixel = probes[0, 1, 0] - probes[0, 0, 0]
    low, high = probes[0, 0, :2] - pixel / 2, probes[-1, -1, :2] + pixel / 2
    size = _FINER * max(probes.shape)
    padded = np.pad(colors, ((1, 1), (1, 1), (0, 0)))
    images = []
    for window in _windows(frame, low, high):
        west, south, east, north = window
        lon, lat = np.meshgrid(np.linspace(west, east, _KNOTS), np.linspace(north, south, _KNOTS))
        knots = (frame.to_metres(np.column_stack([lon.ravel(), lat.ravel()])) - low) / pixel + 1
        centres = (np.arange(size) + 0.5) / size * (_KNOTS - 1)
        weights = np.maximum(1 - np.abs(centres[:, None] - np.arange(_KNOTS)), 0)
        column, row = (weights @ values.reshape(lon.shape) @ weights.T for values in knots.T)
        row = np.clip(row, 0, padded.shape[0] - 1).astype(int)
        column = np.clip(column, 0, padded.shape[1] - 1).astype(int)
        images.append((window, padded[row, column]))
    return images


def _windows(frame: Frame, low: Array, high: Array) -> list[Window]:
    """One or two, around the box with these (2,) corners in metres."""
    x, y = np.meshgrid(*map(np.linspace, low, high, (_KNOTS, _KNOTS)))
    lon, lat = _unwrapped(frame, np.column_stack([x.ravel(), y.ravel()])).T
    if np.ptp(lon) >= 180:  # round a pole
        return [frame.window(np.array([low, high]))]
    spans = ((max(lon.min() + turn, -180), min(lon.max() + turn, 180)) for turn in (-360, 0, 360))
    return [(west, lat.min(), east, lat.max()) for west, east in spans if east - west > 1e-8]


def cut_outline(outline: Outline, low: Array, high: Array) -> list[list[Array]]:
    """Its parts within the box with these (2,) corners, each as closed (n, 2) rings in metres."""
    import shapely

    area, *holes = (
        shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)
        for ring in outline.rings
    )
    area = area.difference(shapely.union_all(holes)) if holes else area
    inside = area.intersection(shapely.box(*low, *high))
    return list(_parts(shapely.segmentize(inside, (high - low).max() / _EDGES)))


def draped_rings(frame: Frame, rings: list[Array]) -> Iterator[list[Array]]:
    """A polygon's closed (n, 2) rings in metres, as polygons in degrees."""
    import shapely

    outline, *holes = (_unwrapped(frame, ring) for ring in rings)
    area = shapely.make_valid(shapely.Polygon(outline, holes))
    for turn in (-360, 0, 360):
        for part in _parts(area.intersection(shapely.box(turn - 180, -90, turn + 180, 90))):
            yield [ring - [turn, 0] for ring in part]


def _parts(shape: Any) -> Iterator[list[Array]]:
    """The rings of each polygon in a shapely geometry, with the outline counterclockwise."""
    import shapely

    for part in shapely.get_parts(shapely.orient_polygons(shape)):
        if part.area > 0:
            yield [shapely.get_coordinates(ring) for ring in shapely.get_rings(part)]


def _unwrapped(frame: Frame, xy: Array) -> Array:
    """(n, 2) degrees of (n, 2) metres, with longitudes that run on past the date line."""
    lon, lat = frame.to_degrees(xy).T
    return np.column_stack([lon - 360 * np.round((lon - frame.lon) / 360), lat])
