"""The sections that describe the operation: its limits, gateways and launch point."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from absplace import units
from absplace.config.fields import (
    UNSET,
    Coordinate,
    Count,
    Length,
    Positive,
    Rate,
    Section,
    Share,
    Spot,
    Whole,
)
from absplace.config.radio import HopRadio
from absplace.config.rules import as_list, one_of, unused
from absplace.errors import InputError


class Positions(Section):
    """One position, or a file of them."""

    position: tuple[Coordinate, Coordinate, Length] | None = None
    file: str | None = None
    layer: str | None = UNSET
    crs: str | None = UNSET
    altitude: Coordinate | None = UNSET

    @model_validator(mode="before")
    @classmethod
    def _bare_position(cls, raw: Any) -> Any:
        if isinstance(raw, dict) and "altitude" in raw and isinstance(raw.get("position"), list):
            if any(raw["position"][2:]):
                raise InputError("give z or altitude, not both: the position is then [x, y]")
            return raw | {"position": [*raw["position"][:2], 0]}
        return {"position": raw} if isinstance(raw, list) else raw

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "position", "file")
        if self.file is not None:
            unused(self, "on a file, which may have such a column", "altitude")
        else:
            unused(self, "without a file", "layer", "crs")
        return self


class Pinned(Positions):
    """ABSs that are already in the air."""

    channel: Count | None = UNSET


def _spare(value: int) -> int:
    if value > 1:
        raise InputError(f"{value} will not do: give 1, to survive the loss of any one ABS, or 0")
    return value


class Limits(Section):
    backhaul: Annotated[Rate, Positive] | None = None
    airtime: Annotated[Share, Positive] | None = UNSET
    fleet: Whole | None = None
    association: Literal["sum", "single"] = "sum"
    pinned: Annotated[tuple[Pinned, ...], BeforeValidator(as_list)] = ()
    coverage: Annotated[Share, Positive] | None = UNSET
    spare: Annotated[Whole, AfterValidator(_spare)] | None = UNSET

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fleet is not None and self.coverage is not None:
            raise InputError(
                "fleet asks for the most users and coverage for the fewest ABSs; remove one of them"
            )
        return self


class Gateways(Section):
    at: Annotated[tuple[Positions, ...], BeforeValidator(as_list)]
    max_hops: Count | None = UNSET
    radio: HopRadio | None = UNSET

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.at:
            raise InputError("at is empty; give a position, like [[0, 0, 10]], or a file")
        return self


class Launch(Section):
    """Where the drones take off, and how they fly."""

    at: Spot | None = UNSET
    file: str | None = UNSET
    layer: str | None = UNSET
    crs: str | None = UNSET
    speed: Annotated[float, BeforeValidator(units.SPEED.parse), Field(ge=0.1, le=100)] = 10.0
    hold: Annotated[float, BeforeValidator(units.DURATION.parse), Field(ge=1, le=65_535)] = 600.0

    @model_validator(mode="before")
    @classmethod
    def _other_forms(cls, raw: Any) -> Any:
        """As a gateway's `at` may be written."""
        if isinstance(raw, list):
            raw = {"at": raw}
        if isinstance(raw, dict) and isinstance(raw.get("at"), dict):
            return raw | {"at": None} | raw["at"]
        if isinstance(raw, dict) and isinstance(raw.get("at"), list) and len(raw["at"]) == 3:
            if raw["at"][2] != 0:
                raise InputError("at is on the ground; give [x, y] alone")
            return raw | {"at": raw["at"][:2]}
        return raw

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "at", "file")
        if self.file is None:
            unused(self, "without a file", "layer", "crs")
        return self
