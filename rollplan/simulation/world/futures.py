"""Which named future is true, and what each would be like."""

import numpy as np

from rollplan.errors import InputError
from rollplan.model.futures import Futures
from rollplan.scenario import Scenario
from rollplan.sheets.problems import quoted, suggestion
from rollplan.simulation.firm.beliefs import Prospects
from rollplan.simulation.world.draws import Draws
from rollplan.simulation.world.outlook import outlook_of


def true_future(scenario: Scenario, draws: Draws, asked: str | None) -> str | None:
    """The one asked for, or else one drawn by its probability. None where there are none."""
    names = sorted(scenario.futures)  # so that the order of the rows changes no draw
    if asked is not None and str(asked) not in names:
        hint = suggestion(str(asked), names) if names else "; the scenario has no table of futures"
        raise InputError(f"unknown future {quoted(str(asked))}{hint}")
    if asked is not None or not names:
        return None if asked is None else str(asked)
    reached = np.cumsum([scenario.futures[name] for name in names])
    return names[int((draws.stream("future").random() * reached[-1] >= reached).sum())]


def futures_of(scenario: Scenario) -> Futures:
    """The forecast in each named future; with none, the one forecast under no name."""
    chances = scenario.futures or {"": 1.0}
    return Futures(
        tuple(chances),
        np.array(list(chances.values())),
        tuple(outlook_of(scenario, name or None) for name in chances),
        scenario.settings.risk_aversion,
    )


def prospects_of(scenario: Scenario, forecast: str = "adaptive") -> Prospects:
    """What the firm is told. If it knew its forecast's bias, the forecast would have none."""
    processes = scenario.settings.uncertainty.model_copy(update={"forecast_bias": 0.0})
    return Prospects(futures_of(scenario), processes, forecast)
