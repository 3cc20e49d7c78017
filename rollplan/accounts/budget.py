"""The budget rules, one period at a time. Amounts may be arrays, to follow many firms at once."""

from typing import Any

import numpy as np

from rollplan.model.network import Finance

Amount = Any  # a float, or an array of them


class Account:
    """The firm's money at the epoch of `period`."""

    def __init__(self, finance: Finance) -> None:
        self.finance, self.period = finance, 0
        self.own_cash: Amount = 0.0  # net of debt, before this period's investment
        self.debt: Amount = 0.0
        self._income: Amount = 0.0  # the paper's (23), but for this period's capex

    def budget(self, capex: Amount) -> Amount:
        """This period's budget if it spends `capex`; NaN under the rule `none`."""
        finance, investment = self.finance, self.finance.investment[self.period]
        if finance.budget_rule == "cash":
            # Where credit makes up what is lacking, a sum would lose a small capex in rounding.
            debt, free = self._debt_for(capex), self.own_cash + investment - finance.cash_reserve
            return np.where(debt == self._lacking(capex), capex, free + debt)[()]
        if finance.budget_rule == "paper":
            return investment + finance.keep * (self._income - capex * (self.period > 0))
        return np.nan

    def spendable(self) -> Amount:
        """The most capex that this period allows, credit included."""
        finance = self.finance
        if finance.budget_rule == "none":
            return np.inf
        if finance.budget_rule == "cash":
            return np.maximum(0.0, self.budget(np.inf))
        # Under `paper` a period's capex also lowers its own budget.
        return np.maximum(0.0, self.budget(0.0) / (1 + finance.keep * (self.period > 0)))

    def book(self, capex: Amount, before_interest: Amount) -> Amount:
        """Close the period, and return its operating profit."""
        finance = self.finance
        self.debt = self._debt_for(capex)
        profit = before_interest - finance.credit_rate * self.debt
        retained = np.minimum(profit, finance.keep * profit)
        self.own_cash = self.own_cash + finance.investment[self.period] - capex + retained
        self._income = self._income + profit - capex * (self.period > 0)
        self.period += 1
        return profit

    def unpaid(self) -> Amount:
        """What is still owed after repaying all that the cash above the reserve allows."""
        return np.clip(self.finance.cash_reserve - self.own_cash, 0.0, self.debt)

    def _debt_for(self, capex: Amount) -> Amount:
        """Credit pays for expansion only. The least that does is best, since debt only costs."""
        most = np.where(capex > 0, self.finance.credit_limit, self.debt)
        return np.clip(self._lacking(capex), 0.0, most)

    def _lacking(self, capex: Amount) -> Amount:
        finance = self.finance
        return capex + finance.cash_reserve - self.own_cash - finance.investment[self.period]
