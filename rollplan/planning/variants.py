"""A question about a plan is answered by planning a variant of it, and comparing the two."""

from dataclasses import dataclass, replace

import numpy as np

from rollplan.accounts.audit import design_violations
from rollplan.accounts.plan import NoPlan, Plan
from rollplan.errors import NoPlanError
from rollplan.model.arrays import Bools
from rollplan.model.design import pinned_to
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.planning.horizon import Concede, plan_horizon
from rollplan.planning.limits import Limits

# A variant may take as long as the plan did, or this long if that is more.
PATIENCE_SECONDS = 10.0


@dataclass(frozen=True)
class Variants:
    """Each raises KeyboardInterrupt on Ctrl-C."""

    method: str
    limits: Limits
    solver: str | None = None
    ceiling: float | None = None  # a bound that is known to hold for them

    @classmethod
    def of(cls, plan: Plan, limits: Limits, solver: str | None = None) -> "Variants":
        seconds = min(limits.time_limit, max(plan.search.seconds, PATIENCE_SECONDS))
        return cls(plan.search.method, replace(limits, time_limit=seconds), solver)

    def plan(
        self, network: Network, state: State, previous: Plan | None, concede: Concede = "nothing"
    ) -> Plan | None:
        found = self.attempt(network, state, previous, concede)
        return None if isinstance(found, str) else found

    def attempt(
        self, network: Network, state: State, previous: Plan | None, concede: Concede = "nothing"
    ) -> Plan | NoPlan:
        try:
            found = plan_horizon(
                network,
                state,
                method=self.method,
                limits=self.limits,
                solver=self.solver,
                previous=previous,
                concede=concede,
                diagnose=False,
                ceiling=self.ceiling,
            )
        except NoPlanError as error:
            return "impossible" if error.is_proven else "not found"
        if found.search.stop_reason == "interrupted":
            raise KeyboardInterrupt
        return found

    def keeping(self, network: Network, state: State, design: Bools) -> Plan | None:
        """The best flows for what is left of a [period, asset] design."""
        ahead = np.arange(network.periods)[:, None] >= state.period
        if design_violations(network, state, design & ahead):
            return None
        general = replace(self, method="lagrangian") if self.method == "paper" else self
        return general.plan(pinned_to(network, state, design), state, None)
