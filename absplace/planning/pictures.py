"""A plan's pictures."""

from pathlib import Path

import numpy as np

from absplace.planning.plan import Plan
from absplace.planning.profiles import link_profile
from absplace.plots.cells import cells_figure
from absplace.plots.city import View
from absplace.plots.fleet import fleet_figure
from absplace.plots.perspective import view_3d
from absplace.plots.profiles import Profile, profiles_figure
from absplace.plots.style import save
from absplace.plots.top_view import top_view

_PROFILES = 4


def write_pictures(plan: Plan, folder: Path) -> None:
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
        name = plan.users.names[served[n]][:40]
        title = f"{name} to ABS {stations[n] + 1}: gain {gains[n]:.0f} dB"
        profiles.append(link_profile(scenario, users[n], plan.stations[stations[n]], title))
    return profiles
