"""Files to validated, frozen scenarios, each with one `Network` of arrays."""

from rollplan.scenario.saving import save
from rollplan.scenario.scenario import Scenario, from_data, load
from rollplan.sheets.problems import ScenarioError

__all__ = ["Scenario", "ScenarioError", "from_data", "load", "save"]
