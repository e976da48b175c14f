"""The one check: every placement is judged here, against the true capacities and all limits."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from absplace.arrays import Array
from absplace.errors import InputError, brief
from absplace.placers.problem import Problem, Proposal
from absplace.placers.sharing import met, share_backhaul, usable
from absplace.solvers.priorities import reaches, total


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
    links = usable(problem, _indices(problem, indices))
    if not met(problem, links).all():
        return False
    return problem.backhaul is None or bool(met(problem, share_backhaul(problem, links)).all())


def allocate(problem: Problem, indices: Array, most: bool = False) -> Array:
    """(M, N + P) b/s from each chosen, then each pinned, ABS to each user.

    With `most`, a backhaul that cannot serve all goes to those users who are worth most together.
    """
    links = usable(problem, indices)
    if problem.backhaul is not None:
        return share_backhaul(problem, links, most)
    if problem.association == "single" and links.size:
        return np.where(np.arange(links.shape[1]) == links.argmax(axis=1)[:, None], links, 0.0)
    return links


def served(problem: Problem, indices: Array) -> Array:
    """(M,) the users whom these sites serve: as much priority as they can."""
    return met(problem, allocate(problem, indices, most=True))


def judge(problem: Problem, answer: object) -> Placement:
    """Check what a placer returned: a Proposal, or site indices."""
    proposal = answer if isinstance(answer, Proposal) else Proposal(_indices(problem, answer))
    indices = _indices(problem, proposal.indices)
    allocation = allocate(problem, indices, most=problem.fleet is not None)
    satisfied = met(problem, allocation)
    # A served user must not show as a rounding error short of its rate.
    rates = np.maximum(allocation.sum(axis=1), problem.min_rate * satisfied)
    if problem.fleet is None:
        short = problem.num_users - satisfied.sum()
        fault = (
            f"{len(indices)} ABSs leave {short} of {len(satisfied)} users short" if short else ""
        )
        optimal = proposal.lower_bound is not None and len(indices) <= proposal.lower_bound
    else:
        over = len(indices) > problem.fleet
        fault = f"{len(indices)} ABSs exceed the fleet of {problem.fleet}" if over else ""
        bound = proposal.served_bound
        optimal = bound is not None and reaches(total(problem.priority[satisfied]), bound)
    return Placement(
        indices, "failed" if fault else "ok", fault, allocation, rates, satisfied,
        proposal.lower_bound, proposal.served_bound, bool(optimal and not fault),
    )  # fmt: skip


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
