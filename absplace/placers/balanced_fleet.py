"""The search for a fixed fleet, where users load their ABSs or ABSs interfere."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from math import floor
from time import monotonic

import numpy as np

from absplace.placers.balanced import SETTLING, USUAL_MOVES, USUAL_WORK, proposal_of
from absplace.placers.fleet import reachable_priority, served_priority
from absplace.problem.cells import cells_of
from absplace.problem.check import served, serves
from absplace.problem.limits import fleet
from absplace.problem.problem import NO_SITES, Problem, Proposal
from absplace.problem.rules import without_interference
from absplace.solvers.balance import Balance
from absplace.solvers.knapsacks import Knapsacks
from absplace.solvers.priorities import reaches, total


def balance_fleet(
    problem: Problem, rng: np.random.Generator, effort: float, end: float
) -> Proposal:
    """Serve the most priority with the fleet, and keep on the ground those that add nothing."""
    size = min(fleet.size(problem), problem.num_sites)
    bound = _bound(problem, size)
    best, most = Proposal(NO_SITES), served_priority(problem, NO_SITES)
    candidates = _candidates(problem, size, rng, effort, end)
    while not reaches(most, bound) and (candidate := next(candidates, None)):
        if (worth := served_priority(problem, candidate.indices, candidate.channels)) > most:
            best, most = candidate, worth
    return replace(_trimmed(problem, best), served_bound=max(bound, most))


def _trimmed(problem: Problem, found: Proposal) -> Proposal:
    """Without the ABSs that the served users can do without, where the check sees that too."""
    users = served(problem, found.indices, found.channels)
    worth = total(problem.priority[users])
    for n in reversed(range(len(found.indices))):
        fewer = found.without(n)
        enough = serves(problem.subset(users), fewer.indices, fewer.channels)
        if enough and served_priority(problem, fewer.indices, fewer.channels) >= worth:
            found = fewer
    return found


def _bound(problem: Problem, size: int) -> float:
    """No `size` sites serve more priority."""
    knapsacks = Knapsacks(cells_of(without_interference(problem)))
    bound = min(reachable_priority(problem), knapsacks.most_priority(problem.priority, size))
    return float(floor(bound)) if (problem.priority % 1 == 0).all() else bound


def _candidates(
    problem: Problem, size: int, rng: np.random.Generator, effort: float, end: float
) -> Iterator[Proposal]:
    """Fleets that are worth a check. Under interference a smaller one may serve more, so each
    size gets a short turn before the whole fleet's long one."""
    cells = cells_of(problem, pieces=True)
    priority = np.repeat(problem.priority, len(cells.least) // problem.num_users)
    balance = Balance(cells, NO_SITES, rng, priority)
    for count in range(1, size + 1):
        balance.add()
        work = SETTLING * count * balance.move_work
        if count == size:
            work = effort * min(USUAL_MOVES / 3 * count * balance.move_work, USUAL_WORK)
        yield from _records(balance, work, end)


def _records(balance: Balance, work: float, end: float) -> Iterator[Proposal]:
    """Anneal for this much work. Checks are dear, so of a run of records give the last two."""
    stop, bar = balance.work + work, 0.0
    unchecked = deque([proposal_of(balance)], maxlen=2)
    while balance.work < stop and monotonic() < end:
        score = balance.advance(stop - balance.work, bar)
        if score is None:
            yield from unchecked
            unchecked.clear()
        else:
            bar = score * (1 + 1e-6)
            unchecked.append(proposal_of(balance))
    yield from unchecked
