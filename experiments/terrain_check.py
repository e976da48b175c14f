"""Plan for 300 users on real ground, check the plan with rasterio and shapely, and see what a plan
for flat ground would have served."""

import json
import subprocess
import sys
from argparse import ArgumentParser
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import pandas as pd
import rasterio
import shapely
import yaml
from pyproj import Proj, Transformer
from scipy.ndimage import map_coordinates

from absplace import load_scenario, place

LOWEST, HIGHEST, HEIGHT, CLEARANCE = 40, 120, 15, 5


def config(terrain: Path, buildings: Path | None, origin: list[float], size: list[float]) -> dict:
    radio = {"frequency": "2.4 GHz", "bandwidth": "20 MHz", "tx_power": "0.1 W", "margin": 3}
    return {
        "origin": origin,
        "area": [*size, HIGHEST],
        "terrain": {"file": str(terrain.resolve())},
        "buildings": buildings and {"file": str(buildings.resolve()), "default_height": HEIGHT},
        "users": {"count": 300, "min_rate": "10 Mb/s", "height": 1.5},
        "airspace": {"spacing": [50, 50, 40], "min_height": LOWEST},
        "radio": radio | {"noise_figure": 7, "min_link_rate": "1 Mb/s"},
        "channel": {"model": "geometric"},
    }


def elevation(terrain: Path, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Bilinear in the file's own pixels; NaN beside a void."""
    with rasterio.open(terrain) as file:
        x, y = Transformer.from_crs(4326, file.crs, always_xy=True).transform(lon, lat)
        rows, columns = rasterio.transform.rowcol(file.transform, x, y, op=float)
        heights = file.read(1, masked=True).astype(float).filled(np.nan)
    return map_coordinates(heights, np.array([rows, columns]) - 0.5, order=1)


def in_buildings(terrain: Path, buildings: Path, points: pd.DataFrame) -> int:
    """Of points with an altitude, how many are within the clearance of a building."""
    features = json.loads(buildings.read_text("utf-8"))["features"]
    shapes = shapely.make_valid([shapely.geometry.shape(item["geometry"]) for item in features])
    corners, owner = shapely.get_coordinates(shapes, return_index=True)
    roofs = pd.Series(elevation(terrain, *corners.T)).groupby(owner).max().to_numpy() + HEIGHT
    project = Proj(proj="tmerc", lon_0=points.lon.mean(), lat_0=points.lat.mean(), datum="WGS84")
    tree = shapely.STRtree(shapely.transform(shapes, project, interleaved=False))
    spot, shape = tree.query(shapely.points(*project(points.lon, points.lat)), "dwithin", CLEARANCE)
    return np.sum(points.altitude.to_numpy()[spot] < roofs[shape] + CLEARANCE - 0.5)


def main(terrain: Path, buildings: Path | None, origin: list[float], size: list[float]) -> None:
    with TemporaryDirectory() as name:
        path = Path(name, "c.yaml")
        path.write_text(yaml.safe_dump(config(terrain, buildings, origin, size)))
        start = perf_counter()
        command = [sys.executable, "-m", "absplace", "place", path, "--out", name]
        output = subprocess.run(command, text=True, stdout=subprocess.PIPE, check=True).stdout
        print(f"{output.splitlines()[0]} In {perf_counter() - start:.0f} s.")
        stations = pd.read_csv(Path(name, "stations.csv"))
        scenario, flat = load_scenario(path), load_scenario(path, {"terrain": None})

    lon, lat = scenario.frame.to_degrees(scenario.sites).T
    sites = pd.DataFrame({"lon": lon, "lat": lat, "altitude": scenario.altitude(scenario.sites)})
    for label, points in (("ABSs", stations), ("sites", sites)):
        z = points.altitude - elevation(terrain, points.lon, points.lat)
        inside = in_buildings(terrain, buildings, points) if buildings else 0
        print(f"{len(z):,} {label}: {z.min():.1f} to {z.max():.1f} m up, {inside} in a building")

    users = scenario.users()
    on_flat = flat.problem_for(users)
    planned = on_flat.subset(on_flat.capacity.sum(axis=1) >= users.min_rate)
    chosen = flat.sites[place(planned, "search").indices]
    rates = scenario.link.capacity(scenario.gain_db(users.positions, chosen)).sum(axis=1)
    print(
        f"A plan for flat ground: {len(chosen)} ABSs truly serve {np.sum(rates >= users.min_rate)}"
    )


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("terrain", type=Path)
    parser.add_argument("--buildings", type=Path, help="a GeoJSON file in WGS 84")
    parser.add_argument("--origin", type=float, nargs=2, required=True, metavar=("LON", "LAT"))
    parser.add_argument("--size", type=float, nargs=2, required=True, help="metres east and north")
    main(**vars(parser.parse_args()))
