"""Write the files of the example valley. It is made up, and stands in the open sea."""

import numpy as np
import pandas as pd
from pyproj import CRS, Transformer

from absplace.formats.files import write_text
from absplace.formats.tables import write_table
from absplace.scene.frame import Frame
from experiments import CONFIGS

FRAME, SYSTEM = Frame(3.0, 56.0), CRS(32631)
SIZE, PIXEL, BORDER = np.array([4200, 3000]), 40, 200


def river(x: np.ndarray) -> np.ndarray:
    return 1400 + 520 * np.sin(x / 620) + 160 * np.sin(x / 260 + 1)


def elevation(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A winding valley that climbs to the east, with two side valleys and rough slopes."""
    slope = 1 - np.exp(-(((y - river(x)) / 520) ** 2))
    for mouth, side in ((1300, -1), (3000, 1)):
        gully = np.exp(-(((x - mouth - 0.25 * (y - 1400)) / 230) ** 2))
        slope *= 1 - 0.75 * gully / (1 + np.exp(-side * (y - river(x)) / 100))
    rough = np.sin(x / 170 + y / 260) + np.sin(x / 310 - y / 140 + 2) + np.sin(x / 95 + y / 120) / 2
    return 620 + 0.03 * x + slope * (380 + 24 * rough)


def users(rng: np.random.Generator) -> pd.DataFrame:
    """Search teams along the river and up both gullies, and the camp."""
    x = np.append(300, np.linspace(500, 3950, 17))
    y = river(x) + rng.normal(0, 90, len(x))
    up = np.array([250, 500, 750, 1000])
    x = np.concatenate([x, 1300 + 0.25 * (1300 - up - 1400), 3000 + 0.25 * (1200 + up - 1400)])
    y = np.concatenate([y, 1300 - up, 1200 + up])
    lon, lat = FRAME.to_degrees(np.column_stack([x, y])).round(6).T
    names = ["Base camp", *(f"Team {n}" for n in range(1, len(x)))]
    return pd.DataFrame({"name": names, "lon": lon, "lat": lat})


def main() -> None:
    folder = CONFIGS / "valley"
    # The origin is on the zone's central meridian, so the two grids run the same way.
    west, south = np.round(Transformer.from_crs(4326, SYSTEM).transform(FRAME.lat, FRAME.lon))
    x, y = np.meshgrid(*(np.arange(-BORDER, side + BORDER, PIXEL) + PIXEL / 2 for side in SIZE))
    lines = [f"ncols {x.shape[1]}", f"nrows {x.shape[0]}", f"xllcorner {west - BORDER:.0f}"]
    lines += [f"yllcorner {south - BORDER:.0f}", f"cellsize {PIXEL}"]
    lines += [" ".join(f"{z:.0f}" for z in row) for row in elevation(x, y)[::-1]]
    write_text(folder / "ground.asc", "\n".join(lines) + "\n")
    write_text(folder / "ground.prj", SYSTEM.to_wkt("WKT1_ESRI") + "\n")
    write_table(folder / "teams.csv", users(np.random.default_rng(1)))


if __name__ == "__main__":
    main()
