"""What a plan's projects add: it is set against ordering and closing nothing."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from rollplan.accounts.appraisal import CashFlows, Difference, Estimate, Gain, gain_figures
from rollplan.accounts.audit import design_violations, passes_audit
from rollplan.accounts.hedged_plan import HedgedPlan
from rollplan.accounts.plan import NoPlan, Plan, Search
from rollplan.errors import NoPlanError
from rollplan.model.arrays import Bools
from rollplan.model.design import carried_on_design, pinned_to
from rollplan.model.network import Network
from rollplan.model.shipments import Shipments
from rollplan.model.state import State
from rollplan.planning.hedging import plan_hedged
from rollplan.planning.limits import Limits
from rollplan.planning.variants import Variants

Found = TypeVar("Found", bound=Plan)
TIME_SHARE = 0.1  # of a plan's time limit
# Beyond this many flows, proving the last of a gap would take all of that time.
EXACT_FLOWS, LOOSE_GAP = 6000, 3e-3


def carry_on(
    network: Network, state: State, limits: Limits, hired: Bools | None = None
) -> Plan | NoPlan:
    """`hired` is the space in use, by default all that is owned. Raises on Ctrl-C."""
    design = carried_on_design(network, state, hired)
    if design_violations(network, state, design):
        return "impossible"
    if not (design.any() or len(network.lanes.legs["drop_shipped"])):
        idle = Plan(network, state, design, Shipments.nothing(network))
        return (
            replace(idle, search=Search(bound=idle.value)) if passes_audit(idle) else "impossible"
        )
    variants = Variants("lagrangian", _eased(network, limits))
    try:
        return variants.attempt(pinned_to(network, state, design), state, None)
    except Exception:  # none is worth the plan or the run that it is measured for
        return "not found"


def carry_on_hedged(plan: HedgedPlan, limits: Limits) -> Plan | NoPlan:
    futures, state = plan.futures, plan.state
    design = carried_on_design(plan.network, state)
    if design_violations(plan.network, state, design):
        return "impossible"
    pinned = futures.with_networks([pinned_to(own, state, design) for own in futures.networks])
    try:
        return plan_hedged(pinned, state, limits=_eased(plan.network, limits))
    except NoPlanError as error:
        return "impossible" if error.is_proven else "not found"


def flow_count(network: Network) -> int:
    return network.periods * network.subperiods * len(network.lanes)


def _eased(network: Network, limits: Limits) -> Limits:
    return replace(limits, gap=max(limits.gap, LOOSE_GAP * (flow_count(network) > EXACT_FLOWS)))


def is_carrying_on(plan: Plan, hired: Bools | None = None) -> bool:
    """Whether it orders, closes, hires and releases nothing."""
    network, state, dates = plan.network, plan.state, plan.dates
    ahead = np.arange(network.periods) >= state.period
    same_space = (plan.active == carried_on_design(network, state, hired))[ahead]
    is_quiet = not (dates.owned & ~state.owned).any() and dates.closings == state.closings
    return is_quiet and bool(same_space[:, network.is_hired].all())


def gain_over(before: Plan | NoPlan, plan: Plan) -> Gain | NoPlan:
    """Only the search for `before` leaves a doubt: the plan is worth what it is worth."""
    if isinstance(before, str):
        return before
    value = before.books.value
    found = Estimate(value, value if before is plan else before.bound)
    npv = Difference.between(found, Estimate.exactly(plan.books.value))
    return Gain(npv, CashFlows.of(before.books), CashFlows.of(plan.books))


def with_gain(plan: Found, before: Plan | NoPlan) -> Found:
    branches = plan.branches if isinstance(plan, HedgedPlan) else (plan,)
    gain = gain_over(plan if all(map(is_carrying_on, branches)) else before, plan)
    return replace(plan, search=replace(plan.search, gain=gain))


def gain_summary(gain: Gain | NoPlan) -> dict[str, object]:
    if isinstance(gain, str):
        return gain_figures(None) | {"carrying_on": gain}
    return gain_figures(gain) | {"carrying_on": "planned"}
