"""A plan for Google Earth."""

import zipfile
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.image import imsave

from absplace.arrays import Array
from absplace.errors import InputError, require_extra
from absplace.formats.files import replacing
from absplace.planning import kml
from absplace.planning.drape import cut_outline, draped_images, draped_rings
from absplace.planning.kml import Globe, folder, placemark, tag
from absplace.planning.plan import Plan
from absplace.planning.tables import gateways_table, stations_table
from absplace.plots.relays import RELAY
from absplace.plots.routes import ROUTE
from absplace.plots.style import LEFT_OUT, ORANGE, RED, SKY, STATION
from absplace.plots.zones import zone_heights
from absplace.scene.zones import Zone

_STYLES = (
    kml.style("abs", STATION, 1.1, label=1),
    kml.style("pinned", ORANGE, 1.1, label=1),
    kml.style("user", "#FFFFFF", 0.45),
    kml.style("left_out", LEFT_OUT, 0.7),
    kml.style("link", SKY, 0.6),
    kml.style("gateway", RELAY, 1.1, label=1),
    kml.style("hop", RELAY, 2),
    kml.style("route", ROUTE, 1.5),
    kml.style("launch", ROUTE, 1.1, label=1),
    kml.style("zone", RED, 0, fill=0.3),
)
# Under the lowest minimum rate, and then from each of these multiples of it.
_SHADES = ("#F0E442", "#C6DBEF", "#6BAED6", "#2171B5", "#08306B")
_MULTIPLES = np.array([1, 3, 10, 30])
_OPACITY = 0.6
_CROWD = 500  # more users get their main links alone, switched off
_ZONE_MARGIN = 0.25  # of the scene's longer side: zones are drawn so far beyond it
_ZONE_HEADROOM = 100.0  # metres over the scene, at which a zone's walls are cut


def write_kmz(plan: Plan, path: Path) -> None:
    """Write a KMZ file that needs nothing beside it, the same to the byte for the same plan."""
    scenario = plan.scenario
    if scenario.frame is None:
        raise InputError("a KMZ file needs a position on Earth; give `origin`")
    require_extra("geo", "a KMZ file")
    globe = Globe(scenario.frame, scenario.terrain, scenario.settings.airspace.ground_elevation)
    overlays, images = _overlays(plan, globe)
    datum = "sea level" if globe.absolute else "the ground"
    notes = {"Heights": f"Above {datum}", "Note": "A plan is no flight authorisation."}
    document = kml.document(
        kml.heading(plan.verdict, kml.balloon("Plan", notes)),
        *_STYLES,
        folder("ABSs", _stations(plan, globe)),
        folder("Users" if plan.area is None else "Demand points", _users(plan, globe)),
        *_link_folders(plan, globe),
        folder("Gateways", _gateways(plan, globe)),
        folder("Relay hops", _hops(plan, globe)),
        folder("No-fly zones", _zones(plan, globe)),
        folder("Routes", _routes(plan, globe)),
        folder("Coverage", overlays),
    )
    # Readers take the first KML file in the archive.
    members = {"doc.kml": document.encode(), kml.ICON: _png(_dot()), **images}
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, content in members.items():
            entry = zipfile.ZipInfo(name)  # of a fixed date
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


def _stations(plan: Plan, globe: Globe) -> Iterator[str]:
    rows = stations_table(plan).to_dict("records")
    altitudes = globe.altitude(plan.stations)
    for row, at, altitude in zip(rows, globe.tuples(plan.stations), altitudes, strict=True):
        facts = {"Above the ground": f"{row['z']:,.1f} m"}
        if globe.absolute:
            facts["Above sea level"] = f"{altitude:,.1f} m"
        facts["Users"] = f"{row['users']:,}"
        facts["Rate"] = _rate(row["rate_bps"])
        facts["Airtime"] = f"{row['airtime']:.0%}"
        facts |= {key.title(): str(row[key]) for key in ("channel", "hops") if key in row}
        style = "pinned" if row["pinned"] else "abs"
        yield placemark(f"ABS {row['station']}", style, globe.point(at, stalk=True), facts)


def _users(plan: Plan, globe: Globe) -> Iterator[str]:
    users, placement, main = plan.users, plan.placement, plan.main_station
    for m, at in enumerate(globe.tuples(users.positions)):
        facts = {
            "Served": "yes" if placement.served[m] else "no",
            "Rate": _rate(placement.rates[m]),
            "Minimum rate": _rate(users.min_rate[m]),
            "Most from": f"ABS {main[m] + 1}" if placement.rates[m] > 0 else "none",
        }
        style = "user" if placement.served[m] else "left_out"
        yield placemark(users.names[m], style, globe.point(at), facts)


def _link_folders(plan: Plan, globe: Globe) -> Iterator[str]:
    allocation, few = plan.placement.allocation, len(plan.users.names) <= _CROWD
    users, stations = globe.tuples(plan.users.positions), globe.tuples(plan.stations)
    is_main = plan.main_station[:, None] == np.arange(len(stations))

    def links(chosen: Array, visible: bool) -> Iterator[str]:
        for m, n in np.argwhere(chosen & (allocation > 0)):
            name, line = f"{plan.users.names[m]} to ABS {n + 1}", [users[m], stations[n]]
            facts = {"Rate": _rate(allocation[m, n])}
            yield placemark(name, "link", globe.line(line), facts, visible)

    shown = few and plan.area is None
    yield folder("Links", links(is_main, shown), shown)
    if few:
        yield folder("Weaker links", links(~is_main, visible=False), visible=False)


def _gateways(plan: Plan, globe: Globe) -> Iterator[str]:
    for n, at in enumerate(globe.tuples(plan.scenario.gateways)):
        facts = {"Rate": _rate(gateways_table(plan)["rate_bps"][n])}
        yield placemark(f"Gateway {n + 1}", "gateway", globe.point(at, stalk=True), facts)


def _hops(plan: Plan, globe: Globe) -> Iterator[str]:
    hops, gateways = plan.relay_links, plan.scenario.gateways
    nodes = globe.tuples(np.vstack([plan.stations, gateways]))
    names = [f"ABS {n + 1}" for n in range(len(plan.stations))]
    names += [f"Gateway {n + 1}" for n in range(len(gateways))]
    for n, (a, b) in enumerate(zip(hops.senders, hops.receivers, strict=True)):
        facts = {
            "Rate": _rate(hops.rates[n]),
            "Capacity": _rate(hops.capacity[n]),
            "Load": f"{hops.load[n]:.0%}",
        }
        yield placemark(f"{names[a]} to {names[b]}", "hop", globe.line([nodes[a], nodes[b]]), facts)


def _routes(plan: Plan, globe: Globe) -> Iterator[str]:
    for n, route in enumerate(plan.routes, 1):
        corners = globe.tuples(route.above_ground)
        if n == 1:
            yield placemark("Launch point", "launch", globe.point(corners[0]), {})
        facts = {"One way": f"{route.length:,.0f} m"}
        yield placemark(f"Route of ABS {n}", "route", globe.line(corners), facts)


def _zones(plan: Plan, globe: Globe) -> Iterator[str]:
    """Each as its patch of ground, and as walls between its limits."""
    scenario = plan.scenario
    flown = [route.points[:, :2] for route in plan.routes]
    points = np.vstack([scenario.bounds, plan.users.positions, plan.stations, scenario.gateways])
    xy = np.vstack([points[:, :2], *flown])
    margin = _ZONE_MARGIN * np.ptp(xy, axis=0).max() + 1
    box = np.array([xy.min(axis=0) - margin, xy.max(axis=0) + margin])
    ceiling = points[:, 2].max() + _ZONE_HEADROOM
    for n, zone in enumerate(scenario.zones, 1):
        shapes: list[str] = []
        for rings in cut_outline(zone.outline, *box):
            shapes += map(kml.draped, draped_rings(globe.frame, rings))
            shapes += (wall for ring in rings for wall in _walls(globe, zone, ring, box, ceiling))
        if shapes:
            facts = {"Closed": zone_heights(zone)}
            yield placemark(zone.name or f"Zone {n}", "zone", tag("MultiGeometry", *shapes), facts)


def _walls(globe: Globe, zone: Zone, ring: Array, box: Array, ceiling: float) -> Iterator[str]:
    """On a closed (n, 2) ring, but not along the (2, 2) box, where the zone goes on; in metres."""
    limits = zone.local(ring) if zone.local else (zone.bottom, zone.top)
    bottom, top = (np.clip(np.broadcast_to(z, len(ring)), 0, ceiling) for z in limits)
    lower, upper = (globe.tuples(np.column_stack([ring, z])) for z in (bottom, top))
    on_side, tall = np.abs(ring[:, None] - box) < 1e-6, top > bottom
    is_cut = (on_side[:-1] & on_side[1:]).any(axis=(1, 2))
    for n in np.flatnonzero(~is_cut & (tall[:-1] | tall[1:])):
        yield globe.wall([lower[n], lower[n + 1], upper[n + 1], upper[n], lower[n]])


def _overlays(plan: Plan, globe: Globe) -> tuple[list[str], dict[str, bytes]]:
    """The rate on the ground, and the image files that show it; none for a gain table."""
    ground = plan.coverage
    if ground.probes.ndim != 3:
        return [], {}
    steps = plan.users.min_rate.min() * _MULTIPLES
    palette = np.round(255 * to_rgba_array(_SHADES, _OPACITY)).astype(np.uint8)
    colors = palette[np.digitize(ground.rate, steps)]
    labels = [f"under {_rate(steps[0])}", *(f"from {_rate(step)}" for step in steps)]
    legend = "<br/>".join(
        f'<font color="{shade}">&#9632;</font> {label}'
        for shade, label in zip(_SHADES, labels, strict=True)
    )
    overlays, images = [], {}
    for n, (window, image) in enumerate(draped_images(globe.frame, ground.probes, colors), 1):
        name = f"coverage_{n}.png"
        west, south, east, north = window
        sides = {"north": north, "south": south, "east": east, "west": west}
        parts = (
            kml.heading("Link rate on the ground", legend),
            tag("Icon", tag("href", name)),
            tag("LatLonBox", *(tag(side, f"{at:z.9f}") for side, at in sides.items())),
        )
        overlays.append(tag("GroundOverlay", *parts))
        images[name] = _png(image)
    return overlays, images


def _rate(bps: float) -> str:
    return f"{bps / 1e6:,.2f} Mb/s" if bps >= 1e6 else f"{bps / 1e3:.4g} kb/s"


def _dot() -> Array:
    """(64, 64, 4) a white disc with a dark rim, for styles to tint: stock icons need a network."""
    radius = np.hypot(*(np.mgrid[:64, :64] - 31.5))
    white, alpha = np.clip(25 - radius, 0, 1), np.clip(30 - radius, 0, 1)
    return np.dstack([white, white, white, alpha])


def _png(image: Array) -> bytes:
    """Of (rows, columns, 4) RGBA, from the top."""
    file = BytesIO()
    imsave(file, image, format="png", origin="upper")
    return file.getvalue()
