"""The budget rules, one period at a time. Amounts may be arrays, to follow many firms at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rollplan.model.arrays import Floats
from rollplan.model.finance import Finance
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
        # Net of debt, and before this period's outside money.
        self.own_cash: Amount = finance.opening_cash - finance.opening_debt
        self.debt: Amount = finance.opening_debt
        self.working_capital: Amount = finance.opening_receivables - finance.opening_payables
        self.loans = finance.loans.opening
        self.tax_loss: Amount = finance.opening_tax_loss
        self.unlevered_tax_loss: Amount = finance.opening_tax_loss
        self._income: Amount = 0.0  # the paper's (23), but for this period's capex
        for period in state.closed if state else ():
            self._advance(period.settled)
        self.still_to_pay = state.still_to_pay if state else 0.0

    def budget(self, orders: Amount) -> Amount:
        """This period's budget if its new orders cost this much; NaN under the rule `none`."""
        finance, investment = self.finance, self.finance.inflow[self.period]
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
        self,
        orders: Amount,
        before_interest: Amount,
        working_capital: Amount = 0.0,
        depreciation: Amount = 0.0,
        figure: Figure = _by_rule,
    ) -> Settlement:
        """Close the period. Real books overrule a line through `figure`."""
        finance, k, capex = self.finance, self.period, orders + self.still_to_pay
        loan_interest = figure("loan_interest", finance.loans.interest[k])
        instalment, loans = self._instalment(k, self.loans)
        moves = finance.inflow[k] - instalment + self.working_capital - working_capital
        # The cash that the period would leave, were it to break even.
        base = self.own_cash + moves - capex + depreciation
        debt = self.debt_for(capex)
        if finance.credit_limit and finance.stays_solvent[k]:
            taxable = before_interest - depreciation - loan_interest
            debt = np.maximum(debt, self._debt_to_stay_solvent(base, taxable))
        debt = figure("closing_debt", debt)
        interest = figure("interest", finance.credit_rate * debt)
        profit = figure("operating_profit", before_interest - interest)
        taxable = profit - depreciation - loan_interest
        by_rule, loss = self._tax(taxable, self.tax_loss)
        tax = figure("tax", by_rule)
        unlevered = tax, loss
        if finance.loans.exist:
            without, unlevered_loss = self._tax(profit - depreciation, self.unlevered_tax_loss)
            unlevered = without + (tax - by_rule), unlevered_loss
        after_tax = figure("after_tax_profit", taxable - tax)
        dividends = figure("dividends", finance.dividend_share * np.maximum(after_tax, 0.0))
        owed = figure("closing_loans", loans)
        cash = figure("own_cash", base + (after_tax - dividends + (owed - loans)))
        if finance.stays_solvent[k]:  # cash that is planned to 0 lands within rounding of it
            dust = 1e-11 * (abs(self.own_cash) + abs(working_capital) + abs(profit) + debt)
            cash = np.where(abs(cash + debt) < dust, 0.0 - debt, cash)[()]
        settled = Settlement(
            *(
                interest,
                profit,
                tax,
                after_tax,
                dividends,
                finance.investment[k],
                capex,
                debt,
                cash,
            ),
            *(depreciation, loan_interest, working_capital, owed, loss, *unlevered),
        )
        self._advance(settled)
        return settled

    def retention(self) -> list[tuple[float, Amount]]:
        """What tax and dividends leave of a taxable profit is the least of these lines: a loss,
        a profit that earlier losses cover, and a taxed one. Each is a slope and a constant."""
        finance, share = self.finance, 1 - self.finance.dividend_share
        return [(1.0, 0.0), (share, 0.0), (finance.keep, share * finance.tax_rate * self.tax_loss)]

    def instalments(self) -> Floats:
        """[period], from this one on."""
        due, owed = np.zeros(len(self.finance.inflow)), self.loans
        for k in range(self.period, len(due)):
            due[k], owed = self._instalment(k, owed)
        return due

    def unpaid(self) -> Amount:
        """What is still owed after repaying all that the cash above the reserve allows."""
        return np.clip(self.finance.cash_reserve - self.own_cash, 0.0, self.debt)

    def debt_for(self, capex: Amount) -> Amount:
        """Credit pays for expansion only. The least that does is best, since debt only costs."""
        limit = self.finance.credit_limit
        most = np.where(capex > 0, limit, np.minimum(self.debt, limit))
        return np.clip(self._lacking(capex), 0.0, most)

    def _debt_to_stay_solvent(self, base: Amount, taxable: Amount) -> Amount:
        """The least that leaves no overdraft after its own interest, or else all there is."""
        finance, needed = self.finance, np.zeros(np.shape(base + taxable))
        dust = 1e-12 * (abs(base) + abs(taxable))  # which dear credit would magnify
        for slope, constant in self.retention():
            net = max(1 - slope * finance.credit_rate, 1e-12)
            lacking = -(base + slope * taxable + constant)
            needed = np.maximum(needed, (lacking > dust) * lacking / net)
        return np.minimum(needed, finance.credit_limit)

    def _tax(self, taxable: Amount, brought: Amount) -> tuple[Amount, Amount]:
        """And the loss that is carried forward."""
        if not self.finance.carries_losses:
            return self.finance.tax_rate * np.maximum(taxable, 0.0), 0.0
        net = taxable - brought
        return self.finance.tax_rate * np.maximum(net, 0.0), np.maximum(-net, 0.0)

    def _instalment(self, period: int, before: float) -> tuple[float, float]:
        """And the balance after it. Books may have left less owing than the schedule repays."""
        loans = self.finance.loans
        owed, due = before + loans.drawn[period], loans.instalment[period]
        return (owed, 0.0) if due >= owed * (1 - 1e-12) else (due, owed - due)

    def _advance(self, settled: Settlement) -> None:
        self.own_cash, self.debt, self.still_to_pay = settled.own_cash, settled.debt, 0.0
        self.working_capital, self.loans = settled.working_capital, settled.closing_loans
        self.tax_loss, self.unlevered_tax_loss = settled.tax_loss, settled.unlevered_tax_loss
        self._income = self._income + settled.operating_profit - settled.capex * (self.period > 0)
        self.period += 1

    def _lacking(self, capex: Amount) -> Amount:
        finance = self.finance
        return capex + finance.cash_reserve - self.own_cash - finance.inflow[self.period]
