"""The page's tables and settings. The users' table, which may be long, is made in the browser."""

import re
from collections.abc import Iterator
from math import isfinite, isnan, log10
from typing import Any

import pandas as pd

from absplace.planning.plan import Plan
from absplace.planning.report.markup import quantity, table
from absplace.planning.tables import gateways_table, relays_table, stations_table
from absplace.scene.zones import Zone

_COLUMNS = {  # header, format, and the header's unit in SI
    "x": ("x (m)", ".1f", 1),
    "y": ("y (m)", ".1f", 1),
    "z": ("z (m)", ".1f", 1),
    "altitude": ("Altitude (m)", ".1f", 1),
    "lon": ("Longitude", ".6f", 1),
    "lat": ("Latitude", ".6f", 1),
    "users": ("Users", ",.0f", 1),
    "rate_bps": ("Rate (Mb/s)", ",.2f", 1e6),
    "capacity_bps": ("Capacity (Mb/s)", ",.2f", 1e6),
    "load": ("Load", ".0%", 1),
    "airtime": ("Airtime", ".0%", 1),
    "channel": ("Channel", ".0f", 1),
    "hops": ("Hops", ".0f", 1),
    "users_lost": ("Users lost", ",.0f", 1),
    "route_m": ("Route (m)", ",.0f", 1),
    "route_s": ("Route (s)", ",.0f", 1),
}
_QUANTITY = re.compile(r"(\d[\d.]*(?:e[+-]\d+)?) (Hz|b/s|W)")
_LISTED = 12  # items of one setting


def node_names(plan: Plan) -> list[str]:
    """Of the added ABSs, the pinned ones, and then the gateways."""
    added, count = plan.placement.num_abs, len(plan.stations)
    return [
        *(f"ABS {n + 1}" for n in range(added)),
        *(f"ABS {n + 1} (pinned)" for n in range(added, count)),
        *(f"Gateway {n + 1}" for n in range(len(plan.scenario.gateways))),
    ]


def figures(frame: pd.DataFrame) -> list[dict[str, str]]:
    """Each row of one of the plan's tables, as texts under their headers."""
    shown = {name: column for name, column in _COLUMNS.items() if name in frame}
    return [
        {header: _cell(row[name], form, unit) for name, (header, form, unit) in shown.items()}
        for row in frame.to_dict("records")
    ]


def _cell(value: float | None, form: str, unit: float) -> str:
    return "" if value is None or isnan(value) else format(value / unit, form)


def tables(plan: Plan) -> str:
    names, links, count = node_names(plan), plan.relay_links, len(plan.stations)
    hops = [
        f"{names[a]} to {names[b]}" for a, b in zip(links.senders, links.receivers, strict=True)
    ]
    zones = [[zone_name(zone), zone_heights(zone)] for zone in plan.scenario.zones]
    fleet = [[str(size), f"{served:,}"] for size, served in plan.fleet_curve.items()]
    served = "Served" if plan.placement.assured is None else "Served after the worst loss"
    parts = [
        _listing("ABSs", "ABS", names[:count], stations_table(plan)),
        _listing("Gateways", "Gateway", names[count:], gateways_table(plan)),
        _listing("Relay hops", "Hop", hops, relays_table(plan).assign(load=links.load)),
        table("Other sizes of fleet, by a short search", ["Fleet", served], fleet),
        table("No-fly zones", ["Zone", "Closed"], zones),
    ]
    return "\n".join(parts)


def _listing(title: str, noun: str, names: list[str], frame: pd.DataFrame) -> str:
    rows = figures(frame)
    cells = [[name, *row.values()] for name, row in zip(names, rows, strict=True)]
    return table(title, [noun, *rows[0]], cells) if rows else ""


def zone_name(zone: Zone) -> str:
    return zone.name or "No-fly zone"


def zone_heights(zone: Zone) -> str:
    if zone.local is not None:
        return "between limits above sea level"
    if isfinite(zone.top):
        return f"from {max(zone.bottom, 0):.0f} to {zone.top:.0f} m"
    return f"from {zone.bottom:.0f} m up" if zone.bottom > 0 else "at all heights"


def settings(plan: Plan) -> Iterator[tuple[str, str]]:
    """The dotted keys that differ from their defaults, with their values."""
    yield from _flattened(plan.scenario.settings.model_dump(mode="json", exclude_defaults=True), "")


def _flattened(tree: dict[str, Any], above: str) -> Iterator[tuple[str, str]]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{above}{key}.")
        else:
            yield f"{above}{key}", _written(value)


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_written(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        more = [f"and {len(value) - _LISTED:,} more"] if len(value) > _LISTED else []
        return "[" + ", ".join([*map(_written, value[:_LISTED]), *more]) + "]"
    if isinstance(value, str) and (match := _QUANTITY.fullmatch(value)):
        number, unit = float(match[1]), match[2]
        if unit == "W" and number > 0:
            return f"{10 * log10(number) + 30:.4g} dBm"
        return quantity(number, unit)
    return f"{value:.12g}" if isinstance(value, float) else str(value)
