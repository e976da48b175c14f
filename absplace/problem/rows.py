"""A Problem with all its limits, as the bare arrays and programs that the solvers take."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from absplace.arrays import Array, Sparse
from absplace.problem.check import serves
from absplace.problem.limits.backhaul import Backhaul
from absplace.problem.problem import MET, Problem
from absplace.problem.rules import sharing
from absplace.solvers.cover import shares, weighted_bound
from absplace.solvers.integer import Answer, Program
from absplace.solvers.programs import Network


def user_rows(problem: Problem) -> Sparse:
    """(rows, G) CSC shares of the demand that the pinned ABSs leave, a row for each user."""
    return sharing(problem).user_rows()


def row_users(problem: Problem) -> Array:
    """(M,) whether each user has one of the `user_rows`."""
    return np.asarray(sharing(problem).unmet_demand() > 0)


def rows_suffice(problem: Problem) -> bool:
    """Whether a user is served as soon as its row is covered, whoever else is."""
    return not sharing(problem).competing


def network(problem: Problem) -> Network:
    """The links with their limits spelt out, for the solvers that model flows."""
    return sharing(problem).network()


def integer_program(
    problem: Problem, most: int | None, nodes: int | None, end: float, presolve: bool = False
) -> tuple[Program, Array]:
    """The program for at most `most` sites, with its answers held to the true capacities.

    Returns:
        It, and (M,) whether each user is in it; the pinned ABSs serve the others.
    """
    rule = sharing(problem)
    included = rule.network_users()
    theirs = rule if included.all() else sharing(problem.subset(included))

    def check(answer: Answer) -> Array:
        return theirs.conflicts(theirs.usable(answer.sites), answer)

    links = rule.network()
    return Program(links, check, most=most, nodes=nodes, deadline=end, presolve=presolve), included


@dataclass(frozen=True, eq=False)
class Shortfall:
    """What some sites leave undone where users compete, in b/s.

    Attributes:
        lacking: (M,) of each user's rate.
        crowded: (M,) bool, the users to whom another site could usefully give.
        most: What one more site could add to `delivered`.
    """

    delivered: float
    lacking: Array
    crowded: Array
    most: float


def delivered(problem: Problem, sites: Array) -> float:
    """The most b/s that these sites can hand out in all."""
    rule = Backhaul(problem)
    return float(rule.flow(rule.usable(sites)).sum())


def shortfall(problem: Problem, sites: Array) -> Shortfall:
    rule = Backhaul(problem)
    links = rule.usable(sites)
    rates = rule.flow(links)
    lacking = np.maximum(problem.min_rate * MET - rates.sum(axis=1), 0)
    groups = rule.crowded_groups(links, rates) if lacking.any() else np.empty((0, len(links)), bool)
    crowded = np.asarray(groups.any(axis=0))
    return Shortfall(float(rates.sum()), lacking, crowded, min(rule.room, lacking.sum()))


class Cover:
    """Covering `rows` (CSC, a column for each site) that every valid placement meets.

    They start as the users' rows, and take in the limits' own as proposals violate them. `sound`
    turns false once a row rests on a check that was not decided. The rows then still guide a
    search, but prove nothing.
    """

    def __init__(self, problem: Problem):
        self.problem, self._rule = problem, sharing(problem)
        self.rows = self._rule.user_rows()
        self.sound = True
        if self._rule.competing:
            self._add(self._rule.cuts())

    def quick_bound(self) -> int:
        """A lower bound from all rows alike, or from the last alone if that may be a limit's."""
        rows = np.arange(self.rows.shape[0])
        weights = [rows >= 0, rows == len(rows) - 1] if self._rule.competing else [rows >= 0]
        return max(weighted_bound(self.rows, weight.astype(float)) for weight in weights)

    def accepts(self, sites: Array) -> bool:
        """Whether these sites pass the check. If not, `rows` grows to rule them out."""
        if serves(self.problem, sites):
            return True
        cuts = self._rule.cuts(sites)
        if not len(cuts):
            # A miss by rounding, or by packing: some site that is not among these is needed.
            cuts = np.ones((1, self.problem.num_sites))
            cuts[0, sites] = 0
            self.sound = self.sound and not self._rule.in_doubt(self._rule.usable(sites))
        self._add(cuts)
        return False

    def _add(self, rows: Array) -> None:
        block = shares(rows, np.ones(len(rows)), np.zeros(len(rows)))
        self.rows = sparse.vstack([self.rows, block], format="csc")
