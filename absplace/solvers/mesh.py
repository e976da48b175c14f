"""Kernels that judge a set of ABSs under all limits at once, and anneal it.

`serve` hands out airtime, backhaul and hops greedily, so it may miss an allocation that exists.
Callers hold what it proposes to the true check. Stations are positions in the mesh, pinned ABSs
first; in `hops` and `widths`, the gateways come after them.
"""

from typing import NamedTuple

import numpy as np

from absplace.arrays import Array, inner_kernel, kernel
from absplace.solvers.cells import Cells
from absplace.solvers.cover import FULL

_STEP = 0.1  # what a short user costs beyond its shortfall
_PARTIAL = 0.5  # where users may be left out, a short one earns this times its share squared
_EMPTY = 1e-12  # of a mean rate
_TRIED = 3  # stations to take away, and sites to add, in each move


class Mesh(NamedTuple):
    """S positions, as in `cells`, with all else that is asked of them. The mean rate is 1.

    Attributes:
        plain: (M, S) float32 shares without interference, up to 1.
        rate: (M,).
        priority: (M,).
        order: (M,) in which users are served.
        hops: (S + K, S) rates from the positions, then from the gateways; empty without gateways.
        depth: The most hops on a path.
        competing: Whether serving one user can leave another short.
        optional: Whether users may be left out.
    """

    cells: Cells
    plain: Array
    rate: Array
    priority: Array
    order: Array
    hops: Array
    depth: int
    competing: bool
    optional: bool
    spare: bool


class Paths(NamedTuple):
    """The hops among up to N stations and K gateways.

    Attributes:
        room: (N + K, N) what each could still carry.
        widths: (depth + 1, N + K) at least the most that one path of up to h hops could.
        before: The same shape: the last sender on that path, or -1 if it has fewer hops.
    """

    room: Array
    widths: Array
    before: Array


class Outcome(NamedTuple):
    """What `judge` found, and its working space, for up to N stations.

    Attributes:
        need: (M,) the most of its rate that each user lacks, over all losses.
        feed: (N + K,) what each could send over one more hop, after the worst loss.
        starved: (N,) the rate that short users could then take from each, if it were fed.
        figures: The score of `judge`, and the station of the worst loss or -1.
        parts: (N, M) the part of its rate that `serve` last gave each user from each station.
    """

    need: Array
    feed: Array
    starved: Array
    figures: Array
    parts: Array
    paths: Paths
    got: Array  # (M,)
    reach: Array  # (M,) the sum of each user's shares
    best: Array  # (M,) its strongest station
    share: Array  # (N, M)
    heard: Array  # (channels, M)
    left: Array  # (2, N) airtime and backhaul


@inner_kernel
def _widen(paths: Paths, count: int, exits: int) -> int:
    """Work out `widths`; return the most hops that still help."""
    room, widths, before = paths
    for n in range(count + exits):
        widths[0, n] = np.inf if n >= count else 0.0
    for h in range(1, len(widths)):
        for n in range(count + exits):
            widths[h, n], before[h, n] = widths[h - 1, n], -1
        grew = False
        for a in range(count + exits):
            width = widths[h - 1, a]
            if width > (widths[h - 2, a] if h > 1 else 0.0):
                for n in range(count):
                    if min(width, room[a, n]) > widths[h, n]:
                        widths[h, n], before[h, n], grew = min(width, room[a, n]), a, True
        if not grew:
            return h - 1
    return len(widths) - 1


@inner_kernel
def _walk(paths: Paths, h: int, n: int, sent: float) -> float:
    """Send a rate along the known path of up to h hops; return the room that it had."""
    width = np.inf
    while h > 0:
        a = paths.before[h, n]
        if a >= 0:
            width = min(width, paths.room[a, n])
            paths.room[a, n] -= sent
            n = a
        h -= 1
    return width


@inner_kernel
def _pull(
    paths: Paths, count: int, exits: int, depth: int, n: int, rate: float
) -> tuple[float, int]:
    """Bring a rate to station n, by the shortest path that carries it or else the widest.

    Returns what did not arrive, and the new `depth` of `_widen`.
    """
    while rate > _EMPTY and paths.widths[depth, n] > _EMPTY:
        wanted, h = min(rate, paths.widths[depth, n]), 1
        while paths.widths[h, n] < wanted:
            h += 1
        if _walk(paths, h, n, 0.0) < wanted:
            depth = _widen(paths, count, exits)
        else:
            _walk(paths, h, n, wanted)
            rate -= wanted
    return rate, depth


@kernel
def route(paths: Paths, loads: Array) -> float:
    """Take (N,) loads out of the `room`, the largest first; return the rate that found none."""
    count, lacking = len(loads), 0.0
    exits = len(paths.room) - count
    depth = _widen(paths, count, exits)
    waiting = loads.copy()
    for _ in range(count):
        n = int(waiting.argmax())
        rest, depth = _pull(paths, count, exits, depth, n, waiting[n])
        lacking, waiting[n] = lacking + rest, -1.0
    return lacking


@inner_kernel
def _hear(cells: Cells, site: Array, channel: Array, out: Outcome) -> None:
    """Write each station's shares, under interference, and their sums."""
    users, none, one = len(cells.least), np.float32(0), np.float32(1)
    for m in range(users):
        out.reach[m] = 0
    if cells.channels:
        for k in range(cells.channels):
            for m in range(users):
                out.heard[k, m] = 1
        for n in range(len(site)):
            heard, strength = out.heard[channel[n]], cells.strength[site[n]]
            for m in range(users):
                heard[m] += strength[m]
    for n in range(len(site)):
        strength, share = cells.strength[site[n]], out.share[n]
        if cells.channels:
            heard = out.heard[channel[n]]
            for m in range(users):
                ratio = np.float32(cells.margin * strength[m] / (heard[m] - strength[m]))
                share[m] = cells.band[m] * np.log2(one + ratio)
            strength = share
        for m in range(users):
            share[m] = strength[m] if strength[m] >= cells.least[m] else none
            out.reach[m] += min(share[m], one)


@inner_kernel
def _open_paths(mesh: Mesh, site: Array, lost: int, paths: Paths) -> int:
    """Fill the `room` among these stations; return the number of gateways."""
    count, exits = len(site), len(mesh.hops) - mesh.hops.shape[1]
    for a in range(count + exits if exits else 0):
        hops = mesh.hops[site[a] if a < count else mesh.hops.shape[1] + a - count]
        for n in range(count):
            paths.room[a, n] = 0.0 if n == lost or a == lost else hops[site[n]]
    return int(exits)


@inner_kernel
def _serve(mesh: Mesh, site: Array, lost: int, out: Outcome) -> int:
    """Write what each user `got` without station `lost`; return how many others are cut off."""
    cells, got, share, left, count = mesh.cells, out.got, out.share, out.left, len(site)
    for m in range(len(got)):
        got[m] = out.reach[m] - min(share[lost, m], 1) if lost >= 0 else out.reach[m]
    if not mesh.competing:
        return 0
    exits, cut_off = _open_paths(mesh, site, lost, out.paths), 0
    depth = _widen(out.paths, count, exits) if exits else 0
    for m in range(len(got)):
        # A user out of reach keeps its share, as a guide, and takes nothing from the others.
        out.best[m] = -1 if got[m] < FULL else (1 if lost == 0 else 0)
        got[m] = got[m] if got[m] < FULL else 0
    for n in range(count):
        alone = exits > 0 and n != lost and out.paths.widths[depth, n] <= 0
        cut_off += alone
        left[0, n] = left[1, n] = 0.0 if n == lost else 2 - FULL
        for m in range(len(got)):
            out.parts[n, m] = 0
            if n != lost and out.best[m] >= 0 and share[n, m] > share[out.best[m], m]:
                out.best[m] = n

    # Cheap users go to their strongest ABS first; in the last turn, anyone goes anywhere.
    for turn in range(0 if cells.time else 3, 4):
        cheap = len(got) / max(count, 1) / 2**turn
        for m in mesh.order:
            n = out.best[m]
            if n < 0 or (turn < 3 and share[n, m] < max(cheap, 1)):
                continue
            while n >= 0 and got[m] < FULL:
                part = min(1 - got[m] if cells.summed else 1.0, share[n, m])
                if cells.time:
                    part = min(part, left[0, n] * share[n, m])
                if cells.carry[m]:
                    part = min(part, left[1, n] / cells.carry[m])
                if part >= (FULL if turn < 3 or not cells.summed else 1e-6) and left[1, n] > 0:
                    if exits:
                        rate = part * mesh.rate[m]
                        rest, depth = _pull(out.paths, count, exits, depth, n, rate)
                        part -= rest / mesh.rate[m]
                    left[0, n] -= part / share[n, m]
                    left[1, n] -= part * cells.carry[m]
                    out.parts[n, m] += part
                    got[m] = got[m] + part if cells.summed else max(got[m], part)
                if turn < 3 or got[m] >= FULL:
                    break
                last, n = n, -1
                for other in range(count):
                    strength, bar = share[other, m], share[last, m]
                    later = strength < bar or (strength == bar and other > last)
                    if later and strength > (share[n, m] if n >= 0 else 0):
                        n = other
            if got[m] >= FULL:
                out.best[m] = -2
    return cut_off


@inner_kernel
def _note_bottlenecks(mesh: Mesh, count: int, lost: int, out: Outcome) -> None:
    """Write `feed` and `starved`, after `_serve`."""
    paths, exits = out.paths, len(mesh.hops) - mesh.hops.shape[1]
    depth = _widen(paths, count, exits)
    for n in range(count + exits):
        out.feed[n] = paths.widths[min(depth, mesh.depth - 1), n]
    for n in range(count):
        out.starved[n] = 0.0
        if n != lost and paths.widths[depth, n] <= _EMPTY:
            out.starved[n] = 0.01  # even an idle ABS must be reached
            for m in range(len(out.got)):
                if out.got[m] < FULL:
                    out.starved[n] += mesh.rate[m] * min(1 - out.got[m], out.share[n, m])


@kernel
def judge(mesh: Mesh, site: Array, channel: Array, weight: Array, out: Outcome) -> float:
    """The cost of these stations, which guides a search, for (M,) weights. Also writes `out`.

    The score is the priority served, where users may be left out. Else it is the share of all
    traffic that arrives, or 0 if someone is out of reach. It is -1 if an ABS is cut off.
    """
    _hear(mesh.cells, site, channel, out)
    got, users, count = out.got, len(weight), len(site)
    for m in range(users):
        out.need[m] = 0
    lonely = 3 * weight.max()
    total, worst, score = 0.0, -1.0, np.inf
    # If no loss does harm, nor does having them all, interference aside.
    losses = range(count) if mesh.spare and count else range(-1, 0)
    for lost in losses:
        cut_off = _serve(mesh, site, lost, out)
        cost, served, lacking, beyond = lonely * cut_off, 0.0, 0.0, 0
        for m in range(users):
            short = 1 - got[m] if got[m] < FULL else 0.0
            out.need[m] = max(out.need[m], short)
            if mesh.optional:
                cost += weight[m] * (1 - _PARTIAL * got[m] ** 2) if short else 0.0
                served += 0.0 if short else mesh.priority[m]
            else:
                cost += weight[m] * (short + _STEP) if short else 0.0
                lacking += mesh.rate[m] * short
                beyond += short > 0 and (not mesh.competing or out.best[m] == -1)
        if not mesh.optional:
            served = 0.0 if beyond else 1 - lacking / users
        total, score = total + cost, min(score, -1.0 if cut_off else served)
        if cost > worst:
            worst, out.figures[1] = cost, lost
            if len(mesh.hops):
                _note_bottlenecks(mesh, count, lost, out)
    out.figures[0] = score
    return (worst + total / len(losses)) / 2 if mesh.optional else total / len(losses)


@kernel
def serve(mesh: Mesh, site: Array, channel: Array, lost: int, out: Outcome) -> None:
    """Leave in `out` the `parts`, and the `room` of the hops, without station `lost`."""
    _hear(mesh.cells, site, channel, out)
    _serve(mesh, site, lost, out)


@kernel
def screen(
    mesh: Mesh, plain: Array, hops: Array, senders: Array, weight: Array, out: Outcome, gain: Array
) -> int:
    """Write to (2, G) `gain` about what each site would save, and what it would if it were fed.

    Args:
        plain: (M, G) as in the mesh, but of any sites.
        hops: Its rows `senders` are those of the stations and the gateways, with G columns or more.

    Returns:
        The number of users who are short.
    """
    sites, none = gain.shape[1], np.float32(0)
    saved, taken = gain[1], np.zeros(sites, np.float32)
    saved[:] = 0
    short, price, lacking = 0, 0.0, 0.01
    for m in range(len(weight)):
        need, w, rate = np.float32(out.need[m]), np.float32(weight[m]), np.float32(mesh.rate[m])
        if need > 0:
            short, price, lacking = short + 1, price + float(w * need), lacking + float(rate * need)
            whole = w * np.float32(
                1 - _PARTIAL * (1 - need) ** 2 if mesh.optional else need + _STEP
            )
            slope = w * np.float32(_PARTIAL * (1 - need / 2)) if mesh.optional else w
            enough, shares = need * np.float32(FULL), plain[m]
            for g in range(sites):
                saved[g] += whole if shares[g] >= enough else slope * shares[g]
                taken[g] += rate * min(shares[g], need)
    fed, passed = np.zeros(sites, np.float32), np.zeros(sites, np.float32)
    count = len(senders) - (len(mesh.hops) - mesh.hops.shape[1])
    for a, sender in enumerate(senders):
        feed, row = np.float32(out.feed[a]), hops[sender]
        starved = np.float32(out.starved[a]) if a < count else none
        for g in range(sites):
            fed[g] += min(row[g], feed)
            passed[g] += min(row[g], starved)  # hops are about the same either way
    price = (price + 0.01 * weight.mean()) / lacking
    for g in range(sites):
        gain[0, g] = saved[g]
        if len(senders):
            own = min(fed[g] / max(taken[g], 1e-9), 1)
            relayed = min(passed[g], fed[g] - own * taken[g], lacking - own * taken[g])
            gain[0, g] = own * saved[g] + price * max(relayed, 0)
    return short


@kernel
def quietest(cells: Cells, site: Array, channel: Array, new: int) -> int:
    """The channel on which a new site and these stations disturb each other least."""
    clash, own = np.zeros(max(cells.channels, 1)), cells.strength[new]
    for n in range(len(site) if cells.channels else 0):
        other = cells.strength[site[n]]
        for m in range(len(own)):
            clash[channel[n]] += min(own[m], other[m]) / (1 + max(own[m], other[m]))
    return int(clash.argmin())


@inner_kernel
def _exchange(site: Array, channel: Array, a: int, b: int) -> None:
    site[a], site[b], channel[a], channel[b] = site[b], site[a], channel[b], channel[a]


@kernel
def anneal(
    mesh: Mesh,
    site: Array,
    channel: Array,
    weight: Array,
    out: Outcome,
    moves: int,
    temperature: float,
    bar: float,
    seed: int,
) -> tuple[int, int]:
    """Swap stations for other sites, until the score reaches `bar`.

    Where all must be served, users who stay short grow heavier, which lifts the search out of local
    minima. Where some may be left out, that would pull it towards them, so only heat does.

    Returns:
        The moves made, and the short users whom they screened.
    """
    np.random.seed(seed)  # noqa: NPY002 (numba's own generator, one for each thread)
    cells, pinned, last = mesh.cells, len(mesh.cells.pinned), len(site) - 1
    sites, exits = len(cells.strength) - pinned, len(mesh.hops) - mesh.hops.shape[1]
    gain, moved = np.empty((2, sites), np.float32), np.full(sites, -10)
    senders, screened = np.arange(last + exits if exits else 0), 0
    for k in range(exits if len(site) else 0):
        senders[last + k] = mesh.hops.shape[1] + k
    cost = judge(mesh, site, channel, weight, out)
    if not len(site):
        return moves, 0
    need = out.need.copy()
    for move in range(moves):
        if not mesh.optional:
            for m in range(len(weight)):
                weight[m] += need[m] > 0
            cost = judge(mesh, site, channel, weight, out)
        allowed = cost - temperature * np.log(_random())
        if cells.channels > 1 and (last < pinned or _random() < 0.2):
            n = _below(last + 1)
            was = site[n], channel[n]
            if n >= pinned or cells.pinned[n] < 0:
                channel[n] = _below(cells.channels)
        elif last < pinned:
            return moves, screened
        else:
            n = last
            _send_last(mesh, site, channel, weight, out, moved, move)
            was = site[n], channel[n]
            judge(mesh, site[:n], channel[:n], weight, out)
            for a in range(n if exits else 0):
                senders[a] = site[a]
            screened += screen(mesh, mesh.plain, mesh.hops, senders, weight, out, gain)
            for g in range(sites):
                gain[0, g] = -1 if moved[g] > move - 3 else gain[0, g] + 1e-6 * gain[1, g]
            for g in site[pinned:]:
                gain[0, g] = -2
            _replace_last(mesh, site, channel, weight, out, gain[0])
        changed = judge(mesh, site, channel, weight, out)
        if out.figures[0] >= bar:
            return move + 1, screened
        if changed > allowed:
            site[n], channel[n] = was
            continue
        cost = changed
        for m in range(len(need)):
            need[m] = out.need[m]
        if n >= pinned:
            moved[was[0]] = moved[site[n]] = move
    judge(mesh, site, channel, weight, out)
    return moves, screened


@inner_kernel
def _random() -> float:
    return float(np.random.random())  # noqa: NPY002


@inner_kernel
def _below(count: int) -> int:
    return int(_random() * count)


@kernel
def _send_last(
    mesh: Mesh, site: Array, channel: Array, weight: Array, out: Outcome, moved: Array, move: int
) -> None:
    """Of a few added stations, make the one that is missed least the last."""
    pinned, last = len(mesh.cells.pinned), len(site) - 1
    chosen, least = pinned + _below(len(site) - pinned), np.inf
    for _ in range(_below(_TRIED + 1)):
        n = pinned + _below(len(site) - pinned)
        if moved[site[n]] < move - 1:
            _exchange(site, channel, n, last)
            cost = judge(mesh, site[:last], channel[:last], weight, out)
            _exchange(site, channel, n, last)
            if cost < least:
                chosen, least = n, cost
    _exchange(site, channel, chosen, last)


@kernel
def _replace_last(
    mesh: Mesh, site: Array, channel: Array, weight: Array, out: Outcome, gain: Array
) -> None:
    """Give the last station the best of a few sites of high (G,) gain; under -1 is taken."""
    last, least = len(site) - 1, np.inf
    best = site[last], channel[last]
    exact = not (mesh.competing or mesh.spare or mesh.cells.channels)
    wild = _random() < 0.1
    for tried in range(1 if exact else _TRIED):
        if tried or wild:  # the very best are neighbours of one another
            for g in range(len(gain)):
                gain[g] *= 1 - 0.5 * _random() if gain[g] > 0 else 1
        g = int(gain.argmax())
        if gain[g] < -1:
            break
        site[last], gain[g] = g, -2
        channel[last] = quietest(mesh.cells, site[:last], channel[:last], g)
        cost = 0.0 if exact else judge(mesh, site, channel, weight, out)
        if cost < least:
            best, least = (site[last], channel[last]), cost
    site[last], channel[last] = best
