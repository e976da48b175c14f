"""The sections that describe the scene: buildings, ground, airspace and users."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from absplace.config.fields import (
    UNSET,
    Absorption,
    Coordinate,
    Count,
    Decibels,
    Length,
    NotNegative,
    Rates,
    Section,
    Shape,
    Share,
    Size,
    Spacing,
    Spot,
    Whole,
    validated,
)
from absplace.config.rules import as_file, as_list, needs, one_of, unused
from absplace.errors import InputError

PAPERS_ABSORPTION = 3.0  # dB/m
Blocks = Annotated[Whole, Field(le=1000)]
_LENGTH: TypeAdapter[float] = TypeAdapter(Length)


class RandomHeight(Section):
    """Each block's height is drawn in each trial; `rayleigh` is the scale, in metres."""

    rayleigh: Size


def _height(value: Any) -> Any:
    """Choose the form first: a union would complain of both."""
    if isinstance(value, dict | RandomHeight):
        return validated(RandomHeight, value)
    return None if value is None else _LENGTH.validate_python(value)


class Buildings(Section):
    blocks: tuple[Blocks, Blocks] | None = None
    height: Annotated[float | RandomHeight | None, BeforeValidator(_height)] = None
    padding: Length = 0.0
    absorption: Absorption = PAPERS_ABSORPTION
    entry_loss: Annotated[Decibels, NotNegative] | None = UNSET
    file: str | None = None
    layer: str | None = UNSET
    crs: str | None = None
    height_property: str | None = None
    ground_property: str | None = UNSET
    height_unit: Literal["m", "ft", "storeys"] = "m"
    storey_height: Size = 3.0
    default_height: Size | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "blocks", "file")
        needs(self, "height", self.blocks is not None, "in metres")
        needs(self, "height_property", self.height_unit != "m", "as height_unit is its unit")
        if self.ground_property is not None:
            needs(self, "height_property", True, "as the roof's level above the same datum")
            if self.height_unit == "storeys":
                raise InputError("ground_property has no effect on storeys; remove it")
        if self.file is None:
            unused(self, "on blocks", "layer", "crs", "height_property")
            unused(self, "on blocks", "storey_height", "default_height")
        else:
            unused(self, "on a file (see default_height and clearance)", "height", "padding")
        return self


class Terrain(Section):
    file: Annotated[
        tuple[str, ...],
        BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
        Field(min_length=1),
    ]
    crs: str | None = None
    unit: Literal["m", "ft"] | None = None


class Outline(Section):
    """Some ground: a shape in the scene's metres, or a file of shapes."""

    box: tuple[Coordinate, Coordinate, Coordinate, Coordinate] | None = None
    cylinder: tuple[Coordinate, Coordinate, Size] | None = None
    polygon: Annotated[tuple[Spot, ...], Field(min_length=3)] | None = None
    file: str | None = None
    layer: str | None = UNSET
    crs: str | None = UNSET

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        one_of(self, "box", "cylinder", "polygon", "file")
        if self.file is None:
            unused(self, "without a file", "layer", "crs")
        return self


def _ordered(min_height: float | None, max_height: float | None) -> None:
    if max_height is not None and max_height < (min_height or 0):
        raise InputError("max_height is below min_height; change one of them")


class NoFly(Outline):
    min_height: Length = 0.0
    max_height: Length | None = None
    name: str = ""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.file is not None:
            unused(self, "on a file, which has its own", "min_height", "max_height", "name")
        _ordered(self.min_height, self.max_height)
        return self


class Airspace(Section):
    grid: Shape | None = None
    spacing: Spacing | None = None
    min_height: Length | None = None
    max_height: Length | None = None
    clearance: Length | None = None
    ground_elevation: Coordinate | None = None
    close_unrestricted: bool | None = UNSET
    no_fly: Annotated[tuple[NoFly, ...], BeforeValidator(as_list)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ordered(self.min_height, self.max_height)
        return self


class Hotspots(Section):
    count: Annotated[Count, Field(le=1_000_000)]
    spread: Size


class Users(Section):
    count: Annotated[Count, Field(le=10_000_000)] | None = None
    file: str | None = None
    spacing: Size | None = UNSET
    region: Annotated[Outline | None, BeforeValidator(as_file)] = UNSET
    layer: str | None = UNSET
    crs: str | None = UNSET
    encoding: str | None = None
    min_rate: Rates | None = None
    height: Length = 0.0
    indoor: Share = 0.0
    hotspots: Hotspots | None = UNSET

    @model_validator(mode="after")
    def _check(self) -> Self:
        needs(self, "spacing", self.region is not None, "as the metres between demand points")
        one_of(self, "count", "file", "spacing")
        if self.count is None:
            unused(self, "without `count`", "hotspots")
        if self.spacing is not None:
            unused(self, "with `spacing`, which covers open ground", "indoor", "encoding")
            unused(self, "outside `region`", "layer", "crs")
        needs(self, "min_rate", self.file is None, "like 5 Mb/s")
        if self.file is not None:
            unused(self, "on a file", "indoor")
        else:
            unused(self, "without a file", "layer", "crs")
        if isinstance(self.min_rate, tuple) and len(self.min_rate) != self.count:
            raise InputError("min_rate must be one rate, or a list of as many as `count`")
        return self
