"""Fig. 1 of the paper: a city with its users, its sites and the ABSs that ADMM chooses."""

from dataclasses import replace
from functools import partial

from absplace import load_scenario, place
from absplace.planning.make import make_plan
from absplace.planning.pictures import view_of
from absplace.plots.perspective import view_3d
from absplace.plots.style import save
from experiments import CONFIGS, RESULTS


def main() -> None:
    scenario = load_scenario(CONFIGS / "num_users.yaml", {"users.count": 70})
    plan = make_plan(scenario, scenario.users(), partial(place, algorithm="admm"), polished=False)
    path = RESULTS / "illustrations" / "city.png"
    save(view_3d(replace(view_of(plan), title="")), path)
    print(path)


if __name__ == "__main__":
    main()
