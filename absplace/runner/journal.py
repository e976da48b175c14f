"""The append-only record of finished rows, from which any run carries on."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from absplace.runner.formats import migrated
from absplace.runner.trial import Row

log = logging.getLogger(__name__)

Key: TypeAlias = tuple[str, int, str]  # the point, the trial, the algorithm


class Journal:
    """`rows` by key, and a file with one JSON line for each finished job. Later lines win."""

    def __init__(self, path: Path):
        self.path = path
        self.rows: dict[Key, Row] = {}
        if not path.exists():
            return
        whole = damaged = 0
        with path.open("r+b") as file:
            for line in file:
                if not line.endswith(b"\n"):
                    break
                whole += len(line)
                try:
                    pairs = json.loads(line)
                    self.rows |= {(p, t, a): migrated(dict(row)) for (p, t, a), row in pairs}
                except (ValueError, TypeError):
                    damaged += 1
            file.truncate(whole)  # a kill or a full disk may leave half a line
        if damaged:
            log.warning("%s: %d lines are damaged; their trials are computed again", path, damaged)

    def has(self, key: Key) -> bool:
        """Whether a row is there to stay. Errors get another chance, as their cause may be gone."""
        return key in self.rows and self.rows[key]["status"] != "error"

    def add(self, keys: Sequence[Key], rows: Sequence[Row]) -> None:
        pairs = list(zip(keys, rows, strict=True))
        try:
            with self.path.open("a", encoding="utf-8", newline="\n") as file:
                file.write(json.dumps(pairs, separators=(",", ":")) + "\n")
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None
        self.rows.update(pairs)
