"""`absplace algorithms`."""

import json

from absplace.commands.console import say
from absplace.placers.options import parameters
from absplace.placers.registry import ALGORITHMS


def algorithms() -> None:
    """List each algorithm with its options and their defaults, as a config would write them."""
    for name, algorithm in ALGORITHMS.items():
        options = parameters(algorithm.function)
        defaults = ", ".join(f"{key}: {json.dumps(p.default)}" for key, p in options.items())
        say(f"{name:12}{algorithm.function.__doc__}")
        say(f"{'':12}Options: {defaults.replace(chr(34), '') or 'none'}")
        if algorithm.fleet:
            say(f"{'':12}Can plan a fixed fleet.")
    say("\nYour own: FILE.py:FUNCTION or MODULE:FUNCTION, from (problem, rng) to site indices.")
