"""Which of the limits a problem has."""

from absplace.problem.limits.backhaul import Backhaul
from absplace.problem.problem import Problem
from absplace.problem.sharing import Sharing

# Limits that not every algorithm can plan for, by the name that `Problem` and a config share.
SPECIAL = {"fleet": "a fixed fleet"}


def sharing(problem: Problem) -> Sharing:
    """The rule by which its ABSs share themselves among the users."""
    return Sharing(problem) if problem.backhaul is None else Backhaul(problem)


def special_limits(*holders: object) -> frozenset[str]:
    """The SPECIAL limits that are set in a Problem, or in sections of a config."""
    return frozenset(
        name for name in SPECIAL if any(getattr(h, name, None) is not None for h in holders)
    )
