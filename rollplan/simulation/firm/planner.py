"""The planner as a run calls it: one method and one set of limits for every epoch."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, TypeVar

from rollplan.accounts.hedged_plan import HedgedPlan
from rollplan.accounts.plan import Plan, Progress
from rollplan.errors import InputError
from rollplan.model.futures import Futures
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.planning import METHODS, Limits, plan_horizon
from rollplan.planning.hedging import plan_hedged
from rollplan.planning.horizon import Concede
from rollplan.planning.tracker import Clock

DEFAULT_METHOD = "lagrangian"
LEAST_SECONDS = 0.05
Found = TypeVar("Found", bound=Plan)

# Called with the period, counted from 1, and the state of that epoch's search.
OnProgress = Callable[[int, Progress], None]

Kind = int | Literal["hedged"] | None  # of plan: a look-ahead, or None to see the whole forecast


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search. It ends a run too, but a caller may want the best plan so far."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan


@dataclass
class Planner:
    method: str
    limits: Limits
    on_progress: OnProgress | None = None
    # Period 1's plans by kind. Runs of one scenario may share them: nothing is observed yet.
    first_plans: dict[Kind, Plan] = field(default_factory=dict)
    timeouts: int = 0  # solves that stopped on the clock
    deadline: Clock | None = None  # that all solves share, beside each one's own limit

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"Unknown method {self.method!r}. Choose from {', '.join(METHODS)}.")

    def first_plan(self, kind: Kind, solve: Callable[[], Plan]) -> Plan:
        if kind in self.first_plans:
            self.timeouts += self.first_plans[kind].search.stop_reason == "time_limit"
        else:
            self.first_plans[kind] = solve()
        return self.first_plans[kind]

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
            limits=self._limits(),
            previous=previous,
            concede=concede,
            on_progress=self._progress(state),
        )
        return self._counted(plan)

    def hedge(
        self,
        futures: Futures,
        state: State,
        previous: Sequence[Plan],
        *,
        concede: Concede,
        prove: bool,
        gap: float,
    ) -> HedgedPlan:
        """A tree is always decomposed, whatever the method."""
        plan = plan_hedged(
            futures,
            state,
            limits=replace(self._limits(), gap=gap),
            previous=previous,
            concede=concede,
            prove=prove,
            on_progress=self._progress(state),
        )
        return self._counted(plan)

    def _limits(self) -> Limits:
        if self.deadline is None:
            return self.limits
        left = max(self.deadline.seconds_left, LEAST_SECONDS)
        return replace(self.limits, time_limit=min(self.limits.time_limit, left))

    def _progress(self, state: State) -> Callable[[Progress], None] | None:
        return partial(self.on_progress, state.period + 1) if self.on_progress else None

    def _counted(self, plan: Found) -> Found:
        if plan.search.stop_reason == "interrupted":
            raise Interrupted(plan)
        self.timeouts += plan.search.stop_reason == "time_limit"
        return plan
