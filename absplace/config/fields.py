"""The types of settings, and pydantic's complaints put in plain words."""

from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, ValidationError

from absplace import units
from absplace.errors import InputError, brief, suggest


class Section(BaseModel):
    """A frozen group of settings that takes no unknown key."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _written_in(unit: str) -> PlainSerializer:
    """Stored configs keep the unit. Twelve digits make 20 dBm and 100 mW the same setting."""

    def write(value: Any) -> Any:
        return list(map(write, value)) if isinstance(value, tuple) else f"{value:.12g} {unit}"

    return PlainSerializer(write, when_used="json")


def _rates(value: Any) -> float | tuple[float, ...]:
    """One rate, or one for each user."""
    several = isinstance(value, list | tuple)
    rates = tuple(map(units.RATE.parse, value if several else [value]))
    if min(rates, default=0) <= 0:
        raise InputError(f"{brief(value)} will not do: a rate must be more than 0")
    return rates if several else rates[0]


def _whole(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(f"{value} is not a whole number")
    return value


# For keys newer than version 1. Stored rows are found by their settings' text, which must not grow.
UNSET: Any = Field(default=None, exclude_if=lambda value: value is None)

Positive, NotNegative = Field(gt=0), Field(ge=0)
Whole = Annotated[int, BeforeValidator(_whole), Field(ge=0, lt=2**63)]
Count = Annotated[Whole, Field(ge=1)]
Coordinate = Annotated[float, BeforeValidator(units.LENGTH.parse), Field(ge=-1e8, le=1e8)]
Length = Annotated[Coordinate, NotNegative]
Size = Annotated[Coordinate, Positive]
Rate = Annotated[float, BeforeValidator(units.RATE.parse), NotNegative, _written_in("b/s")]
Rates = Annotated[float | tuple[float, ...], BeforeValidator(_rates), _written_in("b/s")]
Frequency = Annotated[float, BeforeValidator(units.FREQUENCY.parse), Positive, _written_in("Hz")]
Power = Annotated[float, BeforeValidator(units.POWER.parse), Positive, _written_in("W")]
Decibels = Annotated[float, BeforeValidator(units.DECIBELS.parse), Field(ge=-1000, le=1000)]
Absorption = Annotated[float, BeforeValidator(units.ABSORPTION.parse), NotNegative]
Share = Annotated[float, BeforeValidator(units.SHARE.parse), Field(ge=0, le=1)]
Shape = tuple[Count, Count, Count]
Spot = tuple[Coordinate, Coordinate]
Spacing = Annotated[
    tuple[Size, Size, Size],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value] * 3),
]

Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], raw: Any) -> Model:
    """Build a model, or name the first bad key and its fix."""
    try:
        return model.model_validate(raw)
    except ValidationError as failure:
        errors = failure.errors()
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    error = min(errors, key=lambda e: e["type"] not in ("extra_forbidden", "invalid_key"))
    path, value, kind = error["loc"], error["input"], error["type"]
    if kind in ("extra_forbidden", "invalid_key"):
        fault = f"unknown key; {suggest(path[-1], _keys_at(model, path[:-1]))}"
    elif kind == "missing" and isinstance(path[-1], int):
        path, fault = path[:-1], f"{brief(value)} has too few values; add more"
    elif kind == "missing":
        fault = "this key is missing; add it"
    elif kind == "value_error":
        fault = str(error["ctx"]["error"])
    elif kind == "model_type":
        fault = f"{brief(value)} should be keys with values: {', '.join(_keys_at(model, path))}"
    else:
        rule = error["msg"].replace("Input ", "it ").replace("Tuple ", "it ")
        rule = rule.replace("valid tuple", "list in [brackets]").replace(" after validation", "")
        fault = f"{brief(value)} will not do: {rule}"
    key = ".".join(map(str, path))
    raise InputError(f"{key}: {fault}" if key else fault)


def _keys_at(model: type[BaseModel], path: tuple[int | str, ...]) -> list[str]:
    for key in path:
        if isinstance(key, str):
            model = _model_in(model.model_fields[key].annotation) or model
    return list(model.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
