"""An algorithm's options are its keyword arguments; their annotations say what is valid."""

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from math import inf
from time import monotonic
from typing import Annotated, Any, TypeAlias

from pydantic import Field, TypeAdapter, ValidationError

from absplace.errors import InputError, brief, suggest

Count: TypeAlias = Annotated[int, Field(ge=1)]
Positive: TypeAlias = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Share: TypeAlias = Annotated[float, Field(ge=0, le=1)]


def deadline(time_limit: float | None) -> float:
    """The `monotonic` time at which a limit in seconds, counted from now, runs out."""
    return inf if time_limit is None else monotonic() + time_limit


def parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """A placer's options: its parameters after the problem and the generator."""
    return dict(list(inspect.signature(function).parameters.items())[2:])


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    """Building one takes longer than a small problem does."""
    return TypeAdapter(annotation)


def validate(function: Callable[..., Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Check and convert the options for one of our own placers."""
    known, checked = parameters(function), {}
    for name, value in options.items():
        if name not in known:
            fix = suggest(name, known) if known else "it has none"
            raise InputError(f"unknown option {brief(name)}; {fix}")
        try:
            checked[name] = _adapter(known[name].annotation).validate_python(value)
        except ValidationError as error:
            rule = error.errors()[0]["msg"].replace("Input", "it")
            raise InputError(f"option {name} is {brief(value)}, but {rule}") from None
    return checked


def halfway(end: float) -> float:
    """No stage may take more than half of the time that is left."""
    return (monotonic() + end) / 2
