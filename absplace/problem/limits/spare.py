"""A spare: all that is asked must still hold after any one ABS is lost, pinned ones too.

The others keep their sites and channels; users and traffic may move among them. A user's row must
then hold without its best site, as in `solvers.demands`. Taking any added ABS away leaves a
placement without a spare, so a spare costs at least one more.
"""

from absplace.problem.problem import Problem


def losses(problem: Problem, added: int) -> range:
    """The ABSs that may be lost, of so many added ones and the pinned."""
    return range(added + problem.pinned.shape[1] if problem.spare else 0)
