"""Maximum flow from ABSs with a limited backhaul to their users.

SciPy's max-flow takes 32-bit integers only, too coarse for sums that meet a rate exactly.
"""

import numpy as np

from absplace.arrays import Array, kernel

_EMPTY = 1e-13  # of the largest demand, which callers scale to 1


@kernel
def route(capacity: Array, demand: Array, limit: float, order: Array, whole: bool) -> Array:
    """Serve users one after another along shortest augmenting paths.

    Args:
        capacity: (M, N) of each link.
        demand: (M,) of each user.
        limit: The most that one ABS gives in all.
        order: The users to serve, in turn.
        whole: Give nothing to a user who cannot get all. Otherwise the flow is a maximum one.

    Returns:
        (M, N) rates, in the unit of the arguments.
    """
    flow = np.zeros(capacity.shape)
    spare = np.full(capacity.shape[1], limit)
    via_abs, via_user = np.empty(len(demand), np.int64), np.empty(len(spare), np.int64)
    queue = np.empty(len(demand), np.int64)
    for user in order:
        need = demand[user]
        while need > _EMPTY:
            end = _explore(capacity, flow, spare, user, via_abs, via_user, queue)
            if end < 0:
                break
            amount, n = min(need, spare[end]), end
            while n >= 0:
                m = via_user[n]
                amount = min(amount, capacity[m, n] - flow[m, n])
                n = via_abs[m] if m != user else -1
                if n >= 0:
                    amount = min(amount, flow[m, n])
            need -= amount
            spare[end] -= amount
            n = end
            while n >= 0:
                m = via_user[n]
                flow[m, n] += amount
                n = via_abs[m] if m != user else -1
                if n >= 0:
                    flow[m, n] -= amount
        if whole and need > 1e-9 * demand[user]:
            spare += flow[user]
            flow[user] = 0
    return flow


@kernel
def bottlenecks(capacity: Array, flow: Array, limit: float, short: Array) -> Array:
    """For each short user of a maximum flow, the users who compete with it: (len(short), M) bool.

    Together they ask for more than the ABSs can give them, so each row is a violated cut.
    """
    spare = limit - flow.sum(axis=0)
    via_abs, via_user = np.empty(len(flow), np.int64), np.empty(len(spare), np.int64)
    queue = np.empty(len(flow), np.int64)
    groups = np.empty((len(short), len(flow)), np.bool_)
    for row, user in enumerate(short):
        _explore(capacity, flow, spare, user, via_abs, via_user, queue)
        for m in range(len(flow)):
            groups[row, m] = via_abs[m] >= 0
    return groups


@kernel
def _explore(
    capacity: Array,
    flow: Array,
    spare: Array,
    user: int,
    via_abs: Array,
    via_user: Array,
    queue: Array,
) -> int:
    """Search breadth first from a user for an ABS with backhaul to spare; -1 if there is none.

    `via_abs` (M,) and `via_user` (N,) record how each user and ABS was reached, or -1.
    """
    via_abs[:] = -1
    via_user[:] = -1
    via_abs[user], queue[0] = len(spare), user
    head, tail = 0, 1
    while head < tail:
        m = queue[head]
        head += 1
        for n in range(len(spare)):
            if spare[n] > _EMPTY and capacity[m, n] - flow[m, n] > _EMPTY:
                via_user[n] = m
                return n
        for n in range(len(spare)):
            if via_user[n] < 0 and capacity[m, n] - flow[m, n] > _EMPTY:
                via_user[n] = m
                for other in range(len(via_abs)):
                    if via_abs[other] < 0 and flow[other, n] > _EMPTY:
                        via_abs[other], queue[tail] = n, other
                        tail += 1
    return -1
