"""The usual way to reach a gateway, as a baseline."""

from dataclasses import replace

import numpy as np

from absplace.placers.mesh.pool import Scout
from absplace.placers.mesh.search import joined
from absplace.placers.options import Positive, deadline
from absplace.placers.search import placed_first
from absplace.problem.problem import Problem, Proposal
from absplace.problem.rules import on_cautious_hops


def join(
    problem: Problem,
    rng: np.random.Generator,
    *,
    effort: Positive = 1.0,
    time_limit: Positive | None = None,
) -> Proposal:
    """Place with `search` as if there were no gateway, then join up by shortest paths."""
    placed = placed_first(problem, rng, effort, deadline(time_limit))
    if problem.gateway is None:
        return placed
    stations, _ = joined(Scout(on_cautious_hops(problem), rng), placed)
    return replace(stations, lower_bound=placed.lower_bound)
