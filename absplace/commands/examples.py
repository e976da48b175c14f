"""`absplace init`."""

import re
from pathlib import Path

from absplace.commands.console import say, show_table
from absplace.config.shipped import FOLDER, shipped_configs
from absplace.errors import InputError, brief, listing, suggest


def init(name: str | None) -> None:
    """Write a shipped config here, with the files that it names; or list them all."""
    texts = {path.stem: path.read_text("utf-8") for path in shipped_configs()}
    if name is None:
        rows = ([stem, text.partition("\n")[0].lstrip("# ")] for stem, text in texts.items())
        show_table(["Example", "What it is"], rows, left=2)
        return
    name = name.removesuffix(".yaml")
    if name not in texts:
        raise InputError(f"there is no example {brief(name)}; {suggest(name, texts)}")
    named = re.findall(r"[\w/]+\.(?:geojson|json|csv|py|asc)\b", texts[name])
    named += [f"{file.removesuffix('.asc')}.prj" for file in named if file.endswith(".asc")]
    files = {Path(file): (FOLDER / file).read_bytes() for file in [f"{name}.yaml", *named]}
    if changed := [path for path in files if path.exists() and path.read_bytes() != files[path]]:
        raise InputError(f"{listing(changed)} would be overwritten; move that, or go elsewhere")
    for path, content in files.items():
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
        say(f"Wrote {path}")
