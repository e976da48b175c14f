"""Which of the limits a problem has."""

from dataclasses import replace

from absplace.problem.limits.airtime import Airtime
from absplace.problem.limits.backhaul import Backhaul
from absplace.problem.problem import Problem
from absplace.problem.sharing import Sharing

# Limits that not every algorithm can plan for, by the name that `Problem` and a config share.
SPECIAL = {
    "fleet": "a fixed fleet",
    "channels": "radio.channels",
    "coverage": "a coverage",
    "spare": "a spare",
    "gateway": "a gateway",
    "airtime": "shared airtime",
    "backhaul": "a backhaul limit",
}


def sharing(problem: Problem) -> Sharing:
    """The rule by which its ABSs share themselves among the users."""
    if problem.airtime is not None:
        return Airtime(problem)
    return Sharing(problem) if problem.backhaul is None else Backhaul(problem)


def is_cover(problem: Problem) -> bool:
    """Whether covering rows can say all that it demands. If not, its `cells` do."""
    return problem.airtime is None and problem.channels is None and not is_mesh(problem)


def is_mesh(problem: Problem) -> bool:
    """Whether it has a gateway, a spare or a coverage. Only `solvers.mesh` plans for those."""
    return not (problem.gateway is None and problem.spare is None and problem.coverage is None)


def without_interference(problem: Problem) -> Problem:
    """A relaxation: what is proved for it holds for the problem."""
    if problem.channels is None:
        return problem
    return replace(problem, channels=None, pinned_channels=None, snr=None)  # type: ignore[arg-type]


def without_gateway(problem: Problem) -> Problem:
    """Another relaxation."""
    return replace(problem, gateway=None)


def on_cautious_hops(problem: Problem) -> Problem:
    """A restriction that is quicker to check: what serves it serves the problem."""
    if problem.gateway is None or problem.gateway.floor is None:
        return problem
    return replace(problem, gateway=problem.gateway.cautious)


def as_cover(problem: Problem) -> Problem:
    """A further relaxation, in which each user has all of an ABS's airtime to itself."""
    plain = without_interference(problem)
    if problem.airtime is None:
        return plain
    return replace(plain, airtime=None, backhaul=None, min_rate=sharing(problem).demand)


def special_limits(*holders: object) -> frozenset[str]:
    """The SPECIAL limits that are set in a Problem, or in sections of a config."""
    values = [(name, getattr(holder, name, None)) for name in SPECIAL for holder in holders]
    return frozenset(n for n, value in values if value is not None and (n, value) != ("spare", 0))
