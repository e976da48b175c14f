"""What a search for the fewest ABSs has so far, where it may not have found a placement yet."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from math import inf

from absplace.problem.feasibility import none_exists
from absplace.problem.problem import Problem, Proposal


@dataclass(eq=False)
class Incumbent(ABC):
    """The `best` placement, which has `passed` the check or is the nearest miss; and a `bound`."""

    problem: Problem
    best: Proposal
    passed: bool = False
    bound: int = 1

    @property
    def size(self) -> int:
        """The ABSs of the best placement; one more than there are sites, if there is none."""
        return len(self.best.indices) if self.passed else self.problem.num_sites + 1

    @property
    def proved(self) -> bool:
        return self.size <= self.bound

    @property
    def proposal(self) -> Proposal:
        return replace(self.best, lower_bound=min(self.bound, self.size))

    @abstractmethod
    def improve(self, work: float, end: float) -> None:
        """Try one ABS fewer than the best, for this much work or until the time `end`."""

    def concluded(self, end: float) -> Proposal:
        """The answer of a proof that has run its stages; what is left of a time limit is spent."""
        if end < inf:
            self.improve(inf, end)
        if self.bound > self.problem.num_sites:
            raise none_exists(self.problem, self.best)
        return self.proposal
