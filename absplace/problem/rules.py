"""Which of the limits a problem has."""

from dataclasses import replace

from absplace.problem.limits.airtime import Airtime
from absplace.problem.limits.backhaul import Backhaul
from absplace.problem.problem import Problem
from absplace.problem.sharing import Sharing

# Limits that not every algorithm can plan for, by the name that `Problem` and a config share.
SPECIAL = {"fleet": "a fixed fleet", "channels": "for radio.channels"}


def sharing(problem: Problem) -> Sharing:
    """The rule by which its ABSs share themselves among the users."""
    if problem.airtime is not None:
        return Airtime(problem)
    return Sharing(problem) if problem.backhaul is None else Backhaul(problem)


def is_cover(problem: Problem) -> bool:
    """Whether covering rows can say all that it demands. If not, its `cells` do."""
    return problem.airtime is None and problem.channels is None


def without_interference(problem: Problem) -> Problem:
    """A relaxation: what is proved for it holds for the problem."""
    if problem.channels is None:
        return problem
    return replace(problem, channels=None, pinned_channels=None, snr=None)  # type: ignore[arg-type]


def as_cover(problem: Problem) -> Problem:
    """A further relaxation, in which each user has all of an ABS's airtime to itself."""
    plain = without_interference(problem)
    if problem.airtime is None:
        return plain
    return replace(plain, airtime=None, backhaul=None, min_rate=sharing(problem).demand)


def special_limits(*holders: object) -> frozenset[str]:
    """The SPECIAL limits that are set in a Problem, or in sections of a config."""
    return frozenset(
        name for name in SPECIAL if any(getattr(h, name, None) is not None for h in holders)
    )
