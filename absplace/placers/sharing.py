"""Which links a user may use, and how ABSs with a limited backhaul share it out."""

import numpy as np

from absplace.arrays import Array
from absplace.placers.problem import Problem, dense
from absplace.solvers.cover import shares
from absplace.solvers.flow import bottlenecks, route
from absplace.solvers.integer import Answer, Program
from absplace.solvers.priorities import total
from absplace.solvers.programs import Network

MET = 1 - 1e-9  # a sum that meets the rate exactly must not fail by rounding
_NODES = 1000


def met(problem: Problem, rates: Array) -> Array:
    """(M,) whether each user's row of (M, N) rates, in b/s, sums to its minimum."""
    return np.asarray(rates.sum(axis=1) >= problem.min_rate * MET)


def least_link(problem: Problem) -> Array:
    """(M,) b/s under which a link is of no use to each user."""
    if problem.association == "sum":
        return np.zeros(problem.num_users)
    least = problem.min_rate * MET
    return np.where(least <= (problem.backhaul or np.inf), least, np.inf)


def usable(problem: Problem, indices: Array) -> Array:
    """(M, N + P) b/s of the links to these sites, then to the pinned ABSs; 0 where of no use."""
    links = problem.columns(indices)
    if problem.pinned.size:
        links = np.hstack([links, problem.pinned])
    if problem.association == "single":
        return np.where(links >= least_link(problem)[:, None], links, 0.0)
    return links


def backhaul_limit(problem: Problem) -> float:
    """The b/s that one ABS can really hand out: whole users only, if they are single and alike."""
    limit, rate = problem.backhaul or np.inf, problem.min_rate[0]
    if problem.association == "single" and (problem.min_rate == rate).all():
        return float(max(np.floor(limit / rate / MET), 1) * rate)
    return limit


def flow(problem: Problem, links: Array, whole: bool = False) -> Array:
    """(M, N) b/s of a maximum flow over (M, N) usable links.

    With `whole`, users are instead admitted in full or not at all, most priority per b/s first.
    """
    capacity, demand, limit, unit = _scaled(problem, links)
    order = np.argsort(demand / problem.priority, kind="stable")
    rates = route(capacity, demand, limit, order, whole)
    lacking = demand * MET - rates.sum(axis=1)
    if not whole and ((lacking > 0) & (lacking <= demand.sum() * (1 - MET))).any():
        # One user bears the whole shortfall. Spread over all, it may leave each of them served.
        rates = route(capacity, demand * (MET + 1e-14), limit, order, whole)
    return rates * unit


def crowded_groups(problem: Problem, links: Array, rates: Array) -> Array:
    """(K, M) bool: groups of users who ask for more than a maximum flow `rates` can give them."""
    capacity, _, limit, unit = _scaled(problem, links)
    short = np.flatnonzero(~met(problem, rates))
    groups = bottlenecks(capacity, rates / unit, limit, short)
    return groups[list({group.tobytes(): n for n, group in enumerate(groups)}.values())]


def share_backhaul(problem: Problem, links: Array, most: bool = False) -> Array:
    """(M, N) b/s over (M, N) usable links that serve all users, if any rates do.

    If none do, `most` asks for the rates that serve the most priority. That choice, and packing
    unequal users whole, are integer programs; all else is a maximum flow.
    """
    hopeful = met(problem, links)

    def serves_hopeful(rates: Array) -> bool:
        return bool(met(problem, rates)[hopeful].all())

    if problem.association == "sum":
        quick = flow(problem, links, whole=most)
        if not most or serves_hopeful(quick):
            return quick
        chosen = _choose(problem, links, most)[0].sum(axis=1) > 0.5
        best = flow(problem, links * chosen[:, None])
        if not met(problem, best)[chosen].all():
            best = flow(problem, links * chosen[:, None], whole=True)
    elif np.ptp(problem.min_rate) == 0:
        return flow(problem, links)  # integral, and a matroid: serving by priority is best
    else:
        quick = _pack(problem, links, np.zeros(links.shape))
        if serves_hopeful(quick) or not (most or serves_hopeful(flow(problem, links))):
            return quick
        best = _pack(problem, links, _choose(problem, links, most)[0])
    return max(quick, best, key=lambda rates: total(problem.priority[rates.any(axis=1)]))


def conflicts(problem: Problem, links: Array, answer: Answer) -> Array:
    """(K, M) bool: the groups of users that HiGHS's answer serves by its rounding alone.

    `links` are the (M, N) usable ones of its sites.
    """
    if problem.association == "single" and answer.flow is not None:
        packed = (answer.flow > 0.5).T.tocsr()
        overfull = packed @ problem.min_rate > backhaul_limit(problem) / MET
        return np.asarray(packed[overfull].toarray())
    short = np.flatnonzero(answer.served & ~met(problem, links))
    if problem.backhaul is None or len(short):
        return np.asarray(short[:, None] == np.arange(problem.num_users))
    links = links * answer.served[:, None]
    groups = crowded_groups(problem, links, flow(problem, links))
    return np.asarray(groups[(groups & answer.served).any(axis=1)])


def in_doubt(problem: Problem, links: Array) -> bool:
    """For (M, N) links that failed the check: whether the packing's budget was to blame."""
    if problem.backhaul is None or problem.association == "sum" or np.ptp(problem.min_rate) == 0:
        return False
    flows = met(problem, flow(problem, links)).all()
    return bool(flows) and not _choose(problem, links, most=False)[1]


def _scaled(problem: Problem, links: Array) -> tuple[Array, Array, float, float]:
    """Capacities, demands and the backhaul in units of the largest rate, and that unit."""
    unit = float(problem.min_rate.max())
    demand, limit = problem.min_rate / unit, backhaul_limit(problem) / unit
    if problem.association == "sum":
        return np.ascontiguousarray(links / unit), demand, limit, unit
    whole = round(limit) if np.ptp(demand) == 0 else limit
    return np.ascontiguousarray((links > 0) * demand[:, None]), demand, float(whole), unit


def _choose(problem: Problem, links: Array, most: bool) -> tuple[Array, bool]:
    """(M, N) the part of its rate that HiGHS gives each user; and whether none can fit."""
    network = Network(
        shares(links, problem.min_rate * MET, least_link(problem)), links.shape[1],
        problem.min_rate / backhaul_limit(problem), problem.association == "single",
    )  # fmt: skip
    program = Program(network, lambda answer: conflicts(problem, links, answer), nodes=_NODES)
    answer, bound = program.most_priority(problem.priority) if most else program.fewest_sites()
    if answer is None or answer.flow is None:
        return np.zeros(links.shape), bound == np.inf
    return dense(answer.flow), bound == np.inf


def _pack(problem: Problem, links: Array, preferred: Array) -> Array:
    """Put each user whole on one ABS with room: its preferred one, or else the emptiest."""
    rates = np.zeros(links.shape)
    room = np.full(links.shape[1], backhaul_limit(problem) / MET)
    wishes = preferred > 0.5
    for m in np.lexsort([-problem.min_rate, (links > 0).sum(axis=1), ~wishes.any(axis=1)]):
        fitting = np.flatnonzero((links[m] > 0) & (room >= problem.min_rate[m]))
        if len(fitting):
            n = fitting[np.lexsort([room[fitting], wishes[m, fitting]])[-1]]
            rates[m, n] = min(problem.min_rate[m], links[m, n])
            room[n] -= problem.min_rate[m]
    return rates
