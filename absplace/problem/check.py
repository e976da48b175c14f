"""The one check: every placement is judged here, against the true capacities and all limits."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from absplace.arrays import Array
from absplace.errors import InputError, brief, listing
from absplace.problem import free
from absplace.problem.cases import Case, cases, intact, without
from absplace.problem.channel_plans import channel_plans
from absplace.problem.gateway import Relays
from absplace.problem.limits import coverage, fleet
from absplace.problem.limits.airtime import time_on_air
from absplace.problem.limits.channels import ALL_PLANS, all_plans, checked
from absplace.problem.limits.gateway import Relayed
from absplace.problem.meshes import is_optional
from absplace.problem.problem import Problem, Proposal
from absplace.problem.rules import is_cover, is_mesh, sharing
from absplace.solvers.priorities import total

_PLANS = 30  # of channels, on which the most users are sought
_LOSS_LINKS = 20_000  # beyond this, what a loss costs is a quick guess
_CHOSEN_LINKS = 200  # up to here, HiGHS may choose who is still served after it


@dataclass(frozen=True, eq=False)
class Placement:
    """Chosen sites, and what they give.

    Attributes:
        indices: (N,) chosen columns of the capacity, ascending. Pinned ABSs are not among them.
            Free positions keep their order, and have -1 where they are on no site.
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
        relays: The hops and their loads; None without a gateway.
        assured: With a spare, the priority that is still served after the worst loss. That is
            what a fixed fleet then makes the most of.
        positions: (N, 3) metres of the added ABSs; None if the problem has no `sites`.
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
    relays: Relays | None = None
    assured: float | None = None
    positions: Array | None = None

    @property
    def num_abs(self) -> int:
        return len(self.indices)

    @property
    def on_grid(self) -> bool:
        """Whether all its ABSs are on sites. Bounds are for those; free positions may beat them."""
        return bool((self.indices != free.OFF_GRID).all())


def serves(problem: Problem, indices: ArrayLike, channels: ArrayLike | None = None) -> bool:
    """Whether ABSs on these sites, with the pinned ones, give every user its rate, or as many as
    the coverage asks for, within all limits but a fleet's size.

    Where they interfere, it looks for channels, unless these (N + P,) are given.
    `indices` may be (N, 3) positions, which must then be allowed too.
    """
    if (positions := free.as_positions(indices)) is not None:
        if problem.world is not None and free.airspace_fault(problem, positions):
            return False
        return serves(free.problem_at(problem, positions), np.arange(len(positions)), channels)
    sites, plan = _sorted(problem, indices, channels)
    if problem.channels is None or plan is not None:
        return _holds(problem, sites, plan)
    if is_hopeless(problem, sites):
        return False
    return any(_holds(problem, sites, plan) for plan in channel_plans(problem, sites))


def in_doubt(problem: Problem, indices: Array) -> bool:
    """For sites that do not serve all: whether that verdict rests on a spent budget."""
    sites = _indices(problem, indices)

    def may_hold(plan: Array | None) -> bool:
        return all(
            (problem.spare and coverage.is_met(rule, links)) or coverage.in_doubt(rule, links)
            for rule, links, _ in cases(problem, sites, plan)
        )

    if problem.channels is None:
        return may_hold(None)
    if is_hopeless(problem, sites):
        return False
    plans = all_plans(problem, len(sites))
    return plans is None or any(map(may_hold, plans))


def is_hopeless(problem: Problem, sites: Array) -> bool:
    """Whether a quick test shows that these sites do not serve, on any channels."""
    return any(coverage.is_hopeless(rule, links) for rule, links, _ in cases(problem, sites))


def plans_tried(problem: Problem, indices: Array) -> int:
    """For sites that do not serve all: about how many plans of channels that verdict takes."""
    if problem.channels is None or is_hopeless(problem, indices):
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
    """Check what a placer returned: a Proposal, site indices, or (N, 3) positions."""
    if not isinstance(answer, Proposal) and (positions := free.as_positions(answer)) is not None:
        return _judge_positions(problem, positions)
    proposal = answer if isinstance(answer, Proposal) else Proposal(_indices(problem, answer))
    indices, plan = _sorted(problem, proposal.indices, proposal.channels)
    most = is_optional(problem)
    allocation, plan = _allocate(problem, indices, plan, most)
    whole, *reduced = cases(problem, indices, plan)
    rule, satisfied = whole.rule, whole.rule.met(allocation)
    outcomes = [(whole, satisfied)]
    outcomes += [(case, case.rule.met(case.rule.allocate(case.links, most))) for case in reduced]
    faults = (_fault(problem, len(indices), case, users) for case, users in outcomes)
    fault = next(filter(None, faults), "")
    worth = min(total(problem.priority[users]) for _, users in outcomes)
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
        optimal=not fault and bool(fleet.is_optimal(problem, proposal, worth)),
        airtime=time_on_air(rule, whole.links, allocation),
        channels=plan,
        relays=rule.relays(allocation) if isinstance(rule, Relayed) else None,
        assured=worth if problem.spare else None,
        positions=None if problem.sites is None else problem.sites[indices],
    )


def _judge_positions(problem: Problem, positions: Array) -> Placement:
    indices = free.site_indices(problem, positions)
    if free.OFF_GRID not in indices and len(set(indices.tolist())) == len(indices):
        return judge(problem, indices)
    problem.allowed(positions[:1])  # refuses a problem that knows only its sites
    if not (fault := free.airspace_fault(problem, positions)):
        own = free.problem_at(problem, positions)
        return replace(judge(own, np.arange(len(positions))), indices=indices)
    # The channel may have no value where no ABS can be.
    nothing = np.zeros((problem.num_users, len(positions) + problem.pinned.shape[1]))
    return Placement(
        indices=indices,
        status="failed",
        message=fault,
        allocation=nothing,
        rates=nothing.sum(axis=1),
        served=np.zeros(problem.num_users, bool),
        lower_bound=None,
        served_bound=None,
        optimal=False,
        airtime=nothing.sum(axis=0),
        positions=positions,
    )


def outcome(problem: Problem, placement: Placement) -> tuple[Array, Array]:
    """(M,) who is served, and at how many b/s, if a placement is flown in another problem."""
    problem, sites = _flown(problem, placement)
    rates = _allocate(problem, sites, placement.channels, most=True)[0]
    users = sharing(problem).met(rates)
    return users, np.maximum(rates.sum(axis=1), problem.min_rate * users)


def _flown(problem: Problem, placement: Placement) -> tuple[Problem, Array]:
    """A problem that has its ABSs for sites, and their indices in that."""
    if placement.on_grid:
        return problem, placement.indices
    assert placement.positions is not None
    return free.problem_at(problem, placement.positions), np.arange(placement.num_abs)


def assured_priority(problem: Problem, indices: Array, channels: Array | None = None) -> float:
    """The priority that these sites serve whatever is lost; -1 if an ABS can be cut off."""
    sites, plan = _sorted(problem, indices, channels)
    if problem.channels is not None and plan is None:
        plan = _allocate(problem, sites, None, most=True)[1]
    return _assured(problem, sites, plan)


def losses(problem: Problem, placement: Placement) -> Array:
    """(N + P,) how many fewer users are served if each ABS is lost, and the others stay."""
    (problem, sites), plan = _flown(problem, placement), placement.channels
    whole, remaining = intact(problem, sites, plan), []
    for lost in range(whole.links.shape[1]):
        rule, links, _ = without(whole, sites, plan, lost)
        if links.size > _LOSS_LINKS:
            users = rule.admitted(links)
        else:  # behind a gateway, the choice costs a program with all pairs of ABSs
            most = problem.gateway is None or links.size <= _CHOSEN_LINKS
            users = rule.met(rule.allocate(links, most))
        remaining.append(np.count_nonzero(users))
    fewer = np.count_nonzero(placement.served) - np.array(remaining, np.int64)
    return np.asarray(np.maximum(fewer, 0))


def _holds(problem: Problem, sites: Array, plan: Array | None) -> bool:
    if not is_mesh(problem):
        rule = sharing(problem)
        return rule.fits(rule.usable(sites, plan))
    return all(coverage.is_met(rule, links) for rule, links, _ in cases(problem, sites, plan))


def _assured(problem: Problem, sites: Array, plan: Array | None) -> float:
    every = list(cases(problem, sites, plan))
    if not all(case.rule.is_connected() for case in every):
        return -1.0
    served_users = (rule.met(rule.allocate(links, most=True)) for rule, links, _ in every)
    return min(total(problem.priority[users]) for users in served_users)


def _fault(problem: Problem, count: int, case: Case, users: Array) -> str:
    """What is wrong with `count` added ABSs that serve these (M,) users in a case; or ""."""
    if count > fleet.size(problem):
        return f"{count} ABSs exceed the fleet of {problem.fleet}"
    rule, start = case.rule, ""
    if case.lost is not None:
        start = f"there is no spare: without ABS {case.lost + 1}, "
    if isinstance(rule, Relayed) and not rule.is_connected():
        cut = np.flatnonzero(rule.cut_off)
        numbers = cut + 1 + (0 if case.lost is None else cut >= case.lost)
        within = f" within max_hops of {rule.depth}" if rule.depth < case.links.shape[1] else ""
        return f"{start}no path{within} leads from a gateway to ABS {listing(numbers.tolist())}"
    fault = coverage.fault(problem, users) if fleet.serves_all(problem) else ""
    if fault and isinstance(rule, Relayed) and coverage.is_met(rule.inner, case.links):
        fault += ", as the hops from the gateway cannot carry their traffic"
    return fault and f"{start}{'the others' if start else f'{count} ABSs'} {fault}"


def _allocate(
    problem: Problem, sites: Array, given: Array | None, most: bool
) -> tuple[Array, Array | None]:
    """(M, N + P) b/s, on the channels that serve all users or else the most; and those channels."""
    rule, links, _ = intact(problem, sites, given)
    if problem.channels is None or given is not None:
        return rule.allocate(links, most), given
    tried = []
    for plan in channel_plans(problem, sites):
        links = rule.usable(sites, plan)
        if _holds(problem, sites, plan) if is_mesh(problem) else rule.fits(links):
            return rule.allocate(links, most), plan
        tried.append((total(problem.priority[rule.met(links)]), plan))
    # No plan serves more than those in its reach, so the best few as a rule settle it.
    options: list[tuple[float, Array, Array | None]] = []
    for in_reach, plan in sorted(tried, key=lambda item: -item[0])[: _PLANS if most else 1]:
        if not options or in_reach > max(option[0] for option in options):
            rates = rule.allocate(rule.usable(sites, plan), most)
            worth = total(problem.priority[rule.met(rates)])
            options.append(
                (_assured(problem, sites, plan) if problem.spare else worth, rates, plan)
            )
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
    indices = indices if indices.size else np.empty(0)
    if indices.ndim != 1 or (len(indices) and indices.dtype.kind not in "iu"):
        raise InputError(
            f"expected a list of whole site indices, or positions, not {brief(answer)}"
        )
    sites = sorted(indices.tolist())  # they are few, so plain Python is quicker
    if sites and not 0 <= sites[0] <= sites[-1] < problem.num_sites:
        raise InputError(f"site indices run from 0 to {problem.num_sites - 1}: {brief(answer)}")
    if len(set(sites)) < len(sites):
        raise InputError(f"a site holds one ABS, but some are repeated in {brief(answer)}")
    return np.array(sites, np.int64)
