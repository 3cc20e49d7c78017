"""The solution algorithm, steps 1 to 9. docs/paper-method.md lists where the text left a choice."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rollplan.accounts.ledger import close_periods
from rollplan.accounts.plan import Plan
from rollplan.accounts.profit import period_trade
from rollplan.model.arrays import Bools, Floats
from rollplan.model.design import commitments, with_orders
from rollplan.model.network import Network
from rollplan.model.shipments import Shipments
from rollplan.model.state import State
from rollplan.planning.paper.multipliers import capex_charge, next_multipliers, subgradient
from rollplan.planning.paper.period import PeriodSolver
from rollplan.planning.tracker import Tracker

MOST_ITERATIONS = 20
LEAST_CHANGE = 0.01  # step 2's gap


class Pass(NamedTuple):
    plan: Plan
    vacant: Floats  # [period, subperiod]: the further output volume that its warehouses could take


def search_as_printed(network: Network, state: State, tracker: Tracker) -> None:
    multipliers = np.zeros(network.periods)  # step 1
    vacant = np.zeros((network.periods, network.subperiods))  # step 2
    tracker.value_money(multipliers)
    last = plan_by_periods(network, state, multipliers, vacant, tracker)
    if last is None:
        return

    best = last.plan.npv
    for _ in range(MOST_ITERATIONS - 1):  # step 8
        moved = next_multipliers(multipliers, subgradient(last.plan), last.plan.npv, best)
        tracker.value_money(moved)
        if np.array_equal(moved, multipliers):
            break  # the same plan would come out again, with a gap of 0
        latest = plan_by_periods(network, state, moved, vacant, tracker)
        if latest is None:
            break
        change = _change(last.plan, latest.plan)
        multipliers, last, best = moved, latest, max(best, latest.plan.npv)
        if abs(change) < LEAST_CHANGE:
            break

    for _ in range(MOST_ITERATIONS):  # step 9
        vacant = vacant + last.vacant
        latest = plan_by_periods(network, state, multipliers, vacant, tracker)
        if latest is None or _change(last.plan, latest.plan) < LEAST_CHANGE:
            return
        last = latest


def plan_by_periods(
    network: Network, start: State, multipliers: Floats, vacant: Floats, tracker: Tracker
) -> Pass | None:
    """Steps 3 to 7: each period is solved alone, from where the one before left the firm."""
    active = np.zeros((network.periods, network.asset_count), dtype=bool)
    counted_on, shipments, state = active.copy(), Shipments.nothing(network), start
    charge = capex_charge(network.finance, multipliers)
    for k in range(start.period, network.periods):
        found = PeriodSolver(network, state, float(charge[k]), tracker).solve(vacant[k])
        if found is None:
            return None
        active[k], shipments[k], counted_on[k] = found
        trade = period_trade(network, k, active[k], shipments[k], state.stock)
        stock = shipments[k].closing_stock(network, state.stock)[-1].clip(min=0)
        state = with_orders(network, state, *commitments(network, state, active))
        state = replace(close_periods(network, state, [trade]), stock=stock)
    plan = Plan(network, start, active, shipments)
    tracker.offer(plan)
    return Pass(plan, vacant_capacity(plan, active | counted_on))


def vacant_capacity(plan: Plan, design: Bools) -> Floats:
    """(44) The room that the plan leaves in the design's warehouses, as a volume of output.

    By (9), goods that pass through a warehouse fill only half a delivery's worth of it.
    """
    network = plan.network
    room = np.array([network.installed(active) @ ~network.sites.is_plant for active in design])
    filled = (plan.stock + plan.shipments.cycle_stock(network)).sum(axis=2) @ network.goods.volume
    return (room[:, None] - filled).clip(min=0) / (network.lanes.cycle_stock.max(initial=0) or 1.0)


def _change(before: Plan, after: Plan) -> float:
    """Step 2's gap, over the periods still to be planned."""
    start = after.state.period
    ahead = abs(float(after.books.discount[start:] @ after.books.income[start:]))
    return (after.npv - before.npv) / (ahead or abs(before.npv) or 1.0)
