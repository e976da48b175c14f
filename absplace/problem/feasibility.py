"""Whether any placement exists, and if not, who cannot be served."""

from collections.abc import Sequence

import numpy as np

from absplace.arrays import Array
from absplace.errors import InfeasibleError, listing
from absplace.problem.check import in_doubt, serves
from absplace.problem.completion import complete
from absplace.problem.limits import fleet
from absplace.problem.limits.association import is_single
from absplace.problem.problem import MET, NO_SITES, Problem, dense
from absplace.problem.rules import sharing


def best_rates(problem: Problem) -> Array:
    """(M,) b/s that each user could get, were it alone with an ABS on every site."""
    limit, best = sharing(problem).ceiling, np.zeros(problem.num_users)
    for links in (problem.capacity, problem.pinned):
        if is_single(problem) and links.shape[1]:
            best = np.maximum(best, np.minimum(dense(links.max(axis=1)).ravel(), limit))
        elif isinstance(links, np.ndarray):
            best += [np.minimum(row, limit, dtype=np.float64).sum() for row in links]
        else:
            rates = np.minimum(links.data, limit, dtype=np.float64)
            best += np.bincount(links.indices, rates, len(best))
    return best


def within_reach(problem: Problem) -> Array:
    """(M,) whether each user could be served at all."""
    return np.asarray(best_rates(problem) >= problem.min_rate * MET)


def require_feasible(problem: Problem, names: Sequence[str] | None = None) -> None:
    """Raise InfeasibleError if no placement serves all users. A fixed fleet always has one."""
    if not fleet.serves_all(problem):
        return
    rule = sharing(problem)
    rates, cause = best_rates(problem), "even with an ABS on every site"
    if is_single(problem) and problem.min_rate.max() > rule.ceiling:
        cause = "as one ABS's backhaul is less than their rate"
    elif rule.competing and (rates >= problem.min_rate * MET).all():
        sites = complete(problem, NO_SITES)
        if not serves(problem, sites) and not in_doubt(problem, sites):
            rates = rule.allocate(rule.usable(sites)).sum(axis=1)
            cause = "as the backhaul of all sites together falls short"
    short = np.flatnonzero(rates < problem.min_rate * MET)
    if len(short):
        users = listing(
            f"{names[m] if names else f'user {m}'} ({rates[m] / 1e6:.3g} of "
            f"{problem.min_rate[m] / 1e6:.3g} Mb/s)"
            for m in short.tolist()
        )
        raise InfeasibleError(
            f"{len(short)} of {problem.num_users} users cannot be served, {cause}: {users}",
            short.tolist(),
            rates[short].tolist(),
        )
