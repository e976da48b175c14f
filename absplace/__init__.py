"""Find the fewest aerial base stations that give every ground user a minimum data rate."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.2.0"

__all__ = [
    "Gateway",
    "Grid",
    "InfeasibleError",
    "InputError",
    "LinkBudget",
    "Placement",
    "Problem",
    "Scenario",
    "estimate_map",
    "load_map",
    "load_scenario",
    "place",
    "plan",
    "run",
    "save_map",
    "serves",
    "shadowing",
]

if TYPE_CHECKING:
    from absplace.errors import InfeasibleError, InputError
    from absplace.formats.maps import load_map, save_map
    from absplace.placers.registry import place
    from absplace.planning.api import plan
    from absplace.problem.check import serves
    from absplace.problem.gateway import Gateway
    from absplace.problem.placement import Placement
    from absplace.problem.problem import Problem
    from absplace.radio.learning.estimate import estimate_map
    from absplace.radio.link import LinkBudget
    from absplace.radio.tomographic.walk import shadowing
    from absplace.runner.api import run
    from absplace.scenario.build import load_scenario
    from absplace.scenario.scenario import Scenario
    from absplace.scene.grid import Grid
else:
    # Names load on first use, so that `absplace --help` needs neither NumPy nor numba.
    _HOMES = {
        "Gateway": "problem.gateway",
        "Grid": "scene.grid",
        "InfeasibleError": "errors",
        "InputError": "errors",
        "LinkBudget": "radio.link",
        "Placement": "problem.placement",
        "Problem": "problem.problem",
        "Scenario": "scenario.scenario",
        "estimate_map": "radio.learning.estimate",
        "load_map": "formats.maps",
        "load_scenario": "scenario.build",
        "place": "placers.registry",
        "plan": "planning.api",
        "run": "runner.api",
        "save_map": "formats.maps",
        "serves": "problem.check",
        "shadowing": "radio.tomographic.walk",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'absplace' has no attribute {name!r}")
        return getattr(import_module(f"absplace.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
