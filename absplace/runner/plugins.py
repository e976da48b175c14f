"""Users' own placers: `my_placer.py:place` or `package.module:function`."""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from absplace.errors import InputError, located, suggest
from absplace.formats.files import check_file
from absplace.placers.registry import Placer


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
                try:
                    module, folder, source = (
                        str(path),
                        path.parent,
                        decode_source(path.read_bytes()),
                    )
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
        if self.folder not in sys.path:
            sys.path.append(self.folder)
        if self.source is None:
            return import_module(self.module)
        module = ModuleType(f"absplace_plugin_{_digest(self.source.encode())}")
        module.__file__, sys.modules[module.__name__] = self.module, module
        exec(compile(self.source, self.module, "exec"), vars(module))
        return module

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
        homes = (self._module(), inspect.getmodule(self.load()))
        files = [Path(file) for home in homes if (file := getattr(home, "__file__", None))]
        return _digest(b"".join(file.read_bytes() for file in files if file.is_file()))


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
