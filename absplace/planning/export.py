"""Write a plan: tables, GeoJSON, pictures and a JSON report."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from absplace.arrays import Array
from absplace.errors import InfeasibleError, InputError, listing
from absplace.formats.files import write_text
from absplace.formats.tables import write_table
from absplace.planning.plan import Plan
from absplace.planning.profiles import link_profile
from absplace.plots.cells import cells_figure
from absplace.plots.city import View, top_view, view_3d
from absplace.plots.fleet import fleet_figure
from absplace.plots.profiles import Profile, profiles_figure
from absplace.plots.style import save
from absplace.scene.users import Users

VERSION = 1
_PROFILES = 4
_REPORT = "plan.json"
_FILES = (
    _REPORT, "stations.csv", "users.csv", "links.csv", "stations.geojson", "users.geojson",
    "top_view.png", "view_3d.png", "cells.png", "profiles.png", "fleet.png",
)  # fmt: skip


def check_folder(folder: Path, inputs: Iterable[Path]) -> None:
    """A new plan may replace an old one, but never an input, nor a file that we did not write."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out: {folder} is a file; give a folder")
    present = [folder / name for name in _FILES if (folder / name).exists()]
    clashes = [path for path in present if any(path.samefile(other) for other in inputs)]
    if clashes or (present and folder / _REPORT not in present):
        raise InputError(
            f"the plan would overwrite {listing(clashes or present)}; choose another --out folder"
        )


def write_plan(plan: Plan, folder: Path) -> None:
    """Write all files of a plan, and remove those of an earlier plan that it has no use for."""
    stations, users, view = stations_table(plan), users_table(plan), view_of(plan)
    write_text(folder / _REPORT, json.dumps(report(plan), indent=1, ensure_ascii=False) + "\n")
    for name, table in (("stations", stations), ("users", users)):
        write_table(folder / f"{name}.csv", table)
        if plan.scenario.frame is None:
            (folder / f"{name}.geojson").unlink(missing_ok=True)
        else:
            write_text(folder / f"{name}.geojson", _geojson(table))
    write_table(folder / "links.csv", _links_table(plan))
    ground = plan.coverage
    needed = plan.users.min_rate.min()
    save(top_view(view, ground.probes, ground.rate, needed), folder / "top_view.png")
    save(cells_figure(view, ground.probes, ground.server, ground.sinr_db), folder / "cells.png")
    if profiles := _weakest_links(plan):
        save(profiles_figure(profiles), folder / "profiles.png")
    else:
        (folder / "profiles.png").unlink(missing_ok=True)
    save(view_3d(view), folder / "view_3d.png")
    if (fleet := plan.scenario.settings.limits.fleet) is None:
        (folder / "fleet.png").unlink(missing_ok=True)
    else:
        save(fleet_figure(plan.fleet_curve, fleet, len(users)), folder / "fleet.png")


def report(plan: Plan) -> dict[str, Any]:
    """The plan for scripts."""
    placement, frame = plan.placement, plan.scenario.frame
    return {
        "version": VERSION,
        "status": placement.status,
        "message": placement.message or plan.verdict,
        "num_abs": placement.num_abs,
        "optimal": placement.optimal,
        "lower_bound": placement.lower_bound,
        "served_bound": placement.served_bound,
        "num_sites": len(plan.scenario.sites),
        "worst_rate_bps": min(placement.rates[placement.served].tolist(), default=None),
        "origin": frame and [frame.lon, frame.lat],
        "fleet_curve": [{"fleet": size, "served": n} for size, n in plan.fleet_curve.items()],
        "stations": stations_table(plan).to_dict("records"),
        "users": users_table(plan).to_dict("records"),
    }


def unserved_report(error: InfeasibleError, users: Users) -> dict[str, Any]:
    """For scripts, why there is no plan."""
    unserved = [
        {"name": users.names[m], "min_rate_bps": float(users.min_rate[m]), "best_rate_bps": best}
        for m, best in zip(error.users, error.best_rates, strict=True)
    ]
    cause = str(error).partition(":")[0]
    return {"version": VERSION, "status": "infeasible", "message": cause, "unserved": unserved}


def stations_table(plan: Plan) -> pd.DataFrame:
    numbers = np.arange(len(plan.stations))
    served = plan.placement.served
    return pd.DataFrame({
        "station": numbers + 1,
        **_coordinates(plan, plan.stations),
        "pinned": numbers >= plan.placement.num_abs,
        "users": np.bincount(plan.main_station[served], minlength=len(numbers)),
        "rate_bps": plan.placement.allocation.sum(axis=0),
        "airtime": plan.placement.airtime,
        **({} if plan.placement.channels is None else {"channel": plan.placement.channels}),
    })  # fmt: skip


def users_table(plan: Plan) -> pd.DataFrame:
    users, rates = plan.users, plan.placement.rates
    sight = np.pad(plan.line_of_sight, ((0, 0), (0, 1)))[np.arange(len(rates)), plan.main_station]
    sight[rates == 0] = None
    return pd.DataFrame({
        "name": users.names,
        **_coordinates(plan, users.positions),
        "min_rate_bps": users.min_rate,
        "priority": users.priority,
        "rate_bps": rates,
        "served": plan.placement.served,
        "station": np.where(rates > 0, plan.main_station + 1, 0),
        "line_of_sight": sight,
    })  # fmt: skip


def view_of(plan: Plan) -> View:
    scenario, users = plan.scenario, plan.users
    return View(
        title=plan.verdict,
        bounds=scenario.bounds,
        prisms=list(scenario.buildings.prisms()),
        zones=scenario.zones,
        sites=scenario.sites,
        users=users.positions,
        names=users.names,
        served=plan.placement.served,
        stations=plan.stations,
        pinned=len(scenario.pinned),
        main_station=plan.main_station,
        terrain=scenario.terrain,
    )


def _weakest_links(plan: Plan) -> list[Profile]:
    """Of the served users' main links, those with the least gain."""
    scenario, served = plan.scenario, np.flatnonzero(plan.placement.served)
    users, stations = plan.users.positions[served], plan.main_station[served]
    gains = scenario.radio_map.gain_db(users, plan.stations)[np.arange(len(served)), stations]
    profiles = []
    for n in np.argsort(gains, kind="stable")[:_PROFILES]:
        title = f"{plan.users.names[served[n]][:40]} to ABS {stations[n] + 1}: {gains[n]:.0f} dB"
        profiles.append(link_profile(scenario, users[n], plan.stations[stations[n]], title))
    return profiles


def _links_table(plan: Plan) -> pd.DataFrame:
    user, station = np.nonzero(plan.placement.allocation)
    return pd.DataFrame({
        "user": user + 1,
        "name": [plan.users.names[m] for m in user],
        "station": station + 1,
        "rate_bps": plan.placement.allocation[user, station],
        "line_of_sight": plan.line_of_sight[user, station],
    })  # fmt: skip


def _coordinates(plan: Plan, points: Array) -> dict[str, Array]:
    columns = dict(zip("xyz", points.T, strict=True))
    if (altitude := plan.scenario.altitude(points)) is not None:
        columns["altitude"] = altitude.round(3)
    if plan.scenario.frame is not None:
        columns["lon"], columns["lat"] = plan.scenario.frame.to_degrees(points).round(9).T
    return columns


def _geojson(table: pd.DataFrame) -> str:
    """Points in WGS 84. z is a property: a third coordinate would be above the ellipsoid."""
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]},
            "properties": row,
        }
        for row in table.to_dict("records")
    ]
    return (
        json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"
    )
