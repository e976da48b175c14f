"""The kernels of `solvers.balance`: move one ABS, let the users settle, and judge the result.

With L the airtime or the backhaul that an ABS gives, and `reach` a user's total share, they lower

    sum over ABSs of weight L^4 / 4  +  sum over users on no ABS of worth (1 - partial reach).

The slope weight L^3 is the ABS's price, by which users choose among them.
"""

from typing import NamedTuple

import numpy as np

from absplace.arrays import Array, inner_kernel, kernel
from absplace.solvers.cells import Cells

_ROUNDS = 5
_DRAWS = 96  # candidate sites for one move
_ONE, _NONE = np.float32(1), np.float32(0)
_NEVER = np.float32(np.inf)


class State(NamedTuple):
    """N ABSs, the pinned ones first, and M users.

    Attributes:
        site, channel: (N,).
        weight, load: (2, N) of airtime and of backhaul.
        share, time: (N, M) of each link; its time is infinite if it is of no use.
        on: (M,) each user's ABS, or -1.
        worth, reach: (M,).
        partial: Of a user's worth, what its reach alone earns.
        optional: Whether users may be left out at their worth, as under a fixed fleet.
        scratch: (8, M).
    """

    site: Array
    channel: Array
    weight: Array
    load: Array
    share: Array
    time: Array
    on: Array
    worth: Array
    reach: Array
    partial: float
    optional: bool
    scratch: Array


@inner_kernel
def _log2(x: np.float32) -> np.float32:
    """Within 1e-6, from the exponent's bits and a series. Unlike libm's, it vectorises."""
    bits = np.float32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - np.int32(0x3F3504F3)) >> np.int32(23))  # about sqrt(1/2)
    mantissa = np.int32(bits - np.int32(exponent << np.int32(23))).view(np.float32)
    z = (mantissa - _ONE) / (mantissa + _ONE)
    series = np.float32(2.88539) + z * z * (np.float32(0.96147) + z * z * np.float32(0.59897))
    return np.float32(np.float32(exponent) + z * series)


@inner_kernel
def _listen(cells: Cells, state: State, n: int, channel: int) -> None:
    """Work out the links of ABS n afresh; under interference, of all ABSs on this channel."""
    total, least, band = state.scratch[0], cells.least, cells.band
    time, margin = np.float32(cells.time), np.float32(cells.margin)
    for m in range(len(total)):
        total[m] = 0
    for j in range(len(state.site) if cells.channels else 0):
        if state.channel[j] == channel:
            for m in range(len(total)):
                total[m] += cells.strength[state.site[j], m]
    for j in range(len(state.site)):
        if state.channel[j] == channel if cells.channels else j == n:
            strength, share, times = cells.strength[state.site[j]], state.share[j], state.time[j]
            for m in range(len(total)):
                a = strength[m]
                if cells.channels:
                    a = band[m] * _log2(_ONE + margin * a / (_ONE + (total[m] - a)))
                share[m] = a if a >= least[m] else _NONE
                times[m] = time / a if a >= least[m] else _NEVER


@inner_kernel
def _price(state: State, r: int, n: int) -> np.float32:
    return np.float32(state.weight[r, n] * state.load[r, n] ** 3 + 1e-6)


@inner_kernel
def _growth(state: State, n: int, time: float, carry: float) -> float:
    """How the objective grows if ABS n's loads change by this."""
    a, b = state.load[0, n], state.load[1, n]
    more = state.weight[0, n] * ((a + time) ** 4 - a**4)
    return float((more + state.weight[1, n] * ((b + carry) ** 4 - b**4)) / 4)


@inner_kernel
def _add_up(cells: Cells, state: State) -> None:
    """The reach of each user, and the loads of the present assignment, less broken links."""
    reach = state.reach
    for m in range(len(reach)):
        reach[m] = 0
    for n in range(len(state.site)):
        share = state.share[n]
        state.load[0, n] = state.load[1, n] = 0
        for m in range(len(reach)):
            reach[m] = reach[m] + share[m] if cells.summed else max(reach[m], share[m])
    for m in range(len(reach)):
        n = state.on[m]
        if n >= 0 and (reach[m] < 1 or state.time[n, m] == _NEVER):
            state.on[m] = -1
        elif n >= 0:
            state.load[0, n] += state.time[n, m]
            state.load[1, n] += cells.carry[m]


@inner_kernel
def _choose(cells: Cells, state: State) -> None:
    """Write each user's least cost, and the ABS that asks it, to the first two scratch rows."""
    least, choice, carry = state.scratch[0], state.scratch[1], cells.carry
    for m in range(len(least)):
        least[m], choice[m] = _NEVER, -1
    for n in range(len(state.site)):
        p, q, time, number = _price(state, 0, n), _price(state, 1, n), state.time[n], np.float32(n)
        for m in range(len(least)):
            cost = p * time[m] + q * carry[m]
            choice[m] = number if cost < least[m] else choice[m]
            least[m] = min(cost, least[m])


@inner_kernel
def _settle(cells: Cells, state: State, moved: int) -> None:
    """Share out the users of an ABS that has `moved`, then let all shift while that pays."""
    least, choice, on, load = state.scratch[0], state.scratch[1], state.on, state.load
    _choose(cells, state)  # at the prices from before the move
    for m in range(len(on)):
        if on[m] == moved or choice[m] == moved or on[m] < 0:
            dear = state.optional and least[m] > state.worth[m] * (1 - state.partial)
            on[m] = -1 if dear else choice[m]
    _add_up(cells, state)
    for _ in range(_ROUNDS):
        _choose(cells, state)
        shifts = 0
        for m in range(len(on)):
            a, b = on[m], int(choice[m])
            left_out = state.worth[m] * (1 - state.partial) if state.optional else np.inf
            b = -1 if least[m] > left_out else b
            if a == b or state.reach[m] < 1:
                continue
            carry = float(cells.carry[m])
            change = _growth(state, a, -float(state.time[a, m]), -carry) if a >= 0 else -left_out
            change += _growth(state, b, float(state.time[b, m]), carry) if b >= 0 else left_out
            if change < 0:
                on[m], shifts = b, shifts + 1
                for n, sign in ((a, -1.0), (b, 1.0)):
                    if n >= 0:
                        load[0, n] = max(load[0, n] + sign * state.time[n, m], 0.0)
                        load[1, n] = max(load[1, n] + sign * carry, 0.0)
        if not shifts:
            break


@inner_kernel
def _objective(state: State) -> float:
    total = 0.0
    for n in range(len(state.site)):
        total += state.weight[0, n] * state.load[0, n] ** 4 / 4
        total += state.weight[1, n] * state.load[1, n] ** 4 / 4
    for m in range(len(state.on)):
        if state.on[m] < 0:
            total += state.worth[m] * (1 - state.partial * min(state.reach[m], 1))
    return total


@kernel
def refresh(cells: Cells, state: State, moved: int) -> float:
    """Bring a new or edited state up to date, and return its objective."""
    for n in range(cells.channels or len(state.site)):
        _listen(cells, state, n, n)
    _settle(cells, state, moved)
    return _objective(state)


@kernel
def screen(cells: Cells, state: State, n: int, channel: int, sites: Array, costs: Array) -> None:
    """Write what all users would pay at today's prices, with ABS n on each of these sites.

    n may be -1, for a new ABS. Of the ABSs on one channel, a user takes only the strongest.
    """
    other, rest = state.scratch[2], state.scratch[3]  # least cost and reach on other channels
    signal, noise = state.scratch[4], state.scratch[5]  # on this one, without ABS n
    staying, carried = state.scratch[6], state.scratch[7]  # the prices of that signal's ABS
    least, band, carry, summed = cells.least, cells.band, cells.carry, cells.summed
    time, margin = np.float32(cells.time), np.float32(cells.margin)
    worth, partial = state.worth, np.float32(state.partial)
    for m in range(len(other)):
        other[m] = worth[m] * (_ONE - partial) if state.optional else _NEVER
        rest[m], signal[m], noise[m], staying[m], carried[m] = 0, 0, 1, 1, 0
    own_p = own_q = np.float32(1e-6)
    for j in range(len(state.site)):
        p, q = _price(state, 0, j), _price(state, 1, j)
        # An idle ABS is cheap only until it has moved, so its price is taken halfway to the mean.
        part = np.float32((1.0 if n < 0 else 0.5) / len(state.site) + (0.5 if j == n else 0.0))
        own_p, own_q = own_p + part * p, own_q + part * q
        if j != n and cells.channels and state.channel[j] == channel:
            strength = cells.strength[state.site[j]]
            for m in range(len(other)):
                stronger = strength[m] > signal[m]
                staying[m] = p if stronger else staying[m]
                carried[m] = q if stronger else carried[m]
                noise[m] += min(strength[m], signal[m])
                signal[m] = max(strength[m], signal[m])
        elif j != n:
            share, times = state.share[j], state.time[j]
            for m in range(len(other)):
                other[m] = min(other[m], p * times[m] + q * carry[m])
                rest[m] = rest[m] + share[m] if summed else max(rest[m], share[m])
    for c in range(len(sites)):
        strength, total = cells.strength[sites[c]], _NONE
        for m in range(len(other)):
            a, p, q = strength[m], own_p, own_q
            if cells.channels:
                p, q = p if a > signal[m] else staying[m], q if a > signal[m] else carried[m]
                ratio = max(a, signal[m]) / (noise[m] + min(a, signal[m]))
                a = band[m] * _log2(_ONE + margin * ratio)
            usable = a >= least[m]
            cost = min(other[m], p * time / a + q * carry[m] if usable else _NEVER)
            a = a if usable else _NONE
            reach = rest[m] + a if summed else max(rest[m], a)
            total += cost if reach >= _ONE else worth[m] * (_ONE - partial * reach)
        costs[c] = total


@inner_kernel
def _put(cells: Cells, state: State, n: int, site: int, channel: int) -> None:
    before = state.channel[n]
    state.site[n], state.channel[n] = site, channel
    _listen(cells, state, n, channel)
    if before != channel:
        _listen(cells, state, n, before)


@inner_kernel
def _random(count: int) -> int:
    return int(np.random.random() * count)  # noqa: NPY002 (numba's own generator)


@inner_kernel
def _draw_sites(state: State, near: Array, n: int, members: Array, sites: Array) -> bool:
    """Fill `sites` with good ones for ABS n's users; or, as True says, for a user elsewhere."""
    count, short, stray = 0, 0, _random(len(state.on))
    for m in range(len(state.on)):
        members[count] = m
        count += state.on[m] == n
        if state.on[m] < 0:
            short += 1
            stray = m if _random(short) == 0 else stray
    leaps = count == 0 or _random(10) < (4 if short else 1)
    for c in range(len(sites)):
        user = stray if leaps else members[_random(count)]
        sites[c] = near[user, _random(1 + _random(near.shape[1]))]
    return leaps


@kernel
def level(state: State) -> float:
    """The mean load, by price: about what the busiest ABS has once the users are balanced."""
    paid = prices = 0.0
    for r in range(2):
        for n in range(len(state.site)):
            price = state.weight[r, n] * state.load[r, n] ** 3 + 1e-30
            paid, prices = paid + price * state.load[r, n], prices + price
    return paid / prices


@inner_kernel
def _adapt(state: State) -> int:
    """Make busy ABSs dearer, and users on no ABS worth more; return the number of those."""
    stations = len(state.site)
    aim, rate, most = 1.0 if state.optional else level(state) + 1e-9, 0.5 / (stations + 4), 0.0
    for r in range(2):
        for n in range(stations):
            state.weight[r, n] *= np.exp(rate * min(state.load[r, n] / aim - 1, 1.0))
            most += state.weight[r, n] / stations
    for r in range(2):
        for n in range(stations):
            weight = state.weight[r, n] if state.optional else state.weight[r, n] / most
            state.weight[r, n] = min(max(weight, 1e-3), 1e3)
    short = 0
    for m in range(0 if state.optional else len(state.on)):
        short += state.on[m] < 0
        state.worth[m] += 0.05 if state.on[m] < 0 else -0.002 * (state.worth[m] - 0.3)
    return short


@inner_kernel
def _served(state: State) -> float:
    """The worth of the users, less a share of those on overloaded ABSs."""
    total = 0.0
    for m in range(len(state.on)):
        if state.on[m] >= 0:
            load = max(state.load[0, state.on[m]], state.load[1, state.on[m]], 1.0)
            total += state.worth[m] / load**1.5
    return total


@kernel
def anneal(
    cells: Cells,
    state: State,
    near: Array,
    moves: int,
    temperature: float,
    bar: float,
    seed: int,
) -> tuple[int, float]:
    """Try moves until the state seems worth a check; return how many, and its score.

    That is, until all users are on an ABS and the level is under `bar`; or, if they are optional,
    until the worth served is over it. The score is NaN if the moves run out first.

    Args:
        near: (M, L) each user's best sites, the best first. With L = 0, only channels change.
    """
    np.random.seed(seed)  # noqa: NPY002 (numba's own generator, one for each thread)
    stations, pinned, channels = len(state.site), len(cells.pinned), max(cells.channels, 1)
    sites, costs = np.empty(_DRAWS, np.int64), np.empty(_DRAWS)
    members = np.empty(len(state.on) + 1, np.int64)
    on, load = state.on.copy(), state.load.copy()
    for move in range(moves):
        n, other = _random(stations), _random(stations)
        site, channel = state.site[n], state.channel[n]
        new_site, new_channel, swaps = site, channel, False
        if n >= pinned and near.shape[1] and (channels == 1 or _random(8)):
            leaps = _draw_sites(state, near, n, members, sites)
            new_channel = _random(channels) if leaps or _random(6) == 0 else channel
            screen(cells, state, n, new_channel, sites, costs)
            least = np.inf
            for c in range(_DRAWS):
                taken = False
                for j in range(stations):
                    taken |= state.site[j] == sites[c]
                if costs[c] < least and not taken:
                    new_site, least = sites[c], costs[c]
        elif n >= pinned or cells.pinned[n] < 0:
            swaps = (other >= pinned or cells.pinned[other] < 0) and _random(2) == 0
            new_channel = state.channel[other] if swaps else _random(channels)
        if new_site != site or new_channel != channel:
            before = _objective(state)
            _copy(state.on, state.load, on, load)
            if swaps:
                state.channel[other] = channel
            _put(cells, state, n, new_site, new_channel)
            _settle(cells, state, n)
            if _objective(state) - before > -temperature * np.log(np.random.random()):  # noqa: NPY002
                if swaps:
                    state.channel[other] = new_channel
                _put(cells, state, n, site, channel)
                _copy(on, load, state.on, state.load)
                _add_up(cells, state)
        short = _adapt(state)
        if state.optional and _served(state) > bar:
            return move + 1, _served(state)
        if not state.optional and not short and (level(state) < bar or state.load.max() <= 1):
            return move + 1, level(state)
    return moves, np.nan


@inner_kernel
def _copy(on: Array, load: Array, to_on: Array, to_load: Array) -> None:
    for m in range(len(on)):
        to_on[m] = on[m]
    for n in range(load.shape[1]):
        to_load[0, n], to_load[1, n] = load[0, n], load[1, n]
