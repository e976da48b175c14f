"""Write a plan's folder."""

import json
import logging
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from absplace.errors import InputError, require_extra
from absplace.formats.files import write_text
from absplace.formats.tables import write_table
from absplace.planning.folder import REPORT, plan_files, replacing_plan
from absplace.planning.json_report import plan_report
from absplace.planning.pictures import write_pictures
from absplace.planning.plan import Plan
from absplace.planning.tables import (
    links_table,
    records,
    relays_table,
    stations_table,
    users_table,
)

log = logging.getLogger(__name__)


def write_plan(plan: Plan, folder: Path) -> list[Path]:
    """Replace an earlier plan's files, all or none; return the new ones, the report first."""
    with replacing_plan(folder) as new:
        _write_tables(plan, new)
        write_pictures(plan, new)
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
        text = json.dumps(plan_report(plan, files), indent=1, ensure_ascii=False)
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


def _geojson(table: pd.DataFrame) -> str:
    """Points in WGS 84. z is a property: a third coordinate would be above the ellipsoid."""
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]},
            "properties": row,
        }
        for row in records(table)
    ]
    return (
        json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"
    )
