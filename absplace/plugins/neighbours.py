"""The modules that a user's file imports from beside it: found, and imported from their text."""

import ast
import builtins
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple


class Source(NamedTuple):
    """A module's dotted name, its file and its bytes. A bare folder has an empty `__init__.py`."""

    name: str
    path: Path
    text: bytes

    @property
    def is_package(self) -> bool:
        return self.path.name == "__init__.py"


def imported(text: str | bytes, package: str = "") -> Iterator[str]:
    """Every dotted name that a module of this package may import, also within its functions."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):  # importing it will say so
        return
    for node in ast.walk(tree):
        match node:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module, names, level):
                with suppress(ImportError):
                    base = resolve_name("." * level + (module or ""), package)
                    yield from (f"{base}.{alias.name}" for alias in names)
            case ast.Call(
                ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"),
                [ast.Constant(str(name)), *_],
            ):
                with suppress(ImportError):
                    yield resolve_name(name, package)


def neighbours(names: Iterable[str], folder: Path, within: str = "") -> tuple[Source, ...]:
    """The folder's modules that these names lead to, directly or not; or one package's alone."""
    found: dict[str, Source | None] = {}
    waiting = list(names)
    while waiting:
        parts = waiting.pop().split(".")
        if within not in ("", parts[0]):
            continue
        for depth in range(1, len(parts) + 1):
            name = ".".join(parts[:depth])
            if parts[depth - 1] == "*":  # a package's `__all__` may name any of its modules
                files = folder.joinpath(*parts[:-1]).glob("*.py")
                waiting += [name[:-1] + file.stem for file in files if file.stem.isidentifier()]
                break
            if name not in found:
                source = found[name] = _read(name, folder)
                if source is not None:
                    package = name if source.is_package else name.rpartition(".")[0]
                    waiting += imported(source.text, package)
            if (source := found[name]) is None or not source.is_package:
                break
    return tuple(sorted(filter(None, found.values())))


def _read(name: str, folder: Path) -> Source | None:
    stem = folder.joinpath(*name.split("."))
    files = [file for file in (stem / "__init__.py", Path(f"{stem}.py")) if file.is_file()]
    if not name or not (files or stem.is_dir()):
        return None
    if "." not in name and _is_installed(name, folder):
        return None
    if not files:
        return Source(name, stem / "__init__.py", b"")
    return Source(name, files[0], files[0].read_bytes())


def _is_installed(name: str, folder: Path) -> bool:
    """The folder is last on the import path, so any other module of that name comes first."""
    if name in ("absplace", "__main__"):
        return True
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return True
    if spec is None:
        return False
    if spec.origin in ("built-in", "frozen"):
        return True
    homes = spec.submodule_search_locations or [spec.origin or name]
    return all(Path(home).parent.resolve() != folder for home in homes)


class Importer(MetaPathFinder, Loader):
    """Serves modules from their text, so a worker runs the very code that was fingerprinted.

    With a `prefix`, they live in a package of that name, and only code that runs with `builtins`
    sees them by their own names. That changes nothing shared, and so needs no lock.
    """

    def __init__(self, sources: Sequence[Source], folder: Path, prefix: str = "") -> None:
        self._folder, self._prefix = folder, f"{prefix}." if prefix else ""
        self._sources = {self._prefix + source.name: source for source in sources}
        self.builtins = vars(builtins)
        if prefix:
            self._sources[prefix] = Source("", folder / "__init__.py", b"")
            self.builtins = self.builtins | {"__import__": self._import}

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if (source := self._sources.get(name)) is None:
            return None
        spec = ModuleSpec(name, self, origin=str(source.path))
        spec.has_location = True
        if source.is_package:
            spec.submodule_search_locations = [str(source.path.parent)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source = self._sources[module.__name__]
        vars(module)["__builtins__"] = self.builtins
        exec(compile(source.text, source.path, "exec"), vars(module))

    def full_name(self, name: str) -> str:
        """The name under which a module is imported."""
        own = self._prefix + name.partition(".")[0] in self._sources
        return self._prefix + name if own else name

    def _import(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> ModuleType:
        top = name.partition(".")[0]
        if level or self.full_name(name) == name:
            try:
                return builtins.__import__(name, globals, locals, fromlist, level)
            except ModuleNotFoundError:  # a compiled neighbour has no text, but is on the disk
                if level or not PathFinder.find_spec(top, [str(self._folder)]):
                    raise
        module = builtins.__import__(self._prefix + name, globals, locals, fromlist)
        return module if fromlist else sys.modules[self._prefix + top]
