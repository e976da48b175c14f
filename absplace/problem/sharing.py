"""How ABSs share themselves among users. A limit on that is a subclass, in its own file."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from absplace.arrays import Array, Sparse
from absplace.problem.limits.association import in_use, is_single, least_link
from absplace.problem.limits.channels import capacities
from absplace.problem.problem import MET, NO_SITES, Problem
from absplace.solvers.cover import shares
from absplace.solvers.integer import Answer
from absplace.solvers.programs import Network


@dataclass(frozen=True, eq=False)
class Sharing:
    """No limit: every link has the whole band, so no user takes anything from another.

    Methods take the (M, N) usable `links` of some ABSs, in b/s.
    """

    problem: Problem
    name: ClassVar[str] = "capacity"  # of what is shared
    competing: ClassVar[bool] = False  # whether serving one user can leave another short

    @property
    def ceiling(self) -> float:
        """The most b/s that any link gives."""
        return np.inf

    @property
    def time(self) -> float:
        """The share of the time for which any link can be used."""
        return 1.0

    @property
    def demand(self) -> Array:
        """(M,) b/s of capacity that each user needs, for that time."""
        return self.problem.min_rate / self.time

    @property
    def least_link(self) -> Array:
        """(M,) b/s under which a link is of no use to each user."""
        return least_link(self.problem, self.ceiling) / self.time

    def usable(self, indices: Array, channels: Array | None = None) -> Array:
        """(M, N + P) b/s of the links to these sites, then to the pinned ABSs; 0 if of no use."""
        links = capacities(self.problem, indices, channels)
        if is_single(self.problem):
            return np.where(links >= self.least_link[:, None], links, 0.0)
        return links

    def among(self, users: Array) -> Self:
        """The rule for the links of the users in a (M,) mask alone. It knows no sites."""
        problem = self.problem
        theirs = Problem(
            np.zeros((np.count_nonzero(users), 1)),
            problem.min_rate[users],
            priority=problem.priority[users],
            backhaul=problem.backhaul,
            airtime=problem.airtime,
            association=problem.association,
        )
        return replace(self, problem=theirs)

    def in_reach(self, links: Array) -> Array:
        """(M,) whether each user could be served, were it alone."""
        return self.met(np.minimum(links * self.time, self.ceiling))

    def is_connected(self) -> bool:
        """Whether every ABS has the way out that it needs."""
        return True

    def met(self, rates: Array) -> Array:
        """(M,) whether each user's row of (M, N) rates, in b/s, sums to its minimum."""
        return np.asarray(rates.sum(axis=1) >= self.problem.min_rate * MET)

    def fits(self, links: Array) -> bool:
        """Whether all users can be served at once."""
        return bool(self.met(links).all())

    def is_hopeless(self, links: Array) -> bool:
        """Whether a quick test shows that they cannot."""
        return not self.met(links).all()

    def allocate(self, links: Array, most: bool = False) -> Array:
        """(M, N) b/s that serve all users, if any do; or else, with `most`, the most priority."""
        return in_use(self.problem, links)

    def admitted(self, links: Array) -> Array:
        """(M,) users who can be served together: a quick guess at `allocate` with `most`."""
        return self.met(links)

    def in_doubt(self, links: Array) -> bool:
        """For links that do not fit: whether a spent budget may be to blame."""
        return False

    def unmet_demand(self) -> Array:
        """(M,) b/s that each user still needs after the pinned ABSs; 0 or less if none."""
        return np.asarray(self.demand * MET - self.usable(NO_SITES).sum(axis=1))

    def user_rows(self) -> Sparse:
        """(rows, G) CSC shares of the unmet demand, a row for each user who has some."""
        demand = self.unmet_demand()
        matrix = shares(self.problem.capacity, demand, self.least_link)
        return matrix if (demand > 0).all() else matrix[demand > 0]

    def network(self) -> Network:
        """The links with the limit spelt out, for the solvers that model it."""
        return Network(self.user_rows())

    def network_of(self, blocks: list[Sparse]) -> Network:
        """Of all users, and some blocks of links, of which the first is taken already."""
        matrices = [shares(links, self.demand * MET, self.least_link) for links in blocks]
        return Network(
            sparse.hstack(matrices, "csc"), blocks[0].shape[1], whole=is_single(self.problem)
        )

    def network_users(self) -> Array:
        """(M,) whether each user has a row in `network`."""
        return np.asarray((self.unmet_demand() > 0) | self.competing)

    def cuts(self, sites: Array | None = None) -> Array:
        """(K, G) further covering rows that all placements meet: a first few, or some that these
        sites miss."""
        return np.empty((0, self.problem.num_sites))

    def conflicts(self, links: Array, answer: Answer) -> Array:
        """(K, M) bool: the groups of users that HiGHS's answer serves by its rounding alone."""
        short = np.flatnonzero(answer.served & ~self.met(links))
        return np.asarray(short[:, None] == np.arange(self.problem.num_users))
