"""What a finished placement would give on another map, or with an ABS lost."""

import numpy as np

from absplace.arrays import Array
from absplace.problem import free
from absplace.problem.cases import intact, without
from absplace.problem.check import allocate
from absplace.problem.placement import Placement
from absplace.problem.problem import Problem
from absplace.problem.rules import sharing

_LOSS_LINKS = 20_000  # beyond this, what a loss costs is a quick guess
_CHOSEN_LINKS = 200  # up to here, HiGHS may choose who is still served after it


def outcome(problem: Problem, placement: Placement) -> tuple[Array, Array]:
    """(M,) who is served, and at how many b/s, if a placement is flown in another problem."""
    problem, sites = _flown(problem, placement)
    rates = allocate(problem, sites, placement.channels, most=True)[0]
    users = sharing(problem).met(rates)
    return users, np.maximum(rates.sum(axis=1), problem.min_rate * users)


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


def _flown(problem: Problem, placement: Placement) -> tuple[Problem, Array]:
    """A problem that has its ABSs for sites, and their indices in that."""
    if placement.on_grid:
        return problem, placement.indices
    assert placement.positions is not None
    return free.problem_at(problem, placement.positions), np.arange(placement.num_abs)
