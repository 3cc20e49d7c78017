"""Cash, tax, budgets and NPV from known results, by walking through the periods.

Profits are before all interest. Depreciation and working capital are 0 unless given.
"""

import itertools
from functools import partial
from typing import NamedTuple

from tests.oracle.cells import ZERO, Rational


class Account(NamedTuple):
    cash: list[Rational]  # own cash at each period's start, and after the last
    debt: list[Rational]  # on the credit line, during the period
    closing_cash: list[Rational]  # with that debt still in hand
    tax: list[Rational]
    dividends: list[Rational]
    losses: Rational  # left to lower later tax


def cash_account(scenario, profits, capex, depreciation=None, working_capital=None):
    """The account over as many periods as there are profits."""
    zeros, loans, rate = [ZERO] * len(profits), scenario.loans, scenario.credit_rate
    depreciation, rises = depreciation or zeros, _rises(scenario, working_capital or zeros)
    cash, debts, closings, taxes, dividends = [scenario.first_cash], [], [], [], []
    debt, losses = scenario.opening_debt, scenario.opening_tax_loss
    for k, profit in enumerate(profits):
        earned = profit - loans.interest[k]
        taxable = earned - depreciation[k]
        held = cash[k] - capex[k] + earned - rises[k] - loans.instalments[k]
        closing_cash = partial(_closing_cash, scenario, held, taxable, losses)
        lacking = max(ZERO, capex[k] + scenario.reserve - cash[k])
        debt = min(lacking, scenario.credit_limit if capex[k] else debt)
        if scenario.stay_solvent:
            bends = [taxable / rate, (taxable - losses) / rate] if rate else []
            debt = _first_root(closing_cash, debt, scenario.credit_limit, bends)
        tax, dividend, losses = _shared_out(scenario, taxable - rate * debt, losses)
        closings.append(closing_cash(debt))
        cash.append(closings[k] - debt + scenario.new_money(k + 1))
        debts.append(debt)
        taxes.append(tax)
        dividends.append(dividend)
    return Account(cash, debts, closings, taxes, dividends, losses)


def _rises(scenario, working_capital):
    levels = [scenario.opening_working_capital, *working_capital]
    return [after - before for before, after in itertools.pairwise(levels)]


def _shared_out(scenario, taxable, losses):
    """(tax, dividends, the losses carried on)."""
    tax = scenario.tax_rate * max(ZERO, taxable - losses)
    dividends = scenario.dividend_share * max(ZERO, taxable - tax)
    return tax, dividends, max(ZERO, losses - taxable) if scenario.carry_losses else ZERO


def _closing_cash(scenario, held, taxable, losses, debt):
    interest = scenario.credit_rate * debt
    tax, dividends, _ = _shared_out(scenario, taxable - interest, losses)
    return held + debt - interest - tax - dividends


def _first_root(function, low, high, bends):
    """The least point at which a broken line is at least 0, or else the last point."""
    points = [low, *sorted(bend for bend in bends if low < bend < high), high]
    for left, right in itertools.pairwise(points):
        start, end = function(left), function(right)
        if start >= 0:
            return left
        if end >= 0:
            return left + (right - left) * start / (start - end)
    return high


def budgets(scenario, profits, capex, depreciation=None, working_capital=None):
    """What each period may spend under `cash` or `paper`, with all the credit there is."""
    if scenario.rule == "paper":
        return [
            scenario.investment[k] + scenario.keep * (sum(profits[:k]) - sum(capex[1 : k + 1]))
            for k in range(scenario.periods)
        ]
    cash = cash_account(scenario, profits, capex, depreciation, working_capital).cash[:-1]
    return [own + scenario.credit_limit - scenario.reserve for own in cash]


def present_values(scenario, profits, capex, depreciation, working_capital, residual_value):
    """(NPV, NPV after tax). Term loans are in neither."""
    debts = cash_account(scenario, profits, capex, depreciation, working_capital).debt
    charged = [*capex[1:], ZERO] if scenario.rule == "paper" else capex
    npv = scenario.final_discount * (residual_value + working_capital[-1])
    taxes, losses = ZERO, scenario.opening_tax_loss
    for k, rise in enumerate(_rises(scenario, working_capital)):
        profit = profits[k] - scenario.credit_rate * debts[k]
        npv += scenario.profit_discount[k] * (profit - rise) - scenario.discount[k] * charged[k]
        tax, _, losses = _shared_out(scenario, profit - depreciation[k], losses)
        taxes += scenario.profit_discount[k] * tax
    return npv, npv - taxes
