"""The one check: whom some sites serve, by the true capacities and all limits."""

import numpy as np
from numpy.typing import ArrayLike

from absplace.arrays import Array
from absplace.problem import free
from absplace.problem.answers import checked_sites, sorted_sites
from absplace.problem.cases import cases, intact
from absplace.problem.channel_plans import channel_plans
from absplace.problem.limits import coverage
from absplace.problem.limits.channels import ALL_PLANS, all_plans
from absplace.problem.problem import Problem
from absplace.problem.rules import is_cover, is_mesh, sharing
from absplace.solvers.priorities import total

_PLANS = 30  # of channels, on which the most users are sought


def serves(problem: Problem, indices: ArrayLike, channels: ArrayLike | None = None) -> bool:
    """Whether ABSs on these sites, with the pinned ones, give every user its rate, or as many as
    the coverage asks for, within all limits but a fleet's size.

    Where they interfere, it looks for channels, unless these (N + P,) are given.
    `indices` may be (N, 3) positions, which must then be allowed too.
    """
    if (positions := free.as_positions(indices)) is not None:
        if problem.world is not None and free.airspace_fault(problem, positions):
            return False
        return serves(free.problem_at(problem, positions), np.arange(len(positions)), channels)
    sites, plan = sorted_sites(problem, indices, channels)
    if problem.channels is None or plan is not None:
        return _holds(problem, sites, plan)
    if is_hopeless(problem, sites):
        return False
    return any(_holds(problem, sites, plan) for plan in channel_plans(problem, sites))


def in_doubt(problem: Problem, indices: Array) -> bool:
    """For sites that do not serve all: whether that verdict rests on a spent budget."""
    sites = checked_sites(problem, indices)

    def may_hold(plan: Array | None) -> bool:
        return all(
            (problem.spare and coverage.is_met(rule, links)) or coverage.in_doubt(rule, links)
            for rule, links, _ in cases(problem, sites, plan)
        )

    if problem.channels is None:
        return may_hold(None)
    if is_hopeless(problem, sites):
        return False
    plans = all_plans(problem, len(sites))
    return plans is None or any(map(may_hold, plans))


def is_hopeless(problem: Problem, sites: Array) -> bool:
    """Whether a quick test shows that these sites do not serve, on any channels."""
    return any(coverage.is_hopeless(rule, links) for rule, links, _ in cases(problem, sites))


def plans_tried(problem: Problem, indices: Array) -> int:
    """For sites that do not serve all: about how many plans of channels that verdict takes."""
    if problem.channels is None or is_hopeless(problem, indices):
        return 0
    plans = all_plans(problem, len(indices))
    return ALL_PLANS if plans is None else len(plans)


def served(problem: Problem, indices: Array, channels: Array | None = None) -> Array:
    """(M,) the users whom these sites serve: as much priority as they can."""
    sites, plan = (indices, None) if is_cover(problem) else sorted_sites(problem, indices, channels)
    return sharing(problem).met(allocate(problem, sites, plan, most=True)[0])


def admitted(problem: Problem, indices: Array) -> Array:
    """(M,) users whom these sites serve, interference aside: a quick guess at `served`."""
    rule = sharing(problem)
    return rule.admitted(rule.usable(indices))


def assured_priority(problem: Problem, indices: Array, channels: Array | None = None) -> float:
    """The priority that these sites serve whatever is lost; -1 if an ABS can be cut off."""
    sites, plan = sorted_sites(problem, indices, channels)
    if problem.channels is not None and plan is None:
        plan = allocate(problem, sites, None, most=True)[1]
    return _assured(problem, sites, plan)


def allocate(
    problem: Problem, sites: Array, given: Array | None, most: bool
) -> tuple[Array, Array | None]:
    """(M, N + P) b/s, on the channels that serve all users or else the most; and those channels."""
    rule, links, _ = intact(problem, sites, given)
    if problem.channels is None or given is not None:
        return rule.allocate(links, most), given
    tried = []
    for plan in channel_plans(problem, sites):
        links = rule.usable(sites, plan)
        if _holds(problem, sites, plan) if is_mesh(problem) else rule.fits(links):
            return rule.allocate(links, most), plan
        tried.append((total(problem.priority[rule.met(links)]), plan))
    # No plan serves more than those in its reach, so the best few as a rule settle it.
    options: list[tuple[float, Array, Array | None]] = []
    for in_reach, plan in sorted(tried, key=lambda item: -item[0])[: _PLANS if most else 1]:
        if not options or in_reach > max(option[0] for option in options):
            rates = rule.allocate(rule.usable(sites, plan), most)
            worth = total(problem.priority[rule.met(rates)])
            options.append(
                (_assured(problem, sites, plan) if problem.spare else worth, rates, plan)
            )
    return max(options, key=lambda option: option[0])[1:]


def _holds(problem: Problem, sites: Array, plan: Array | None) -> bool:
    if not is_mesh(problem):
        rule = sharing(problem)
        return rule.fits(rule.usable(sites, plan))
    return all(coverage.is_met(rule, links) for rule, links, _ in cases(problem, sites, plan))


def _assured(problem: Problem, sites: Array, plan: Array | None) -> float:
    every = list(cases(problem, sites, plan))
    if not all(case.rule.is_connected() for case in every):
        return -1.0
    served_users = (rule.met(rule.allocate(links, most=True)) for rule, links, _ in every)
    return min(total(problem.priority[users]) for users in served_users)
