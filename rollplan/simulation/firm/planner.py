"""The planner as a run calls it: one method and one set of limits for every epoch."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from rollplan.accounts.plan import Plan, Progress
from rollplan.errors import InputError
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.planning import METHODS, Limits, plan_horizon
from rollplan.planning.horizon import Concede

DEFAULT_METHOD = "lagrangian"

# Called with the period, counted from 1, and the state of that epoch's search.
OnProgress = Callable[[int, Progress], None]


@dataclass
class Planner:
    method: str
    limits: Limits
    on_progress: OnProgress | None = None
    # Period 1's plans by look-ahead. Runs of one scenario may share them: nothing is observed yet.
    first_plans: dict[int | None, Plan] = field(default_factory=dict)
    timeouts: int = 0  # solves that stopped on the clock

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"Unknown method {self.method!r}. Choose from {', '.join(METHODS)}.")

    def first_plan(self, look_ahead: int | None, solve: Callable[[], Plan]) -> Plan:
        if look_ahead in self.first_plans:
            self.timeouts += self.first_plans[look_ahead].search.stop_reason == "time_limit"
        else:
            self.first_plans[look_ahead] = solve()
        return self.first_plans[look_ahead]

    def plan(
        self,
        network: Network,
        state: State,
        previous: Plan | None,
        *,
        concede: Concede,
        general: bool = False,
    ) -> Plan:
        """`general` asks for a method that takes forced decisions and gives a bound."""
        plan = plan_horizon(
            network,
            state,
            method=DEFAULT_METHOD if general and self.method == "paper" else self.method,
            limits=self.limits,
            previous=previous,
            concede=concede,
            on_progress=partial(self.on_progress, state.period + 1) if self.on_progress else None,
        )
        if plan.search.stop_reason == "interrupted":
            raise KeyboardInterrupt
        self.timeouts += plan.search.stop_reason == "time_limit"
        return plan
