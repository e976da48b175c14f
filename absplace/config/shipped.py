"""Where the shipped configs are."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries them inside the package; a checkout has them beside it.
FOLDER = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "configs"


def shipped_configs() -> list[Path]:
    return sorted(FOLDER.glob("*.yaml"))
