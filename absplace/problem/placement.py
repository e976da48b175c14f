"""A placer's answer with the check's verdict on it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from absplace.arrays import Array
from absplace.errors import listing
from absplace.problem import free
from absplace.problem.answers import checked_sites, sorted_sites
from absplace.problem.cases import Case, cases
from absplace.problem.check import allocate
from absplace.problem.gateway import Relays
from absplace.problem.limits import coverage, fleet
from absplace.problem.limits.airtime import Traffic
from absplace.problem.limits.gateway import Relayed
from absplace.problem.meshes import is_optional
from absplace.problem.problem import Problem, Proposal
from absplace.solvers.priorities import total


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
    channels: Array | None = None
    relays: Relays | None = None
    assured: float | None = None
    positions: Array | None = None
    _traffic: Traffic | None = field(default=None, repr=False)

    @property
    def num_abs(self) -> int:
        return len(self.indices)

    @cached_property
    def airtime(self) -> Array:
        """(N + P,) the share of the time for which each ABS is on the air. With no airtime limit,
        what it would need to give each served user its minimum rate.

        It is found on first use, as that can take longer than the placing.
        """
        return np.empty(0) if self._traffic is None else self._traffic.time_on_air()

    @property
    def on_grid(self) -> bool:
        """Whether all its ABSs are on sites. Bounds are for those; free positions may beat them."""
        return bool((self.indices != free.OFF_GRID).all())


def judge(problem: Problem, answer: object) -> Placement:
    """Check what a placer returned: a Proposal, site indices, or (N, 3) positions."""
    if not isinstance(answer, Proposal) and (positions := free.as_positions(answer)) is not None:
        return _judge_positions(problem, positions)
    proposal = answer if isinstance(answer, Proposal) else Proposal(checked_sites(problem, answer))
    indices, plan = sorted_sites(problem, proposal.indices, proposal.channels)
    most = is_optional(problem)
    allocation, plan = allocate(problem, indices, plan, most)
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
        channels=plan,
        relays=rule.relays(allocation) if isinstance(rule, Relayed) else None,
        assured=worth if problem.spare else None,
        positions=None if problem.sites is None else problem.sites[indices],
        _traffic=Traffic.of(rule, whole.links, allocation),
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
        positions=positions,
        _traffic=Traffic(nothing[:0], nothing[:0], min_rate=np.empty(0)),
    )


def _fault(problem: Problem, count: int, case: Case, users: Array) -> str:
    """What is wrong with `count` added ABSs that serve these (M,) users in a case; or ""."""
    if count > fleet.size(problem):
        return f"{count} ABSs exceed the fleet of {problem.fleet}"
    rule, start = case.rule, ""
    if case.lost is not None:
        start = f"there is no spare: without ABS {case.lost + 1}, "
    if isinstance(rule, Relayed) and not rule.is_connected():
        numbers = np.arange(1, case.links.shape[1] + 2)
        if case.lost is not None:
            numbers = np.delete(numbers, case.lost)
        cut_off = listing(numbers[np.flatnonzero(rule.cut_off)].tolist())
        within = f" within max_hops of {rule.depth}" if rule.depth < case.links.shape[1] else ""
        return f"{start}no path{within} leads from a gateway to ABS {cut_off}"
    fault = coverage.fault(problem, users) if fleet.serves_all(problem) else ""
    if fault and isinstance(rule, Relayed) and coverage.is_met(rule.inner, case.links):
        fault += ", as the hops from the gateway cannot carry their traffic"
    subject = f"{count} ABSs" if case.lost is None else "the others"
    return f"{start}{subject} {fault}" if fault else ""
