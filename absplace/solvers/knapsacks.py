"""A lower bound on the number of ABSs, where each has limited airtime and backhaul.

For user prices y, a site is worth its best fractional knapsack: the most y that it can serve
within its limits. Every placement is worth sum(y) at least. For any p, q >= 0 of its own, a site
is worth no more than

    p + q + sum_m min(share_m, 1) max(y_m - p time_m - q carry_m, 0),

so the bound holds however far the tuning of y, p and q has come. Interference only lowers shares.

Where users of a priority up to `slack` may be left out, y is held under f times the priority, so
that they take away f slack at most.
"""

import numpy as np

from absplace.arrays import Array, kernel, largest
from absplace.solvers.cells import Cells

_SAFE = 1 - 1e-4  # keeps the bound clear of float32 rounding
_STEPS = 300  # of a whole tuning
_RATES = (0.02, 0.0007)  # of y, first and last
_SOFTNESS = (0.006, 0.001)  # sites count that are within about this share of the best
_RENEWAL = 25  # steps between passes over all sites
_WATCHED_LINKS = 2e6  # about, to the sites that are followed in between


class Knapsacks:
    """The bound for `cells` without channels, which `tune` raises.

    Attributes:
        values: (G,) at least what each site is worth.
        needed: What the chosen sites must be worth together, beside the pinned ABSs.
    """

    def __init__(self, cells: Cells, priority: Array | None = None, slack: float = 0.0):
        self._cells, count = cells, len(cells.strength)
        self._priority, self._slack = priority, slack
        self._sites, self._step = count - len(cells.pinned), 0
        best = np.maximum(cells.strength.max(axis=0), 1e-30)
        cost = np.minimum(cells.time / best, 1e3) + cells.carry
        self._y = np.asarray(cost + 0.1 * cost.mean() + 1e-6, np.float32)
        self._excused = self._excuse()
        self._prices = np.full((count, 2), 0.5) * [cells.time > 0, cells.carry.any()]
        self._rates = np.full((count, 2), 0.4)
        self._worth, self._watched = np.zeros(count), np.arange(count)
        self.values, self.needed, self._kept_y = np.ones(self._sites), 0.0, self._y * 0
        self._renew(6)

    @property
    def bound(self) -> int:
        """No placement has fewer sites; G + 1 if there is none at all."""
        collected = np.cumsum(np.append(0, np.sort(self.values)[::-1]))
        return int(np.searchsorted(collected, self.needed))

    @property
    def finished(self) -> bool:
        return self._step >= _STEPS

    def most_priority(self, priority: Array, size: int) -> float:
        """A bound on the (M,) priority that `size` sites serve: for any factor f, no more than
        f times their worth, plus what each user's priority has over f y."""
        y = self._kept_y.astype(float)
        worth = (np.sort(self.values)[::-1][:size].sum() + y.sum() * _SAFE - self.needed) / _SAFE
        factors = np.quantile(priority / np.maximum(y, 1e-30), np.linspace(0, 1, 200))
        return float(min(f * worth + np.maximum(priority - f * y, 0).sum() for f in factors))

    def tune(self) -> None:
        """Take a few steps: users whom the best sites leave out get dearer, others cheaper."""
        cells, served = self._cells, np.empty(len(self._y), np.float32)
        for _ in range(_RENEWAL):
            sites = self._watched
            _value(cells, sites, self._y, self._prices, self._rates, self._worth)
            worth, free = self._worth[sites] + 1e-30, sites < self._sites  # all may be worthless
            top, softness = worth[free].max(), np.geomspace(*_SOFTNESS, _STEPS)[self._step]
            weights = np.exp((worth / top - 1).clip(max=0) / softness) * free
            count = max(self._y.sum() - self._excused - worth[~free].sum(), 1e-30) / top
            weights = np.where(free, weights * count / weights.sum(), 1.0)
            strong = weights > 1e-3 * weights[free].max()
            _serve(cells, sites[strong], weights[strong], self._y, self._prices, served)
            self._y *= np.exp(np.geomspace(*_RATES, _STEPS)[self._step] * (1 - served).clip(-1, 1))
            self._excused = self._excuse()
            self._step += 1
        self._renew(2)

    def _excuse(self) -> float:
        """Cut y down to the price at which the slack runs out; return f slack."""
        if self._priority is None:
            return 0.0
        ratios = self._y / self._priority
        order = np.argsort(-ratios)
        last = int(np.searchsorted(np.cumsum(self._priority[order]), self._slack, "right"))
        price = ratios[order[min(last, len(order) - 1)]]
        np.minimum(self._y, price * self._priority, out=self._y, casting="same_kind")
        return float(price * self._slack)

    def _renew(self, passes: int) -> None:
        """Value all sites, keep the bound if it is the best yet, and choose those to follow."""
        everyone = np.arange(len(self._worth))
        for _ in range(passes):
            _value(self._cells, everyone, self._y, self._prices, self._rates, self._worth)
        values, pinned = np.split(self._worth, [self._sites])
        needed = self._y.sum(dtype=float) * _SAFE - self._excused - pinned.sum()
        if needed * self.values.max() >= self.needed * values.max():
            self.values, self.needed, self._kept_y = values.copy(), needed, self._y.copy()
        watched = int(np.clip(_WATCHED_LINKS / len(self._y), 300, 1000))
        self._watched = np.union1d(largest(values, watched), everyone[self._sites :])


@kernel
def _value(cells: Cells, sites: Array, y: Array, prices: Array, rates: Array, worth: Array) -> None:
    """Write each site's worth. Then move its (p, q) towards filling the knapsack, by steps that
    grow while they keep their direction."""
    time, one, none = np.float32(cells.time), np.float32(1), np.float32(0)
    least, carry = cells.least, cells.carry
    for g in sites:
        share, p, q = cells.strength[g], np.float32(prices[g, 0]), np.float32(prices[g, 1])
        total = airtime = backhaul = none
        for m in range(len(y)):
            taken = time / max(share[m], least[m])
            gain = y[m] - p * taken - q * carry[m]
            part = min(share[m], one) if (gain > none) & (share[m] >= least[m]) else none
            total += part * gain
            airtime += part * taken
            backhaul += part * carry[m]
        worth[g] = float(p) + float(q) + total
        for r, load in enumerate((airtime, backhaul)):
            rate = rates[g, r] * (1.3 if (load > 1) == (rates[g, r] > 0) else -0.5)
            rates[g, r] = np.sign(rate) * min(max(abs(rate), 0.003), 0.7)
            if prices[g, r] > 0:
                prices[g, r] = max(prices[g, r] * np.exp(rates[g, r]), 1e-9)


@kernel
def _serve(
    cells: Cells, sites: Array, weights: Array, y: Array, prices: Array, served: Array
) -> None:
    """Write (M,) how much of each user is in these sites' knapsacks, by weight."""
    time, one, none = np.float32(cells.time), np.float32(1), np.float32(0)
    least, carry = cells.least, cells.carry
    served[:] = 0
    for n, g in enumerate(sites):
        share, p, q = cells.strength[g], np.float32(prices[g, 0]), np.float32(prices[g, 1])
        weight = np.float32(weights[n])
        for m in range(len(y)):
            gain = y[m] - p * time / max(share[m], least[m]) - q * carry[m]
            inside = (gain > none) & (share[m] >= least[m])
            served[m] += weight * min(share[m], one) if inside else none
