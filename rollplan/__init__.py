"""Plan and simulate a supply chain that can grow only out of what it has earned."""

from importlib import import_module
from typing import TYPE_CHECKING

from rollplan.errors import InputError, NoPlanError, RollplanError

if TYPE_CHECKING:
    from rollplan.accounts.plan import Plan
    from rollplan.api import bridge, charts, load_example, load_results, plan, save_results
    from rollplan.reporting.results import Results
    from rollplan.scenario import Scenario, from_data, load, save
    from rollplan.scenario.generator import generate
    from rollplan.simulation import Decision, Epoch, Game, Policy, Run, simulate
    from rollplan.studies import Study, rank
    from rollplan.study_api import compare, sweep

__all__ = [
    "Decision",
    "Epoch",
    "Game",
    "InputError",
    "NoPlanError",
    "Plan",
    "Policy",
    "Results",
    "RollplanError",
    "Run",
    "Scenario",
    "Study",
    "bridge",
    "charts",
    "compare",
    "from_data",
    "generate",
    "load",
    "load_example",
    "load_results",
    "plan",
    "rank",
    "save",
    "save_results",
    "simulate",
    "sweep",
]

# Each name is imported when it is first used, so that the command starts at once.
_HOMES = {
    "accounts.plan": ("Plan",),
    "api": ("bridge", "charts", "load_example", "load_results", "plan", "save_results"),
    "reporting.results": ("Results",),
    "scenario": ("Scenario", "from_data", "load", "save"),
    "scenario.generator": ("generate",),
    "simulation": ("Decision", "Epoch", "Game", "Policy", "Run", "simulate"),
    "studies": ("Study", "rank"),
    "study_api": ("compare", "sweep"),
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("rollplan")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"rollplan.{home}"), name)
        raise AttributeError(f"module 'rollplan' has no attribute {name!r}")
