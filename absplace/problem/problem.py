"""What a placer is given, and what it gives back."""

from dataclasses import dataclass, replace
from math import inf
from numbers import Integral, Real
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from absplace.arrays import Array, Sparse, as_floats, as_points
from absplace.errors import InputError, brief
from absplace.problem.gateway import Gateway
from absplace.problem.world import World
from absplace.radio.link import LinkBudget

Association: TypeAlias = Literal["sum", "single"]

MET = 1 - 1e-9  # a sum that meets the rate exactly must not fail by rounding
NO_SITES = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """Choose the fewest of G sites so that each of M users gets its rate.

    Its arrays are read-only. `capacity` may be a view of the caller's array: do not edit that.

    Attributes:
        capacity: (M, G) b/s of each link; a NumPy array, or a SciPy sparse one.
        min_rate: (M,) b/s; one number stands for all users.
        users: (M, 3) metres. Only the geometric competitors need this, `sites` and `link`.
        sites: (G, 3) metres.
        link: The radio that gave the capacities.
        backhaul: The most b/s that one ABS gives in all, pinned ones too.
        fleet: Add at most this many ABSs, and serve the most priority in place of all users.
        priority: (M,) positive worth of each user, under `fleet` or `coverage`; 1 by default.
        pinned: (M, P) b/s from ABSs that are already in the air.
        association: "sum" adds a user's links; "single" takes its whole rate from one ABS.
        airtime: The share of the time, up to 1, that each ABS may be on the air for all its users.
        channels: Each ABS takes one of so many, and those on one channel interfere. Needs `link`.
        pinned_channels: (P,) of the pinned ABSs, from 1; 0 where it is free, as by default.
        snr: (M, G + P) received over noise power, from the sites and then the pinned ABSs. By
            default it follows from the capacities, so a link of 0 b/s does not interfere.
        coverage: Only this share of the priority, up to 1, must be served.
        spare: With 1, all that is asked must still hold after any one ABS is lost.
        gateway: All traffic comes from gateways, over hops between the ABSs.
        world: The scene behind `capacity_at` and `allowed`. A scenario gives it.
    """

    capacity: Array
    min_rate: Array
    users: Array | None
    sites: Array | None
    link: LinkBudget | None
    backhaul: float | None
    fleet: int | None
    priority: Array
    pinned: Array
    association: Association
    airtime: float | None
    channels: int | None
    pinned_channels: Array
    snr: Array | None
    coverage: float | None
    spare: int | None
    gateway: Gateway | None
    world: World | None

    def __init__(
        self,
        capacity: ArrayLike,
        min_rate: ArrayLike,
        *,
        users: ArrayLike | None = None,
        sites: ArrayLike | None = None,
        link: LinkBudget | None = None,
        backhaul: float | None = None,
        fleet: int | None = None,
        priority: ArrayLike = 1.0,
        pinned: ArrayLike | None = None,
        association: Association = "sum",
        airtime: float | None = None,
        channels: int | None = None,
        pinned_channels: ArrayLike | None = None,
        snr: ArrayLike | None = None,
        coverage: float | None = None,
        spare: int | None = None,
        gateway: Gateway | None = None,
        world: World | None = None,
    ) -> None:
        matrix = _rates(capacity, "capacity")
        num_users, num_sites = matrix.shape
        if not num_users or not num_sites:
            raise InputError(f"capacity has shape {matrix.shape}; give a user and a site at least")
        taken = _rates(np.empty((num_users, 0)) if pinned is None else pinned, "pinned")
        if taken.shape[0] != num_users:
            raise InputError(f"pinned must have shape ({num_users}, P), not {taken.shape}")
        if backhaul is not None and not (isinstance(backhaul, Real) and 0 < backhaul <= inf):
            raise InputError(f"backhaul must be a positive number of b/s, not {brief(backhaul)}")
        if fleet is not None and not (isinstance(fleet, Integral) and fleet >= 0):
            raise InputError(f"fleet must be a whole number of ABSs, not {brief(fleet)}")
        if association not in ("sum", "single"):
            raise InputError(f"association must be 'sum' or 'single', not {brief(association)}")
        if coverage is not None and fleet is not None:
            raise InputError("fleet and coverage set opposite goals; give one of them")
        if spare not in (None, 0, 1):
            raise InputError(f"spare must be 0 or 1, not {brief(spare)}")
        _check_gateway(gateway, num_sites + taken.shape[1])
        if channels is not None and not (isinstance(channels, Integral) and channels >= 1):
            raise InputError(f"channels must be a whole number from 1, not {brief(channels)}")
        if channels is not None and link is None:
            raise InputError("channels need the radio's bandwidth; give the Problem `link=`")
        heard = None if snr is None else _rates(snr, "snr")
        if heard is not None and heard.shape != (num_users, num_sites + taken.shape[1]):
            raise InputError(f"snr must have shape (M, G + P), not {heard.shape}")
        vars(self).update(
            capacity=matrix,
            min_rate=_per_user(min_rate, "min_rate", num_users),
            users=_positions(users, "users", num_users),
            sites=_positions(sites, "sites", num_sites),
            link=link,
            backhaul=None if backhaul in (None, inf) else float(backhaul or 0),
            fleet=None if fleet is None else int(fleet),
            priority=_per_user(priority, "priority", num_users),
            pinned=_frozen(dense(taken)),
            association=association,
            airtime=_share(airtime, "airtime"),
            channels=None if channels is None else int(channels),
            pinned_channels=_pinned_channels(pinned_channels, taken.shape[1], channels),
            snr=dense(heard) if sparse.issparse(heard) else heard,
            coverage=_share(coverage, "coverage"),
            spare=1 if spare else None,
            gateway=gateway,
            world=world,
        )

    @property
    def num_users(self) -> int:
        return int(self.capacity.shape[0])

    @property
    def num_sites(self) -> int:
        return int(self.capacity.shape[1])

    def columns(self, indices: ArrayLike) -> Array:
        """(M, N) b/s from these sites, as a dense float64 array whatever the capacity's form."""
        chosen = np.asarray(indices)
        return dense(self.capacity[:, chosen if chosen.size else chosen.astype(np.intp)])

    def capacity_at(self, positions: ArrayLike) -> Array:
        """(M, N) b/s from ABSs at any (N, 3) positions in metres, interference aside."""
        gains = self.gains_at(positions)
        assert self.link is not None
        return self.link.capacity(gains)

    def gains_at(self, positions: ArrayLike) -> Array:
        """(M, N) dB from ABSs at any (N, 3) positions in metres, their antenna included."""
        world = self._world()
        assert self.users is not None
        return world.gain_db(self.users, as_points(positions, "positions"))

    def allowed(self, positions: ArrayLike) -> Array:
        """(N,) whether an ABS may hover at each of (N, 3) positions in metres."""
        return np.asarray(self._world().faults(as_points(positions, "positions")) == "")

    def _world(self) -> World:
        if self.world is None or self.users is None or self.link is None:
            raise InputError("this Problem knows only its sites; get one from `load_scenario`")
        return self.world

    def subset(self, keep: Array) -> "Problem":
        """The problem of the users in a (M,) mask alone."""
        return replace(
            self,
            capacity=self.capacity[keep],
            min_rate=self.min_rate[keep],
            users=None if self.users is None else self.users[keep],
            priority=self.priority[keep],
            pinned=self.pinned[keep],
            snr=None if self.snr is None else self.snr[keep],
        )


@dataclass(frozen=True, eq=False)
class Proposal:
    """A placer's sites with what it proved; see `Placement`. Bare indices do as well."""

    indices: Array
    lower_bound: int | None = None
    served_bound: float | None = None
    channels: Array | None = None

    def without(self, n: int) -> "Proposal":
        """The same sites and channels but for the n-th added ABS, with nothing proved."""
        channels = None if self.channels is None else np.delete(self.channels, n)
        return Proposal(np.delete(self.indices, n), channels=channels)


class SkippedError(InputError):
    """An algorithm declines a problem, as its options told it to."""


def dense(matrix: Array | Sparse) -> Array:
    """A dense or sparse matrix as a float64 array."""
    array = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    return np.asarray(array, dtype=np.float64)


def _frozen(array: Array) -> Array:
    """A read-only view: all algorithms of a trial share one Problem."""
    view = array.view()
    view.flags.writeable = False
    return view


def _rates(values: ArrayLike | Sparse, name: str) -> Sparse:
    matrix: Sparse
    if sparse.issparse(values):
        given: Sparse = values
        matrix = sparse.csc_array(given if given.dtype == np.float32 else given.astype(np.float64))
        matrix.sum_duplicates()
        entries = matrix.data = _frozen(matrix.data)
    else:
        single = isinstance(values, np.ndarray) and values.dtype == np.float32
        entries = matrix = _frozen(
            np.ascontiguousarray(values if single else as_floats(values, name))
        )
    if matrix.ndim != 2:
        raise InputError(f"{name} must have one row for each user, not shape {matrix.shape}")
    if entries.size and not (entries.min() >= 0 and entries.max() < inf):
        links = sparse.coo_array(matrix)
        bad = np.flatnonzero(~(np.isfinite(links.data) & (links.data >= 0)))[0]
        raise InputError(
            f"{name}[{links.row[bad]}, {links.col[bad]}] is {links.data[bad]}; "
            "give finite rates in b/s, 0 or more"
        )
    return matrix


def _per_user(values: ArrayLike, name: str, count: int) -> Array:
    array = as_floats(values, name)
    if array.shape not in ((), (count,)):
        raise InputError(f"{name} must be one number or {count}, not of shape {array.shape}")
    if not (np.isfinite(array) & (array > 0)).all():
        raise InputError(f"{name} must be positive and finite for every user")
    return _frozen(np.full(count, array))


def _share(value: float | None, name: str) -> float | None:
    if value is not None and not (isinstance(value, Real) and 0 < value <= 1):
        raise InputError(f"{name} must be a share over 0 and up to 1, not {brief(value)}")
    return None if value is None else float(value)


def _check_gateway(gateway: Gateway | None, stations: int) -> None:
    if gateway is not None and not isinstance(gateway, Gateway):
        raise InputError(f"gateway must be an absplace.Gateway, not {brief(gateway)}")
    if gateway is not None and gateway.nodes != stations + gateway.count:
        raise InputError(
            f"gateway has {gateway.nodes} nodes, but the sites, the pinned ABSs and the gateways "
            f"are {stations + gateway.count}"
        )


def _pinned_channels(values: ArrayLike | None, count: int, channels: int | None) -> Array:
    # A program may copy a Problem with other pinned ABSs, and know nothing of this argument.
    if values is None or not as_floats(values, "pinned_channels").any():
        return _frozen(np.zeros(count, np.int64))
    array = as_floats(values, "pinned_channels")
    if array.shape != (count,) or not np.isin(array, np.arange((channels or 0) + 1)).all():
        raise InputError(
            f"pinned_channels must be {count} whole numbers up to `channels`, not {brief(values)}"
        )
    return _frozen(array.astype(np.int64))


def _positions(values: ArrayLike | None, name: str, count: int) -> Array | None:
    if values is None:
        return None
    points = as_points(values, name)
    if len(points) != count:
        raise InputError(f"{name} has {len(points)} positions, but the capacity has {count} {name}")
    return _frozen(points)
