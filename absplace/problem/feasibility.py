"""Whether any placement exists, and if not, which limit is to blame and who cannot be served."""

from collections.abc import Sequence

import numpy as np

from absplace.arrays import Array
from absplace.errors import InfeasibleError, listing
from absplace.problem.check import in_doubt, serves
from absplace.problem.completion import complete
from absplace.problem.limits import coverage, fleet, gateway
from absplace.problem.limits.association import is_single
from absplace.problem.placement import judge
from absplace.problem.problem import MET, NO_SITES, Problem, Proposal
from absplace.problem.reach import best_rates, within_reach
from absplace.problem.rules import is_cover, is_mesh, sharing, without_interference
from absplace.solvers.priorities import total

_ALL_LINKS = 200_000  # beyond this, an ABS on every site is too much to check


def require_feasible(problem: Problem, names: Sequence[str] | None = None) -> None:
    """Raise InfeasibleError if it is proved that no placement meets the goal.

    Interference is left aside, as it only makes things worse.
    """
    if problem.gateway is not None:
        _require_pinned_in_reach(problem)
    if not fleet.serves_all(problem):
        return
    problem = without_interference(problem)
    rule, cause = sharing(problem), "even with an ABS on every site"
    if is_single(problem) and problem.min_rate.max() > rule.ceiling:
        cause = "as one ABS's backhaul is less than their rate"
    _require(problem, best_rates(problem), cause, names)
    usable = None
    if problem.gateway is not None:
        usable = gateway.usable_sites(problem)
        _require_gateway(problem, usable, names)
    if problem.spare and problem.coverage is None:
        rates = best_rates(problem, usable, spare=True)
        _require(problem, rates, "with a spare, as they need their best site", names)
    if not rule.competing or is_mesh(problem):
        return
    if not is_cover(problem) and problem.num_users * problem.num_sites > _ALL_LINKS:
        return
    sites = complete(problem, NO_SITES) if is_cover(problem) else np.arange(problem.num_sites)
    if not serves(problem, sites) and not in_doubt(problem, sites):
        rates = rule.allocate(rule.usable(sites)).sum(axis=1)
        _require(problem, rates, f"as the {rule.name} of all sites together falls short", names)


def none_exists(problem: Problem, nearest: Proposal) -> InfeasibleError:
    """The error for a problem of which a placer has ruled out every placement."""
    miss, advice = judge(problem, nearest), remedies(problem)
    if is_mesh(problem):
        cause = miss.message.replace(":", ";")
        return InfeasibleError(f"no set of sites will do, though {advice}. At best, {cause}")
    return _infeasible(problem, miss.rates, f"by any set of sites, though {advice}", None)


def remedies(problem: Problem) -> str:
    """What would help where no placement was found, and none is ruled out."""
    helps = ["more channels", "a narrower antenna beam"] if problem.channels else []
    helps += ["more airtime"] if (problem.airtime or 1) < 1 else []
    if problem.gateway is not None:
        helps += ["another gateway", "stronger hops"]
        helps += ["more hops"] if problem.gateway.max_hops else []
    helps += ["no spare"] if problem.spare else []
    helps += ["a lower coverage"] if problem.coverage else []
    return f"{', '.join([*helps, 'more sites'])} or lower rates would help"


def _require_pinned_in_reach(problem: Problem) -> None:
    assert problem.gateway is not None
    cut_off = np.flatnonzero(np.isinf(problem.gateway.distances[problem.num_sites :]))
    if len(cut_off):
        raise InfeasibleError(
            f"no path leads from a gateway to pinned ABS {listing((cut_off + 1).tolist())}, "
            f"as {_chain_end(problem)}"
        )


def _require_gateway(problem: Problem, usable: Array, names: Sequence[str] | None) -> None:
    assert problem.gateway is not None
    if not usable.all():
        _require(problem, best_rates(problem, usable), f"as {_chain_end(problem)}", names)
    feed, traffic = problem.gateway.first_hops.sum(), coverage.least_traffic(problem)
    if feed < traffic:
        raise InfeasibleError(
            f"the gateway's hops to all sites together carry {feed / 1e6:.3g} Mb/s, and the users "
            f"need {traffic / 1e6:.3g} Mb/s"
        )


def _chain_end(problem: Problem) -> str:
    """Where the chain of hops breaks."""
    assert problem.gateway is not None
    distances = problem.gateway.distances
    if np.isinf(distances).all():
        return "no hop from a gateway reaches any site"
    reached = np.count_nonzero(np.isfinite(distances[: problem.num_sites]))
    sites = f"{reached:,} of {problem.num_sites:,} sites"
    last = int(distances[np.isfinite(distances)].max())
    if last == problem.gateway.max_hops:
        return f"the gateway's max_hops of {last} reach only {sites}"
    where = ""
    if problem.sites is not None and problem.users is not None and reached:
        usable = gateway.usable_sites(problem)
        short = problem.users[~within_reach(problem, usable)]
        if len(short):
            ends = problem.sites[usable]
            x, y, z = ends[np.linalg.norm(ends - short[0], axis=1).argmin()]
            where = f", and gets no nearer than ({x:.0f}, {y:.0f}, {z:.0f})"
    return f"the chain from the gateway breaks after hop {last}, with {sites} in reach{where}"


def _require(problem: Problem, rates: Array, cause: str, names: Sequence[str] | None) -> None:
    """Raise the error unless these best (M,) b/s serve enough users."""
    if not coverage.is_enough(problem, rates >= problem.min_rate * MET):
        raise _infeasible(problem, rates, cause, names)


def _infeasible(
    problem: Problem, rates: Array, cause: str, names: Sequence[str] | None
) -> InfeasibleError:
    short = np.flatnonzero(rates < problem.min_rate * MET)
    users = listing(
        f"{names[m] if names else f'user {m}'} ({rates[m] / 1e6:.3g} of "
        f"{problem.min_rate[m] / 1e6:.3g} Mb/s)"
        for m in short.tolist()
    )
    if problem.coverage is not None:
        share = np.floor(1000 - 1000 * total(problem.priority[short]) / total(problem.priority))
        cause += f", so limits.coverage can be {share / 10:g}% at most"
    return InfeasibleError(
        f"{len(short)} of {problem.num_users} users cannot be served, {cause}: {users}",
        short.tolist(),
        rates[short].tolist(),
    )
