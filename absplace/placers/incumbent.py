"""What a search for the fewest ABSs has so far, where it may not have found a placement yet."""

from dataclasses import dataclass, replace

from absplace.problem.problem import Problem, Proposal


@dataclass(eq=False)
class Incumbent:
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
