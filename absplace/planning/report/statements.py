"""What the page says first: the main figures, what is proved, and what is assumed."""

from collections.abc import Iterator

from absplace.planning.plan import Plan, percent
from absplace.planning.report.markup import quantity
from absplace.scenario.scenario import Scenario

_MODELS = {
    "geometric": "Geometric: the direct path with diffraction over roofs, and reflections off "
    "concrete walls. No trees or vehicles.",
    "tomographic": "Tomographic: free space, less what the buildings absorb along the straight "
    "path. No reflections.",
    "free_space": "Free space: buildings take nothing from a link.",
    "urban": "Urban: an average loss for each angle of elevation, blind to the actual buildings.",
    "table": "The gains of a table, taken as true. They are known only at its points.",
    "learned": "A map learned from measurements, taken as true.",
}


def key_figures(plan: Plan) -> Iterator[tuple[str, str]]:
    placement, pinned = plan.placement, len(plan.scenario.pinned)
    served = placement.served
    yield "ABSs", f"{placement.num_abs} + {pinned} pinned" if pinned else str(placement.num_abs)
    noun = "Users" if plan.area is None else "Demand points"
    yield f"{noun} served", f"{served.sum():,} of {len(served):,}"
    if served.any():
        yield "Lowest served rate", quantity(float(f"{placement.rates[served].min():.3g}"), "b/s")
    if len(placement.airtime):
        yield "Busiest ABS's airtime", f"{placement.airtime.max():.0%}"
    if plan.routes:
        yield "Longest route", f"{max(route.length for route in plan.routes):,.0f} m"


def proof(plan: Plan) -> list[str]:
    lines = [
        "The placement was checked against every limit in the settings.",
        _bound(plan),
        f"This holds for these {len(plan.scenario.sites):,} candidate sites and this radio map. "
        "Other positions may do better, and real links may do worse.",
    ]
    if area := plan.area:
        line = (
            f"Nothing is proved between the demand points. On a finer grid of {area.points:,} "
            f"others, {area.spacing:g} m apart, {percent(area.share)} of the ground is within "
            "reach of the rate"
        )
        if area.after_loss is not None:
            line += f", and {percent(area.after_loss)} after the worst loss"
        lines.append(f"{line}, for one user at a time." if area.shared else f"{line}.")
    return lines


def _bound(plan: Plan) -> str:
    placement = plan.placement
    if plan.scenario.settings.limits.fleet is not None:
        if placement.optimal:
            return "No fleet of this size does better."
        if placement.served_bound is None:
            return "It is not proved that this is the best use of the fleet."
        return (
            "It is not proved best, but no fleet of this size serves a priority of more than "
            f"{placement.served_bound:.15g}."
        )
    if placement.optimal:
        return "No placement meets the goal with fewer ABSs."
    if placement.lower_bound:
        return f"The fewest ABSs that will do are {placement.lower_bound} to {placement.num_abs}."
    return "The count is not proved minimal: fewer ABSs may do."


def assumptions(plan: Plan) -> Iterator[tuple[str, str]]:
    """A topic and a sentence or two for each, as the settings have it."""
    scenario = plan.scenario
    yield from _radio(scenario)
    yield from _sharing(scenario)
    yield from _scene(scenario)
    if plan.routes:
        yield (
            "Missions",
            "A mission is no flight authorisation. It keeps no spacing between drones, knows "
            "nothing of wind or battery, and has never been flown by absplace's authors.",
        )
    else:
        yield "Flight", "A plan is no flight authorisation, and this one has no routes."


def _radio(scenario: Scenario) -> Iterator[tuple[str, str]]:
    settings = scenario.settings
    radio, model = settings.radio, settings.channel.model
    channel, text = settings.channel, _MODELS.get(model, f"The function {model}, taken as true.")
    if model == "urban" and channel.environment:
        text += f" The environment is {channel.environment.replace('_', ' ')}."
    yield "Channel", text
    if channel.shadowing:
        yield (
            "Shadowing",
            f"One random draw of {channel.shadowing:g} dB, that of trial {scenario.trial}, which "
            "the plan knows. It is no margin: on another draw the plan may fail.",
        )
    if radio.margin:
        yield "Margin", f"{radio.margin:g} dB against fading and map error. All rates include it."
    else:
        yield "Margin", "None. Any fading or error in the map lowers the rates."
    yield (
        "Rates",
        f"Shannon's capacity of {quantity(radio.bandwidth, 'Hz')} at "
        f"{quantity(radio.frequency, 'Hz')}, from ABS to user. Real radios carry less.",
    )
    if radio.channels is None:
        yield "Interference", "None: each ABS is taken to have a band of its own."
    else:
        yield "Interference", f"ABSs on one channel interfere. Channels to use: {radio.channels}."


def _sharing(scenario: Scenario) -> Iterator[tuple[str, str]]:
    limits = scenario.settings.limits
    if limits.airtime is None:
        yield "Airtime", "Not shared: every link has the whole band, all of the time."
    else:
        yield (
            "Airtime",
            f"Each ABS shares up to {100 * limits.airtime:.6g}% of its time among its users. "
            "A served user is allotted its minimum rate.",
        )
    if limits.association == "single":
        yield "Association", "Each user is served by one ABS."
    else:
        yield "Association", "A user may add up its rates from several ABSs."
    if limits.backhaul is not None:
        yield "Backhaul", f"Each ABS gives its users {quantity(limits.backhaul, 'b/s')} at most."
    elif scenario.settings.gateway is None:
        yield "Backhaul", "Unlimited: each ABS is taken to have its own way to the network."
    if scenario.settings.gateway is not None:
        yield (
            "Hops",
            "Hops neither interfere nor share time: each has its whole band. With one radio in "
            "each drone, real loads must be far lower.",
        )
    if limits.spare:
        yield "Failures", "Any one ABS may be lost, while the others stay where they are."
    else:
        yield "Failures", "None: every ABS stays in the air."


def _scene(scenario: Scenario) -> Iterator[tuple[str, str]]:
    users = scenario.settings.users
    if scenario.terrain is None:
        yield "Ground", "Flat. On slopes, heights and clearances are wrong by the relief."
    else:
        yield (
            "Ground",
            f"Terrain with no detail finer than {scenario.terrain.pixel:.3g} m. Heights (z) are "
            "above the ground, and altitudes above sea level.",
        )
    yield "Obstacles", "Only the buildings and zones in the settings. No masts, cables or trees."
    if scenario.settings.random_heights:
        yield "Buildings", f"Blocks of random heights, those of trial {scenario.trial}."
    if users.spacing is not None:
        yield "Demand", f"Points {users.spacing:g} m apart on open ground, each counted as a user."
    elif users.file is None:
        yield "Users", f"Drawn at random, with seed {scenario.settings.seed}. They stand still."
    else:
        yield "Users", "They stay where their file puts them."
