"""Write a plan: tables, GeoJSON, pictures and a JSON report."""

import json
import logging
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from absplace.errors import InfeasibleError, InputError, require_extra
from absplace.formats.files import write_text
from absplace.formats.tables import write_table
from absplace.planning.folder import REPORT, plan_files, replacing_plan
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

log = logging.getLogger(__name__)

VERSION = 1
_PROFILES = 4


def write_plan(plan: Plan, folder: Path) -> list[Path]:
    """Replace an earlier plan's files, all or none; return the new ones, the report first."""
    with replacing_plan(folder) as new:
        _write_tables(plan, new)
        _write_pictures(plan, new)
        _write_optional("report.html", lambda: write_text(new / "report.html", report_page(plan)))
        if plan.scenario.frame is None:
            outputs = "the GeoJSON files, plan.kmz and coverage.tif"
            if plan.routes:
                outputs = "the GeoJSON files, plan.kmz, coverage.tif and the missions"
            reason = "the scene has no place on Earth; set `origin`"
            if plan.scenario.settings.origin:
                reason = "they need the 'geo' extra"
            log.info("%s are skipped: %s", outputs, reason)
        else:
            _write_layers(plan, new)
        files = plan_files(new)
        text = json.dumps(report(plan, files), indent=1, ensure_ascii=False)
        write_text(new / REPORT, text + "\n")
    return [folder / name for name in (REPORT, *files)]


def report_page(plan: Plan) -> str:
    """The text of report.html."""
    require_extra("report", "it")
    from absplace.planning.report import report_html

    return report_html(plan)


def _write_optional(name: str, write: Callable[[], None]) -> None:
    try:
        write()
    except InputError as reason:
        log.info("%s is skipped: %s", name, reason)


def _write_tables(plan: Plan, folder: Path) -> None:
    write_table(folder / "stations.csv", stations_table(plan))
    write_table(folder / "users.csv", users_table(plan))
    write_table(folder / "links.csv", links_table(plan))
    if plan.placement.relays is not None:
        write_table(folder / "relays.csv", relays_table(plan))


def _write_pictures(plan: Plan, folder: Path) -> None:
    view, ground, needed = view_of(plan), plan.coverage, plan.users.min_rate.min()
    save(top_view(view, ground.probes, ground.rate, needed), folder / "top_view.png")
    save(cells_figure(view, ground.probes, ground.server, ground.sinr_db), folder / "cells.png")
    save(view_3d(view), folder / "view_3d.png")
    if profiles := _weakest_links(plan):
        save(profiles_figure(profiles), folder / "profiles.png")
    if (fleet := plan.scenario.settings.limits.fleet) is not None:
        spare = plan.placement.assured is not None
        figure = fleet_figure(plan.fleet_curve, fleet, len(plan.users.names), spare)
        save(figure, folder / "fleet.png")


def _write_layers(plan: Plan, folder: Path) -> None:
    """All that needs a place on Earth, and so has the `geo` extra."""
    from absplace.planning.kmz import write_kmz
    from absplace.planning.missions import Mission
    from absplace.planning.raster import write_raster

    write_text(folder / "stations.geojson", _geojson(stations_table(plan)))
    write_text(folder / "users.geojson", _geojson(users_table(plan)))
    _write_optional("plan.kmz", lambda: write_kmz(plan, folder / "plan.kmz"))
    _write_optional("coverage.tif", lambda: write_raster(plan, folder / "coverage.tif"))
    for number, route in enumerate(plan.routes, 1):
        mission = Mission.of(route, plan.scenario)
        write_text(folder / f"missions/abs_{number}.plan", mission.as_plan())
        write_text(folder / f"missions/abs_{number}.waypoints", mission.as_waypoints())


def report(plan: Plan, files: list[str]) -> dict[str, Any]:
    """The plan for scripts, with the names of its other files."""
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
        "warnings": [remark.text for remark in plan.remarks if remark.warning],
        "files": files,
        "routes": [route.points.round(4).tolist() for route in plan.routes],
        "stations": _records(stations_table(plan)),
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
        routes=plan.routes,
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


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Its rows, with None for an empty cell: JSON has no NaN."""
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def _geojson(table: pd.DataFrame) -> str:
    """Points in WGS 84. z is a property: a third coordinate would be above the ellipsoid."""
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]},
            "properties": row,
        }
        for row in _records(table)
    ]
    return (
        json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"
    )
