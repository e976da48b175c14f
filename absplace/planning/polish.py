"""Of the many placements with the same number of ABSs, prefer one with room to spare."""

import numpy as np

from absplace.arrays import Array, largest
from absplace.problem.check import serves
from absplace.problem.limits.association import joining
from absplace.problem.placement import Placement, judge
from absplace.problem.problem import Problem, Proposal, dense
from absplace.problem.rules import is_cover, sharing

_SWEEPS = 8
_WATCHED = 12  # the worst users, by whom all sites are screened
_SHORTLIST = 300


def polish(problem: Problem, placement: Placement) -> Placement:
    """Move one ABS at a time to raise the worst served user's link rate over its minimum."""
    if not placement.served.any() or not is_cover(problem):
        return placement
    of_served, sites = problem.subset(placement.served), placement.indices
    for _ in range(_SWEEPS):
        before = sites
        for n in range(len(sites)):
            moved = np.where(np.arange(len(sites)) == n, _best_site(of_served, sites, n), sites)
            if moved[n] != sites[n] and serves(of_served, moved):
                sites = moved
        if sites is before:
            break
    polished = judge(problem, Proposal(sites, placement.lower_bound, placement.served_bound))
    kept = problem.priority @ polished.served >= problem.priority @ placement.served
    return polished if kept else placement


def _best_site(problem: Problem, sites: Array, n: int) -> int:
    """The best place for ABS n, with all the others where they are."""
    join = joining(problem)
    rest = join.reduce(sharing(problem).usable(np.delete(sites, n)), axis=1, initial=0)[:, None]
    rate = problem.min_rate[:, None]
    worst = largest(-(rest / rate).ravel(), _WATCHED)
    bound = (join(rest[worst], dense(problem.capacity[worst])) / rate[worst]).min(axis=0)
    # Staying put comes first, so it wins a tie.
    shortlist = np.append(sites[n], np.setdiff1d(largest(bound, _SHORTLIST), sites))
    return int(shortlist[(join(rest, problem.columns(shortlist)) / rate).min(axis=0).argmax()])
