"""`absplace algorithms`."""

import json

from absplace.commands.console import say
from absplace.placers.options import parameters
from absplace.placers.registry import ALGORITHMS
from absplace.problem.rules import SPECIAL


def algorithms() -> None:
    """List each algorithm with its options and their defaults, as a config would write them."""
    for name, algorithm in ALGORITHMS.items():
        options = parameters(algorithm.function)
        defaults = ", ".join(f"{key}: {json.dumps(p.default)}" for key, p in options.items())
        defaults = defaults.replace('"', "") or "none"
        say(f"{name:12}{algorithm.function.__doc__}")
        say(f"{'':12}Options: {defaults}")
        if algorithm.plans:
            say(f"{'':12}Takes: {', '.join(SPECIAL[n] for n in sorted(algorithm.plans))}")
