"""A question about a plan is answered by planning a variant of it, and comparing the two."""

from dataclasses import dataclass, replace

import numpy as np

from rollplan.accounts.audit import design_violations
from rollplan.accounts.plan import Plan
from rollplan.errors import NoPlanError
from rollplan.model.arrays import Bools
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.planning.horizon import Concede, plan_horizon
from rollplan.planning.limits import Limits

# A variant may take as long as the plan did, or this long if that is more.
PATIENCE_SECONDS = 10.0


@dataclass(frozen=True)
class Variants:
    """Each gives None where it finds no plan, and raises KeyboardInterrupt on Ctrl-C."""

    method: str
    limits: Limits
    solver: str | None = None

    @classmethod
    def of(cls, plan: Plan, limits: Limits, solver: str | None = None) -> "Variants":
        seconds = min(limits.time_limit, max(plan.search.seconds, PATIENCE_SECONDS))
        return cls(plan.search.method, replace(limits, time_limit=seconds), solver)

    def plan(
        self, network: Network, state: State, previous: Plan | None, concede: Concede = "nothing"
    ) -> Plan | None:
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
            )
        except NoPlanError:
            return None
        if found.search.stop_reason == "interrupted":
            raise KeyboardInterrupt
        return found

    def keeping(self, network: Network, state: State, design: Bools) -> Plan | None:
        """The best flows for what is left of a [period, asset] design."""
        ahead = np.arange(network.periods)[:, None] >= state.period
        if design_violations(network, state, design & ahead):
            return None
        pinned = replace(network.assets, required=design & ahead, forbidden=~design & ahead)
        general = replace(self, method="lagrangian") if self.method == "paper" else self
        return general.plan(replace(network, assets=pinned), state, None)
