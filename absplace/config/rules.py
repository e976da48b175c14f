"""Which keys of a section go together, and the short forms that a value may take."""

from typing import Any

from absplace.config.fields import (
    Section,
)
from absplace.errors import InputError


def one_of(section: Section, *keys: str) -> None:
    given = [key for key in keys if getattr(section, key) is not None]
    if len(given) != 1:
        fault = f"not both {' and '.join(given)}" if given else "as none is there"
        raise InputError(f"give one of {' or '.join(keys)}, {fault}")


def needs(section: Section, key: str, condition: bool, reason: str) -> None:
    if condition and getattr(section, key) is None:
        raise InputError(f"{key} is missing; add it, {reason}")


def unused(section: Section, reason: str, *keys: str) -> None:
    for key in keys:
        if getattr(section, key) != type(section).model_fields[key].default:
            raise InputError(f"{key} has no effect {reason}; remove it")


def as_file(value: Any) -> Any:
    """A file may be written as its name alone."""
    return {"file": value} if isinstance(value, str) else value


def as_list(value: Any) -> Any:
    """A list may be written as its only item; a file as its name alone."""
    if isinstance(value, list) and value and all(isinstance(v, int | float) for v in value):
        return [value]
    if value is None:
        return []
    items = value if isinstance(value, list | tuple) else [value]
    return list(map(as_file, items))
