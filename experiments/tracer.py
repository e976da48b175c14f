"""Gains from Sionna RT, over a scenario's buildings. It needs `pip install sionna-rt`."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import shapely
import sionna.rt as rt

from absplace import Scenario

RAYS = 20_000


def triangles(scenario: Scenario) -> np.ndarray:
    """(T, 3, 3) metres: the ground, and each building's walls, roof and underside."""
    ground = shapely.box(*(scenario.bounds[:, :2] + [[-500], [500]]).ravel())
    found = [_flat(ground, 0.0)]
    for prism in scenario.buildings.prisms():
        outline = shapely.Polygon(prism.rings[0], prism.rings[1:])
        found.append(_flat(outline, prism.top))
        if prism.bottom > 0:
            found.append(_flat(outline, prism.bottom)[:, ::-1])
        for ring in prism.rings:
            low, high = (np.insert(ring, 2, z, axis=1) for z in (prism.bottom, prism.top))
            found.append(np.stack([low[:-1], low[1:], high[1:]], axis=1))
            found.append(np.stack([low[:-1], high[1:], high[:-1]], axis=1))
    return np.vstack(found)


def _flat(outline: shapely.Polygon, z: float) -> np.ndarray:
    pieces = shapely.get_parts(shapely.constrained_delaunay_triangles(outline))
    corners = shapely.get_coordinates(shapely.orient_polygons(pieces)).reshape(-1, 4, 2)
    return np.insert(corners[:, :3], 2, z, axis=2)


def load(scenario: Scenario) -> rt.Scene:
    """All of ITU concrete, between isotropic vertical antennas."""
    corners, faces = np.unique(triangles(scenario).reshape(-1, 3), axis=0, return_inverse=True)
    lines = [f"v {x} {y} {z}" for x, y, z in corners]
    lines += [f"f {a} {b} {c}" for a, b, c in faces.reshape(-1, 3) + 1]
    scene = rt.load_scene()
    with TemporaryDirectory() as folder:
        (path := Path(folder, "city.obj")).write_text("\n".join(lines))
        mesh = rt.load_mesh(str(path), flip_normals=False)
    concrete = rt.ITURadioMaterial("concrete", "concrete", thickness=1.0)
    scene.edit(add=rt.SceneObject(mesh, "city", radio_material=concrete))
    scene.frequency = scenario.link.frequency
    antenna = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.tx_array = scene.rx_array = antenna
    return scene


def gain_db(scene: rt.Scene, users: np.ndarray, sites: np.ndarray, batch: int = 10) -> np.ndarray:
    """(M, G) summed power of paths with up to three interactions, one of them a diffraction.

    Rays start at the users, `batch` at a time: their walls are near, so few rays are needed.
    """
    _replace(scene, rt.Receiver, scene.receivers, sites)
    solver, rows = rt.PathSolver(), []
    for first in range(0, len(users), batch):
        _replace(scene, rt.Transmitter, scene.transmitters, users[first : first + batch])
        paths = solver(scene, samples_per_src=RAYS, refraction=False, diffraction=True)
        power = sum(part.numpy() ** 2 for part in paths.a)  # its real and imaginary parts
        rows.append(power.sum(axis=(1, 3, 4)).T)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.vstack(rows).astype(float))


def _replace(scene: rt.Scene, kind: type, present: dict, positions: np.ndarray) -> None:
    for name in list(present):
        scene.remove(name)
    for n, position in enumerate(positions.tolist()):
        scene.add(kind(f"{kind.__name__}{n}", position))
