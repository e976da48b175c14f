"""The settings of one scenario, in SI units. docs/config.md describes every key."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, model_validator

from absplace import units
from absplace.config.fields import (
    UNSET,
    Absorption,
    Coordinate,
    Count,
    Decibels,
    Frequency,
    Length,
    NotNegative,
    Positive,
    Power,
    Rate,
    Rates,
    Section,
    Share,
    Size,
    Spacing,
    Whole,
    validated,
)
from absplace.errors import InputError, brief, located, suggest

PAPERS_ABSORPTION = 3.0  # dB/m

MODELS = ("tomographic", "geometric", "free_space", "urban", "table", "learned")

Environment = Literal["suburban", "urban", "dense_urban", "highrise_urban"]
Shape = tuple[Count, Count, Count]
Spot = tuple[Coordinate, Coordinate]
Blocks = Annotated[Whole, Field(le=1000)]
LinkRate = Annotated[Rate, BeforeValidator(lambda value: "0 b/s" if value == 0 else value)]


def _one_of(section: Section, *keys: str) -> None:
    given = [key for key in keys if getattr(section, key) is not None]
    if len(given) != 1:
        fault = f"not both {' and '.join(given)}" if given else "as none is there"
        raise InputError(f"give one of {' or '.join(keys)}, {fault}")


def _needs(section: Section, key: str, condition: bool, reason: str) -> None:
    if condition and getattr(section, key) is None:
        raise InputError(f"{key} is missing; add it, {reason}")


def _unused(section: Section, reason: str, *keys: str) -> None:
    for key in keys:
        if getattr(section, key) != type(section).model_fields[key].default:
            raise InputError(f"{key} has no effect {reason}; remove it")


def _ordered(min_height: float | None, max_height: float | None) -> None:
    if max_height is not None and max_height < (min_height or 0):
        raise InputError("max_height is below min_height; change one of them")


def _as_file(value: Any) -> Any:
    """A file may be written as its name alone."""
    return {"file": value} if isinstance(value, str) else value


def _as_list(value: Any) -> Any:
    """A list may be written as its only item; a file as its name alone."""
    if isinstance(value, list) and value and all(isinstance(v, int | float) for v in value):
        return [value]
    if value is None:
        return []
    items = value if isinstance(value, list | tuple) else [value]
    return list(map(_as_file, items))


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


class RandomHeight(Section):
    """Each block's height is drawn in each trial; `rayleigh` is the scale, in metres."""

    rayleigh: Size


_LENGTH: TypeAdapter[float] = TypeAdapter(Length)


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
        _one_of(self, "blocks", "file")
        _needs(self, "height", self.blocks is not None, "in metres")
        _needs(self, "height_property", self.height_unit != "m", "as height_unit is its unit")
        if self.ground_property is not None:
            _needs(self, "height_property", True, "as the roof's level above the same datum")
            if self.height_unit == "storeys":
                raise InputError("ground_property has no effect on storeys; remove it")
        if self.file is None:
            _unused(self, "on blocks", "layer", "crs", "height_property")
            _unused(self, "on blocks", "storey_height", "default_height")
        else:
            _unused(self, "on a file (see default_height and clearance)", "height", "padding")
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
        _one_of(self, "box", "cylinder", "polygon", "file")
        if self.file is None:
            _unused(self, "without a file", "layer", "crs")
        return self


class NoFly(Outline):
    min_height: Length = 0.0
    max_height: Length | None = None
    name: str = ""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.file is not None:
            _unused(self, "on a file, which has its own", "min_height", "max_height", "name")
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
    no_fly: Annotated[tuple[NoFly, ...], BeforeValidator(_as_list)] = ()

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
    region: Annotated[Outline | None, BeforeValidator(_as_file)] = UNSET
    layer: str | None = UNSET
    crs: str | None = UNSET
    encoding: str | None = None
    min_rate: Rates | None = None
    height: Length = 0.0
    indoor: Share = 0.0
    hotspots: Hotspots | None = UNSET

    @model_validator(mode="after")
    def _check(self) -> Self:
        _needs(self, "spacing", self.region is not None, "as the metres between demand points")
        _one_of(self, "count", "file", "spacing")
        if self.count is None:
            _unused(self, "without `count`", "hotspots")
        if self.spacing is not None:
            _unused(self, "with `spacing`, which covers open ground", "indoor", "encoding")
            _unused(self, "outside `region`", "layer", "crs")
        _needs(self, "min_rate", self.file is None, "like 5 Mb/s")
        if self.file is not None:
            _unused(self, "on a file", "indoor")
        else:
            _unused(self, "without a file", "layer", "crs")
        if isinstance(self.min_rate, tuple) and len(self.min_rate) != self.count:
            raise InputError("min_rate must be one rate, or a list of as many as `count`")
        return self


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
        _one_of(self, "noise_power", "noise_figure")
        return self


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
            _unused(self, "without `shadowing`", "shadowing_distance")
        if self.model == "tomographic":
            _one_of(self, "grid", "spacing")
        _needs(self, "file", self.model in ("table", "learned"), f"for the {self.model} model")
        if self.model not in ("table", "learned"):
            _unused(self, "but with `model: table` or `model: learned`", "file")
        return self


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
        _one_of(self, "position", "file")
        if self.file is not None:
            _unused(self, "on a file, which may have such a column", "altitude")
        else:
            _unused(self, "without a file", "layer", "crs")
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
    pinned: Annotated[tuple[Pinned, ...], BeforeValidator(_as_list)] = ()
    coverage: Annotated[Share, Positive] | None = UNSET
    spare: Annotated[Whole, AfterValidator(_spare)] | None = UNSET

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fleet is not None and self.coverage is not None:
            raise InputError(
                "fleet asks for the most users and coverage for the fewest ABSs; remove one of them"
            )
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
            _one_of(self, "noise_power", "noise_figure")
        return self

    def over(self, radio: Radio) -> Radio:
        """The users' radio with these keys in place of its own."""
        own = {key: value for key, value in self if value is not None}
        if "noise_power" in own or "noise_figure" in own:
            own = {"noise_power": None, "noise_figure": None} | own
        return radio.model_copy(update=own | {"antenna": None, "channels": None})


class Gateways(Section):
    at: Annotated[tuple[Positions, ...], BeforeValidator(_as_list)]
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
        _one_of(self, "at", "file")
        if self.file is None:
            _unused(self, "without a file", "layer", "crs")
        return self


class Survey(Section):
    """The simulated measurements behind `map: estimated`."""

    links: Annotated[Count, Field(ge=20, le=10_000_000)] = 2000
    noise: Annotated[Decibels, NotNegative] = 2.0
    floor: Decibels | None = None
    regularizer: Literal["tv", "tikhonov", "l1"] = "tv"
    weight: Annotated[float, Positive] | None = None
    spacing: Spacing | None = None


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
        _needs(self, "area", blocks, "like [500, 400, 150], for the blocks to stand on")
        with located("airspace"):
            if self.channel.model == "table":
                _unused(self.airspace, "with a table, which has its sites", "grid", "spacing")
            else:
                _one_of(self.airspace, "grid", "spacing")
                _needs(self.airspace, "min_height", True, "as the lowest that an ABS may fly")
        if self.channel.model == "table":
            with located("users"):
                _unused(self.users, "with a table, which has its users", "indoor", "height")
                _unused(self.users, "with a table, which has its users", "hotspots")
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
