"""What a run is given besides its scenario and its policy."""

from dataclasses import dataclass, replace

import numpy as np

from rollplan.errors import InputError
from rollplan.model.past import Past
from rollplan.scenario import Scenario
from rollplan.scenario.lent_tables import warn_of_edits
from rollplan.simulation.firm.forecasting import FORECASTS


@dataclass(frozen=True)
class Setup:
    """Which world a run meets, and how it forecasts."""

    seed: int = 0
    replication: int = 0
    forecast: str = "adaptive"
    future: str | None = None  # by default the seed draws it
    # The runs that measure causes do without one of these, or both.
    delays: bool = True  # those that the first plan did not know of
    budget: bool = True  # as a limit on orders; the books are kept by the scenario's rule anyway
    past: Past | None = None  # the closed periods of real books, after which the run starts

    def __post_init__(self) -> None:
        if self.forecast not in FORECASTS:
            choices = f"{', '.join(FORECASTS[:-1])} or {FORECASTS[-1]}"
            raise InputError(f"forecast must be {choices}, not {self.forecast!r}.")
        for name, value in (("seed", self.seed), ("replication", self.replication)):
            if not isinstance(value, int | np.integer) or value < 0:
                raise InputError(f"{name} must be a whole number, 0 or more, not {value!r}.")

    def situated(self, scenario: Scenario) -> Scenario:
        """The scenario that allows what the past did."""
        network = check_scenario(scenario).network
        accepting = self.past.accepted_by(network) if self.past else network
        return scenario if accepting is network else replace(scenario, network=accepting)


def check_scenario(scenario: object) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise InputError(f"Expected a scenario from rollplan.load, not {type(scenario).__name__}.")
    warn_of_edits(scenario)
    return scenario
