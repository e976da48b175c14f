"""Read a config: apply overrides, expand its sweep, and validate every point of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import ConfigDict, Field, model_validator

from absplace.config import yaml_text
from absplace.config.fields import Count, Decibels, NotNegative, Section, validated
from absplace.config.settings import Settings
from absplace.config.shipped import shipped_configs
from absplace.errors import InputError, brief, located, suggest
from absplace.formats.files import read_text

VERSION = 1
MAX_POINTS = 10_000

ConfigSource: TypeAlias = str | Path | Mapping[str, Any]
MapKind = Literal[
    "truth", "estimated", "calibrated", "free_space", "urban", "tomographic", "geometric"
]


class Entry(Section):
    """One item of `algorithms`. Any other key is an option of the algorithm."""

    model_config = ConfigDict(extra="allow")

    name: str
    label: Annotated[str, Field(min_length=1)] | None = None
    map: MapKind = "truth"
    margin: Annotated[Decibels, NotNegative] | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, raw: Any) -> Any:
        return {"name": raw} if isinstance(raw, str) else raw

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    @property
    def title(self) -> str:
        """What the rows call it."""
        return self.label or self.name


class Experiment(Section):
    """The keys of a config that say what to run, not what the world is like."""

    version: Count = VERSION
    sweep: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = Field(default_factory=dict)
    algorithms: tuple[Entry, ...] = ()
    trials: Annotated[Count, Field(le=10_000_000)] = 100
    baseline: str | None = None
    provenance: dict[str, Any] | None = None  # written by `run`, beside its results


@dataclass(frozen=True, eq=False)
class Config:
    """A validated config.

    Attributes:
        base: The settings as written; a swept key that has no value of its own takes its first.
        points: The settings at each point of the sweep; the last swept key changes fastest.
    """

    path: Path
    experiment: Experiment
    base: Settings
    points: tuple[Settings, ...]

    def resolved(self) -> dict[str, Any]:
        """The config with every default and unit spelt out; it can be loaded again."""
        experiment, dumps = self.experiment, [p.model_dump(mode="json") for p in self.points]
        sweep: dict[str, list[Any]] = {key: [] for key in experiment.sweep}
        for (key, values), dump in product(sweep.items(), dumps):
            if (value := lookup(dump, key)) not in values:
                values.append(value)
        return {
            "version": VERSION,
            **self.base.model_dump(mode="json", exclude_none=True),
            "sweep": sweep,
            "algorithms": [
                entry.model_dump(exclude_defaults=True) for entry in experiment.algorithms
            ],
            "trials": experiment.trials,
            "baseline": experiment.baseline,
        }


def load_config(source: ConfigSource, overrides: Mapping[str, Any] | None = None) -> Config:
    """Read a YAML config, or take a dict as if it were the file `config` in the working folder.

    An override replaces its dotted key whole, and ends a sweep of it.
    """
    path = Path("config" if isinstance(source, Mapping) else source)
    with located(path):
        if isinstance(source, Mapping):
            raw = _plain(source)
        elif path.name in (shipped.name for shipped in shipped_configs()) and not path.exists():
            fix = f"`absplace init {path.stem}` writes the shipped one here, as {path.name}"
            raise InputError(f"no such file; {fix}")
        else:
            raw = yaml_text.parse_yaml(read_text(path, limit=yaml_text.MAX_BYTES))
        if not isinstance(raw, dict):
            raise InputError("a config holds keys and values; `absplace init` lists examples")
        for key, value in (overrides or {}).items():
            raw = _overridden(raw, key, _plain(value))
        if isinstance(raw.get("version"), int) and raw["version"] > VERSION:
            raise InputError(f"version {raw['version']} is from a later absplace; upgrade it")
        known = [*Settings.model_fields, *Experiment.model_fields]
        for key in raw:
            if key not in known:
                raise InputError(f"{key}: unknown key; {suggest(key, known)}")
        raw = {key: value for key, value in raw.items() if value is not None}
        own = {key: raw.pop(key) for key in Experiment.model_fields if key in raw}
        experiment = validated(Experiment, own)
        base = raw
        for key, values in experiment.sweep.items():
            if key.split(".")[0] in Experiment.model_fields:
                raise InputError(
                    f"sweep: {key} cannot be swept; to compare an algorithm's options, list it "
                    "several times with a `label` each"
                )
            if lookup(base, key) is None:
                base = _with(base, key, values[0])
        return Config(path, experiment, validated(Settings, base), _expand(raw, experiment.sweep))


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """Turn `KEY=VALUE` texts, where VALUE is YAML, into overrides."""
    overrides = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        with located(f"--set {brief(assignment)}"):
            if not equals or not key.strip():
                raise InputError("write KEY=VALUE, like users.count=30")
            overrides[key.strip()] = yaml_text.parse_yaml(value)
    return overrides


def lookup(tree: Any, key: str) -> Any:
    """The value at a dotted key in nested dicts and lists, or None."""
    for part in key.split("."):
        if isinstance(tree, list | tuple):
            tree = dict(zip(map(str, range(len(tree))), tree, strict=True))
        tree = tree.get(part) if isinstance(tree, dict) else None
    return tree


def _plain(value: Any) -> Any:
    """Overrides from Python may hold paths, tuples and NumPy values."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(_plain, value))
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _with(tree: Any, key: str, value: Any, above: str = "") -> Any:
    """A copy of the tree with a dotted key replaced; aliased branches stay apart."""
    head, _, rest = key.partition(".")
    child = _with(lookup(tree, head), rest, value, f"{above}{head}.") if rest else value
    if isinstance(tree, list) and head in map(str, range(len(tree))):
        return [*tree[: int(head)], child, *tree[int(head) + 1 :]]
    if tree is not None and not isinstance(tree, dict):
        raise InputError(f"{above}{key}: {above[:-1]} has no part {head!r}; set it whole")
    return {**(tree or {}), head: child}


def _overridden(raw: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    sweep = raw["sweep"] if isinstance(raw.get("sweep"), dict) else {}
    if key.startswith("sweep."):
        return raw | {"sweep": sweep | {key.removeprefix("sweep."): value}}
    if key in sweep:
        raw = raw | {"sweep": {other: sweep[other] for other in sweep if other != key}}
    return dict(_with(raw, key, value))


def _expand(raw: dict[str, Any], sweep: Mapping[str, tuple[Any, ...]]) -> tuple[Settings, ...]:
    if (count := prod(map(len, sweep.values()))) > MAX_POINTS:
        raise InputError(f"sweep: {count:,} points are over the limit of {MAX_POINTS:,}")
    points: dict[Settings, None] = {}
    for values in product(*sweep.values()):
        tree = raw
        for key, value in zip(sweep, values, strict=True):
            tree = _with(tree, key, value)
        with located("sweep"):
            settings = validated(Settings, tree)
            if settings in points:
                raise InputError(f"{brief(list(values))} repeats an earlier point; remove it")
        points[settings] = None
    return tuple(points)
