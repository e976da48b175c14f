"""A plan for scripts, or why there is none: plan.json, and `place --format json`."""

from dataclasses import asdict
from typing import Any

from absplace.errors import InfeasibleError
from absplace.planning.plan import Plan
from absplace.planning.tables import (
    gateways_table,
    records,
    relays_table,
    stations_table,
    users_table,
)
from absplace.scene.users import Users

VERSION = 1


def plan_report(plan: Plan, files: list[str]) -> dict[str, Any]:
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
        "stations": records(stations_table(plan)),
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
