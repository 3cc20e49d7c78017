"""Games of one scenario that share their first plans.

Period 1's plan costs most, and a class has few ways to begin. Nothing has been observed by then,
so the plan follows from the scenario and the decision alone, and sharing it changes no figure.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

from rollplan.accounts.plan import Plan
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.scenario import Scenario
from rollplan.simulation.firm.planner import Planner
from rollplan.simulation.game import Game

Openings = dict[bytes, Plan]


class SharedGame(Game):
    def __init__(self, scenario: Scenario, seed: int, openings: Openings) -> None:
        self._openings = openings
        super().__init__(scenario, seed=seed)

    def _new_planner(self) -> Planner:
        usual = super()._new_planner()
        return _SharingPlanner(usual.method, usual.limits, openings=self._openings)


@dataclass
class _SharingPlanner(Planner):
    openings: Openings = field(default_factory=dict)

    def plan(self, network: Network, state: State, previous: Plan | None, **how: Any) -> Plan:
        solve = partial(super().plan, network, state, previous, **how)
        if state.period:
            return solve()
        assets, limits = network.assets, network.site_limits  # where a decision is pinned
        pins = assets.required, assets.forbidden, limits.at_least, limits.at_most
        key = b"".join(pin.tobytes() for pin in pins)
        if key in self.openings:
            self.timeouts += self.openings[key].search.stop_reason == "time_limit"
        else:
            self.openings[key] = solve()
        return self.openings[key]
