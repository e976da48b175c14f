"""Put users on ABSs of limited airtime and backhaul: a generalised assignment problem.

User m on ABS n takes `times[m, n]` of its airtime, infinite where there is no link, and `carry[m]`
of its backhaul. No ABS may give more than `room`, about 1, of either.

For any prices p, q >= 0, the users pay at least sum_m min_n (p_n times_mn + q_n carry_m), and the
ABSs have room * sum(p + q) to sell. If the first is more, no assignment exists, not even in parts.
If it is less, the difference is all that the users together may pay over their cheapest links.
"""

import numpy as np
from scipy import optimize, sparse

from absplace.arrays import Array, kernel
from absplace.solvers import highs

_PRICE_STEPS = 120
_SWEEPS = 400
_SWAPS = 10_000_000  # pairs of users that are looked at, in all sweeps together
_CHOICES = 8  # the cheapest links of each user, among which it is moved
_NODES = 300_000
_LP_LINKS = 20_000  # beyond this, each user brings only its cheapest links to the LP
_ROUNDING = 1e-12


def assign(times: Array, carry: Array, room: float, whole: bool) -> tuple[Array | None, bool]:
    """(M, N) the part of each user on each ABS, if they all fit; and whether None is proved."""
    times = np.ascontiguousarray(times)
    extra, slack = _priced(times, carry, room)
    if slack < 0:
        return None, True
    allowed = np.where((extra <= slack) & (times <= room), times, np.inf)
    on, decided = np.full(len(times), -1), True
    if np.isfinite(allowed).any(axis=1).all():
        choices = np.argsort(np.where(allowed < np.inf, extra, np.inf), axis=1, kind="stable")
        on = _shuffle(allowed, carry, extra, choices[:, :_CHOICES].copy(), room)
        if whole and on[0] < 0:
            order = np.argsort(-allowed.min(axis=1) - carry, kind="stable")
            found, decided = _try_all(allowed[order], carry[order], extra[order], room, slack)
            on[order] = found
    if on[0] >= 0:
        return (on[:, None] == np.arange(times.shape[1])).astype(float), True
    return (None, decided) if whole else _split(times, carry, extra, room)


def is_hopeless(times: Array, carry: Array, room: float) -> bool:
    """Whether prices alone show that the users cannot fit."""
    return _priced(np.ascontiguousarray(times), carry, room)[1] < 0


def _priced(times: Array, carry: Array, room: float) -> tuple[Array, float]:
    """`_extra_costs` at the best prices found. A user with no link leaves no slack."""
    if not np.isfinite(times).any(axis=1).all():
        return times, -np.inf
    return _extra_costs(times, carry, find_prices(times, carry, room), room)


def _extra_costs(times: Array, carry: Array, prices: Array, room: float) -> tuple[Array, float]:
    """(M, N) what each link costs over its user's cheapest, and the most that these may sum to."""
    linked = np.isfinite(times)
    costs = np.where(linked, np.where(linked, times, 0) * prices[0], np.inf)
    costs += carry[:, None] * prices[1]
    least = costs.min(axis=1, keepdims=True)
    return costs - least, float(room * prices.sum() * (1 + _ROUNDING) - least.sum())


def _split(times: Array, carry: Array, extra: Array, room: float) -> tuple[Array | None, bool]:
    """Minimise the highest load by an LP. Its answer, or else its prices, are checked here."""
    users, stations = times.shape
    keep = max(_LP_LINKS // users, 4)
    dearest = np.sort(extra, axis=1)[:, [min(keep, stations) - 1]]
    m, n = np.nonzero((times < 1e9) & (extra <= dearest))
    link = np.arange(len(m))
    uses = [
        sparse.csr_array((use, (n, link)), (stations, len(m))) for use in (times[m, n], carry[m])
    ]
    result = highs.call(
        optimize.linprog,
        np.append(np.zeros(len(m)), 1),
        A_ub=sparse.hstack([sparse.vstack(uses), -np.ones((2 * stations, 1))]),
        b_ub=np.zeros(2 * stations),
        A_eq=sparse.csr_array((np.ones(len(m)), (m, link)), (users, len(m) + 1)),
        b_eq=np.ones(users),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if not result.success:
        return None, False
    parts = np.zeros(times.shape)
    parts[m, n] = np.where(result.x[:-1] > _ROUNDING, result.x[:-1], 0)
    parts /= parts.sum(axis=1, keepdims=True)
    if max((use @ parts[m, n]).max() for use in uses) <= room:
        return parts, True
    prices = np.maximum(-result.ineqlin.marginals, 0).reshape(2, stations)
    return None, _extra_costs(times, carry, prices, room)[1] < 0


@kernel
def find_prices(times: Array, carry: Array, room: float) -> Array:
    """(2, N) prices of airtime and of backhaul at which the users pay most, found by raising
    those of the busy ABSs. It stops once they all fit, or surely cannot."""
    users, stations = times.shape
    prices, best, load = np.ones((2, stations)), np.ones((2, stations)), np.empty((2, stations))
    resources, most = 2 if carry.max() > 0 else 1, -1.0
    prices[resources:] = 0
    for step in range(_PRICE_STEPS):
        load[:] = 0
        paid = 0.0
        for m in range(users):
            on, least = 0, np.inf
            for n in range(stations):
                cost = prices[0, n] * times[m, n] + prices[1, n] * carry[m]
                if cost < least:
                    on, least = n, cost
            paid += least
            load[0, on] += times[m, on]
            load[1, on] += carry[m]
        level = paid / prices.sum()
        if level > most or load.max() <= room:
            most, best = level, prices.copy()
        if level > room * (1 + 1e-9) or load.max() <= room:
            break
        rate = 0.5 * 0.96**step
        for r in range(resources):
            for n in range(stations):
                change = np.exp(rate * min(load[r, n] / level - 1, 1.0))
                prices[r, n] = max(prices[r, n] * change, 1e-9)
    best *= stations / best.sum()
    return best


@kernel
def _fine(load: Array, fines: Array, n: int, time: float, carry: float, room: float) -> float:
    """How much ABS n's fine for its overload grows, if its loads change by this."""
    more_time = max(load[0, n] + time - room, 0.0) - max(load[0, n] - room, 0.0)
    more_carry = max(load[1, n] + carry - room, 0.0) - max(load[1, n] - room, 0.0)
    return float(fines[n] * (more_time + more_carry))


@kernel
def _shuffle(times: Array, carry: Array, extra: Array, choices: Array, room: float) -> Array:
    """(M,) each user's ABS, or all -1. Shift and swap users to lower their extra costs plus fines
    for overloads; the fines rise where those last."""
    users, stations = times.shape
    on, load, fines = choices[:, 0].copy(), np.zeros((2, stations)), np.full(stations, 0.2)
    first, following = np.empty(stations, np.int64), np.empty(users, np.int64)
    swaps = 0
    for m in range(users):
        load[0, on[m]] += times[m, on[m]]
        load[1, on[m]] += carry[m]
    for sweep in range(_SWEEPS):
        if load.max() <= room:
            return on
        first[:] = -1
        # Swaps are dear, so the lists of each ABS's users for them are made only now and then.
        for m in range(users if sweep % 4 == 3 and swaps < _SWAPS * sweep / _SWEEPS else 0):
            following[m], first[on[m]] = first[on[m]], m
        for m in range(users):
            a = on[m]
            over = max(load[0, a], load[1, a]) > room
            if not over and extra[m, a] == 0:
                continue
            gain, to, other = 1e-12, -1, -1
            for b in choices[m]:
                if b == a or times[m, b] == np.inf:
                    continue
                base = extra[m, a] - extra[m, b]
                saved = base - _fine(load, fines, a, -times[m, a], -carry[m], room)
                alone = saved - _fine(load, fines, b, times[m, b], carry[m], room)
                if alone > gain:
                    gain, to, other = alone, b, -1
                j = first[b] if over and saved > gain else -1
                while j >= 0:
                    if on[j] == b and times[j, a] < np.inf:
                        moved = carry[m] - carry[j]
                        both = base + extra[j, b] - extra[j, a]
                        both -= _fine(load, fines, a, times[j, a] - times[m, a], -moved, room)
                        both -= _fine(load, fines, b, times[m, b] - times[j, b], moved, room)
                        if both > gain:
                            gain, to, other = both, b, j
                    j, swaps = following[j], swaps + 1
            for user, target in ((m, to), (other, a)):
                if user >= 0 and to >= 0:
                    load[0, on[user]] -= times[user, on[user]]
                    load[1, on[user]] -= carry[user]
                    on[user] = target
                    load[0, target] += times[user, target]
                    load[1, target] += carry[user]
        for n in range(stations):
            over = max(load[0, n], load[1, n]) > room
            fines[n] = min(fines[n] * 1.15, 1e3) if over else max(fines[n] * 0.98, 0.05)
    return np.full(users, -1)


@kernel
def _try_all(
    times: Array, carry: Array, extra: Array, room: float, slack: float
) -> tuple[Array, bool]:
    """(M,) each user's ABS, or all -1; and whether the depth-first search came to its end."""
    users, stations = times.shape
    on, load, paid, m = np.full(users, -1), np.zeros((2, stations)), np.zeros(users + 1), 0
    before = np.empty((users, 2))
    for _ in range(_NODES):
        if m < 0 or m == users:
            return on, True
        n = on[m]
        if n >= 0:
            load[0, n], load[1, n] = before[m, 0], before[m, 1]
        n += 1
        while n < stations and (
            max(load[0, n] + times[m, n], load[1, n] + carry[m]) > room
            or paid[m] + extra[m, n] > slack
        ):
            n += 1
        if n == stations:
            on[m] = -1
            m -= 1
            continue
        on[m], paid[m + 1] = n, paid[m] + extra[m, n]
        before[m, 0], before[m, 1] = load[0, n], load[1, n]
        load[0, n] += times[m, n]
        load[1, n] += carry[m]
        m += 1
    return np.full(users, -1), False
