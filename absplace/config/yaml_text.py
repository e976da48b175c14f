"""YAML without its traps: `5e6` is a number, `no` is text, and a repeated key is an error."""

import re
from typing import Any

import yaml

from absplace.errors import InputError, brief
from absplace.formats.files import MAX_DEPTH

MAX_BYTES = 2_000_000
MAX_VALUES = 200_000  # with all aliases expanded

_TAG = "tag:yaml.org,2002:"
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?\d[\d_]{0,30}",
    "float": r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": r"<<",
}
_RESOLVERS = {
    None: [(_TAG + tag, re.compile(f"({text})$", re.ASCII)) for tag, text in _SCALARS.items()]
}


class _Dumper(yaml.SafeDumper):
    """Quotes whatever text `_Loader` would take for something else."""

    yaml_implicit_resolvers = _RESOLVERS


class _Loader(yaml.SafeLoader):
    """The safe loader, with the scalars of YAML 1.2 and limits on depth and aliases."""

    yaml_implicit_resolvers = _RESOLVERS

    def __init__(self, text: str):
        super().__init__(text)
        self._depth = 0
        self._extent: dict[int, tuple[int, int]] = {}  # of each finished node: values, levels

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._depth += 1
        line = f"line {self.peek_event().start_mark.line + 1}"  # type: ignore[no-untyped-call]
        alias = self.check_event(yaml.AliasEvent)
        node = super().compose_node(parent, index) if self._depth <= MAX_DEPTH else None
        if node is not None and id(node) not in self._extent:
            if alias:
                raise InputError(f"{line}: an alias contains itself; write the value out")
            extents = [self._extent[id(child)] for child in _children(node)]
            values, levels = zip((0, 0), *extents, strict=True)
            self._extent[id(node)] = 1 + sum(values), 1 + max(levels)
        if node is None or self._extent[id(node)][1] > MAX_DEPTH:
            raise InputError(f"{line}: nested more than {MAX_DEPTH} levels deep; flatten it")
        if self._extent[id(node)][0] > MAX_VALUES:
            raise InputError(
                f"{line}: over {MAX_VALUES:,} values, with aliases expanded; put data in files"
            )
        self._depth -= 1
        return node


def _children(node: yaml.Node) -> list[yaml.Node]:
    """A node's children, with a check that a mapping repeats no key."""
    if isinstance(node, yaml.ScalarNode):
        return []
    if isinstance(node, yaml.SequenceNode):
        return list(node.value)
    lines: dict[str, int] = {}
    for key, _ in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"line {line}: a key must be a plain word")
        if key.value in lines:
            raise InputError(
                f"line {line}: the key {brief(key.value)} is repeated from line "
                f"{lines[key.value]}; keep one of them"
            )
        lines[key.value] = line
    return [child for pair in node.value for child in pair]


# YAML 1.1 would read 010 as eight.
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value.replace("_", "")))


def parse_yaml(text: str) -> Any:
    """Parse one YAML document."""
    try:
        return yaml.load(text.replace("\u00a0", " "), _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabs = "\t" in "".join(text.split("\n")[line : line + 1])
        fix = "use spaces, not tabs" if tabs else "check its indentation, colons and brackets"
        raise InputError(f"line {line + 1} is not valid YAML ({error.problem}); {fix}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, TypeError, AttributeError, KeyError) as error:
        raise InputError(f"not valid YAML ({str(error).splitlines()[0]})") from None


def dump_yaml(tree: Any) -> str:
    """Write what `parse_yaml` reads back unchanged."""
    return yaml.dump(
        tree, None, _Dumper, default_flow_style=None, width=100, allow_unicode=True, sort_keys=False
    )
