"""Time against sites and against users: the paper's claim of linear cost."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import optimize

from absplace import Problem, load_scenario, place
from absplace.plots.style import legend_below, looks, save, tidy_axes
from absplace.problem.rows import user_rows
from experiments import CONFIGS, RESULTS
from experiments.bench import in_new_process, peak_gigabytes, show, timed, warm_up

NAMES = ["admm", "admm_tight", "search"]
BY_SITES = [(100, sites) for sites in (1000, 10_000, 100_000, 1_000_000)]
BY_USERS = [(users, 10_000) for users in (30, 100, 300, 1000, 3000)]
DRAWS = 3


def problem_of(users: int, sites: int, trial: int) -> tuple[Problem, float]:
    """The min_rate scene at 15 Mb/s, on a random choice of the sites of a finer grid."""
    side = int((sites / 4) ** 0.5) + 5
    overrides = {"users.count": users, "airspace.grid": [side, side, 9]}
    scenario = load_scenario(CONFIGS / "min_rate.yaml", overrides)
    chosen = np.sort(np.random.default_rng(trial).choice(len(scenario.sites), sites, replace=False))
    return timed(replace(scenario, sites=scenario.sites[chosen]).problem, trial)


def measure(users: int, sites: int) -> dict[str, float]:
    warm_up(*NAMES)
    rows = []
    for trial in range(DRAWS):
        problem, seconds = problem_of(users, sites, trial)
        rows.append({"capacity": seconds})
        for name in NAMES:
            placement, rows[-1][name] = timed(place, problem, name, seed=trial)
            rows[-1][f"{name} ABSs"] = placement.num_abs
        del problem
    return {"users": users, "sites": sites, **pd.DataFrame(rows).mean(), "GB": peak_gigabytes()}


def one_interior_point_solve(users: int, sites: int) -> float:
    """Seconds for the LP that admm_tight solves first, on the first draw."""
    shares = user_rows(problem_of(users, sites, 0)[0])
    arguments = np.ones(sites), -shares, -np.ones(users)
    options = {"bounds": (0, 1), "method": "highs-ipm", "options": {"presolve": False}}
    result, seconds = timed(optimize.linprog, *arguments, **options)
    assert result.success
    return seconds


def draw(table: pd.DataFrame, highs: dict[int, float]) -> Figure:
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    entries: dict[str, Line2D] = {}
    for axes, key, sizes in zip(panels, ("sites", "users"), (BY_SITES, BY_USERS), strict=True):
        rows = table.loc[sizes].reset_index()
        for name, look in looks(NAMES).items():
            style = {"color": look.color, "marker": look.marker}
            [entries[look.title]] = axes.loglog(rows[key], rows[name], **style)
        linear = rows[key] / rows[key].iloc[-1] * rows.admm.iloc[-1] * 3
        [entries["Linear growth"]] = axes.loglog(rows[key], linear, ":", color="0.5")
        axes.set(xlabel=f"Number of {key}", title="100 users" if key == "sites" else "10,000 sites")
        tidy_axes(axes)
    style = {"color": looks(["milp"])["milp"].color, "marker": "D", "ls": "--"}
    [entries["HiGHS, one LP"]] = panels[0].loglog(list(highs), list(highs.values()), **style)
    panels[0].set_ylabel("Time for a whole placement (s)")
    legend_below(figure, entries.items(), 5)
    return figure


def run() -> None:
    rows = [in_new_process(measure, *size) for size in dict.fromkeys(BY_SITES + BY_USERS)]
    table = pd.DataFrame(rows).set_index(["users", "sites"])
    show(table)
    highs = {size[1]: in_new_process(one_interior_point_solve, *size) for size in BY_SITES[:-1]}
    large, larger = table.loc[BY_SITES[-2]], table.loc[BY_SITES[-1]]
    ratio = highs[100_000] / large.admm_tight
    print(f"HiGHS at 100,000 sites: {highs[100_000]:.1f} s, {ratio:.0f} times admm_tight")
    print("ten times the sites takes, times as long:", (larger / large)[NAMES].round(1).to_dict())
    save(draw(table, highs), RESULTS / "illustrations" / "scaling.png")
