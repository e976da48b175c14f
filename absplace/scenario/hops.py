"""From a scene's gateways to the hops that a Problem asks for."""

from dataclasses import replace

from absplace.arrays import Array
from absplace.problem.gateway import Gateway
from absplace.radio.channel import Channel
from absplace.radio.hops import Hops, without_reflections
from absplace.radio.link import LinkBudget


def build_gateway(
    channel: Channel, link: LinkBudget, nodes: Array, count: int, max_hops: int | None
) -> Gateway:
    """For (V, 3) metres: the sites, the pinned ABSs, and then `count` gateways."""
    hops = Hops(channel, channel, link, nodes, count)
    # Reflections take tens of milliseconds for each new sender in the air: too long for a search.
    direct = without_reflections(channel)
    floor = None if direct is None else replace(hops, aloft=direct)
    return Gateway(hops=hops, count=count, max_hops=max_hops, nodes=len(nodes), floor=floor)
