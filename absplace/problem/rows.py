"""A Problem with all its limits, as the bare arrays and programs that the solvers take."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from absplace.arrays import Array, Sparse
from absplace.problem.cases import cases
from absplace.problem.check import serves
from absplace.problem.limits import coverage, gateway
from absplace.problem.limits.backhaul import Backhaul
from absplace.problem.problem import MET, NO_SITES, Problem
from absplace.problem.reach import distance_needed
from absplace.problem.rules import is_mesh, sharing
from absplace.solvers.cover import shares, weighted_bound
from absplace.solvers.demands import Demands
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
    included = rule.network_users() | is_mesh(problem)
    theirs = problem if included.all() else problem.subset(included)

    def check(answer: Answer) -> Array:
        every = cases(theirs, answer.sites)
        return np.vstack([case.rule.conflicts(case.links, answer) for case in every])

    if problem.gateway is not None:
        pinned_first = np.roll(np.arange(problem.gateway.exits[0]), problem.pinned.shape[1])
        hops = gateway.hops_among(problem.gateway, pinned_first)
        rule = gateway.Relayed(problem, rule, hops, problem.gateway.depth)
    if is_mesh(problem):
        links = rule.network_of([problem.pinned, problem.capacity])
        links = replace(links, spare=bool(problem.spare))
    else:
        links = rule.network()
    return Program(links, check, most=most, nodes=nodes, deadline=end, presolve=presolve), included


def demands(problem: Problem) -> Demands:
    """What reach alone asks for, with the gateway's rows. A coverage hides a spare."""
    rule, count = sharing(problem), problem.pinned.shape[1]
    own = shares(problem.capacity, rule.demand * MET, rule.least_link)
    given = np.minimum(rule.usable(NO_SITES) / (rule.demand * MET)[:, None], 1)
    priority = problem.priority
    if problem.gateway is not None:
        rows = gateway.rows(problem, distance_needed(problem))
        block = shares(rows[:, : problem.num_sites], np.ones(len(rows)), np.zeros(len(rows)))
        usable = sparse.diags_array(gateway.usable_sites(problem), dtype=np.float32)
        own = sparse.csc_array(sparse.vstack([own, block]) @ usable)
        given = np.vstack([given, rows[:, problem.num_sites :]])
        priority = np.append(priority, np.full(len(rows), np.inf))
    optional, none = problem.coverage is not None, np.empty(0)
    top = given.max(axis=1) if count else np.zeros(len(given))
    return Demands(
        shares=own,
        need=1 - given.sum(axis=1),
        top=top if problem.spare and not optional else none,
        priority=priority if optional else none,
        slack=coverage.slack(problem),
    )


def demands_suffice(problem: Problem) -> bool:
    """Whether sites that meet its `demands` serve it, near ties aside."""
    one_limit = problem.gateway is None and not (problem.spare and problem.coverage)
    return one_limit and problem.channels is None and rows_suffice(problem)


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
