"""Write a plan: tables, GeoJSON, pictures and a JSON report."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from absplace.errors import InfeasibleError, InputError, listing
from absplace.formats.files import write_text
from absplace.formats.tables import write_table
from absplace.planning.plan import Plan
from absplace.planning.profiles import link_profile
from absplace.planning.tables import (
    gateways_table,
    links_table,
    relays_table,
    stations_table,
    users_table,
)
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
    _REPORT,
    *(f"{name}.csv" for name in ("stations", "users", "links", "relays")),
    *(f"{name}.geojson" for name in ("stations", "users")),
    *(f"{name}.png" for name in ("top_view", "view_3d", "cells", "profiles", "fleet")),
)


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
    write_table(folder / "links.csv", links_table(plan))
    if plan.placement.relays is None:
        (folder / "relays.csv").unlink(missing_ok=True)
    else:
        write_table(folder / "relays.csv", relays_table(plan))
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
        figure = fleet_figure(
            plan.fleet_curve, fleet, len(users), plan.placement.assured is not None
        )
        save(figure, folder / "fleet.png")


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
        "served_share": plan.served_share,
        "assured_share": plan.assured_share,
        "area": None if plan.area is None else asdict(plan.area),
        "num_sites": len(plan.scenario.sites),
        "worst_rate_bps": min(placement.rates[placement.served].tolist(), default=None),
        "origin": frame and [frame.lon, frame.lat],
        "fleet_curve": [{"fleet": size, "served": n} for size, n in plan.fleet_curve.items()],
        "stations": stations_table(plan).to_dict("records"),
        "gateways": gateways_table(plan).to_dict("records"),
        "relays": relays_table(plan).to_dict("records"),
        "users": users_table(plan).to_dict("records"),
    }


def unserved_report(error: InfeasibleError, users: Users) -> dict[str, Any]:
    """For scripts, why there is no plan."""
    unserved = [
        {"name": users.names[m], "min_rate_bps": float(users.min_rate[m]), "best_rate_bps": best}
        for m, best in zip(error.users, error.best_rates, strict=True)
    ]
    return {
        "version": VERSION,
        "status": "infeasible",
        "message": str(error).partition(":")[0],
        "detail": str(error),
        "unserved": unserved,
    }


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
        gateways=scenario.gateways,
        relays=plan.relay_links,
        region=scenario.open_ground.region if scenario.open_ground else None,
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
