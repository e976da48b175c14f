"""What the page's scripts draw from. Points are x, y and a level, as in `shapes`; all in metres."""

from typing import Any

import numpy as np
from scipy.constants import speed_of_light

from absplace.arrays import Array
from absplace.planning.plan import Plan
from absplace.planning.report import shapes
from absplace.planning.report.listings import figures, node_names
from absplace.planning.report.packing import floats, integers
from absplace.planning.tables import gateways_table, stations_table
from absplace.problem.limits.channels import sinr
from absplace.radio.hills import EARTH_RADIUS


def page_data(plan: Plan) -> dict[str, Any]:
    scenario, box, count = plan.scenario, _box(plan), len(plan.stations)
    nodes = _nodes(plan)
    return {
        "box": box[:, :2].tolist(),
        "wavelength": speed_of_light / scenario.link.frequency,
        "earthRadius": EARTH_RADIUS,
        "isArea": plan.area is not None,
        "terrain": shapes.terrain_shape(scenario.terrain),
        "buildings": shapes.building_shapes(scenario),
        "zones": [shapes.zone_shape(zone, scenario.terrain, box) for zone in scenario.zones],
        "stations": nodes[:count],
        "gateways": nodes[count:],
        "hops": _hops(plan),
        "routes": _routes(plan),
        "users": _users(plan),
        "coverage": _coverage(plan),
    }


def _box(plan: Plan) -> Array:
    """(2, 3) corners around all that is drawn, with z above the ground."""
    scenario = plan.scenario
    flown = [route.above_ground for route in plan.routes]
    points = np.vstack(
        [scenario.bounds, plan.users.positions, plan.stations, scenario.gateways, *flown]
    )
    sides = np.ptp(points[:, :2], axis=0)
    longest = max(sides.max(), 1.0)
    room = np.append(np.maximum(0.3 * longest - sides, 0) / 2 + 0.015 * longest, 0)
    high = points.max(axis=0) + room
    high[2] = max(high[2], scenario.sites[:, 2].max(initial=1))
    return np.array([points.min(axis=0) - room, high])


def _levelled(plan: Plan, points: Array) -> Array:
    """(N, 3) points with levels, from those with z above the ground."""
    levels = points[:, 2] + shapes.ground_level(plan.scenario.terrain, points)
    return np.column_stack([points[:, :2], levels])


def _nodes(plan: Plan) -> list[dict[str, Any]]:
    """The ABSs, and then the gateways."""
    points = _levelled(plan, np.vstack([plan.stations, plan.scenario.gateways])).round(3).tolist()
    rows = figures(stations_table(plan)) + figures(gateways_table(plan))
    pinned = range(plan.placement.num_abs, len(plan.stations))
    return [
        {"name": name, "at": points[n], "pinned": n in pinned, "figures": rows[n]}
        for n, name in enumerate(node_names(plan))
    ]


def _hops(plan: Plan) -> list[dict[str, Any]]:
    links = plan.relay_links
    columns = {
        "from": links.senders.tolist(),
        "to": links.receivers.tolist(),
        "rate": links.rates.tolist(),
        "load": links.load.tolist(),
    }
    return [dict(zip(columns, hop, strict=True)) for hop in zip(*columns.values(), strict=True)]


def _routes(plan: Plan) -> list[list[list[float]]]:
    routes = []
    for route in plan.routes:
        [launch] = shapes.ground_level(plan.scenario.terrain, route.points[:1])
        routes.append((route.points + np.array([0, 0, launch])).round(3).tolist())
    return routes


def _users(plan: Plan) -> dict[str, Any]:
    """Each user with one link: to the ABS that gives it most, or else to the strongest.

    `station` is -1 if no ABS flies, and `sight` if it is unknown.
    """
    scenario, users, placement = plan.scenario, plan.users, plan.placement
    rows = np.arange(len(users.names))
    station = sight = np.full(len(rows), -1)
    gain = ratio = np.zeros(len(rows))
    if len(plan.stations):
        gains = scenario.radio_map.gain_db(users.positions, plan.stations)
        ratios = scenario.link.snr(gains)
        if placement.channels is not None:
            ratios = sinr(ratios, placement.channels)
        station = np.where(placement.rates > 0, plan.main_station, gains.argmax(axis=1))
        gain, ratio = gains[rows, station], ratios[rows, station]
        sight = np.array([-1 if s is None else int(s) for s in plan.line_of_sight[rows, station]])
    return {
        "names": list(users.names),
        "at": floats(_levelled(plan, users.positions)),
        "height": floats(users.positions[:, 2]),
        "needs": floats(users.min_rate),
        "priority": floats(users.priority),
        "rate": floats(placement.rates),
        "served": integers(placement.served),
        "station": integers(station),
        "sight": integers(sight),
        "gain": floats(gain),
        "sinr": floats(10 * np.log10(np.maximum(ratio, 1e-30))),
        "capacity": floats(scenario.link.rate(ratio)),
    }


def _coverage(plan: Plan) -> dict[str, Any]:
    """A raster by its `shape` and its first and last probe, or else every probe, in `xy`."""
    coverage = plan.coverage
    xy, is_raster = coverage.probes[..., :2].reshape(-1, 2), coverage.probes.ndim == 3
    return {
        "shape": coverage.rate.shape if is_raster else None,
        "xy": floats(xy[[0, -1]] if is_raster else xy),
        "height": float(np.median(coverage.probes[..., 2])),
        "needed": float(plan.users.min_rate.min()),
        "rate": floats(coverage.rate),
        "server": integers(coverage.server),
        "sinr": floats(coverage.sinr_db),
    }
