"""The budget multipliers γ: how they price money in problem L, and how they move."""

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Floats
from rollplan.model.finance import Finance

STEP_SIZE = 2.0  # Δ in (43)
TARGET_MARGIN = 0.05  # the target F of (43) lies this far above the best NPV so far


def capex_charge(finance: Finance, multipliers: Floats) -> Floats:
    """[period]: what a unit of capex costs a subproblem, in units of that period's profit.

    An asset earns in every period left but a subproblem sees one, so it bears one period's share.
    """
    from_now = _sums_to_the_end(multipliers)
    profit_worth = finance.discount + finance.keep * (from_now - multipliers)
    if finance.budget_rule == "paper":
        capex_cost = np.append(0.0, profit_worth[:-1]) + multipliers
    else:
        capex_cost = finance.discount + from_now
    return capex_cost / _sums_to_the_end(profit_worth)


def subgradient(plan: Plan) -> Floats:
    """[period]: capex less the budget, the bracket of (42). Zero where no budget is left to set."""
    excess = np.nan_to_num(plan.books.capex - plan.books.budget.clip(min=0))
    return excess * (np.arange(len(excess)) >= plan.state.period)


def next_multipliers(multipliers: Floats, direction: Floats, npv: float, best: float) -> Floats:
    """(42), (43), projected so that no multiplier is negative."""
    length = float(direction @ direction)
    if length == 0:
        return multipliers
    target = best + TARGET_MARGIN * abs(best)
    return (multipliers + STEP_SIZE * (target - npv) / length * direction).clip(min=0)


def _sums_to_the_end(values: Floats) -> Floats:
    return np.cumsum(values[::-1])[::-1]
