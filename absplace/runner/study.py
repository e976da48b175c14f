"""A config made ready to run: its scenarios built, its algorithms found, all of it checked."""

import json
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from absplace.config.load import Config, Entry, lookup
from absplace.errors import InputError, brief, located, suggest
from absplace.formats.datasets import side_files
from absplace.formats.files import digest
from absplace.placers.check import Placement
from absplace.placers.options import parameters
from absplace.placers.problem import Problem
from absplace.placers.registry import ALGORITHMS, check_request, place
from absplace.runner.plugins import Plugin
from absplace.scenario.build import build_scenarios
from absplace.scenario.maps import SURVEYED, planning_map, survey
from absplace.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Contender:
    """An entry of `algorithms`, ready to call. `options` leaves out those at their default."""

    entry: Entry
    options: dict[str, Any]
    plugin: Plugin | None
    code: str = ""

    @classmethod
    def of(cls, entry: Entry, folder: Path, fleet: bool) -> "Contender":
        if ":" in entry.name:
            plugin = Plugin.find(entry.name, folder, entry.options)
            return cls(entry, entry.options, plugin, plugin.fingerprint())
        if entry.name.endswith(".py"):
            raise InputError(f"name the function too, like {entry.name}:place")
        options = check_request(entry.name, entry.options, fleet)
        known = parameters(ALGORITHMS[entry.name].function)
        return cls(entry, {k: v for k, v in options.items() if v != known[k].default}, None)

    def place(self, problem: Problem, scenario: Scenario, trial: int) -> Placement:
        """Run it, with the random numbers that belong to its name and this trial."""
        rng = scenario.generator(trial, f"algorithm {self.entry.name}")
        if self.plugin is None:
            return place(problem, self.entry.name, seed=rng, **self.options)
        return place(problem, partial(self.plugin.call, self.options), seed=rng)

    @property
    def spec(self) -> str:
        """All that decides its rows, but for the code of a user's placer."""
        own = self.entry.model_dump(include={"name", "map", "margin"}, exclude_defaults=True)
        return canonical(own | self.options)


@dataclass(frozen=True, eq=False)
class Point:
    """One point of a sweep: the swept keys' `values` in SI units, and its scenario."""

    values: dict[str, Any]
    scenario: Scenario


@dataclass(frozen=True, eq=False)
class Study:
    """All that a worker needs; it reads no file. `inputs` holds each input file's fingerprint."""

    config: Config
    points: tuple[Point, ...]
    contenders: tuple[Contender, ...]
    inputs: dict[str, str]

    @property
    def titles(self) -> list[str]:
        return [contender.entry.title for contender in self.contenders]


def prepare(config: Config) -> Study:
    """Build and check everything, so that bad input stops a run before it starts."""
    experiment, folder = config.experiment, config.path.parent
    with located(config.path):
        with located("algorithms"):
            contenders = _contenders(config)
        titles = [entry.title for entry in experiment.algorithms]
        if experiment.baseline not in (None, *titles):
            fix = suggest(experiment.baseline, titles)
            raise InputError(f"baseline: {brief(experiment.baseline)} is not listed; {fix}")
        scenarios = build_scenarios(config.points, folder)
        for scenario in scenarios:
            scenario.check()
            for kind in {entry.map for entry in experiment.algorithms}:
                if kind in SURVEYED:
                    survey(scenario, 0)
                if kind != "estimated":  # the workers then get its voxels ready made
                    planning_map(scenario, kind, 0)
    points = []
    for scenario in scenarios:
        dump = scenario.settings.model_dump()
        points.append(
            Point({key: _cell(key, lookup(dump, key)) for key in experiment.sweep}, scenario)
        )
    files = dict.fromkeys(file for settings in config.points for file in settings.files())
    inputs = {file: digest(folder / file, *side_files(folder / file)) for file in files}
    return Study(config, tuple(points), contenders, inputs)


def canonical(value: Any) -> str:
    """One text for equal values."""
    return json.dumps(value, sort_keys=True, default=str, ensure_ascii=False)


def _contenders(config: Config) -> tuple[Contender, ...]:
    entries = config.experiment.algorithms
    if not entries:
        raise InputError("list at least one, like [admm, exact]; `absplace algorithms` names them")
    title, count = Counter(entry.title for entry in entries).most_common(1)[0]
    if count > 1:
        raise InputError(f"{brief(title)} is listed twice; give one of them a `label`")
    fleet = any(settings.limits.fleet is not None for settings in config.points)
    return tuple(Contender.of(entry, config.path.parent, fleet) for entry in entries)


def _cell(key: str, value: Any) -> Any:
    """A swept value as it stands in a table."""
    if isinstance(value, tuple) and key.endswith("spacing") and len(set(value)) == 1:
        value = value[0]
    if isinstance(value, dict):  # a whole section
        value = {name: part for name, part in value.items() if part not in (None, ())}
    if isinstance(value, float):
        return float(f"{value:.12g}")
    return value if isinstance(value, int | str) else canonical(value)
