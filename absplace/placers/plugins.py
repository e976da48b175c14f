"""Users' own placers: `my_placer.py:place` or `package.module:function`."""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.util import decode_source
from pathlib import Path
from threading import RLock
from types import ModuleType
from typing import Any

import numpy as np

from absplace.errors import InfeasibleError, InputError, located, suggest
from absplace.formats.files import check_file
from absplace.placers.registry import Placer
from absplace.problem.problem import Problem

_NEIGHBOURS: dict[Path, dict[str, ModuleType]] = {}
_IMPORTING = RLock()  # the import path is shared by all threads of a Dask worker


@dataclass(frozen=True)
class Plugin:
    """A function in a module. A file's `source` travels with it, so workers need no shared disk."""

    module: str
    function: str
    folder: str
    source: str | None

    @classmethod
    def find(cls, name: str, folder: Path, options: Mapping[str, Any]) -> "Plugin":
        """Load a placer by name, which runs its module, and check that it takes these options."""
        module, _, function = name.rpartition(":")
        with located(name):
            source = None
            if module.endswith(".py"):
                path = (folder / module).resolve()
                check_file(path)
                module, folder = str(path), path.parent
                try:
                    source = decode_source(path.read_bytes())
                except (SyntaxError, UnicodeError):
                    raise InputError("this is not Python source text; save it as UTF-8") from None
            plugin = cls(module, function, str(folder.resolve()), source)
            placer = plugin.load()
            try:
                inspect.signature(placer).bind("problem", "rng", **options)
            except (TypeError, ValueError) as error:
                raise InputError(f"it must take (problem, rng) and its options: {error}") from None
        return plugin

    @cache  # noqa: B019 (plugins are few, and a module must run only once)
    def _module(self) -> ModuleType:
        with _imports_from(Path(self.folder)), redirect_stdout(sys.stderr):
            if self.source is None:
                return import_module(self.module)
            module = ModuleType(f"absplace_plugin_{_digest(self.source.encode())}")
            module.__file__, sys.modules[module.__name__] = self.module, module
            exec(compile(self.source, self.module, "exec"), vars(module))
            return module

    def call(
        self, options: Mapping[str, Any], problem: Problem, rng: np.random.Generator
    ) -> object:
        """Run the placer on its own copy of the options."""
        function = self.load()
        try:
            with _imports_from(Path(self.folder)):
                return function(problem, rng, **deepcopy(options))
        except InfeasibleError as error:  # of a problem of its own making, not of this one
            raise RuntimeError(error) from None

    def load(self) -> Placer:
        try:
            module = self._module()
        except (Exception, SystemExit) as error:
            raise InputError(f"it cannot be loaded: {describe(error)}") from None
        function: Placer | None = getattr(module, self.function, None)
        if not callable(function):
            names = [name for name, value in vars(module).items() if inspect.isfunction(value)]
            raise InputError(
                f"there is no function {self.function}; {suggest(self.function, names)}"
            )
        return function

    def fingerprint(self) -> str:
        """Changes when the placer's own file is edited."""
        if self.source is not None:
            return _digest(self.source.encode())
        code = getattr(self.load(), "__code__", None)
        homes = getattr(self._module(), "__file__", None), code and code.co_filename
        files = [Path(home) for home in homes if home]
        return _digest(b"".join(file.read_bytes() for file in files if file.is_file()))


@contextmanager
def _imports_from(folder: Path) -> Iterator[None]:
    """Let a placer import its neighbours, unseen by a placer whose neighbours have their names."""
    own = _NEIGHBOURS.setdefault(folder, {})
    with _IMPORTING:
        before = set(sys.modules)
        sys.modules.update(own)
        sys.path.append(str(folder))
        try:
            yield
        finally:
            sys.path.remove(str(folder))
            for name in set(sys.modules) - before:
                top = name.partition(".")[0]
                if top not in before and any(
                    (folder / f"{top}{end}").exists() for end in ("", ".py")
                ):
                    own[name] = sys.modules.pop(name)


def describe(error: BaseException) -> str:
    """An exception on one line, with the place where it was raised."""
    if isinstance(error, InputError):
        return str(error)
    frames, ours = traceback.extract_tb(error.__traceback__), Path(__file__).parents[1]
    theirs = [frame for frame in frames if ours not in Path(frame.filename).parents]
    frame = theirs[0] if theirs else frames[-1]
    place = f" ({Path(frame.filename).name}, line {frame.lineno})"
    if isinstance(error, SyntaxError | ImportError):
        place = ""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}{place}"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
