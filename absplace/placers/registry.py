"""The algorithms by name, and `place`, which runs one through the check."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from absplace.errors import InputError, brief, listing, located, suggest
from absplace.placers.admm import admm, admm_tight
from absplace.placers.competitors.galkin import galkin
from absplace.placers.competitors.hammouti import hammouti
from absplace.placers.competitors.huang import huang
from absplace.placers.competitors.lyu import lyu
from absplace.placers.exact import exact
from absplace.placers.greedy import greedy
from absplace.placers.join import join
from absplace.placers.lp import lp
from absplace.placers.milp import NOT_WITH_SPARE, milp
from absplace.placers.options import validate
from absplace.placers.search import search
from absplace.problem.check import in_doubt, serves
from absplace.problem.feasibility import remedies, require_feasible
from absplace.problem.placement import Placement, judge
from absplace.problem.problem import NO_SITES, Problem, Proposal
from absplace.problem.rules import SPECIAL, is_cover, is_mesh, special_limits, without_interference
from absplace.solvers.priorities import total

Placer: TypeAlias = Callable[..., object]


@dataclass(frozen=True)
class Algorithm:
    """A placer, the special limits that it can plan for, and those that it cannot with a spare.

    Every one honours all other limits.
    """

    function: Placer
    plans: frozenset[str] = frozenset({"airtime", "backhaul", "channels"})
    not_with_spare: frozenset[str] = frozenset()

    def refusal(self, limits: frozenset[str]) -> str:
        """What it cannot plan of these limits, or ""."""
        if unknown := sorted(limits - self.plans):
            return SPECIAL[unknown[0]]
        if "spare" in limits and (clashing := sorted(limits & self.not_with_spare)):
            return f"{SPECIAL['spare']} together with {SPECIAL[clashing[0]]}"
        return ""


_ALL = frozenset(SPECIAL)


ALGORITHMS = {
    "admm": Algorithm(admm),
    "admm_tight": Algorithm(admm_tight),
    "lp": Algorithm(lp),
    "greedy": Algorithm(greedy, _ALL - {"fleet"}),
    "search": Algorithm(search, _ALL),
    "exact": Algorithm(exact, _ALL),
    "milp": Algorithm(milp, _ALL - {"channels"}, NOT_WITH_SPARE),
    "join": Algorithm(join, _ALL - {"fleet"}),
    "galkin": Algorithm(galkin),
    "lyu": Algorithm(lyu),
    "hammouti": Algorithm(hammouti),
    "huang": Algorithm(huang),
}


def check_request(name: str, options: Mapping[str, Any], limits: frozenset[str]) -> dict[str, Any]:
    """Refuse an unknown algorithm, a bad option or a limit that it cannot honour.

    Returns:
        The options, converted to their types.
    """
    if name not in ALGORITHMS:
        raise InputError(f"unknown algorithm {brief(name)}; {suggest(name, ALGORITHMS)}")
    if refused := ALGORITHMS[name].refusal(limits):
        able = ", ".join(other for other, known in ALGORITHMS.items() if not known.refusal(limits))
        raise InputError(f"{name} cannot plan {refused}; use one of {able}")
    with located(name):
        return validate(ALGORITHMS[name].function, options)


def place(
    problem: Problem,
    algorithm: str | Placer = "exact",
    *,
    seed: int | np.random.Generator | None = 0,
    **options: Any,
) -> Placement:
    """Run an algorithm, and judge its answer against the true capacities and all limits.

    Args:
        algorithm: A name from `absplace algorithms`, or your own function from a Problem and a
            random generator to site indices or (N, 3) positions.
        options: The algorithm's own, such as `time_limit` in seconds.

    Raises:
        InfeasibleError: No placement on the sites exists. An algorithm that merely finds none
            gives a Placement with the status "failed".
    """
    rng = np.random.default_rng(seed)
    if callable(algorithm):
        require_feasible(problem)
        # It gets a copy, as a sparse matrix cannot be made read-only.
        return judge(problem, algorithm(replace(problem), rng, **options))
    options = check_request(algorithm, options, special_limits(problem))
    require_feasible(problem)
    if serves(problem, NO_SITES):
        return judge(problem, Proposal(NO_SITES, 0, total(problem.priority)))
    placement = judge(problem, ALGORITHMS[algorithm].function(problem, rng, **options))
    if placement.lower_bound == 1 and in_doubt(problem, NO_SITES):
        # The algorithms take it as known that the pinned ABSs alone fall short.
        placement = replace(placement, lower_bound=0, optimal=False)
    if placement.status == "failed":
        return replace(placement, message=_why_none(problem, placement))
    return placement


def _why_none(problem: Problem, miss: Placement) -> str:
    """The message for an algorithm of ours that ended with this miss."""
    if is_mesh(problem):
        interferes = problem.channels and serves(without_interference(problem), miss.indices)
        detail = ", by interference alone" if interferes else ""
    elif not miss.num_abs:
        advice = f"; {remedies(problem)}" if problem.channels else ""
        return f"it ended without a placement that serves all users{advice}"
    elif is_cover(problem):
        return miss.message
    else:
        short = listing(f"user {m}" for m in np.flatnonzero(~miss.served))
        detail = f" ({short})"
    nearest = f"in the nearest miss, {miss.message}{detail}"
    return f"no placement was found; {nearest}; {remedies(problem)}"
