"""The budget rules, one period at a time. Amounts may be arrays, to follow many firms at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rollplan.model.network import Finance
from rollplan.model.state import Settlement, State

Amount = Any  # a float, or an array of them
# Given a line's name and what the rules make of it, the figure that counts.
Figure = Callable[[str, Amount], Amount]


def _by_rule(line: str, amount: Amount) -> Amount:
    return amount


class Account:
    """The firm's money at the epoch of `period`."""

    def __init__(self, finance: Finance, state: State | None = None) -> None:
        self.finance, self.period = finance, 0
        # Net of debt, and before this period's investment.
        self.own_cash: Amount = finance.opening_cash - finance.opening_debt
        self.debt: Amount = finance.opening_debt
        self._income: Amount = 0.0  # the paper's (23), but for this period's capex
        for period in state.closed if state else ():
            self._advance(period.settled)
        self.still_to_pay = state.still_to_pay if state else 0.0

    def budget(self, orders: Amount) -> Amount:
        """This period's budget if its new orders cost this much; NaN under the rule `none`."""
        finance, investment = self.finance, self.finance.investment[self.period]
        capex = orders + self.still_to_pay
        if finance.budget_rule == "cash":
            # Where credit makes up what is lacking, a sum would lose a small capex in rounding.
            debt, free = self.debt_for(capex), self.own_cash + investment - finance.cash_reserve
            return np.where(debt == self._lacking(capex), capex, free + debt)[()]
        if finance.budget_rule == "paper":
            return investment + finance.keep * (self._income - capex * (self.period > 0))
        return np.nan

    def spendable(self) -> Amount:
        """The most that this period's new orders may cost, credit included."""
        finance = self.finance
        if finance.budget_rule == "none":
            return np.inf
        if finance.budget_rule == "cash":
            return np.maximum(0.0, self.budget(np.inf) - self.still_to_pay)
        # Under `paper` a period's capex also lowers its own budget.
        left = self.budget(0.0) - self.still_to_pay
        return np.maximum(0.0, left / (1 + finance.keep * (self.period > 0)))

    def book(
        self, orders: Amount, before_interest: Amount, figure: Figure = _by_rule
    ) -> Settlement:
        """Close the period. Real books overrule a line through `figure`."""
        finance, investment = self.finance, self.finance.investment[self.period]
        capex = orders + self.still_to_pay
        debt = figure("closing_debt", self.debt_for(capex))
        interest = figure("interest", finance.credit_rate * debt)
        profit = figure("operating_profit", before_interest - interest)
        tax = figure("tax", finance.tax_rate * np.maximum(profit, 0.0))
        after_tax = figure("after_tax_profit", profit - tax)
        dividends = figure("dividends", finance.dividend_share * np.maximum(after_tax, 0.0))
        cash = figure("own_cash", self.own_cash + investment - capex + (after_tax - dividends))
        settled = Settlement(
            interest, profit, tax, after_tax, dividends, investment, capex, debt, cash
        )
        self._advance(settled)
        return settled

    def unpaid(self) -> Amount:
        """What is still owed after repaying all that the cash above the reserve allows."""
        return np.clip(self.finance.cash_reserve - self.own_cash, 0.0, self.debt)

    def debt_for(self, capex: Amount) -> Amount:
        """Credit pays for expansion only. The least that does is best, since debt only costs."""
        limit = self.finance.credit_limit
        most = np.where(capex > 0, limit, np.minimum(self.debt, limit))
        return np.clip(self._lacking(capex), 0.0, most)

    def _advance(self, settled: Settlement) -> None:
        self.own_cash, self.debt, self.still_to_pay = settled.own_cash, settled.debt, 0.0
        self._income = self._income + settled.operating_profit - settled.capex * (self.period > 0)
        self.period += 1

    def _lacking(self, capex: Amount) -> Amount:
        finance = self.finance
        return capex + finance.cash_reserve - self.own_cash - finance.investment[self.period]
