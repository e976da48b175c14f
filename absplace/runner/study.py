"""A config made ready to run: its scenarios built, its algorithms found, all of it checked."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from uuid import uuid4

from absplace.config.load import Config, lookup
from absplace.config.settings import Settings
from absplace.errors import InputError, brief, located, suggest
from absplace.formats.datasets import side_files
from absplace.formats.files import digest
from absplace.problem.rules import special_limits
from absplace.scenario.algorithms import ConfiguredPlacer, canonical
from absplace.scenario.build import build_scenarios
from absplace.scenario.maps import SURVEYED, planning_map, survey
from absplace.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Point:
    """One point of a sweep: the swept keys' `values` in SI units, and its scenario."""

    values: dict[str, Any]
    scenario: Scenario


@dataclass(frozen=True, eq=False)
class Study:
    """All that a worker needs; it reads no file.

    Attributes:
        inputs: Each input file's fingerprint.
        key: Under which workers keep it.
    """

    config: Config
    points: tuple[Point, ...]
    algorithms: tuple[ConfiguredPlacer, ...]
    inputs: dict[str, str]
    key: str = field(default_factory=lambda: f"absplace-{uuid4().hex}")

    @property
    def has_own_code(self) -> bool:
        """Whether it runs a user's placer or channel, which could crash its process."""
        channels = (":" in settings.channel.model for settings in self.config.points)
        return any(configured.plugin for configured in self.algorithms) or any(channels)

    @property
    def titles(self) -> list[str]:
        return [configured.entry.title for configured in self.algorithms]


def prepare(config: Config) -> Study:
    """Build and check everything, so that bad input stops a run before it starts."""
    experiment, folder = config.experiment, config.path.parent
    with located(config.path):
        with located("algorithms"):
            algorithms = _algorithms(config)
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
    points = tuple(Point(swept_values(s.settings, experiment.sweep), s) for s in scenarios)
    files = dict.fromkeys(file for settings in config.points for file in settings.files())
    inputs = {file: file_fingerprint(folder / file) for file in files}
    for scenario in scenarios:
        if code := scenario.channel_code:
            inputs[scenario.settings.channel.model] = code
    return Study(config, points, algorithms, inputs)


def swept_values(settings: Settings, keys: Iterable[str]) -> dict[str, Any]:
    """A point's values, as they stand in the tables."""
    dump = settings.model_dump()
    return {key: _cell(key, lookup(dump, key)) for key in keys}


def file_fingerprint(path: Path) -> str:
    return digest(path, *side_files(path))


def _algorithms(config: Config) -> tuple[ConfiguredPlacer, ...]:
    entries = config.experiment.algorithms
    if not entries:
        raise InputError("list at least one, like [admm, exact]; `absplace algorithms` names them")
    title, count = Counter(entry.title for entry in entries).most_common(1)[0]
    if count > 1:
        raise InputError(f"{brief(title)} is listed twice; give one of them a `label`")
    # An algorithm may take two limits, but not both at one point.
    mixes = dict.fromkeys(special_limits(p, p.limits, p.radio) for p in config.points)
    checked = [
        tuple(ConfiguredPlacer.of(entry, config.path.parent, limits) for entry in entries)
        for limits in mixes
    ]
    return checked[0]


def _cell(key: str, value: Any) -> Any:
    """A swept value as it stands in a table."""
    if isinstance(value, tuple) and key.endswith("spacing") and len(set(value)) == 1:
        value = value[0]
    if isinstance(value, dict):  # a whole section
        value = {name: part for name, part in value.items() if part not in (None, ())}
    if isinstance(value, float):
        return float(f"{value:.12g}")
    return value if isinstance(value, int | str) else canonical(value)
