"""The hedged policy's plan at period 1, and what it is measured against."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rollplan.accounts.hedged_plan import HedgedPlan, Yardsticks
from rollplan.accounts.plan import Plan, Progress
from rollplan.errors import NoPlanError
from rollplan.model.state import State
from rollplan.planning import Limits
from rollplan.planning.carrying_on import TIME_SHARE, carry_on_hedged, with_gain
from rollplan.planning.hedging import plan_hedged
from rollplan.planning.tracker import Clock
from rollplan.scenario import Scenario
from rollplan.simulation.clock import Simulation
from rollplan.simulation.firm.hedging import Knowledge, hedge_with_proof
from rollplan.simulation.firm.planner import DEFAULT_METHOD, Interrupted, Planner
from rollplan.simulation.firm.policies import Rolling
from rollplan.simulation.firm.sampling import sampled
from rollplan.simulation.runner import DEFAULT_GAP
from rollplan.simulation.setup import Setup
from rollplan.simulation.world.futures import futures_of, prospects_of
from rollplan.simulation.world.outlook import conceding, outlook_of, without_surprises

# Flows in all futures for each second allowed. Up to that, the yardsticks can be had in a share
# of the time, so the search leaves it to them. Beyond it they get only what is left over.
QUICK, YARDSTICK_SHARE = 1500, 0.25
HINDSIGHT_GAP = 1e-3
SAMPLED = (
    "These futures are a small sample of the uncertainty settings, so the figures and the bound "
    "hold for the sample only."
)


def is_uncertain(scenario: Scenario) -> bool:
    """Whether there is anything to hedge against."""
    futures = futures_of(scenario)
    return (
        bool(scenario.futures) or sampled(futures, scenario.settings.uncertainty, 0) is not futures
    )


def plan_for_all_futures(
    scenario: Scenario, limits: Limits, on_progress: Callable[[Progress], None] | None = None
) -> Plan:
    clock, outlook = Clock(limits), outlook_of(scenario)
    prospects = prospects_of(scenario)
    flows = len(prospects.futures) * outlook.periods * outlook.subperiods * len(outlook.lanes)
    is_quick = flows <= QUICK * limits.time_limit
    share = 1 - YARDSTICK_SHARE * is_quick
    planner = Planner(
        DEFAULT_METHOD,
        limits,
        on_progress and (lambda _, step: on_progress(step)),
        deadline=Clock(replace(limits, time_limit=share * limits.time_limit)),
    )
    try:
        known = Knowledge(prospects, outlook, State.initial(outlook), None)
        plan = hedge_with_proof(known, planner, conceding(scenario))
    except Interrupted as stopped:
        return stopped.plan
    if not set(plan.futures.names) <= set(scenario.futures):
        plan = replace(plan, search=replace(plan.search, notes=(*plan.search.notes, SAMPLED)))
    with suppress(KeyboardInterrupt, NoPlanError, TimeoutError):
        plan = with_gain(plan, carry_on_hedged(plan, _limits(clock, 0.0, TIME_SHARE)))
        plan = _with_hindsight(plan, clock)
        if set(plan.futures.names) <= set(scenario.futures):
            rolling = _rolling(scenario, plan.futures.names, clock, is_quick)
            plan = replace(plan, yardsticks=replace(plan.yardsticks, rolling=rolling))
    return plan


def _limits(clock: Clock, gap: float, share: float = 1.0) -> Limits:
    if clock.seconds_left <= 0:
        raise TimeoutError
    seconds = min(clock.seconds_left, share * clock.limits.time_limit)
    return replace(clock.limits, time_limit=seconds, gap=max(clock.limits.gap, gap))


def _with_hindsight(plan: HedgedPlan, clock: Clock) -> HedgedPlan:
    """No policy beats foresight in any future, so this bounds what the search could not."""
    alone = []
    for only, branch in zip(np.eye(len(plan.futures)), plan.branches, strict=True):
        limits = _limits(clock, HINDSIGHT_GAP)
        alone.append(plan_hedged(plan.futures.among(only), limits=limits, previous=[branch]))
        if alone[-1].search.stop_reason in ("time_limit", "interrupted"):
            raise TimeoutError
    npv = np.maximum([each.value for each in alone], plan.outcomes)
    plan = replace(plan, yardsticks=Yardsticks(hindsight=npv))
    if any(each.value_bound is None for each in alone):
        return plan
    most = np.maximum([each.value_bound or 0.0 for each in alone], npv)
    bound, value_bound = (
        float(loose) if proved is None else min(proved, float(loose))
        for proved, loose in (
            (plan.bound, plan.futures.probability @ most),
            (plan.value_bound, plan.futures.value(most)),
        )
    )
    return replace(plan, search=replace(plan.search, bound=bound), value_bound=value_bound)


def _rolling(
    scenario: Scenario, names: tuple[str, ...], clock: Clock, is_quick: bool
) -> np.ndarray:
    """What `rolling` realises in each future, without the surprises that no plan knows of.

    A small model has its plan long before its proof, so no one replan may use up the time.
    """
    foreseen = without_surprises(scenario)
    limits = _limits(clock, DEFAULT_GAP)
    if is_quick:
        limits = replace(limits, time_limit=max(limits.time_limit / len(names) / 3, 1.0))
    planner, realised = Planner(DEFAULT_METHOD, limits, deadline=clock), []
    for name in names:
        simulation = Simulation(foreseen, Setup(future=name), planner)
        while not simulation.finished:
            simulation.step(Rolling())
            if (planner.timeouts and not is_quick) or clock.seconds_left <= 0:
                raise TimeoutError
        realised.append(simulation.result("rolling").realised.value)
    return np.array(realised)
