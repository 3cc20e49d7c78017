"""A scenario's own plan, with what its projects add and what its budget costs."""

from collections.abc import Callable
from dataclasses import replace

from rollplan.accounts.plan import Plan, Progress
from rollplan.model.state import State
from rollplan.planning import Limits, plan_horizon
from rollplan.planning.budget_cost import with_budget_cost
from rollplan.planning.carrying_on import TIME_SHARE, carry_on, with_gain
from rollplan.planning.horizon import check_choices
from rollplan.planning.tracker import Clock
from rollplan.scenario import Scenario
from rollplan.simulation.world.outlook import conceding, outlook_of


def first_plan(
    scenario: Scenario,
    method: str,
    limits: Limits,
    solver: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    *,
    budget_cost: bool = True,
    undecided: Scenario | None = None,
) -> Plan:
    """All within one time limit. `undecided` is the scenario before a design was forced on it."""
    clock, network = Clock(limits), outlook_of(scenario)
    check_choices(network, method, solver)
    # First, since a large search uses all the time that it is given.
    share = replace(limits, time_limit=TIME_SHARE * limits.time_limit)
    before = carry_on(
        outlook_of(undecided) if undecided else network, State.initial(network), share
    )
    found = plan_horizon(
        network,
        method=method,
        limits=limits,
        solver=solver,
        concede=conceding(scenario),
        on_progress=on_progress,
        spent=clock.seconds,
    )
    found = replace(with_gain(found, before), _scenario=scenario)
    return with_budget_cost(found, limits, solver) if budget_cost else found
