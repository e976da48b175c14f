"""The errors that users see, and helpers that word them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from importlib.util import find_spec

_EXTRAS = {"geo": ("shapely", "pyproj"), "report": ("plotly",), "cluster": ("distributed",)}


class InputError(ValueError):
    """Bad input. The message names the cause and the fix."""


class InfeasibleError(Exception):
    """It is proved that no placement exists.

    Attributes:
        users: Indices of the users who cannot be served.
        best_rates: The most that each of them could get, in b/s.
    """

    def __init__(
        self, message: str, users: Sequence[int] = (), best_rates: Sequence[float] = ()
    ) -> None:
        super().__init__(message)
        self.users = tuple(users)
        self.best_rates = tuple(best_rates)


@contextmanager
def located(where: object) -> Iterator[None]:
    """Put a file name or key in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def suggest(word: object, choices: Iterable[str]) -> str:
    """Word the fix for an unknown name: the closest choice, or else all of them."""
    names = list(choices)
    close = get_close_matches(str(word).lower(), names, n=1)
    return f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(names)}"


def brief(value: object, length: int = 60) -> str:
    """Quote a user's value on one short line."""
    text = repr(value)
    return text if len(text) <= length else text[: length - 3] + "..."


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join the first few items, and count the others."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def require_extra(extra: str, purpose: str, *also: str) -> None:
    """Refuse, with the install command, if an extra's core or one of these modules is missing."""
    if not all(find_spec(module) for module in (*_EXTRAS[extra], *also)):
        raise InputError(
            f"{purpose} needs the '{extra}' extra: run `pip install \"absplace[{extra}]\"`"
        )


def printable(text: str) -> str:
    """Blank out control characters, so that a name from a file cannot steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)
