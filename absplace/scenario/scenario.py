"""A scene with its radio map, which gives a Problem for every trial."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from absplace.arrays import Array, as_points
from absplace.config.settings import Settings
from absplace.errors import InputError, located
from absplace.problem.gateway import Gateway
from absplace.problem.problem import Problem
from absplace.radio.antenna import Beamed
from absplace.radio.capacity import capacity_matrix, snr_matrix, storage
from absplace.radio.channel import Channel
from absplace.radio.custom import CustomChannel
from absplace.radio.hills import OnTerrain
from absplace.radio.hops import retuned
from absplace.radio.link import LinkBudget
from absplace.radio.shadowing import DISTANCE, Shadowed, Shadowing
from absplace.radio.table import GainTable
from absplace.scenario.buildings import block_city
from absplace.scenario.city import Land
from absplace.scenario.crowd import draw_users
from absplace.scenario.ground import stand_buildings
from absplace.scenario.hops import build_gateway
from absplace.scenario.models import Models
from absplace.scenario.seeds import generator
from absplace.scenario.world import ScenarioWorld
from absplace.scene.buildings import Buildings
from absplace.scene.frame import Frame
from absplace.scene.region import OpenGround
from absplace.scene.terrain import Terrain, lift
from absplace.scene.users import Users, scatter
from absplace.scene.zones import Zone

if TYPE_CHECKING:
    from absplace.scene.airways import Airways


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything about a setting but the users' positions. Make one with `load_scenario`.

    Random heights and shadowing are those of `trial`; `for_trial` gives another's.

    Attributes:
        channel: The model, without `channel.shadowing`.
        sites: (G, 3) metres where an ABS may hover.
        pinned: (P, 3) metres of the ABSs that are already in the air.
        pinned_channels: (P,) their channels, from 1; 0 where it is free.
        bounds: (2, 3) low and high corner of the scene, in metres. Users are drawn within them.
        frame: Where the scene is on Earth, if anywhere.
        listed_users: Those of `users.file` or `users.spacing`, in place of random ones.
        models: The scene under each channel model, by name.
        terrain: None for flat ground. Either way, z is the height above the ground.
        gateways: (K, 3) metres of the trucks and masts.
        hop_link: The radio of the hops; None without a gateway.
        open_ground: What the demand points stand for, with `users.spacing`.
        airways: The routes from the launch point, if there is one.
        land: What a new city is built on, where heights are random.
        shadowed: False on a planner's map, which does not know the shadowing.
        variants: This scenario on other maps and margins, kept so that trials share their hops.
    """

    settings: Settings
    link: LinkBudget
    channel: Channel
    sites: Array
    pinned: Array
    pinned_channels: Array
    bounds: Array
    buildings: Buildings
    zones: tuple[Zone, ...]
    frame: Frame | None
    listed_users: Users | None
    models: Models
    terrain: Terrain | None
    gateways: Array = field(default_factory=lambda: np.empty((0, 3)))
    hop_link: LinkBudget | None = None
    open_ground: OpenGround | None = None
    airways: "Airways | None" = None
    land: Land | None = None
    trial: int = 0
    shadowed: bool = True
    variants: dict[object, "Scenario"] = field(default_factory=dict, init=False, repr=False)

    def gain_db(self, users: ArrayLike, sites: ArrayLike) -> Array:
        """(M, G) gains in dB between (M, 3) users and (G, 3) sites, in metres; no antenna."""
        return self.full_channel.gain_db(users, sites)

    @cached_property
    def full_channel(self) -> Channel:
        """The model with this trial's shadowing."""
        given = self.settings.channel
        if not given.shadowing or not self.shadowed:
            return self.channel
        rng, distance = self.generator(self.trial, "shadowing"), given.shadowing_distance
        return Shadowed(self.channel, Shadowing.draw(rng, given.shadowing, distance or DISTANCE))

    @property
    def channel_code(self) -> str:
        """The fingerprint of a user's own channel; empty for our models."""
        return self.channel.code if isinstance(self.channel, CustomChannel) else ""

    @property
    def radio_map(self) -> Channel:
        """The channel as the radios see it: with the ABSs' antenna."""
        antenna, channel = self.settings.radio.antenna, self.full_channel
        if antenna is None:
            return channel
        return Beamed(channel, antenna.gain, antenna.beamwidth, self.terrain)

    @cached_property
    def gateway(self) -> Gateway | None:
        """The hops between the sites, the pinned ABSs and the gateways, kept for all its users."""
        if self.settings.gateway is None or self.hop_link is None:
            return None
        channel = retuned(self.full_channel, self.link.frequency, self.hop_link.frequency)
        nodes = np.vstack([self.sites, self.pinned, self.gateways])
        max_hops = self.settings.gateway.max_hops
        return build_gateway(channel, self.hop_link, nodes, len(self.gateways), max_hops)

    def line_of_sight(self, users: ArrayLike, sites: ArrayLike) -> Array:
        """(M, G) whether no building or hill is between (M, 3) users and (G, 3) sites."""
        ends = as_points(users, "users"), as_points(sites, "sites")
        a, b = (lift(self.terrain, points) for points in ends)
        clear, model = self.models.geometric.line_of_sight(a, b), self.models["geometric"]
        return clear & model.profiles(a, b)[1] if isinstance(model, OnTerrain) else clear

    def altitude(self, points: Array) -> Array | None:
        """(N,) metres above sea level of (N, 3) points; None without terrain."""
        return self.terrain.elevation(points) + points[:, 2] if self.terrain else None

    def for_trial(self, trial: int) -> "Scenario":
        """With the buildings and the channel of one trial, where those are random."""
        settings = self.settings
        if trial == self.trial or not (self.land or settings.channel.shadowing):
            return self
        if self.land is None:
            return replace(self, trial=trial)
        buildings = stand_buildings(block_city(settings, trial), self.terrain)
        with located(f"the city of trial {trial}"):
            city = self.land.city(settings, buildings, quiet=True)
        given = settings.channel.file or settings.channel.is_custom
        return replace(
            self,
            trial=trial,
            buildings=buildings,
            channel=self.channel if given else city.models[settings.channel.model],
            models=city.models,
            sites=city.sites,
            airways=city.airways,
            open_ground=city.open_ground,
            listed_users=city.demand or self.listed_users,
        )

    def problem(self, trial: int = 0) -> Problem:
        """The problem of one trial, as `absplace run` gives it to every algorithm."""
        scenario = self.for_trial(trial)
        return scenario.problem_for(scenario.users(trial))

    def problem_for(self, users: Users) -> Problem:
        """The problem of serving these users, with the config's limits."""
        limits, positions = self.settings.limits, users.positions
        channels, snr = self.settings.radio.channels, None
        if channels is None:
            capacity = capacity_matrix(self.radio_map, self.link, positions, self.sites)
        else:
            stations = np.vstack([self.sites, self.pinned])
            snr = snr_matrix(self.radio_map, self.link, positions, stations)
            capacity = self.link.rate(snr[:, : len(self.sites)])
        return Problem(
            capacity,
            users.min_rate,
            users=positions,
            sites=self.sites,
            link=self.link,
            backhaul=limits.backhaul,
            fleet=limits.fleet,
            priority=users.priority,
            pinned=self.link.capacity(self.radio_map.gain_db(positions, self.pinned)),
            association=limits.association,
            airtime=limits.airtime,
            channels=channels,
            pinned_channels=self.pinned_channels if channels else None,
            snr=snr,
            coverage=limits.coverage,
            spare=limits.spare,
            gateway=self.gateway,
            world=ScenarioWorld(self),
        )

    def users(self, trial: int = 0) -> Users:
        """The users of one trial.

        Whoever cannot reach the rate from any sites is drawn again, but not under a fleet or a
        coverage limit: their shares are of all users, wherever those may be.
        """
        scenario = self.for_trial(trial)
        if scenario.listed_users is not None:
            return scenario.listed_users
        count = self.settings.users.count or 0
        rate = np.full(count, self.settings.users.min_rate, dtype=np.float64)
        indoors = np.arange(count) < round(self.settings.users.indoor * count)
        rng = self.generator(trial, "users")
        positions, redrawn = draw_users(scenario, trial, rng, rate, indoors)
        names = tuple(f"user {n + 1}" for n in range(count))
        return Users(positions, rate, np.ones(count), names, redrawn=redrawn)

    def generator(self, trial: int, purpose: str) -> np.random.Generator:
        """Random numbers that depend on the seed, the trial and a name, and on nothing else."""
        return generator(self.settings.seed, trial, purpose)

    def random_positions(self, rng: np.random.Generator, indoors: Array) -> Array:
        """(M, 3) metres where users may be, for (M,) flags; rows of a table may repeat."""
        if isinstance(self.channel, GainTable):
            return np.asarray(rng.choice(self.channel.users, len(indoors)))
        return scatter(rng, indoors, self.bounds, self.settings.users.height, self.buildings)

    def check(self) -> None:
        """Refuse, before any long work, a rate that nobody reaches or a problem too large."""
        users, rng = self.settings.users, self.generator(0, "check")
        if self.listed_users is not None:
            sample, count = self.listed_users.positions, len(self.listed_users.names)
        else:
            count = users.count or 0
            indoors = np.linspace(0, 1, min(count, 32), endpoint=False) < users.indoor
            sample = self.random_positions(rng, indoors)
        if isinstance(self.channel, CustomChannel):
            self.channel.check(sample, self.sites)
        if self.listed_users is not None:
            self.gain_db(sample, self.sites[:1])
        self.gain_db(sample[:1], self.pinned)
        channels = self.settings.radio.channels
        if (highest := self.pinned_channels.max(initial=0)) > (channels or 0):
            raise InputError(
                f"limits.pinned: channel {highest} needs radio.channels of that or more"
            )
        storage(self.radio_map, self.link, sample, count, self.sites)
        if self.listed_users is None:
            rate = float(np.max(users.min_rate or 0))
            limits = self.settings.limits
            if limits.association == "single" and rate > (limits.backhaul or np.inf):
                raise InputError("limits.backhaul: under one user's rate, which one ABS must give")
            table = isinstance(self.channel, GainTable)
            kinds = np.zeros(count, bool) if table else np.unique(indoors)
            draw_users(self, self.trial, rng, np.full(len(kinds), rate), kinds)
