"""Branch and bound: is there a cover by k sites? See `solvers.cover` for the problem.

With k sites left, a row that still needs d must get d / k from one of them, so the search
branches on the row with the fewest such sites. For any row weights y, the k sites must also
collect sum_m y_m min(a_mg / d_m, 1) >= sum_m y_m between them. A few multiplicative updates of
y, inherited down the tree, look for weights under which they cannot.
"""

from typing import NamedTuple

import numpy as np

from absplace.arrays import Array, Sparse, kernel

_CHUNK = 200_000_000  # work between returns to Python, where Ctrl-C is noticed
_UPDATES = 8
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


class BranchAndBound:
    """A search for a cover of a (M, G) share matrix by `size` >= 1 sites, which can be paused.

    Attributes:
        work: Matrix entries visited so far.
        finished: The search is over; `cover` is then the sites, or None if there are none.
    """

    def __init__(self, matrix: Sparse, size: int):
        users, sites = matrix.shape
        self._shares = np.ascontiguousarray(matrix.T.toarray(), dtype=np.float32)
        need = np.full((size + 1, users), 1 - rounding_slack(size), np.float32)
        candidates = np.tile(np.arange(sites, dtype=np.int32), (size + 1, 1))
        alive, branches, tried = np.full((3, size + 1), [[sites], [-1], [0]])
        self._stack = _Stack(need, np.ones_like(need), candidates, alive, branches, tried)
        self._depth = 0
        self.work = 0.0
        self.finished = False
        self.cover: Array | None = None

    def advance(self, work: float) -> None:
        """Search on, for a moment."""
        stack = self._stack
        self._depth, found, spent = _search(self._shares, stack, self._depth, min(work, _CHUNK))
        self.work += spent
        self.finished = found or self._depth < 0
        if found:
            levels = np.arange(self._depth)
            self.cover = stack.candidates[levels, stack.tried[levels] - 1].astype(np.int64)


@kernel
def _search(shares: Array, stack: _Stack, depth: int, budget: float) -> tuple[int, bool, float]:
    """Go on depth first; return the depth reached, whether it covers, and the work done."""
    size = len(stack.alive) - 1
    scaled = np.empty_like(shares)
    work = 0.0
    while depth >= 0 and work < budget:
        need, candidates = stack.need[depth], stack.candidates[depth]
        if stack.branches[depth] < 0:
            if need.max() <= 0:
                return depth, True, work
            stack.tried[depth] = 0
            stack.alive[depth], stack.branches[depth], spent = _expand(
                shares, candidates[: stack.alive[depth]], need, stack.weight[depth],
                size - depth, scaled,
            )  # fmt: skip
            work += spent + 1000
        child = stack.tried[depth]
        if child == stack.branches[depth]:
            depth -= 1
            continue
        stack.tried[depth] += 1
        # Covers with an earlier child have all been seen, so only later candidates remain.
        rest = stack.alive[depth] - child - 1
        depth += 1
        for n in range(rest):
            stack.candidates[depth, n] = candidates[child + 1 + n]
        for m in range(len(need)):
            stack.need[depth, m] = need[m] - shares[candidates[child], m]
            stack.weight[depth, m] = stack.weight[depth - 1, m]
        stack.alive[depth], stack.branches[depth] = rest, -1
    return depth, False, work


@kernel
def _expand(
    shares: Array, candidates: Array, need: Array, weight: Array, left: int, scaled: Array
) -> tuple[int, int, int]:
    """Drop hopeless candidates, and move the children to the front, the most promising first.

    Returns the number of candidates, the number of children, and the work done.
    """
    n, users = len(candidates), len(need)
    if left <= 1:
        for i in range(n * left):
            unmet = 0
            for m in range(users):
                unmet += shares[candidates[i], m] < need[m]
            if unmet == 0:
                candidates[0] = candidates[i]
                return 1, 1, i * users
        return 0, 0, n * users
    inverse = np.zeros(users, np.float32)
    for m in range(users):
        if need[m] > 0:
            inverse[m] = 1 / need[m]
        else:
            weight[m] = 0
    for i in range(n):
        source, target = shares[candidates[i]], scaled[i]
        for m in range(users):
            target[m] = min(source[m] * inverse[m], np.float32(1))

    alive, score, work = _prune(scaled[:n], weight, left)
    if len(alive) == 0:
        return 0, 0, work
    enough = np.float32(_SAFE / left)
    helpers = np.zeros(users, np.int32)
    for i in alive:
        for m in range(users):
            helpers[m] += scaled[i, m] >= enough
    row = -1
    for m in range(users):
        if need[m] > 0 and (row < 0 or helpers[m] < helpers[row]):
            row = m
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


@kernel
def _prune(scaled: Array, weight: Array, left: int) -> tuple[Array, Array, int]:
    """The candidates that may be in a cover by `left` sites, their scores, and the work done."""
    n, users = scaled.shape
    alive, score = np.arange(n), np.empty(n, np.float32)
    top, top_score = np.empty(left, np.int64), np.empty(left, np.float32)
    got = np.empty(users, np.float32)
    work = n * users
    for _ in range(_UPDATES):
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
        spare = top_score.sum() - _SAFE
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
