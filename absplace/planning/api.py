"""`absplace.plan`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from html import escape
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from absplace.config.load import ConfigSource, load_config
from absplace.errors import InputError, brief
from absplace.planning import export, tables
from absplace.planning.folder import check_folder
from absplace.planning.plan import Plan
from absplace.planning.request import Request
from absplace.problem.placement import Placement
from absplace.scenario.scenario import Scenario
from absplace.scene.route import Route


@dataclass(frozen=True, eq=False, repr=False)
class Deployment:
    """A plan, with the tables of docs/planning.md. A notebook shows it as its report."""

    _plan: Plan
    _inputs: tuple[Path, ...]

    @property
    def placement(self) -> Placement:
        """Its `status` is "failed" if the algorithm found no plan."""
        return self._plan.placement

    @property
    def scenario(self) -> Scenario:
        return self._plan.scenario

    @property
    def verdict(self) -> str:
        """The count and what is proved of it, or why it failed."""
        return self.placement.message or self._plan.verdict

    @property
    def warnings(self) -> list[str]:
        return [remark.text for remark in self._plan.remarks if remark.warning]

    @property
    def routes(self) -> tuple[Route, ...]:
        """With a `launch`, one for each added ABS: its `points` and its `length`."""
        return self._plan.routes

    @cached_property
    def stations(self) -> pd.DataFrame:
        return tables.stations_table(self._plan)

    @cached_property
    def users(self) -> pd.DataFrame:
        return tables.users_table(self._plan)

    @cached_property
    def links(self) -> pd.DataFrame:
        return tables.links_table(self._plan)

    @cached_property
    def relays(self) -> pd.DataFrame:
        return tables.relays_table(self._plan)

    def write(self, folder: str | Path) -> list[Path]:
        """Write all its files in place of an earlier plan's, and return their paths."""
        if self.placement.status != "ok":
            raise InputError(f"there is no plan to write: {self.verdict}")
        check_folder(Path(folder), self._inputs)
        return export.write_plan(self._plan, Path(folder))

    def __repr__(self) -> str:
        return f"<Deployment: {self.verdict}>"

    def _repr_html_(self) -> str:
        heading = f"<p><b>{escape(self.verdict)}</b></p>"
        if self.placement.status != "ok":
            return heading
        try:
            page = export.report_page(self._plan)
        except InputError:  # the extra is missing
            return heading + str(self.stations.to_html(index=False))
        # In a frame of its own, its styles and scripts leave the notebook alone.
        style = "width: 100%; height: 800px; border: 0"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{escape(page)}"></iframe>'


def plan(
    config: ConfigSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    algorithm: str = "exact",
    time_limit: float | None = None,
    trial: int = 0,
) -> Deployment:
    """Plan one deployment, as `absplace place` does.

    Args:
        config: A path, or a dict whose files are relative to the working folder.
        overrides: Dotted keys to replace.
        time_limit: Seconds for the algorithm.
        trial: Whose random users, buildings and channel to plan for, as in `absplace run`.

    Raises:
        InfeasibleError: No placement exists.
    """
    if not (isinstance(trial, Integral) and trial >= 0):
        raise InputError(f"trial must be a whole number from 0, not {brief(trial)}")
    request = Request.of(load_config(config, overrides), algorithm, time_limit, trial)
    return Deployment(request.solve(), tuple(path.absolute() for path in request.inputs))
