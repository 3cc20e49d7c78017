"""One planning call: start from what is known, run a method against the clock, return the best."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np

from rollplan.accounts.plan import Plan, Progress, Search
from rollplan.errors import InputError, NoPlanError
from rollplan.model.design import passive_design
from rollplan.model.network import Network
from rollplan.model.shipments import Shipments
from rollplan.model.state import State
from rollplan.planning.benders import search_by_decomposition
from rollplan.planning.concessions import Easing, easings
from rollplan.planning.diagnosis import explain_infeasible
from rollplan.planning.limits import Limits
from rollplan.planning.mip import search_whole_model
from rollplan.planning.paper import refuse_unsupported, search_as_printed
from rollplan.planning.safeguards import search_safely
from rollplan.planning.scenario_tree import ScenarioTree
from rollplan.planning.threads import single_threaded_blas
from rollplan.planning.ties import holding_least
from rollplan.planning.tracker import Finished, Infeasible, Tracker
from rollplan.solver.integer import BACKENDS

METHODS = ("lagrangian", "mip", "paper")
SOLVERS = tuple(BACKENDS)
DIAGNOSIS_SECONDS = 20.0
FIRST_PLAN_SHARE = 0.4  # of the time left, for finding a first plan before more is conceded
Concede = Literal["nothing", "service", "anything"]


def plan_horizon(
    network: Network,
    state: State | None = None,
    *,
    method: str = "lagrangian",
    limits: Limits | None = None,
    solver: str | None = None,
    previous: Plan | None = None,
    concede: Concede = "nothing",
    on_progress: Callable[[Progress], None] | None = None,
    diagnose: bool = True,
    spent: float = 0.0,
    ceiling: float | None = None,
) -> Plan:
    """Plan the periods from the state's on. The plan has passed the audit.

    It is never worse than the rest of `previous`, where that still holds. `concede` says
    which rules may be eased if nothing can meet them, and `plan.search.concessions` which were.
    `spent` is the part of the time limit that has gone already, and `ceiling` a known bound.
    """
    check_choices(network, method, solver)
    start, tracker = state or State.initial(network), Tracker(limits or Limits(), spent)
    concessions: list[str] = []
    causes: list[str] = []
    # Such a replan nearly always finds flows for the last design, and asks only if it does not.
    is_routine = method == "lagrangian" and previous and not previous.search.concessions

    def by_method(tree: ScenarioTree, attempt: Tracker) -> None:
        if method == "mip":
            search_whole_model(tree, start, attempt, solver or "highs")
        else:
            search_by_decomposition(tree, start, attempt, [previous] if previous else [])

    def run_method(within: Network) -> None:
        if concede == "nothing" or within is not network:  # else it has been offered
            tracker.offer(rest_of(previous, within, start))
        tracker.offer(doing_nothing(within, start))
        if method == "paper":
            return search_as_printed(within, start, tracker)
        with suppress(Finished):
            search_safely(ScenarioTree.of(within, start.period), start, tracker, by_method)
        if tracker.best:
            tracker.exchange(holding_least(tracker.best, tracker.overtime_left / 2))

    def search() -> None:
        strict = concede == "nothing" or tracker.offer(rest_of(previous, network, start))
        looser = easings(network, start, tracker, service_only=concede == "service")
        is_proven = True
        for easing in [Easing(network, [])] if strict else looser:
            concessions[:] = easing.notes
            tracker.forget_bound()
            tracker.tighten(ceiling)
            tracker.offer(easing.plan)
            tracker.is_promising = easing.is_promising
            if easing.is_hopeful:
                tracker.first_plan_deadline = (
                    tracker.seconds + FIRST_PLAN_SHARE * tracker.seconds_left
                )
            try:
                if not is_routine:
                    tracker.check_promise()
                run_method(easing.network)
                if tracker.best or method == "paper" or tracker.seconds_left <= 0:
                    return
                is_proven = False  # the solvers have failed, and a looser plan beats none
            except Infeasible:
                continue
            finally:
                tracker.first_plan_deadline = math.inf
        if is_proven:
            causes.append("No plan meets every rule.")
        if is_proven and diagnose:
            seconds = min(tracker.seconds_left, DIAGNOSIS_SECONDS)
            causes.append(explain_infeasible(network, start, seconds))

    with single_threaded_blas():
        tracker.run(search, on_progress)
    best, bound = tracker.best, tracker.bound
    if best is None:
        raise NoPlanError(
            " ".join(causes) or _nothing_found(method, tracker), is_proven=bool(causes)
        )
    found = Search(
        method,
        bound,
        # The paper's method has a stopping rule of its own, and proves nothing.
        "converged"
        if (method, tracker.stop_reason) == ("paper", "stalled")
        else tracker.stop_reason,
        tracker.seconds,
        tuple(tracker.history),
        tracker.budget_multipliers,
        tuple(concessions),
        tracker.warm_start,
        tuple(tracker.notes),
        tracker.finished_by or method,
    )
    return replace(best, search=found)


def check_choices(network: Network, method: str, solver: str | None) -> None:
    if method not in METHODS:
        raise InputError(f"Unknown method {method!r}. Choose from {', '.join(METHODS)}.")
    if solver is not None and solver not in SOLVERS:
        raise InputError(f"Unknown solver {solver!r}. Choose from {', '.join(SOLVERS)}.")
    if solver is not None and method != "mip":
        raise InputError(f"A solver can be chosen for the method 'mip' only, not for {method!r}.")
    if method == "paper":
        refuse_unsupported(network)


def _nothing_found(method: str, tracker: Tracker) -> str:
    if tracker.stop_reason == "time_limit":
        return f"No feasible plan was found in {tracker.limits.time_limit:g} s. Allow more time."
    return f"The method {method!r} found no feasible plan. Another method may find one."


def rest_of(previous: Plan | None, network: Network, state: State) -> Plan | None:
    """An earlier plan's remaining periods, unchanged; the audit decides whether they still hold."""
    if previous is None or previous.network.periods < network.periods:
        return None
    ahead, shipments = slice(state.period, network.periods), Shipments.nothing(network)
    active = np.zeros((network.periods, network.asset_count), dtype=bool)
    active[ahead], shipments[ahead] = previous.active[ahead], previous.shipments[ahead]
    return Plan(network, state, active, shipments)


def doing_nothing(network: Network, state: State) -> Plan:
    return Plan(network, state, passive_design(network, state), Shipments.nothing(network))
