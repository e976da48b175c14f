"""Branch and bound: is there a cover by k sites? See `solvers.cover` for the problem.

With k sites left, a row that still needs d must get d / k from one of them, so the search
branches on the row with the fewest such sites. For any row weights y, the k sites must also
collect sum_m y_m min(a_mg / d_m, 1) >= sum_m y_m between them. A few multiplicative updates of
y, inherited down the tree, look for weights under which they cannot.

With a spare, a_mg / d_m becomes the share of `Demands.covering_rows`. Where rows may be left out,
the last branch gives up the row, and the sites need not collect the weight that the slack excuses.
"""

from dataclasses import dataclass
from functools import partial
from math import inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from absplace.arrays import Array, Sparse, inner_kernel, kernel
from absplace.parallel import spread
from absplace.solvers.demands import Demands

_CHUNK = 200_000_000  # work between returns to Python, where Ctrl-C is noticed
_SET_UP = 5e6
_LARGE = 100_000  # pairs of a row and a site, from which there are several lanes
_LANES = 4
_UPDATES = 16
_SAFE = 1 - 1e-4  # keeps every pruning test clear of float32 rounding


def rounding_slack(size: int) -> float:
    """How far short of 1 the tree lets `size` shares sum, so that rounding loses no true cover."""
    return 2e-7 * (size + 10)


class _Stack(NamedTuple):
    """One level for each chosen site. A level's first `branches` candidates are its children."""

    need: Array  # (k + 1, M)
    weight: Array  # (k + 1, M)
    candidates: Array  # (k + 1, G)
    alive: Array  # (k + 1,)
    branches: Array  # (k + 1,)
    tried: Array  # (k + 1,)
    row: Array  # (k + 1,) that the level branches on, or -1
    top: Array  # (k + 1, M or 0)
    slack: Array  # (k + 1,)
    priority: Array  # (M or 0,)


@dataclass(eq=False)
class _Lane:
    """One depth-first walk. Of `count` lanes, it takes every count-th child of the root, from
    child `number` on. Deeper splits would balance better, but repeat the levels above them."""

    stack: _Stack
    number: int
    count: int
    depth: int = 0
    found: bool = False

    def advance(self, shares: Array, work: float) -> float:
        """Walk on for about this much work, and return how much it was."""
        self.depth, self.found, spent = _search(
            shares, self.stack, self.number, self.count, self.depth, work
        )
        return spent

    def sites(self) -> Array:
        levels = np.arange(self.depth)
        return np.asarray(self.stack.candidates[levels, self.stack.tried[levels] - 1], np.int64)


class BranchAndBound:
    """A search for a cover of a (M, G) share matrix, or of Demands, by `size` >= 1 sites.

    A large tree is shared among a fixed number of lanes, which keep in step, so the cores do not
    change the answer.

    Attributes:
        finished: The search is over; `cover` is then the sites, or None if there are none.
    """

    def __init__(self, rows: Sparse | Demands, size: int):
        demands = rows if isinstance(rows, Demands) else Demands.of(rows)
        self._shares = np.ascontiguousarray(demands.shares.T.toarray(), dtype=np.float32)
        count = _LANES if self._shares.size > _LARGE else 1
        self._lanes = [_Lane(_root(demands, size), number, count) for number in range(count)]
        self.finished = False
        self.cover: Array | None = None

    def search(self, work: float, end: float = inf) -> float:
        """Go on until it is finished, this much work is done, or the `monotonic` time `end`.

        Returns:
            The work done, in matrix entries visited; the cost of setting up a tree is added.
        """
        done = 0.0
        while not self.finished and done < work and monotonic() < end:
            each = min((work - done) / len(self._lanes), _CHUNK)
            step = partial(_Lane.advance, shares=self._shares, work=float(each))
            done += sum(spread(step, self._lanes))
            self.cover = next((lane.sites() for lane in self._lanes if lane.found), None)
            self._lanes = [lane for lane in self._lanes if lane.depth >= 0]
            self.finished = self.cover is not None or not self._lanes
        return done + _SET_UP


def _root(demands: Demands, size: int) -> _Stack:
    sites, levels = demands.shares.shape[1], (size + 1, 1)
    need = np.tile(demands.need - rounding_slack(size), levels).astype(np.float32)
    return _Stack(
        need=need,
        weight=np.ones_like(need),
        candidates=np.tile(np.arange(sites, dtype=np.int32), levels),
        alive=np.full(size + 1, sites),
        branches=np.full(size + 1, -1),
        tried=np.full(size + 1, 0),
        row=np.full(size + 1, -1),
        top=np.tile(demands.top, levels).astype(np.float32),
        slack=np.full(size + 1, demands.slack),
        priority=demands.priority.astype(float),
    )


@kernel
def _search(
    shares: Array, stack: _Stack, lane: int, lanes: int, depth: int, budget: float
) -> tuple[int, bool, float]:
    """Go on depth first; return the depth reached, whether it covers, and the work done."""
    scaled, nothing = np.empty_like(shares), np.zeros(shares.shape[1], np.float32)
    work = 0.0
    while depth >= 0 and work < budget:
        need, candidates = stack.need[depth], stack.candidates[depth]
        if stack.branches[depth] < 0:
            if _completes(stack, depth, nothing):
                return depth, True, work
            stack.tried[depth], stack.row[depth] = 0, -1
            stack.alive[depth], stack.branches[depth], spent = _expand(shares, stack, depth, scaled)
            work += spent + 1000
        child, row = stack.tried[depth], stack.row[depth]
        if child == stack.branches[depth]:
            if row < 0 or not len(stack.priority) or stack.priority[row] > stack.slack[depth]:
                depth -= 1
                continue
            # With none of the children, the row stays unmet.
            stack.slack[depth] -= stack.priority[row]
            need[row], stack.branches[depth] = -np.inf, -1
            stack.alive[depth] -= child
            for n in range(stack.alive[depth]):
                candidates[n] = candidates[child + n]
            continue
        stack.tried[depth] += 1
        if depth == 0 and child % lanes != lane:
            continue  # another lane's
        # Covers with an earlier child have all been seen, so only later candidates remain.
        rest = stack.alive[depth] - child - 1
        depth += 1
        for n in range(rest):
            stack.candidates[depth, n] = candidates[child + 1 + n]
        for m in range(len(need)):
            stack.need[depth, m] = need[m] - shares[candidates[child], m]
            stack.weight[depth, m] = stack.weight[depth - 1, m]
        for m in range(stack.top.shape[1]):
            stack.top[depth, m] = max(stack.top[depth - 1, m], shares[candidates[child], m])
        stack.alive[depth], stack.branches[depth] = rest, -1
        stack.slack[depth] = stack.slack[depth - 1]
    return depth, False, work


@inner_kernel
def _completes(stack: _Stack, depth: int, shares: Array) -> bool:
    """Whether a level's sites, and one more with these (M,) shares, meet the demands."""
    need, top, priority, unmet = stack.need[depth], stack.top[depth], stack.priority, 0
    if len(priority):
        left_out = 0.0
        for m in range(len(need)):
            left_out += priority[m] if shares[m] < need[m] else 0.0
        return bool(left_out <= stack.slack[depth])
    if len(top):
        for m in range(len(need)):
            unmet += min(shares[m] - top[m], np.float32(0)) < need[m]
    else:
        for m in range(len(need)):
            unmet += shares[m] < need[m]
    return unmet == 0


@kernel
def _expand(shares: Array, stack: _Stack, depth: int, scaled: Array) -> tuple[int, int, int]:
    """Drop hopeless candidates, and move the children to the front, the most promising first.

    Returns the number of candidates, the number of children, and the work done.
    """
    candidates, left = stack.candidates[depth, : stack.alive[depth]], len(stack.alive) - 1 - depth
    need, top, weight = stack.need[depth], stack.top[depth], stack.weight[depth]
    n, users = len(candidates), len(need)
    if left <= 1:
        for i in range(n * left):
            if _completes(stack, depth, shares[candidates[i]]):
                candidates[0] = candidates[i]
                return 1, 1, i * users
        return 0, 0, n * users
    inverse = np.zeros(users, np.float32)
    for m in range(users):
        lacking = need[m] + top[m] if len(top) else need[m]
        if lacking > 0:
            inverse[m] = 1 / lacking
        else:
            weight[m] = 0
    for i in range(n):
        source, target = shares[candidates[i]], scaled[i]
        if len(top):
            for m in range(users):
                over = max(source[m] - top[m], np.float32(0)) * inverse[m]
                target[m] = min(source[m] * inverse[m] / (np.float32(1) + over), np.float32(1))
        else:
            for m in range(users):
                target[m] = min(source[m] * inverse[m], np.float32(1))

    alive, score, work = _prune(scaled[:n], weight, left, stack.priority, stack.slack[depth])
    if len(alive) == 0:
        return 0, 0, work
    enough = np.float32(_SAFE / left)
    helpers = np.zeros(users, np.int32)
    for i in alive:
        for m in range(users):
            helpers[m] += scaled[i, m] >= enough
    row = -1
    for m in range(users):
        if inverse[m] > 0 and (row < 0 or helpers[m] < helpers[row]):
            row = m
    stack.row[depth] = row
    # Children fill the list from the front, in order of score; all others, from the back.
    before, children, others = candidates.copy(), 0, len(alive)
    for n, i in enumerate(alive):
        if scaled[i, row] < enough:
            others -= 1
            candidates[others] = before[i]
            continue
        at, own = children, score[n]
        while at > 0 and score[at - 1] < own:
            candidates[at], score[at] = candidates[at - 1], score[at - 1]
            at -= 1
        candidates[at], score[at] = before[i], own
        children += 1
    return len(alive), children, work + 2 * len(before) * users


@inner_kernel
def _excuse(weight: Array, priority: Array, slack: float) -> float:
    """The most weight that rows within the slack have, or more. Weight beyond that price for each
    unit of priority would be excused in full, so it is cut down."""
    price, room = np.inf, slack
    while price > 0 and room >= 0:
        highest, spent = 0.0, 0.0
        for m in range(len(weight)):
            ratio = weight[m] / priority[m] if priority[m] <= slack else 0.0
            if highest <= ratio < price:
                highest, spent = ratio, priority[m] + (spent if ratio == highest else 0.0)
        price, room = highest, room - spent
    excused = price * slack
    for m in range(len(weight)):
        if priority[m] <= slack:
            weight[m] = min(weight[m], max(price * priority[m], 1e-6))
            excused += max(weight[m] - price * priority[m], 0.0)
    return excused


@kernel
def _prune(
    scaled: Array, weight: Array, left: int, priority: Array, slack: float
) -> tuple[Array, Array, int]:
    """The candidates that may be in a cover by `left` sites, their scores, and the work done."""
    n, users = scaled.shape
    alive, score = np.arange(n), np.empty(n, np.float32)
    top, top_score = np.empty(left, np.int64), np.empty(left, np.float32)
    got = np.empty(users, np.float32)
    work = n * users
    for _ in range(_UPDATES):
        excused = _excuse(weight, priority, slack) if len(priority) else 0.0
        scale = np.float32(1 / weight.sum())
        for m in range(users):
            weight[m] *= scale
        top_score[:] = 0
        top[:] = -1
        for i in range(n):
            row, total = scaled[alive[i]], np.float32(0)
            for m in range(users):
                total += weight[m] * row[m]
            score[i] = total
            at = left
            while at > 0 and top_score[at - 1] < total:
                at -= 1
                if at + 1 < left:
                    top[at + 1], top_score[at + 1] = top[at], top_score[at]
            if at < left:
                top[at], top_score[at] = alive[i], total
        work += n * users
        spare = top_score.sum() + excused * scale - _SAFE
        if spare < 0:
            return alive[:0], score[:0], work
        kept = 0
        for i in range(n):
            alive[kept], score[kept] = alive[i], score[i]
            kept += score[i] >= top_score[-1] - spare
        n = kept
        got[:] = 0
        for leader in top:
            if leader >= 0:
                for m in range(users):
                    got[m] += scaled[leader, m]
        for m in range(users):
            if weight[m] > 0:
                weight[m] = max(weight[m] / (1 + 0.5 * got[m]), 1e-6)
    return alive[:n], score[:n], work
