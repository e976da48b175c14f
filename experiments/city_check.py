"""Plan for 300 users in a real city, and check the plan without absplace's own geometry."""

import json
import re
import subprocess
import sys
from argparse import ArgumentParser
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import pandas as pd
import shapely
import yaml
from pyproj import Proj

from absplace import load_scenario

CLEARANCE, RATE, ZONE_RADIUS = 5, 10e6, 120


def config(buildings: Path, height_property: str | None, spacing: float) -> dict[str, object]:
    return {
        "buildings": {"file": str(buildings), "height_property": height_property},
        "users": {"count": 300, "min_rate": f"{RATE} b/s", "height": 1.5},
        "airspace": {"spacing": spacing, "min_height": 30, "no_fly": [{"file": "zone.geojson"}]},
        "radio": {
            "frequency": "2.4 GHz",
            "bandwidth": "20 MHz",
            "tx_power": "0.1 W",
            "noise_power": "-66 dBm",
            "min_link_rate": "1 Mb/s",
        },
        "channel": {"model": "geometric"},
    }


def height(properties: dict[str, object], name: str | None) -> float:
    """As the file states it, or 0."""
    for key, factor in ((name or "height", 1), ("building:levels", 3)):
        if number := re.match(r"[\d.]+", str(properties.get(key))):
            return float(number[0]) * factor
    return 0.0


def main(buildings: Path, height_property: str | None, spacing: float) -> None:
    features = json.loads(buildings.read_text("utf-8"))["features"]
    shapes = shapely.make_valid([shapely.geometry.shape(item["geometry"]) for item in features])
    centre = shapely.box(*shapely.total_bounds(shapes)).centroid
    zone = {"geometry": shapely.geometry.mapping(centre), "properties": {"radius": ZONE_RADIUS}}
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "zone.geojson").write_text(json.dumps(zone))
        (folder / "city.yaml").write_text(
            yaml.safe_dump(config(buildings.resolve(), height_property, spacing))
        )
        start = perf_counter()
        command = [sys.executable, "-m", "absplace", "place", "city.yaml", "--out", "."]
        result = subprocess.run(command, cwd=folder, text=True, stdout=subprocess.PIPE)
        if result.returncode:
            sys.exit(result.returncode)
        print(result.stdout.partition("\n")[0])
        print(f"in {perf_counter() - start:.0f} s")
        stations, users = (pd.read_csv(folder / f"{part}.csv") for part in ("stations", "users"))
        gain = load_scenario(folder / "city.yaml").gain_db(
            users[["x", "y", "z"]], stations[["x", "y", "z"]]
        )

    project = Proj(proj="tmerc", lon_0=centre.x, lat_0=centre.y, datum="WGS84")
    shapes = shapely.transform(shapes, project, interleaved=False)
    spots = shapely.points(*project(stations.lon, stations.lat))
    tops = np.array([height(item["properties"], height_property) for item in features])
    near = shapely.dwithin(spots[:, None], shapes, CLEARANCE - 0.01) & (shapely.area(shapes) > 0)
    rates = 20e6 * np.log2(1 + 10 ** ((gain + 20 + 66) / 10))
    print(
        "ABSs too near a building:",
        (near & (stations.z.to_numpy()[:, None] < tops + CLEARANCE)).any(axis=1).sum(),
    )
    print("ABSs in the zone:", (shapely.distance(spots, shapely.Point(0, 0)) <= ZONE_RADIUS).sum())
    print("users short of the rate:", (np.where(rates >= 1e6, rates, 0).sum(axis=1) < RATE).sum())


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("buildings", type=Path, help="a GeoJSON file in WGS 84")
    parser.add_argument("--height-property")
    parser.add_argument("--spacing", type=float, default=20, help="metres between sites")
    main(**vars(parser.parse_args()))
