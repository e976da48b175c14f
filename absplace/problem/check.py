"""The one check: every placement is judged here, against the true capacities and all limits."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from absplace.arrays import Array
from absplace.errors import InputError, brief
from absplace.problem.channel_plans import channel_plans
from absplace.problem.limits import fleet
from absplace.problem.limits.airtime import time_on_air
from absplace.problem.limits.channels import ALL_PLANS, all_plans, checked
from absplace.problem.problem import Problem, Proposal
from absplace.problem.rules import is_cover, sharing
from absplace.solvers.priorities import total

_PLANS = 30  # of channels, on which the most users are sought


@dataclass(frozen=True, eq=False)
class Placement:
    """Chosen sites, and what they give.

    Attributes:
        indices: (N,) chosen columns of the capacity, ascending. Pinned ABSs are not among them.
        status: "ok", or "failed" with the reason in `message`.
        allocation: (M, N + P) b/s that each user gets from each chosen, then each pinned, ABS.
            Without a backhaul or airtime limit, every link that a user may use counts in full.
        rates: (M,) b/s that each user gets in all.
        served: (M,) whether each user gets its rate.
        lower_bound: No placement serves all users with fewer ABSs. None if nothing was proved.
        served_bound: Under a fixed fleet, no placement serves more priority. Or None.
        optimal: The placement meets its bound, so it is proved best.
        airtime: (N + P,) the share of the time for which each ABS is on the air. With no airtime
            limit, what it would need to give each served user its minimum rate.
        channels: (N + P,) from 1; None if the ABSs do not interfere.
    """

    indices: Array
    status: Literal["ok", "failed"]
    message: str
    allocation: Array
    rates: Array
    served: Array
    lower_bound: int | None
    served_bound: float | None
    optimal: bool
    airtime: Array = field(default_factory=lambda: np.empty(0))
    channels: Array | None = None

    @property
    def num_abs(self) -> int:
        return len(self.indices)


def serves(problem: Problem, indices: ArrayLike, channels: ArrayLike | None = None) -> bool:
    """Whether ABSs on these sites, with the pinned ones, give every user its rate.

    Where they interfere, it looks for channels, unless these (N + P,) are given.
    """
    rule, (sites, plan) = sharing(problem), _sorted(problem, indices, channels)
    if problem.channels is None or plan is not None:
        return rule.fits(rule.usable(sites, plan))
    if rule.is_hopeless(rule.usable(sites)):
        return False
    return any(rule.fits(rule.usable(sites, plan)) for plan in channel_plans(problem, sites))


def in_doubt(problem: Problem, indices: Array) -> bool:
    """For sites that do not serve all: whether that verdict rests on a spent budget."""
    rule, sites = sharing(problem), _indices(problem, indices)
    if problem.channels is None:
        return rule.in_doubt(rule.usable(sites))
    if rule.is_hopeless(rule.usable(sites)):
        return False
    plans = all_plans(problem, len(sites))
    return plans is None or any(rule.in_doubt(rule.usable(sites, plan)) for plan in plans)


def plans_tried(problem: Problem, indices: Array) -> int:
    """For sites that do not serve all: about how many plans of channels that verdict takes."""
    rule = sharing(problem)
    if problem.channels is None or rule.is_hopeless(rule.usable(indices)):
        return 0
    plans = all_plans(problem, len(indices))
    return ALL_PLANS if plans is None else len(plans)


def served(problem: Problem, indices: Array, channels: Array | None = None) -> Array:
    """(M,) the users whom these sites serve: as much priority as they can."""
    sites, plan = (indices, None) if is_cover(problem) else _sorted(problem, indices, channels)
    return sharing(problem).met(_allocate(problem, sites, plan, most=True)[0])


def admitted(problem: Problem, indices: Array) -> Array:
    """(M,) users whom these sites serve, interference aside: a quick guess at `served`."""
    rule = sharing(problem)
    return rule.admitted(rule.usable(indices))


def judge(problem: Problem, answer: object) -> Placement:
    """Check what a placer returned: a Proposal, or site indices."""
    proposal = answer if isinstance(answer, Proposal) else Proposal(_indices(problem, answer))
    rule, (indices, plan) = sharing(problem), _sorted(problem, proposal.indices, proposal.channels)
    allocation, plan = _allocate(problem, indices, plan, most=not fleet.serves_all(problem))
    satisfied = rule.met(allocation)
    fault, optimal = fleet.verdict(problem, proposal, satisfied)
    return Placement(
        indices=indices,
        status="failed" if fault else "ok",
        message=fault,
        allocation=allocation,
        # A served user must not show as a rounding error short of its rate.
        rates=np.maximum(allocation.sum(axis=1), problem.min_rate * satisfied),
        served=satisfied,
        lower_bound=proposal.lower_bound,
        served_bound=proposal.served_bound,
        optimal=bool(optimal),
        airtime=time_on_air(rule, rule.usable(indices, plan), allocation),
        channels=plan,
    )


def _allocate(
    problem: Problem, sites: Array, given: Array | None, most: bool
) -> tuple[Array, Array | None]:
    """(M, N + P) b/s, on the channels that serve all users or else the most; and those channels."""
    rule = sharing(problem)
    if problem.channels is None or given is not None:
        return rule.allocate(rule.usable(sites, given), most), given
    tried = []
    for plan in channel_plans(problem, sites):
        if rule.fits(links := rule.usable(sites, plan)):
            return rule.allocate(links, most), plan
        tried.append((total(problem.priority[rule.met(links)]), plan))
    # No plan serves more than those in its reach, so the best few as a rule settle it.
    options: list[tuple[float, Array, Array | None]] = []
    for in_reach, plan in sorted(tried, key=lambda item: -item[0])[: _PLANS if most else 1]:
        if not options or in_reach > max(option[0] for option in options):
            rates = rule.allocate(rule.usable(sites, plan), most)
            options.append((total(problem.priority[rule.met(rates)]), rates, plan))
    return max(options, key=lambda option: option[0])[1:]


def _sorted(problem: Problem, indices: object, channels: object) -> tuple[Array, Array | None]:
    """Checked site indices in ascending order, and their channels, if any, in the same."""
    sites = _indices(problem, indices)
    if channels is None or problem.channels is None:
        return sites, None
    plan = checked(problem, len(sites), channels)
    plan[: len(sites)] = plan[np.argsort(np.asarray(indices))]
    return sites, plan


def _indices(problem: Problem, answer: object) -> Array:
    """Distinct site indices in ascending order, or the reason why `answer` is no such thing."""
    try:
        indices = np.asarray(list(answer) if isinstance(answer, set | frozenset) else answer)
    except ValueError:
        indices = np.asarray(None)
    if indices.ndim != 1 or (len(indices) and indices.dtype.kind not in "iu"):
        raise InputError(f"expected a list of whole site indices, not {brief(answer)}")
    indices = np.sort(indices.astype(np.int64))
    if len(indices) and not 0 <= indices[0] <= indices[-1] < problem.num_sites:
        raise InputError(f"site indices run from 0 to {problem.num_sites - 1}: {brief(answer)}")
    if (indices[1:] == indices[:-1]).any():
        raise InputError(f"a site holds one ABS, but some are repeated in {brief(answer)}")
    return indices
