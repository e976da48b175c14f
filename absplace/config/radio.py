"""The sections that describe the links: radios, the channel and its survey."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from absplace import units
from absplace.config.fields import (
    UNSET,
    Count,
    Decibels,
    Frequency,
    NotNegative,
    Positive,
    Power,
    Rate,
    Section,
    Shape,
    Size,
    Spacing,
)
from absplace.config.rules import needs, one_of, unused
from absplace.errors import InputError, brief, suggest

MODELS = ("tomographic", "geometric", "free_space", "urban", "table", "learned")
Environment = Literal["suburban", "urban", "dense_urban", "highrise_urban"]
LinkRate = Annotated[Rate, BeforeValidator(lambda value: "0 b/s" if value == 0 else value)]


class Antenna(Section):
    gain: Annotated[float, BeforeValidator(units.ANTENNA_GAIN.parse), Field(ge=-100, le=100)]
    beamwidth: Annotated[float, BeforeValidator(units.DEGREES.parse), Field(ge=1, le=360)]


class Radio(Section):
    frequency: Frequency
    bandwidth: Frequency
    tx_power: Power
    noise_power: Power | None = None
    noise_figure: Annotated[Decibels, NotNegative] | None = UNSET
    antenna: Antenna | None = UNSET
    channels: Annotated[Count, Field(le=1000)] | None = UNSET
    min_link_rate: LinkRate = 0.0
    margin: Annotated[Decibels, NotNegative] = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        one_of(self, "noise_power", "noise_figure")
        return self


class HopRadio(Section):
    """Where the radio of the hops differs from the users'."""

    frequency: Frequency | None = UNSET
    bandwidth: Frequency | None = UNSET
    tx_power: Power | None = UNSET
    noise_power: Power | None = UNSET
    noise_figure: Annotated[Decibels, NotNegative] | None = UNSET
    min_link_rate: LinkRate | None = UNSET
    margin: Annotated[Decibels, NotNegative] | None = UNSET

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.noise_power is not None:
            one_of(self, "noise_power", "noise_figure")
        return self

    def over(self, radio: Radio) -> Radio:
        """The users' radio with these keys in place of its own."""
        own = {key: value for key, value in self if value is not None}
        if "noise_power" in own or "noise_figure" in own:
            own = {"noise_power": None, "noise_figure": None} | own
        return radio.model_copy(update=own | {"antenna": None, "channels": None})


def _model(name: str) -> str:
    """One of ours, or a user's function."""
    module, _, function = name.rpartition(":")
    if name in MODELS or (module and function.isidentifier()):
        return name
    if name.endswith((".py", ":")):
        raise InputError(f"name the function too, like {name.rstrip(':')}:gain_db")
    raise InputError(
        f"{brief(name)} is no model, nor like my_channel.py:gain_db; {suggest(name, MODELS)}"
    )


class Channel(Section):
    model: Annotated[str, AfterValidator(_model)] = "tomographic"
    grid: Shape | None = None
    spacing: Spacing | None = None
    file: str | None = None
    environment: Environment | None = UNSET
    shadowing: Annotated[Decibels, Field(ge=0, le=100)] | None = UNSET
    shadowing_distance: Annotated[Size, Field(ge=0.001)] | None = UNSET

    @property
    def is_custom(self) -> bool:
        """Whether `model` names a user's function."""
        return self.model not in MODELS

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shadowing is None:
            unused(self, "without `shadowing`", "shadowing_distance")
        if self.model == "tomographic":
            one_of(self, "grid", "spacing")
        needs(self, "file", self.model in ("table", "learned"), f"for the {self.model} model")
        if self.model not in ("table", "learned"):
            unused(self, "but with `model: table` or `model: learned`", "file")
        return self


class Survey(Section):
    """The simulated measurements behind `map: estimated`."""

    links: Annotated[Count, Field(ge=20, le=10_000_000)] = 2000
    noise: Annotated[Decibels, NotNegative] = 2.0
    floor: Decibels | None = None
    regularizer: Literal["tv", "tikhonov", "l1"] = "tv"
    weight: Annotated[float, Positive] | None = None
    spacing: Spacing | None = None
