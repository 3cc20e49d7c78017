"""The cash that a period must leave, where waiting to be paid for a thin sale could cost it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rollplan.accounts.budget import Account
from rollplan.accounts.ledger import close_periods
from rollplan.accounts.plan import Plan
from rollplan.accounts.profit import period_trade
from rollplan.model.arrays import Bools
from rollplan.model.finance import Finance
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.model.shipments import Shipments
from rollplan.model.state import State
from rollplan.planning.flows.operate import CashNeed

SPARE = 1e-6  # of the money unit: kept beyond an order's price, so that rounding cannot undo it


def cash_needs(
    finance: Finance,
    plan: Plan,
    forecast: Network,
    state: State,
    active: Bools,
    whole_period: Callable[[Shipments], Shipments],
) -> list[CashNeed]:
    """The highest first: for the plan's next orders, if that costs less than the growth in profit
    that they bring; and to stay solvent, at any cost. `state` holds this period's orders."""
    if finance.budget_rule != "cash" or not forecast.ties_up_money:
        return []
    k, needs = state.period, list[tuple[float, float]]()
    is_last = k + 1 == forecast.periods
    if finance.stays_solvent[k]:
        needs.append((0.0 if is_last else -finance.credit_limit, np.inf))
    if not is_last and (orders := plan.books.ordered[k + 1]):
        orders += SPARE * scales_of(forecast).money
        least = orders + finance.cash_reserve - finance.credit_limit - finance.inflow[k + 1]
        growth = np.diff(plan.books.operating_profit)[k:].max()
        needs.append((float(least), float(growth)))

    def lacking(least: float, rest: Shipments) -> list[tuple[float, float]]:
        trade = period_trade(forecast, k, active, whole_period(rest), state.stock)
        settled = close_periods(forecast, state, [trade]).closed[-1].settled
        taxable = settled.after_tax_profit + settled.tax
        base = settled.own_cash - settled.after_tax_profit + settled.dividends
        lines = Account(finance, state).retention()
        return [(slope, least - base - slope * taxable - constant) for slope, constant in lines]

    return [CashNeed(partial(lacking, least), worth) for least, worth in sorted(needs)[::-1]]
