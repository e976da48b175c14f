"""HiGHS on the integer program: the baseline."""

from math import ceil, floor

import numpy as np

from absplace.placers.cover import NO_SITES, network, unmet_demand
from absplace.placers.fleet import reachable_priority, served_priority, trim
from absplace.placers.options import Count, Positive, deadline
from absplace.placers.problem import Problem, Proposal
from absplace.placers.rounding import complete, prune
from absplace.solvers.programs import solve_integer


def milp(
    problem: Problem,
    rng: np.random.Generator,
    *,
    node_limit: Count | None = None,
    time_limit: Positive | None = None,
) -> Proposal:
    """HiGHS on the integer program, to a proved optimum unless a limit stops it."""
    end = deadline(time_limit)
    if problem.fleet is not None:
        return solve_fleet(problem, node_limit, end)
    outcome = solve_integer(network(problem), nodes=node_limit, deadline=end)
    if outcome.sites is None:
        return Proposal(NO_SITES, None)
    # HiGHS accepts sums that miss a rate by up to a millionth; the check does not.
    return Proposal(prune(problem, complete(problem, outcome.sites)), fewest_bound(outcome.bound))


def fewest_bound(bound: float) -> int:
    """HiGHS's bound on the number of sites, as a whole number."""
    return ceil(max(bound - 1e-4, 0))


def solve_fleet(problem: Problem, nodes: int | None, end: float) -> Proposal:
    """Serve the most priority with the fleet."""
    # Without a backhaul limit, the users whom the pinned ABSs serve have no row.
    has_row = (unmet_demand(problem) > 0) | (problem.backhaul is not None)
    outcome = solve_integer(
        network(problem), most=problem.fleet, priority=problem.priority[has_row],
        nodes=nodes, deadline=end,
    )  # fmt: skip
    sites = trim(problem, NO_SITES if outcome.sites is None else outcome.sites)
    bound = min(problem.priority[~has_row].sum() - outcome.bound, reachable_priority(problem))
    if (problem.priority % 1 == 0).all():
        bound = floor(bound + 1e-4)
    worth = served_priority(problem, sites)
    return Proposal(sites, served_bound=worth if bound <= worth * (1 + 1e-6) else float(bound))
