"""What a first plan meets: the forecast, with known events and the firm's optimism."""

from collections import Counter

import numpy as np

from rollplan.model.conditions import Conditions
from rollplan.model.network import Network
from rollplan.scenario import Scenario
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


def is_as_written(forecast: Network, scenario: Network) -> bool:
    """Rules that the user's own tables break are refused; those that events break are eased."""
    same_dates = np.array_equal(forecast.due_in, scenario.due_in)
    return same_dates and Conditions.of(forecast).equals(Conditions.of(scenario))
