"""What the geometric competitors share: ground-level centres in, the first valid placement out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from math import hypot

import numpy as np
from scipy.spatial import KDTree

from absplace.arrays import Array
from absplace.errors import InputError
from absplace.problem.check import serves
from absplace.problem.completion import most_useful
from absplace.problem.problem import MET, NO_SITES, Association, Problem
from absplace.problem.rules import sharing
from absplace.solvers.plane import nearest_distinct

_SCANNED = 3000  # sites, up to which a scan is quicker than a tree


@dataclass(frozen=True, eq=False)
class Ground:
    """A problem seen from above: (M, 2) `users` and (G, 3) `sites`, in metres."""

    users: Array
    sites: Array

    @classmethod
    def of(cls, problem: Problem) -> "Ground":
        if problem.users is None or problem.sites is None:
            raise InputError("it works on positions; give the Problem `users=` and `sites=`")
        return cls(problem.users[:, :2].copy(), problem.sites.copy())

    def snap(self, centres: Array) -> Array:
        """Send (K, 2) centres to their nearest distinct sites, closest pair first; (K,) indices."""
        centres = np.ascontiguousarray(centres[: len(self.sites)])
        if len(self.sites) <= _SCANNED:
            return nearest_distinct(centres, self.sites)
        points = np.column_stack([centres, np.zeros(len(centres))])
        near = np.unique(self._tree.query(points, len(points))[1])
        return np.asarray(near[nearest_distinct(centres, self.sites[near])])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.sites)


def first_valid(
    problem: Problem, attempts: Iterable[Array], association: Association = "sum"
) -> Array:
    """The first attempt that serves all users, each from one ABS if asked; else none at all."""
    wanted, usable = problem.min_rate * MET, sharing(problem).usable
    most = most_useful(problem)
    for sites in takewhile(lambda sites: len(sites) <= most, attempts):
        strict = association == "sum" or (usable(sites).max(axis=1) >= wanted).all()
        if strict and serves(problem, sites):
            return sites
    return NO_SITES


def shrinking_discs(
    problem: Problem, centres: Callable[[Array, float], Array], association: Association
) -> Array:
    """Cover the users with ever smaller discs, by `centres(users, radius)`, until served."""
    ground = Ground.of(problem)
    attempts = (ground.snap(centres(ground.users, r)) for r in _radii(problem, ground.sites))
    return first_valid(problem, attempts, association)


def _radii(problem: Problem, sites: Array) -> Iterator[float]:
    """Four even steps from R to R - e, then shrink by 0.9 down to e; in metres.

    R is the ground radius at which free space gives the highest rate from the lowest site, and e
    the most that snapping to a site can move a centre.
    """
    if problem.link is None:
        raise InputError("it needs a disc radius; give the Problem `link=`")
    reach = problem.link.reach(problem.min_rate.max())
    radius = float(np.sqrt(max(reach**2 - sites[:, 2].min() ** 2, 0)))
    error = max(_half_diagonal(sites), 1e-3 * radius, 1e-3)
    steps = np.linspace(radius, radius - error, 4)
    yield from steps[steps > 0].tolist()
    radius -= error
    while (radius := 0.9 * radius) >= error:
        yield radius


def _half_diagonal(sites: Array) -> float:
    """Half the horizontal diagonal of a fly-grid cell, or the like for scattered sites."""
    spots = np.unique(sites[:, 0] + 1j * sites[:, 1])
    xs, ys = np.unique(spots.real), np.unique(spots.imag)
    if len(xs) * len(ys) <= 10 * len(spots):
        return hypot(*(np.diff(v).min() if len(v) > 1 else 0 for v in (xs, ys))) / 2
    xy = np.column_stack([spots.real, spots.imag])
    return float(np.median(KDTree(xy).query(xy, 2)[0][:, 1]) / np.sqrt(2))
