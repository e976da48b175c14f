"""Coverage: only a share of the users' priority must be served, and it does not matter whose.

Rows of users may then be left out, up to a priority of `slack`. Where users compete, choosing whom
to serve is hard, so a refusal is certain only if too few are in reach, or all choices were tried.
"""

from itertools import product

import numpy as np

from absplace.arrays import Array
from absplace.problem.problem import MET, Problem
from absplace.problem.sharing import Sharing
from absplace.solvers.priorities import total

_FEW = 8  # users, of whom all groups are tried


def needed(problem: Problem) -> float:
    """The priority that must be served."""
    everyone = total(problem.priority)
    return everyone if problem.coverage is None else everyone * problem.coverage * MET


def slack(problem: Problem) -> float:
    """The priority that may be left out, and a rounding error more."""
    return total(problem.priority) * (1 + 1e-12) - needed(problem)


def is_enough(problem: Problem, users: Array) -> bool:
    """Whether serving the users of a (M,) mask meets the goal."""
    if problem.coverage is None:
        return bool(users.all())
    return total(problem.priority[users]) >= needed(problem)


def is_met(rule: Sharing, links: Array) -> bool:
    """Whether (M, N) links serve enough users."""
    problem = rule.problem
    if problem.coverage is None:
        return rule.fits(links)
    if is_hopeless(rule, links):
        return False
    return not rule.competing or is_enough(problem, rule.met(rule.allocate(links, most=True)))


def is_hopeless(rule: Sharing, links: Array) -> bool:
    """Whether a quick test shows that they do not."""
    if rule.problem.coverage is None:
        return rule.is_hopeless(links)
    return not (rule.is_connected() and is_enough(rule.problem, rule.in_reach(links)))


def in_doubt(rule: Sharing, links: Array) -> bool:
    """For links that do not serve enough: whether some better choice may have been missed."""
    if rule.problem.coverage is None:
        return rule.in_doubt(links)
    if is_hopeless(rule, links):
        return False
    reached = rule.in_reach(links)
    if np.count_nonzero(reached) > _FEW:
        return True
    for choice in product(*([True, False] if near else [False] for near in reached)):
        group = np.array(choice)
        if is_enough(rule.problem, group):
            theirs = rule.among(group)
            if theirs.fits(links[group]) or theirs.in_doubt(links[group]):
                return True
    return False


def least_traffic(problem: Problem) -> float:
    """At most the b/s that any served users ask for in all."""
    order = np.argsort(problem.min_rate / problem.priority, kind="stable")
    worth, rate = (np.cumsum(np.append(0, v[order])) for v in (problem.priority, problem.min_rate))
    return float(np.interp(needed(problem), worth, rate)) * MET


def fault(problem: Problem, users: Array) -> str:
    """What is wrong with serving these (M,) users alone, after a subject; or ""."""
    if is_enough(problem, users):
        return ""
    if problem.coverage is None:
        return f"leave {np.count_nonzero(~users)} of {len(users)} users short"
    share = np.floor(1000 * total(problem.priority[users]) / total(problem.priority)) / 10
    return f"serve {share:g}%, under the coverage of {100 * problem.coverage:g}%"
