"""From an entry of `algorithms` to something that places."""

import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from absplace.config.load import Entry
from absplace.errors import InputError
from absplace.placers.options import parameters
from absplace.placers.registry import ALGORITHMS, check_request, place
from absplace.plugins.plugin import Plugin
from absplace.problem.placement import Placement
from absplace.problem.problem import Problem
from absplace.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class ConfiguredPlacer:
    """An entry of `algorithms`, ready to call. `options` leaves out those at their default."""

    entry: Entry
    options: dict[str, Any]
    plugin: Plugin | None
    code: str = ""

    @classmethod
    def of(cls, entry: Entry, folder: Path, limits: frozenset[str]) -> "ConfiguredPlacer":
        if ":" in entry.name:
            plugin = Plugin.find(entry.name, folder, entry.options)
            return cls(entry, entry.options, plugin, plugin.fingerprint())
        if entry.name.endswith(".py"):
            raise InputError(f"name the function too, like {entry.name}:place")
        options = check_request(entry.name, entry.options, limits)
        known = parameters(ALGORITHMS[entry.name].function)
        return cls(entry, {k: v for k, v in options.items() if v != known[k].default}, None)

    def place(self, problem: Problem, scenario: Scenario, trial: int) -> Placement:
        """Run it, with the random numbers that belong to its name and this trial."""
        rng = scenario.generator(trial, f"algorithm {self.entry.name}")
        if self.plugin is None:
            return place(problem, self.entry.name, seed=rng, **self.options)
        seed = int(scenario.generator(trial, f"globals {self.entry.name}").integers(2**63))
        return place(problem, partial(self.plugin.call, self.options, seed), seed=rng)

    @property
    def spec(self) -> str:
        """All that decides its rows, but for the code of a user's placer."""
        own = self.entry.model_dump(include={"name", "map", "margin"}, exclude_defaults=True)
        return canonical(own | self.options)


def canonical(value: Any) -> str:
    """One text for equal values."""
    return json.dumps(value, sort_keys=True, default=str, ensure_ascii=False)
