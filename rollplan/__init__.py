"""Plan and simulate a supply chain that can grow only out of what it has earned."""

from importlib import import_module
from typing import TYPE_CHECKING

from rollplan.errors import InputError, NoPlanError, RollplanError
from rollplan.system.libraries import explained_clashes

if TYPE_CHECKING:
    from rollplan.api import (
        Books,
        Decision,
        Epoch,
        Game,
        Plan,
        Policy,
        Results,
        Review,
        Run,
        Scenario,
        Study,
        alternatives,
        bridge,
        charts,
        compare,
        diff,
        explain,
        from_data,
        generate,
        load,
        load_books,
        load_example,
        load_results,
        plan,
        rank,
        review,
        save,
        save_books,
        save_chart,
        save_results,
        sensitivity,
        simulate,
        sweep,
    )

__all__ = [
    "Books",
    "Decision",
    "Epoch",
    "Game",
    "InputError",
    "NoPlanError",
    "Plan",
    "Policy",
    "Results",
    "Review",
    "RollplanError",
    "Run",
    "Scenario",
    "Study",
    "alternatives",
    "bridge",
    "charts",
    "compare",
    "diff",
    "explain",
    "from_data",
    "generate",
    "load",
    "load_books",
    "load_example",
    "load_results",
    "plan",
    "rank",
    "review",
    "save",
    "save_books",
    "save_chart",
    "save_results",
    "sensitivity",
    "simulate",
    "sweep",
]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name

    def __getattr__(name: str) -> object:
        """The rest is imported when it is first used, so that the command starts at once."""
        if name == "__version__":
            return import_module("importlib.metadata").version("rollplan")
        if name in __all__:
            with explained_clashes():
                return getattr(import_module("rollplan.api"), name)
        raise AttributeError(f"module 'rollplan' has no attribute {name!r}")
