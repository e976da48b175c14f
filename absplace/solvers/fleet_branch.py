"""Branch and bound for a fixed fleet: the k sites that serve the most priority.

Sites that serve a row which still needs d give it sum_g min(a_g / d, 1) >= 1. So k more sites
serve at most the k highest scores sum_m p_m min(a_mg / d_m, 1), and trying sites in falling order
of score can stop early. That is a strong bound for small fleets only.
"""

from time import monotonic

import numpy as np

from absplace.arrays import Array, Sparse, kernel
from absplace.solvers.cover import FULL
from absplace.solvers.priorities import total

_NODE_WORK = 100_000  # what a visit from Python costs, in matrix entries
_DEEPEST = 8  # larger fleets are out of reach


def best_fleet(
    matrix: Sparse, priority: Array, size: int, known: float, work: float, deadline: float
) -> tuple[Array | None, float]:
    """Look for `size` sites of a (M, G) share matrix that serve more than `known` of (M,) priority.

    Returns:
        The best such sites, if any were found, and the most that any could serve; that is
        infinite if the `work`, in matrix entries, or the time ran out.
    """
    if size > _DEEPEST:
        return None, np.inf
    shares = np.ascontiguousarray(matrix.T.toarray(), dtype=np.float32)
    best: list[int] | None = None

    def visit(chosen: list[int], candidates: Array, need: Array) -> bool:
        """Try all ways to complete these sites; False if the budget ends first."""
        nonlocal best, known, work
        work -= _NODE_WORK + 8 * len(candidates) * len(need)
        served, left = priority[need <= 0].sum(), size - len(chosen)
        if served > known and (worth := total(priority[need <= 0])) > known:
            best, known = chosen, worth
        if not left or not len(candidates):
            return True
        scores, wins = _rate(shares, candidates, need, priority)
        if left == 1:
            if served + wins.max() > known:
                last = candidates[wins.argmax()]
                visit([*chosen, last], candidates[:0], need - shares[last])
            return True
        order = np.argsort(-scores, kind="stable")
        candidates, scores = candidates[order], scores[order] * (1 + 1e-5)
        for n, site in enumerate(candidates):
            if served + scores[n : n + left].sum() <= known:
                break
            # A later site needs this score, even with the best of all the others beside it.
            enough = known - served - scores[n : n + left - 1].sum()
            others = candidates[n + 1 :][scores[n + 1 :] > enough]
            if (
                work < 0
                or monotonic() > deadline
                or not visit([*chosen, site], others, need - shares[site])
            ):
                return False
        return True

    finished = visit([], np.arange(len(shares)), np.full(len(priority), FULL))
    return None if best is None else np.array(best, np.int64), known if finished else np.inf


@kernel
def _rate(shares: Array, candidates: Array, need: Array, priority: Array) -> Array:
    """(2, n): for each candidate, its score and the priority that it would serve by itself."""
    worth = priority * (need > 0)
    inverse = 1 / np.maximum(need, 1e-30)
    rating = np.empty((2, len(candidates)))
    for n in range(len(candidates)):
        row, score, win = shares[candidates[n]], 0.0, 0.0
        for m in range(len(need)):
            score += worth[m] * min(row[m] * inverse[m], 1.0)
            win += worth[m] * (row[m] >= need[m])
        rating[0, n], rating[1, n] = score, win
    return rating
