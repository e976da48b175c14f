"""Write the files of the example town. It is made up, and stands in the open sea to show that."""

import json
from itertools import product

import numpy as np
import pandas as pd
import shapely
from shapely import affinity

from absplace.formats.files import write_text
from absplace.formats.tables import write_table
from absplace.scene.frame import Frame
from experiments import CONFIGS

FRAME = Frame(4.0, 56.0)
PITCH = np.array([84.0, 70.0])  # metres from one block to the next
SQUARE, HOSPITAL = (3, 2), (5, 4)
LANDMARKS = {"Town square": SQUARE, "Hospital gate": (5, 3.5), "School yard": (0.5, 4)}


def to_town(shape: shapely.Geometry) -> shapely.Geometry:
    """Bend and turn the street grid a little, as towns do."""
    bent = shapely.transform(shape, lambda xy: xy + np.sin(xy[:, ::-1] / 160) * [14, 10])
    return affinity.rotate(bent, 9, origin=(0, 0))


def feature(shape: shapely.Geometry, **properties: object) -> dict:
    degrees = shapely.transform(to_town(shape), lambda xy: FRAME.to_degrees(xy).round(7))
    geometry = shapely.geometry.mapping(degrees)
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def block(i: int, j: int, rng: np.random.Generator) -> list[dict]:
    """A courtyard building, a tower on a podium, or four houses; taller towards the middle."""
    x, y = PITCH * (i, j)
    plot = shapely.box(x - 32, y - 26, x + 32, y + 26)
    height = round(12 + 26 * np.exp(-((i - 3) ** 2 + (j - 2) ** 2) / 6) + rng.uniform(0, 6))
    kind = rng.random() + height / 60
    if (i, j) == HOSPITAL:
        return [feature(plot, name="Hospital", height="24 m")]
    if kind > 1.25:
        tower = shapely.box(x - 20, y - 14, x + 8, y + 14)
        return [feature(plot, height=12), feature(tower, height=height + 25)]
    if kind > 0.8:
        return [feature(plot - plot.buffer(-13), height=height)]
    corners = product((x - 32, x + 4), (y - 26, y + 4))
    houses = [shapely.box(a, b, a + rng.uniform(20, 28), b + 22) for a, b in corners]
    storeys = [{"building:levels": str(height // 3)} if rng.random() < 0.9 else {} for _ in houses]
    return [feature(house, **tags) for house, tags in zip(houses, storeys, strict=True)]


def users(rng: np.random.Generator) -> pd.DataFrame:
    streets = rng.uniform([-0.4, -0.4], [6.4, 4.4], (57, 2))
    for spot in streets:
        axis = rng.integers(2)
        spot[axis] = np.clip(np.floor(spot[axis]), 0, (5, 3)[axis]) + 0.5
    points = to_town(shapely.multipoints(PITCH * np.vstack([list(LANDMARKS.values()), streets])))
    lon, lat = FRAME.to_degrees(shapely.get_coordinates(points)).round(6).T
    names = [*LANDMARKS, *(f"Team {n}" for n in range(1, len(streets) + 1))]
    rates = ["10 Mb/s"] * len(LANDMARKS) + [""] * len(streets)
    priority = [5] * len(LANDMARKS) + [1] * len(streets)
    return pd.DataFrame(
        {"name": names, "lon": lon, "lat": lat, "min_rate": rates, "priority": priority}
    )


def zones() -> list[dict]:
    """Two zones in the form of ED-318."""
    helipad = feature(shapely.Point(PITCH * HOSPITAL), name="Helipad", type="PROHIBITED")
    helipad["geometry"]["extent"] = {"subType": "Circle", "radius": 110}
    cranes = feature(shapely.box(40, 20, 210, 120), name="Cranes", type="PROHIBITED")
    for zone, top in ((helipad, 150), (cranes, 80)):
        limits = {"lower": 0, "lowerReference": "AGL", "upper": top, "upperReference": "AGL"}
        zone["geometry"]["layer"] = limits | {"uom": "m"}
    return [helipad, cranes]


def main() -> None:
    rng, folder = np.random.default_rng(4), CONFIGS / "town"
    plots = [plot for plot in product(range(7), range(5)) if plot != SQUARE]
    buildings = [building for plot in plots for building in block(*plot, rng)]
    for name, features in (("buildings", buildings), ("zones", zones())):
        lines = ",\n".join(map(json.dumps, features))
        text = f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'
        write_text(folder / f"{name}.geojson", text)
    write_table(folder / "users.csv", users(rng))


if __name__ == "__main__":
    main()
