"""The paper's placer, and its tight form: reweighted ADMM, then rounding."""

import logging
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle, islice
from typing import Annotated

import numpy as np
from pydantic import Field

from absplace.arrays import Array, Sparse, largest
from absplace.placers.options import Count, Positive, Share
from absplace.placers.rounding import best_round, round_levels
from absplace.problem.completion import complete
from absplace.problem.problem import NO_SITES, Problem, Proposal
from absplace.problem.rows import network
from absplace.solvers.cover import FULL, prices, row_sums
from absplace.solvers.programs import Network
from absplace.solvers.relaxation import Relaxation, Solution

log = logging.getLogger(__name__)

_FIRST_SITES = 4  # added at a time
_TIE_BREAK = 0.01  # without it, equal sites would share their load for ever


def admm(
    problem: Problem,
    rng: np.random.Generator,
    *,
    floors: Annotated[tuple[Share, ...], Field(min_length=1)] = (0.0, 0.5, 1.0),
    rounds: Count = 7,
    tolerance: Positive = 0.01,
    max_iterations: Count = 100,
) -> Proposal:
    """The paper's Algorithm 1, run once for each floor on the links' shares of the rate."""
    links = network(problem)

    def solutions() -> Iterator[Solution]:
        for floor in floors:
            strong = _without_weak_links(links.shares, floor)
            start = _first_sites(problem, strong, links)
            relaxation = Relaxation(strong, start, tight=False, load=links.load)
            solve = partial(relaxation.solve, tolerance=tolerance, max_iterations=max_iterations)
            yield from islice(_reweighted(solve, links, rng, (0.05,), _TIE_BREAK), rounds)

    return _rounded(problem, links, solutions())


def admm_tight(
    problem: Problem,
    rng: np.random.Generator,
    *,
    rounds: Count = 16,
    tolerance: Positive = 0.01,
    max_iterations: Count = 100,
) -> Proposal:
    """The same ADMM, with each link's rate tied to its capacity: a tighter relaxation."""
    links = network(problem)

    def solutions() -> Iterator[Solution]:
        start = _first_sites(problem, links.shares, links)
        relaxation = Relaxation(links.shares, start, tight=True, load=links.load)
        solve = partial(relaxation.solve, tolerance=tolerance, max_iterations=max_iterations)
        # Plain reweighting settles in two rounds. A large epsilon with strong noise frees it again.
        yield from islice(_reweighted(solve, links, rng, (4.0, 1.0, 0.1), 1.0), rounds)

    return _rounded(problem, links, solutions())


def _rounded(problem: Problem, links: Network, solutions: Iterator[Solution]) -> Proposal:
    if not links.shares.shape[0]:  # the pinned ABSs fall short by interference alone
        return Proposal(round_levels(problem, np.zeros(problem.num_sites)))
    return best_round(problem, links, ((s.levels, s.duals) for s in solutions))


def _reweighted(
    solve: Callable[[Array], Solution],
    links: Network,
    rng: np.random.Generator,
    epsilons: tuple[float, ...],
    noise: float,
) -> Iterator[Solution]:
    """Solve with w = 1, then for ever with w = (1 + noise U(0, 1)) / (s + epsilon), rescaled."""
    count = links.shares.shape[1]
    weights = 1 + _TIE_BREAK * rng.random(count)
    for epsilon in cycle(epsilons):
        weights[: links.pinned] = 0
        solution = solve(weights)
        log.debug("%s", solution)
        yield solution
        levels = solution.levels + epsilon
        weights = (1 + noise * rng.random(count)) * levels[links.pinned :].max() / levels


def _first_sites(problem: Problem, matrix: Sparse, links: Network) -> Array:
    """A first working set that serves all users: the sites of most use to those still short."""
    sites = np.arange(links.pinned)
    if links.load is not None:
        sites = np.union1d(sites, complete(problem, NO_SITES) + links.pinned)
    while (short := row_sums(matrix, sites) < FULL).any():
        worth = prices(matrix, short.astype(float))
        worth[sites] = 0
        if not worth.any():
            break
        sites = np.union1d(sites, largest(worth, _FIRST_SITES))
    return sites


def _without_weak_links(matrix: Sparse, floor: float) -> Sparse:
    """Remove the shares under a floor, but for users who cannot do without them."""
    if floor == 0:
        return matrix
    strong = matrix.copy()
    strong.data[strong.data < floor * FULL] = 0
    needy = row_sums(strong, np.arange(matrix.shape[1])) < FULL
    np.copyto(strong.data, matrix.data, where=needy[matrix.indices])
    strong.eliminate_zeros()
    return strong
