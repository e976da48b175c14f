"""Our placers against HiGHS on the integer program."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from absplace import Problem, load_scenario
from experiments import CONFIGS
from experiments.bench import race, show
from experiments.ottawa import CONFIG, settings

HARDEST = {
    "num_users": {"users.count": 90},
    "height": {"buildings.height": 45},
    "min_rate": {"users.min_rate": "15 Mb/s"},
}


def highs(**options: float) -> dict[str, dict]:
    """The baseline both ways: presolve proves nothing, but on some problems it is faster."""
    return {"milp": options, "milp presolve": options | {"presolve": True}}


def problems(config: Path, overrides: dict, count: int) -> list[Problem]:
    scenario = load_scenario(config, overrides)
    return [scenario.problem(trial) for trial in range(count)]


def optimum() -> None:
    """102 problems from the hardest point of each of the paper's figures."""
    ours = ("exact", "search", "admm_tight", "admm", "lp", "greedy")
    entries = highs() | {name: {} for name in ours}
    names = list(entries)
    races = {
        name: race(problems(CONFIGS / f"{name}.yaml", point, 34), entries)
        for name, point in HARDEST.items()
    }
    rows = pd.concat(races, names=["scene", None]).reset_index("scene")
    counts = rows.pivot(index=["scene", "trial"], columns="algorithm", values="ABSs")[names]
    seconds = rows.pivot_table("seconds", "algorithm", "scene").loc[names]
    show(
        pd.DataFrame(
            {
                "optimal": counts.eq(counts.milp, axis=0).sum(),
                "proved": rows.groupby("algorithm").proved.sum()[names],
                "mean excess %": 100 * (counts.div(counts.milp, axis=0).mean() - 1),
            }
        ).join(seconds.add_prefix("seconds, "))
    )
    ratio = seconds.min_rate[list(highs())].min() / seconds.min_rate.exact
    print(f"min_rate: exact is {ratio:.0f} times as fast")


def district() -> None:
    """Too large for a proof: 10 s of search against 60 s of HiGHS."""
    entries = highs(time_limit=60) | {"search": {"time_limit": 10}}
    entries |= {name: {} for name in ("exact", "greedy", "admm_tight", "admm", "lp")}
    rows = race(problems(CONFIGS / "district.yaml", {}, 3), entries)
    counts = rows.pivot(index="algorithm", columns="trial", values="ABSs").loc[list(entries)]
    show(counts.join(rows.groupby("algorithm")[["bound", "seconds"]].mean()))
    print(
        "search uses fewer by %:",
        (100 * (1 - counts.loc["search"] / counts.loc[list(highs())].min())).round().tolist(),
    )


def set_cover() -> None:
    """Sparse 0/1 problems, 10 s each: hit every square of a hypercube with the fewest edges."""
    cubes = {f"{n}-cube": hypercube_squares(n) for n in (6, 7, 8)}
    random = sparse.random_array((1000, 10_000), density=0.02, rng=np.random.default_rng(0)) > 0
    matrices = cubes | {"random 1,000 x 10,000": random}
    entries = highs(time_limit=10) | {"search": {"time_limit": 10}, "greedy": {}}
    rows = race([Problem(matrix, 1) for matrix in matrices.values()], entries)
    show(rows.pivot(index="trial", columns="algorithm", values="ABSs").set_axis(list(matrices)))


def hypercube_squares(dimension: int) -> sparse.csr_array:
    """A row for each square of a hypercube, and a column for each edge."""
    squares = [
        [(corner, a), (corner, b), (corner | 1 << b, a), (corner | 1 << a, b)]
        for a, b in combinations(range(dimension), 2)
        for corner in range(2**dimension)
        if not corner & (1 << a | 1 << b)
    ]
    edges = np.unique(np.reshape(squares, (-1, 2)), axis=0, return_inverse=True)[1]
    return sparse.csr_array((np.ones(len(edges)), (np.arange(len(edges)) // 4, edges)))


def backhaul(ottawa: Path | None) -> None:
    """The journal version's case: 70 users at 20 Mb/s, and 74 Mb/s of backhaul."""
    if ottawa is None:
        print("skipped: give the ray-traced map with --ottawa FILE")
        return
    draws = problems(CONFIG, settings(ottawa) | {"limits.backhaul": "74 Mb/s"}, 20)
    rows = race(draws, highs() | {name: {} for name in ("exact", "greedy", "admm", "admm_tight")})
    means = rows.groupby("algorithm", sort=False)[["ABSs", "proved", "seconds"]].mean()
    show(means)
    print(f"exact is {means.seconds[list(highs())].min() / means.seconds.exact:.0f} times as fast")
