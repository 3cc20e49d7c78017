"""From a policy's answer to a checked decision, and the plan by which to operate."""

from dataclasses import replace

from rollplan.accounts.ledger import affordable
from rollplan.accounts.plan import Plan
from rollplan.errors import InputError, NoPlanError
from rollplan.simulation.firm.commitment import Schedule, due_orders, keep_to, review
from rollplan.simulation.firm.epoch import Decision, Epoch, Policy, find_assets
from rollplan.simulation.firm.operating_plan import plan_around
from rollplan.simulation.log import Record, figure


def decide(epoch: Epoch, policy: Policy, record: Record) -> tuple[Decision, Plan]:
    _note_budget(epoch, record)
    try:
        answer = policy.decide(epoch)
    except NoPlanError as failure:
        answer = _last_plan(epoch, failure, record)
    decision = keep_to(epoch, answer) if isinstance(answer, Plan) else answer
    if not isinstance(decision, Decision):
        raise InputError(
            f"{type(policy).__name__}.decide must return a Decision or a Plan, "
            f"not {type(decision).__name__}."
        )
    build, release, close = (
        find_assets(epoch.forecast, each)
        for each in (decision.build, decision.release, decision.close)
    )
    decision = replace(decision, build=build, release=release, close=close)
    review(epoch, decision)  # a faulty decision must fail here, outside the processes
    if decision.plan is not None:
        return decision, decision.plan
    try:
        plan = plan_around(epoch, decision)
    except NoPlanError as failure:
        return decision, _last_plan(epoch, failure, record)
    forced = keep_to(epoch, plan)  # beyond the decision, only what the scenario's rules force
    added = [asset for asset in find_assets(epoch.forecast, forced.build) if asset not in release]
    shed = [*release, *forced.release], [*close, *forced.close]
    return replace(decision, build=[*build, *added], release=shed[0], close=shed[1]), plan


def is_for_whole_forecast(epoch: Epoch, decision: Decision) -> bool:
    """Whether the policy's plan says what it means to do in every period of the forecast."""
    if (plan := decision.plan) is None:
        return type(decision) is Schedule
    made = epoch._planner.first_plans
    return not any(plan is made[kind] for kind in made if kind not in (None, "hedged"))


def _note_budget(epoch: Epoch, record: Record) -> None:
    network, due = epoch.forecast, due_orders(epoch, epoch.last_plan) if epoch.last_plan else []
    cost = float(network.capex[epoch.state.period, due].sum())
    if not affordable(network, epoch.state, cost):
        names = ", ".join(network.asset_name(asset) for asset in due)
        detail = (
            f"The last plan meant to spend {figure(cost)} now on {names}, "
            f"but the budget is {figure(epoch.budget)}."
        )
        record("blocked", names, cost - epoch.budget, detail)


def _last_plan(epoch: Epoch, failure: NoPlanError, record: Record) -> Plan:
    if epoch.last_plan is None:
        raise failure
    record("replan_failed", "", None, f"The last plan continues. {failure}")
    return epoch.last_plan
