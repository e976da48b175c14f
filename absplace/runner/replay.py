"""The scene and the placements of one stored trial, without running any code of the user's."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from absplace.config.load import Config
from absplace.config.settings import Settings
from absplace.errors import InputError, located
from absplace.plots.city import View
from absplace.plots.placements import Panel
from absplace.plots.quantities import point_title
from absplace.runner.folder import SITES
from absplace.runner.formats import has_old_users
from absplace.runner.stored import point_text, read_stored
from absplace.runner.study import file_fingerprint, swept_values
from absplace.scenario.build import build_scenarios

log = logging.getLogger(__name__)

_MOST_PANELS = 36


def replay(folder: Path, record: Config, rows: pd.DataFrame) -> Iterator[list[Panel]]:
    """For each point, a panel for each of the `rows` of one trial."""
    swept, trial = list(record.experiment.sweep), int(rows.trial.iloc[0])
    sites = pd.DataFrame(columns=[*swept, "algorithm", "x", "y", "z"])
    if (rows.num_abs > 0).any():
        sites = read_stored(folder / SITES, swept, ["trial", "x", "y", "z"])
        sites = sites[sites.trial == trial]
    points = {
        tuple(map(point_text, swept_values(point, swept).values())): point
        for point in record.points
    }
    groups = list(rows.groupby(swept, sort=False)) if swept else [((), rows)]
    if len(groups) > (most := max(_MOST_PANELS // rows.algorithm.nunique(), 1)):
        log.warning("%s: only %d of its %d points fit in the figure", folder, most, len(groups))
        groups = [groups[n] for n in np.linspace(0, len(groups) - 1, most).round().astype(int)]
    for values, own in groups:
        try:
            if values not in points:
                raise InputError("the tables are of an earlier run; run its config again")
            scene = _scene(folder, record, points[values], trial, bool(own.redrawn.max() == 0))
        except InputError as error:
            log.warning("%s: the ABSs are drawn without their scene, as %s", folder, error)
            scene = None
        here = sites[(sites[swept] == list(values)).all(axis=1)] if swept else sites
        yield [
            Panel(
                algorithm=row["algorithm"],
                point=point_title(swept, values),
                status=row["status"],
                served=row["served"],
                stations=here[here.algorithm == row["algorithm"]][["x", "y", "z"]].to_numpy(float),
                scene=scene,
            )
            for row in own.to_dict("records")
        ]


def _scene(folder: Path, record: Config, settings: Settings, trial: int, first_draw: bool) -> View:
    """`first_draw` says that no user was drawn again, so the channel had no say in their places."""
    fault = ""
    if has_old_users(record):
        fault = "an earlier absplace drew them by another rule; --fresh computes the rows again"
    if ":" in settings.channel.model:
        # Under a coverage limit nobody is drawn again, so the stand-in channel decides nothing.
        channel = type(settings.channel)(model="free_space")
        limits = settings.limits.model_copy(update={"fleet": None, "coverage": 1.0})
        settings = settings.model_copy(update={"channel": channel, "limits": limits})
        if settings.users.count and not first_draw:
            fault = (
                "their places depend on your channel's code, which plotting does not run; "
                f"`absplace place CONFIG --trial {trial}` shows them"
            )
    source = _source(folder, record, settings)
    with located("it cannot be built"):
        scenario = build_scenarios([settings], source)[0].for_trial(trial)
        users = np.empty((0, 3)) if fault else scenario.users(trial).positions
    if fault:
        log.warning("%s: the users are left out of the figure, as %s", folder, fault)
    return View(
        title="",
        bounds=scenario.bounds,
        prisms=list(scenario.buildings.prisms()),
        zones=scenario.zones,
        sites=scenario.sites,
        users=users,
        names=(),
        served=np.ones(len(users), bool),
        stations=scenario.pinned,
        pinned=len(scenario.pinned),
        main_station=np.zeros(len(users), int),
        terrain=scenario.terrain,
        gateways=scenario.gateways,
        region=scenario.open_ground.region if scenario.open_ground else None,
    )


def _source(folder: Path, record: Config, settings: Settings) -> Path:
    """The folder that has the input files as they were: the config's, or the working one."""
    provenance = record.experiment.provenance or {}
    inputs, faults = provenance.get("inputs", {}), []
    recorded = [folder / str(provenance["source"])] if "source" in provenance else []
    for source in (*recorded, Path()):
        for file in settings.files():
            if not (source / file).exists():
                faults.append(f"{file} is gone; put it back, or plot from the folder that has it")
                break
            if file_fingerprint(source / file) != inputs.get(file):
                faults.append(f"{file} was edited since the run; restore it, or run with --fresh")
                break
        else:
            return source
    raise InputError(faults[0])
