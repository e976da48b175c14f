"""A plan's tables."""

from typing import Any

import numpy as np
import pandas as pd

from absplace.arrays import Array
from absplace.planning.plan import Plan


def stations_table(plan: Plan) -> pd.DataFrame:
    numbers, placement = np.arange(len(plan.stations)), plan.placement
    columns = {
        "station": numbers + 1,
        **_coordinates(plan, plan.stations),
        "pinned": numbers >= placement.num_abs,
        "users": np.bincount(plan.main_station[placement.served], minlength=len(numbers)),
        "rate_bps": placement.allocation.sum(axis=0),
        "airtime": placement.airtime,
        "channel": placement.channels,
        "hops": None if placement.relays is None else placement.relays.hops,
        "users_lost": plan.losses,
    }
    if (launch := plan.scenario.settings.launch) is not None:
        lengths = np.full(len(numbers), np.nan)  # pinned ABSs are in the air already
        lengths[: len(plan.routes)] = [route.length for route in plan.routes]
        columns |= {"route_m": lengths.round(1), "route_s": (lengths / launch.speed).round(1)}
    return pd.DataFrame({name: values for name, values in columns.items() if values is not None})


def users_table(plan: Plan) -> pd.DataFrame:
    users, rates = plan.users, plan.placement.rates
    sight = np.pad(plan.line_of_sight, ((0, 0), (0, 1)))[np.arange(len(rates)), plan.main_station]
    sight[rates == 0] = None
    columns = {
        "name": users.names,
        **_coordinates(plan, users.positions),
        "min_rate_bps": users.min_rate,
        "priority": users.priority,
        "rate_bps": rates,
        "served": plan.placement.served,
        "station": np.where(rates > 0, plan.main_station + 1, 0),
        "line_of_sight": sight,
    }
    return pd.DataFrame(columns)


def links_table(plan: Plan) -> pd.DataFrame:
    user, station = np.nonzero(plan.placement.allocation)
    columns = {
        "user": user + 1,
        "name": [plan.users.names[m] for m in user],
        "station": station + 1,
        "rate_bps": plan.placement.allocation[user, station],
        "line_of_sight": plan.line_of_sight[user, station],
    }
    return pd.DataFrame(columns)


def relays_table(plan: Plan) -> pd.DataFrame:
    """Each hop, in the direction of its traffic; no rows without a gateway."""
    links, count = plan.relay_links, len(plan.stations)
    senders = [n + 1 if n < count else f"gateway {n - count + 1}" for n in links.senders.tolist()]
    columns = {
        "from": senders,
        "to": links.receivers + 1,
        "rate_bps": links.rates,
        "capacity_bps": links.capacity,
    }
    return pd.DataFrame(columns)


def gateways_table(plan: Plan) -> pd.DataFrame:
    links, gateways = plan.relay_links, plan.scenario.gateways
    numbers = np.arange(len(gateways))
    sent = [links.rates[links.senders == len(plan.stations) + k].sum() for k in numbers]
    return pd.DataFrame({"gateway": numbers + 1, **_coordinates(plan, gateways), "rate_bps": sent})


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """A table's rows, with None for an empty cell: JSON has no NaN."""
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def _coordinates(plan: Plan, points: Array) -> dict[str, Array]:
    columns = dict(zip("xyz", points.T, strict=True))
    if (altitude := plan.scenario.altitude(points)) is not None:
        columns["altitude"] = altitude.round(3)
    if plan.scenario.frame is not None:
        columns["lon"], columns["lat"] = plan.scenario.frame.to_degrees(points).round(9).T
    return columns
