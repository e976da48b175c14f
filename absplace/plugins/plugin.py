"""A user's function by name: `my_file.py:function` or `package.module:function`."""

import hashlib
import inspect
import random
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.util import decode_source
from pathlib import Path
from threading import Lock, RLock
from types import ModuleType
from typing import Any

import numpy as np

from absplace.errors import InfeasibleError, InputError, located, suggest
from absplace.formats.files import check_file
from absplace.plugins.neighbours import Importer, Source, imported, neighbours
from absplace.problem.problem import Problem

_NEIGHBOURS: dict[object, dict[str, ModuleType]] = {}
# The import path and the global generators are shared by all threads of a Dask worker.
_IMPORTING = RLock()


@dataclass(frozen=True)
class Plugin:
    """A function in a module. Its sources travel with it, so workers need no shared disk.

    Attributes:
        source: The text of a file; None for a module.
        beside: What it imports from its folder.
        threaded: Whether it is called by `evaluate`, not by `call`.
    """

    module: str
    function: str
    folder: str
    source: str | None
    beside: tuple[Source, ...] = ()
    threaded: bool = False

    @classmethod
    def read(cls, name: str, folder: Path, threaded: bool = False) -> "Plugin":
        """Read the sources of a function by name, and run none of them."""
        module, _, function = name.rpartition(":")
        folder, source = folder.resolve(), None
        if module.endswith(".py"):
            path = (folder / module).resolve()
            with located(path):
                check_file(path)
            module, folder = str(path), path.parent
            try:
                source = decode_source(path.read_bytes())
            except (SyntaxError, UnicodeError):
                raise InputError("this is not Python source text; save it as UTF-8") from None
        with _IMPORTING:
            try:
                beside = neighbours([module] if source is None else imported(source), folder)
            except OSError as error:
                raise InputError(f"it cannot be loaded: {error}") from None
        return cls(module, function, str(folder), source, beside, threaded)

    @classmethod
    def find(cls, name: str, folder: Path, options: Mapping[str, Any]) -> "Plugin":
        """Load a placer by name, which runs its module, and check that it takes these options."""
        with located(name):
            plugin = cls.read(name, folder)
            placer = plugin.load()
            try:
                inspect.signature(placer).bind("problem", "rng", **options)
            except (TypeError, ValueError) as error:
                raise InputError(f"it must take (problem, rng) and its options: {error}") from None
        return plugin

    @cache  # noqa: B019 (plugins are few, and a module must run only once)
    def _module(self) -> ModuleType:
        folder = Path(self.folder)
        # What a module draws as it loads must be the same in every worker.
        with _imports_from(folder, self.beside), _seeded(0), redirect_stdout(sys.stderr):
            prefix = f"absplace_beside_{_digest(repr(self).encode())}" if self.threaded else ""
            importer = Importer(self.beside, folder, prefix)
            if self.threaded:
                sys.meta_path.insert(0, importer)
            if self.source is None:
                return import_module(importer.full_name(self.module))
            module = ModuleType(f"absplace_plugin_{_digest(self.source.encode())}")
            module.__file__, sys.modules[module.__name__] = self.module, module
            vars(module)["__builtins__"] = importer.builtins
            exec(compile(self.source, self.module, "exec"), vars(module))
            return module

    def call(
        self, options: Mapping[str, Any], seed: int, problem: Problem, rng: np.random.Generator
    ) -> object:
        """Run a placer on its own copy of the options, with `np.random` and `random` seeded."""
        function = self.load()
        try:
            with _imports_from(Path(self.folder), self.beside), _seeded(seed):
                return function(problem, rng, **deepcopy(options))
        except InfeasibleError as error:  # of a problem of its own making, not of this one
            raise RuntimeError(error) from None

    def evaluate(self, *arguments: object, **options: object) -> object:
        """Call it from any thread, without the import lock: a waiting placer may hold that."""
        function = self.load()
        try:
            with _TO_STDERR:
                return function(*arguments, **options)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(describe(error)) from None

    def load(self) -> Callable[..., Any]:
        try:
            module = self._module()
        except (Exception, SystemExit) as error:
            raise InputError(f"it cannot be loaded: {describe(error)}") from None
        function: Callable[..., Any] | None = getattr(module, self.function, None)
        if not callable(function):
            names = [name for name, value in vars(module).items() if inspect.isfunction(value)]
            raise InputError(
                f"there is no function {self.function}; {suggest(self.function, names)}"
            )
        return function

    def fingerprint(self) -> str:
        """Changes when its own file is edited, or a module that it imports from beside it."""
        beside = self.beside
        if self.source is not None:
            files, own = [Path(self.module)], self.source.encode()
        else:
            code = getattr(self.load(), "__code__", None)
            homes = getattr(self._module(), "__file__", None), code and code.co_filename
            files = [Path(home) for home in homes if home]
            own = b"".join(file.read_bytes() for file in files if file.is_file())
            if files and not beside:
                beside = _beside_installed(self.module, files[0].resolve())
        others = [source for source in beside if source.text and source.path not in files]
        marks = "".join(f"\0{source.name} {_digest(source.text)}" for source in others)
        return _digest(own + marks.encode())


def _beside_installed(module: str, file: Path) -> tuple[Source, ...]:
    """The neighbours of a module on the import path. Other libraries are none of them."""
    depth = module.count(".") + (file.name == "__init__.py")
    root = file.parents[min(depth, len(file.parents) - 1)]
    library = root.name in ("site-packages", "dist-packages")
    with _IMPORTING:
        return neighbours([module], root, within=module.partition(".")[0] if library else "")


@contextmanager
def _imports_from(folder: Path, beside: tuple[Source, ...]) -> Iterator[None]:
    """Let a placer import its neighbours, unseen by a placer whose neighbours have their names."""
    own, importer = _NEIGHBOURS.setdefault((folder, beside), {}), Importer(beside, folder)
    tops = {source.name for source in beside}
    with _IMPORTING:
        # A notebook may have imported a neighbour itself, before an edit.
        hidden = {n: sys.modules.pop(n) for n in list(sys.modules) if n.partition(".")[0] in tops}
        before = set(sys.modules)
        sys.modules.update(own)
        sys.path.append(str(folder))
        sys.meta_path = [importer, *sys.meta_path]  # not in place: another thread may be reading it
        try:
            yield
        finally:
            sys.meta_path = [finder for finder in sys.meta_path if finder is not importer]
            sys.path.remove(str(folder))
            for name in set(sys.modules) - before:
                top = name.partition(".")[0]
                on_disk = any((folder / f"{top}{end}").exists() for end in ("", ".py"))
                if top not in before and (top in tops or on_disk):
                    own[name] = sys.modules.pop(name)
            sys.modules.update(hidden)


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed the global generators, and put their states back. Hold the import lock meanwhile."""
    numpy_state, state = np.random.get_state(legacy=False), random.getstate()  # noqa: NPY002
    words = np.random.SeedSequence(seed).generate_state(8)
    np.random.seed(words[:4])  # noqa: NPY002
    random.seed(words[4:].tobytes())
    try:
        yield
    finally:
        np.random.set_state(numpy_state)  # noqa: NPY002
        random.setstate(state)


class _ToStderr:
    """`redirect_stdout` for threads that overlap: the last one out puts stdout back."""

    def __init__(self) -> None:
        self._lock, self._inside, self._stdout = Lock(), 0, sys.stdout

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._stdout, sys.stdout = sys.stdout, sys.stderr
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                sys.stdout = self._stdout


_TO_STDERR = _ToStderr()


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
