"""What a first plan meets: the forecast, with known events and the firm's optimism."""

from collections import Counter
from dataclasses import replace

import numpy as np

from rollplan.model.conditions import Conditions
from rollplan.model.network import Network
from rollplan.planning.horizon import Concede
from rollplan.scenario import Scenario
from rollplan.scenario.arrays.network import Actuals
from rollplan.scenario.uncertainty import Uncertainty
from rollplan.simulation.world.delays import Delays
from rollplan.simulation.world.draws import Draws
from rollplan.simulation.world.events import read_script


def outlook_of(scenario: Scenario, future: str | None = None) -> Network:
    """With a `future`, its events are in the forecast as well."""
    network, script = scenario.network, read_script(scenario, future, known=True)
    # In the order in which they strike, so that it matches the world to the last digit.
    common = [shock for shock in read_script(scenario) if shock.known]
    known = [
        *common,
        *(Counter(shock for shock in script if shock.known) - Counter(common)).elements(),
    ]
    optimism = scenario.settings.uncertainty.optimism
    if not known and not optimism:
        return network
    announced = Conditions.of(network).copy()
    for shock in known:
        shock.apply(network, announced)
    announced.demand[:] *= 1 + optimism
    delays = Delays.draw(network, known, 0.0, Draws(0, 0))
    return delays.announced_in(announced.imposed_on(network), 0)


def conceding(scenario: Scenario) -> Concede:
    """What a first plan may give up."""
    return "nothing" if is_as_written(outlook_of(scenario), scenario.network) else "anything"


def without_surprises(scenario: Scenario) -> Scenario:
    """A world that goes as its first plans expect, in each named future."""
    actuals, written = scenario.actuals, Conditions.of(scenario.network).copy()
    written.demand[:] *= 1 + scenario.settings.uncertainty.optimism
    return replace(
        scenario,
        network=written.imposed_on(scenario.network),
        actuals=Actuals(actuals.demand * np.nan, actuals.price * np.nan),
        events=tuple(event for event in scenario.events if event.known or event.future),
        settings=scenario.settings.model_copy(update={"uncertainty": Uncertainty()}),
    )


def is_as_written(forecast: Network, scenario: Network) -> bool:
    """Rules that the user's own tables break are refused; those that events break are eased."""
    same_dates = np.array_equal(forecast.due_in, scenario.due_in)
    return same_dates and Conditions.of(forecast).equals(Conditions.of(scenario))
