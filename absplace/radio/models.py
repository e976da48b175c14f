"""The channel models that need nothing but a frequency, by name."""

from collections.abc import Callable

from absplace.radio.channel import Channel
from absplace.radio.free_space import FreeSpace
from absplace.radio.urban import AverageUrban

MODELS: dict[str, Callable[[float], Channel]] = {"free_space": FreeSpace, "urban": AverageUrban}
