"""The one check: every placement is judged here, against the true capacities and all limits."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from absplace.arrays import Array
from absplace.errors import InputError, brief
from absplace.problem.limits import fleet
from absplace.problem.problem import Problem, Proposal
from absplace.problem.rules import sharing


@dataclass(frozen=True, eq=False)
class Placement:
    """Chosen sites, and what they give.

    Attributes:
        indices: (N,) chosen columns of the capacity, ascending. Pinned ABSs are not among them.
        status: "ok", or "failed" with the reason in `message`.
        allocation: (M, N + P) b/s that each user gets from each chosen, then each pinned, ABS.
            Without a backhaul limit, every link that a user may use counts in full.
        rates: (M,) b/s that each user gets in all.
        served: (M,) whether each user gets its rate.
        lower_bound: No placement serves all users with fewer ABSs. None if nothing was proved.
        served_bound: Under a fixed fleet, no placement serves more priority. Or None.
        optimal: The placement meets its bound, so it is proved best.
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

    @property
    def num_abs(self) -> int:
        return len(self.indices)


def serves(problem: Problem, indices: ArrayLike) -> bool:
    """Whether ABSs on these sites, with the pinned ones, give every user its rate."""
    rule = sharing(problem)
    return rule.fits(rule.usable(_indices(problem, indices)))


def in_doubt(problem: Problem, indices: Array) -> bool:
    """For sites that do not serve all: whether that verdict rests on a spent budget."""
    rule = sharing(problem)
    return rule.in_doubt(rule.usable(indices))


def served(problem: Problem, indices: Array) -> Array:
    """(M,) the users whom these sites serve: as much priority as they can."""
    rule = sharing(problem)
    return rule.met(rule.allocate(rule.usable(indices), most=True))


def admitted(problem: Problem, indices: Array) -> Array:
    """(M,) users whom these sites serve: a quick guess at `served`, which may do better."""
    rule = sharing(problem)
    return rule.admitted(rule.usable(indices))


def judge(problem: Problem, answer: object) -> Placement:
    """Check what a placer returned: a Proposal, or site indices."""
    proposal = answer if isinstance(answer, Proposal) else Proposal(_indices(problem, answer))
    rule, indices = sharing(problem), _indices(problem, proposal.indices)
    allocation = rule.allocate(rule.usable(indices), most=not fleet.serves_all(problem))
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
    )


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
