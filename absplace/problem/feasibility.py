"""Whether any placement exists, and if not, who cannot be served."""

from collections.abc import Sequence

import numpy as np

from absplace.arrays import Array
from absplace.errors import InfeasibleError, listing
from absplace.problem.check import in_doubt, judge, serves
from absplace.problem.completion import complete
from absplace.problem.limits import fleet
from absplace.problem.limits.association import is_single
from absplace.problem.problem import MET, NO_SITES, Problem, Proposal, dense
from absplace.problem.rules import is_cover, sharing, without_interference

_ALL_LINKS = 200_000  # beyond this, an ABS on every site is too much to check


def best_rates(problem: Problem) -> Array:
    """(M,) b/s that each user could get, were it alone with an ABS on every site."""
    rule, best = sharing(problem), np.zeros(problem.num_users)
    limit = rule.ceiling / rule.time
    for links in (problem.capacity, problem.pinned):
        if is_single(problem) and links.shape[1]:
            best = np.maximum(best, np.minimum(dense(links.max(axis=1)).ravel(), limit))
        elif isinstance(links, np.ndarray):
            for rows in np.array_split(np.arange(len(links)), links.size // _ALL_LINKS + 1):
                best[rows] += np.minimum(links[rows], limit, dtype=np.float64).sum(axis=1)
        else:
            rates = np.minimum(links.data, limit, dtype=np.float64)
            best += np.bincount(links.indices, rates, len(best))
    return best * rule.time


def within_reach(problem: Problem) -> Array:
    """(M,) whether each user could be served at all."""
    return np.asarray(best_rates(problem) >= problem.min_rate * MET)


def require_feasible(problem: Problem, names: Sequence[str] | None = None) -> None:
    """Raise InfeasibleError if it is proved that no placement serves all users.

    A fixed fleet always has one. Interference is left aside, as it only makes things worse.
    """
    if not fleet.serves_all(problem):
        return
    problem = without_interference(problem)
    rule = sharing(problem)
    rates, cause = best_rates(problem), "even with an ABS on every site"
    if is_single(problem) and problem.min_rate.max() > rule.ceiling:
        cause = "as one ABS's backhaul is less than their rate"
    elif rule.competing and (rates >= problem.min_rate * MET).all():
        if not is_cover(problem) and problem.num_users * problem.num_sites > _ALL_LINKS:
            return
        sites = complete(problem, NO_SITES) if is_cover(problem) else np.arange(problem.num_sites)
        if not serves(problem, sites) and not in_doubt(problem, sites):
            rates = rule.allocate(rule.usable(sites)).sum(axis=1)
            cause = f"as the {rule.name} of all sites together falls short"
    if (rates < problem.min_rate * MET).any():
        raise _infeasible(problem, rates, cause, names)


def none_exists(problem: Problem, nearest: Proposal) -> InfeasibleError:
    """The error for a problem of which a placer has ruled out every placement."""
    rates = judge(problem, nearest).rates
    return _infeasible(problem, rates, f"by any set of sites, though {remedies(problem)}", None)


def _infeasible(
    problem: Problem, rates: Array, cause: str, names: Sequence[str] | None
) -> InfeasibleError:
    short = np.flatnonzero(rates < problem.min_rate * MET)
    users = listing(
        f"{names[m] if names else f'user {m}'} ({rates[m] / 1e6:.3g} of "
        f"{problem.min_rate[m] / 1e6:.3g} Mb/s)"
        for m in short.tolist()
    )
    return InfeasibleError(
        f"{len(short)} of {problem.num_users} users cannot be served, {cause}: {users}",
        short.tolist(),
        rates[short].tolist(),
    )


def remedies(problem: Problem) -> str:
    """What would help where no placement was found, and none is ruled out."""
    helps = ["more channels", "a narrower antenna beam"] if problem.channels else []
    helps += ["more airtime"] if (problem.airtime or 1) < 1 else []
    return f"{', '.join([*helps, 'more sites'])} or lower rates would help"
