"""A plan on the terminal, or why there is none."""

import re
from typing import Any

import numpy as np

from absplace.commands.console import say, show_table
from absplace.errors import listing
from absplace.planning.area import AreaShare
from absplace.planning.plan import Plan, percent
from absplace.planning.tables import relays_table, stations_table

_LISTED = 30  # users on the terminal; JSON has them all
_LISTED_POINTS = 5  # of an area, whose names say little
_FORMS = {
    **dict.fromkeys(("x", "y", "z", "altitude"), ".1f"),
    **dict.fromkeys(("lon", "lat"), ".6f"),
    "users": "d",
    "airtime": ".0%",
    "channel": "d",
    "hops": "d",
    "users_lost": "d",
    "route_m": ".0f",
    "route_s": ".0f",
}
_HEADERS = {name: f"{name} (m)" for name in ("x", "y", "z", "altitude")}
_HEADERS |= {"users_lost": "users lost", "route_m": "route (m)", "route_s": "flight (s)"}


def show_plan(plan: Plan) -> None:
    say(f"{plan.verdict}.")
    if plan.area is not None:
        _show_area(plan.area)
    say("")
    _show_stations(plan)
    if len(plan.relay_links.rates):
        say("")
        _show_relays(plan)
    _show_users(plan)
    if plan.fleet_curve:
        say("")
        label = "Served" if plan.placement.assured is None else "Served after a loss"
        show_table(
            ["Fleet", *map(str, plan.fleet_curve)], [[label, *map(str, plan.fleet_curve.values())]]
        )


def show_failure(plan: Plan, algorithm: str, advice: str) -> None:
    cause = re.sub(r" \(user .*?\)", "", plan.placement.message)  # names take the numbers' place
    say(f"{algorithm} failed: {cause}.")
    if plan.placement.num_abs and not plan.placement.served.all():
        say(f"Short: {_unserved(plan)}.")
    say(f"Try {advice}.")


def show_unserved(report: dict[str, Any], area: bool, has_coverage: bool) -> None:
    """Print an `unserved_report`, for an `area` or for users."""
    if not report["unserved"]:
        say(f"No placement exists: {report['detail']}.")
        return
    say(f"No placement exists: {report['message']}.\n")
    most = _LISTED_POINTS if area else _LISTED
    rows = [
        [user["name"], f"{user['min_rate_bps'] / 1e6:g}", f"{user['best_rate_bps'] / 1e6:.2f}"]
        for user in report["unserved"]
    ]
    show_table(["User", "Needs (Mb/s)", "Could get (Mb/s)"], rows[:most])
    if len(rows) > most:
        say(f"... and {len(rows) - most:,} more; --format json lists them all.")
    fix = "lower limits.coverage" if has_coverage else "set limits.coverage or limits.fleet"
    say(f"\nLower their rates, relax the airspace or the limits, or {fix} to serve most.")


def _show_area(area: AreaShare) -> None:
    state = "within reach of the rate" if area.shared else "covered"
    text = (
        f"On a finer grid of {area.points:,} other points, {area.spacing:g} m apart, "
        f"{percent(area.share)} of the ground is {state}"
    )
    if area.after_loss is not None:
        text += f", and {percent(area.after_loss)} after the worst loss"
    say(f"{text}.")
    if area.shared:
        say("That is for one user at a time, as if no airtime, backhaul or hop were shared.")


def _show_stations(plan: Plan) -> None:
    stations = stations_table(plan)
    shown = [name for name in _FORMS if name in stations]
    headers = [_HEADERS.get(name, name) for name in shown]
    rows = []
    for row in stations.to_dict("records"):
        number = f"{row['station']} pinned" if row["pinned"] else str(row["station"])
        cells = ("" if np.isnan(row[name]) else format(row[name], _FORMS[name]) for name in shown)
        rows.append([number, *cells])
    show_table(["ABS", *headers], rows)


def _show_relays(plan: Plan) -> None:
    rows = []
    for row, load in zip(relays_table(plan).to_dict("records"), plan.relay_links.load, strict=True):
        sender = row["from"] if isinstance(row["from"], str) else f"ABS {row['from']}"
        rates = (f"{row[name] / 1e6:.2f}" for name in ("rate_bps", "capacity_bps"))
        rows.append([sender, f"ABS {row['to']}", *rates, f"{load:.0%}"])
    show_table(["Hop from", "to", "rate (Mb/s)", "capacity (Mb/s)", "load"], rows, left=2)


def _show_users(plan: Plan) -> None:
    users, rates, served = plan.users, plan.placement.rates, plan.placement.served
    settings = plan.scenario.settings
    if settings.limits.airtime is not None:
        say("\nEach served user is allotted its minimum rate; the rest of the time is spare.")
    elif settings.gateway is not None:
        say("\nThe hops carry each served user's minimum rate.")
    elif served.any():
        m = int(np.where(served, rates / users.min_rate, np.inf).argmin())
        say(
            f"\nWorst served: {users.names[m]}, with {rates[m] / 1e6:.2f} Mb/s for a minimum of "
            f"{users.min_rate[m] / 1e6:g} Mb/s."
        )
    if not served.all():
        say(f"Left out: {_unserved(plan)}.")


def _unserved(plan: Plan) -> str:
    short = np.flatnonzero(~plan.placement.served)
    if plan.scenario.open_ground is not None:
        return f"{len(short):,} of the demand points"
    return listing((plan.users.names[m] for m in short), _LISTED)
