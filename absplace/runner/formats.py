"""What differs between the formats of a results folder."""

from collections.abc import Iterable
from typing import Any

from absplace.config.load import Config

FORMAT = 2


def has_old_users(record: Config, others: Iterable[Config] = ()) -> bool:
    """Whether rows may be of format 1's rule, which drew users again under a fleet too.

    A journal keeps points that its record no longer lists, so a swept fleet always counts.
    """
    if (record.experiment.provenance or {}).get("format") != 1:
        return False
    swept = not {"limits", "limits.fleet"}.isdisjoint(record.experiment.sweep)
    return any(
        point.users.count is not None and (swept or point.limits.fleet is not None)
        for config in (record, *others)
        for point in config.points
    )


def migrated(row: dict[str, Any]) -> dict[str, Any]:
    """A journal's row in today's format. Format 1 knew only sites; its rates stay unknown."""
    return {"on_grid": True} | row if row.get("status") == "ok" else row
