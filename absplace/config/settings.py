"""The settings of one scenario, in SI units. docs/config.md describes every key."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from absplace.config.fields import (
    UNSET,
    Section,
    Size,
    Whole,
)
from absplace.config.operation import Gateways, Launch, Limits
from absplace.config.radio import Channel, Radio, Survey
from absplace.config.rules import needs, one_of, unused
from absplace.config.scene import Airspace, Buildings, RandomHeight, Terrain, Users
from absplace.errors import InputError, located


class Settings(Section):
    area: tuple[Size, Size, Size] | None = None
    origin: (
        tuple[Annotated[float, Field(ge=-180, le=180)], Annotated[float, Field(ge=-90, le=90)]]
        | None
    ) = None
    terrain: Terrain | None = UNSET
    buildings: Buildings | None = None
    airspace: Airspace = Airspace()
    users: Users
    radio: Radio
    channel: Channel
    limits: Limits = Limits()
    gateway: Gateways | None = UNSET
    launch: Launch | None = UNSET
    survey: Survey = Survey()
    seed: Whole = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        blocks = self.buildings is not None and self.buildings.blocks is not None
        needs(self, "area", blocks, "like [500, 400, 150], for the blocks to stand on")
        with located("airspace"):
            if self.channel.model == "table":
                unused(self.airspace, "with a table, which has its sites", "grid", "spacing")
            else:
                one_of(self.airspace, "grid", "spacing")
                needs(self.airspace, "min_height", True, "as the lowest that an ABS may fly")
        if self.channel.model == "table":
            with located("users"):
                unused(self.users, "with a table, which has its users", "indoor", "height")
                unused(self.users, "with a table, which has its users", "hotspots")
                if self.users.spacing is not None:
                    raise InputError("a gain table has its own users; give `count` for `spacing`")
            if self.gateway is not None:
                raise InputError(
                    "gateway: a gain table has no gains between ABSs; use another channel.model"
                )
        if self.channel.model == "learned" and self.random_heights:
            raise InputError("buildings.height: a learned map is of one city; give one height")
        return self

    @property
    def random_heights(self) -> bool:
        """Whether each trial has its own city."""
        return self.buildings is not None and isinstance(self.buildings.height, RandomHeight)

    @property
    def real_buildings(self) -> bool:
        """Whether they come from a file."""
        return self.buildings is not None and self.buildings.file is not None

    def files(self) -> list[str]:
        """The input files, as the config names them."""
        parts = [
            self.buildings,
            self.users,
            self.channel,
            self.launch,
            *self.airspace.no_fly,
            *self.limits.pinned,
            self.users.region,
            *(self.gateway.at if self.gateway else ()),
        ]
        named = [getattr(part, "file", None) for part in parts]
        return [*filter(None, named), *(self.terrain.file if self.terrain else ())]
