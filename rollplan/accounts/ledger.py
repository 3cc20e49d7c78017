"""The ledger: budgets, debt, tax and NPV under each budget rule."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rollplan.accounts.budget import Account
from rollplan.accounts.fixed_assets import kept_values, written_off
from rollplan.model.arrays import Floats
from rollplan.model.finance import Finance
from rollplan.model.network import Network
from rollplan.model.state import ClosedPeriod, Earnings, Holdings, Settlement, State

ROUNDING = 1e-10  # the relative error that sums of floats may carry
LINES = (*Earnings._fields, *Settlement._fields, *Holdings._fields, *ClosedPeriod._fields[3:])
# Of ledger.csv. Programs may read them by position, so a new one comes last.
COLUMNS = (
    *("period", "revenue", "materials", "transport", "production", "storage", "shortage"),
    *("fixed_cost", "interest", "operating_profit", "tax", "after_tax_profit", "dividends"),
    *("investment", "borrowed", "repaid", "budget", "capex", "closing_cash", "closing_debt"),
    *("residual_value", "discounted_income", "closing_cost"),
)
MONEY_COLUMNS = (
    *("depreciation", "loan_interest", "working_capital", "closing_loans"),
    *Holdings._fields,
)
LEVY_COLUMNS = ("duty", "footprint_cost")
LATER_COLUMNS = (*MONEY_COLUMNS, *LEVY_COLUMNS)
BOOKED_COLUMNS = ("other", "booked")  # only where some periods come from real books


class _Line:
    """One line of a ledger, by period."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._column = LINES.index(name)

    def __get__(self, ledger: "Ledger", owner: type) -> Floats:
        return ledger.lines[:, self._column]


@dataclass(frozen=True, eq=False)
class Ledger:
    """One entry a period, from period 1 to the last one closed."""

    finance: Finance
    lines: Floats  # [period, line]
    residual_value: Floats  # zero but in the horizon's last period
    closing_debt: float  # still owed after repaying all that the last period's cash allows

    operating_profit = _Line()
    tax = _Line()
    after_tax_profit = _Line()
    dividends = _Line()
    budget = _Line()
    ordered = _Line()
    capex = _Line()
    closing_cost = _Line()
    debt = _Line()
    own_cash = _Line()
    is_booked = _Line()
    depreciation = _Line()
    working_capital = _Line()
    unlevered_tax = _Line()

    def __getitem__(self, line: str) -> Floats:
        return self.lines[:, LINES.index(line)]

    @property
    def earnings(self) -> tuple[Earnings, ...]:
        return tuple(map(Earnings._make, self.lines[:, : len(Earnings._fields)].tolist()))

    @property
    def charged(self) -> Floats:
        """The capex that each period's income bears."""
        return np.append(self.capex, 0.0)[1:] if self.finance.charges_capex_early else self.capex

    @property
    def tied_up(self) -> Floats:
        """The growth of working capital in each period."""
        opening = self.finance.opening_receivables - self.finance.opening_payables
        return np.diff(self.working_capital, prepend=opening)

    @property
    def released(self) -> Floats:
        """The working capital that NPV counts back: zero but in the horizon's last period."""
        return self.working_capital * (np.arange(len(self.lines)) == len(self.finance.inflow) - 1)

    @property
    def income(self) -> Floats:
        """What each period adds to NPV, as of the day of its profit."""
        growth, lag = 1 + self.finance.interest_rate, self.finance.profit_lag
        left = (self.residual_value + self.released) / growth ** (1 - lag)
        return self.operating_profit - self.tied_up - self.charged * growth**lag + left

    @property
    def discount(self) -> Floats:
        return self.finance.discount[: len(self.lines)]

    @property
    def npv(self) -> float:
        return float(self.discount @ self.income)

    @property
    def after_tax_npv(self) -> float:
        return self.npv - float(self.discount @ self.unlevered_tax)

    @property
    def value(self) -> float:
        """The one of the two that the firm maximises."""
        return self.after_tax_npv if self.finance.maximises_after_tax else self.npv

    @property
    def owed(self) -> Floats:
        """At each period's end. Debt is repaid as the next one starts, or as the last one ends."""
        is_whole = len(self.lines) == len(self.finance.investment)
        return np.append(self.debt[:-1], self.closing_debt) if is_whole else self.debt

    @property
    def closing_cash(self) -> Floats:
        return self.own_cash + self.owed

    @property
    def overspent(self) -> Floats:
        """By how much each period's new orders exceed what its budget has left for them."""
        excess = np.minimum(np.nan_to_num(self.capex - self.budget.clip(min=0)), self.ordered)
        return np.where(excess > ROUNDING * self.capex, excess, 0.0)

    @property
    def overdraft(self) -> Floats:
        """How far each period's closing cash lies below 0, beyond the rounding of its sums."""
        short = -self.closing_cash * (self.finance.budget_rule == "cash")
        turnover = np.cumsum(
            np.abs(self.lines[:, : len(Earnings._fields)]).sum(axis=1) + self.capex
        )
        return np.where(short > ROUNDING * (turnover + self.debt), short, 0.0)

    def figures(self) -> dict[str, float | int | None]:
        """The headline figures beside NPV."""
        after_tax = self.after_tax_profit
        earned = after_tax + self.depreciation  # which is no payment
        behind = np.flatnonzero(np.cumsum(earned - self.capex) < -ROUNDING * self.capex.sum())
        payback = max(int(behind[-1]) + 2 if len(behind) else 1, int((self.capex > 0).argmax()) + 1)
        return {
            "after_tax_npv": self.after_tax_npv,
            "after_tax_profit": float(after_tax.sum()),
            "dividends": float(self.dividends.sum()),
            "dividends_present_value": float(self.discount @ self.dividends),
            "residual_value": float(self.residual_value.sum()),
            "closing_cash": float(self.own_cash[-1] + self.closing_debt),
            "closing_debt": self.closing_debt,
            "lowest_cash": float(self.closing_cash.min())
            if self.finance.budget_rule == "cash"
            else None,
            "payback_period": payback if self.capex.any() and payback <= len(self.capex) else None,
        }

    def table(self) -> pd.DataFrame:
        """A row a period, as in ledger.csv."""
        count, change = len(self.lines), np.diff(self.debt, prepend=self.finance.opening_debt)
        columns = dict(zip(LINES, self.lines.T, strict=True)) | {
            "period": np.arange(1, count + 1),
            "borrowed": change.clip(min=0),
            "repaid": (-change).clip(min=0) + (self.debt - self.owed),
            "closing_cash": self.closing_cash,
            "closing_debt": self.owed,
            "residual_value": self.residual_value,
            "discounted_income": self.discount * self.income,
            "booked": self.is_booked > 0,
        }
        shown = (*COLUMNS, *(BOOKED_COLUMNS if self.is_booked.any() else ()), *LATER_COLUMNS)
        return pd.DataFrame({name: columns[name] for name in shown})


def close_periods(
    network: Network, state: State, trade: Iterable[tuple[Earnings, Holdings]]
) -> State:
    """The state after its next periods have traded so. It holds their orders and closings."""
    account, closed = Account(network.finance, state), list(state.closed)
    lost = written_off(network, state)
    worn = lost * network.finance.depreciates
    for k, (earned, held) in enumerate(trade, state.period):
        orders = float(state.price[state.ordered_in == k].sum())
        closing = sum(network.sites.closing_cost[k, s] for s, when in state.closings if when == k)
        budget, profit = account.budget(orders), earned.before_interest - closing
        settled = account.book(orders, profit, held.working_capital, worn[k])
        closed.append(
            ClosedPeriod(earned, settled, held, budget, orders, closing, (lost - worn)[k])
        )
    return replace(state, closed=tuple(closed), unpaid=state.unpaid * (len(closed) == state.period))


def ledger_of(network: Network, state: State) -> Ledger:
    """Of the state's closed periods."""
    rows = [(*period.earned, *period.settled, *period.held, *period[3:]) for period in state.closed]
    lines = np.array(rows, dtype=float).reshape(state.period, len(LINES))
    ledger = Ledger(network.finance, lines, np.zeros(state.period), 0.0)
    if state.period == network.periods:
        ledger.residual_value[-1] = kept_values(network, state).sum()
    # The cash is what is left of far larger sums, and carries their rounding.
    account, capex = Account(network.finance, state), ledger.capex.sum()
    dust = ROUNDING * (capex + 1e-3 * np.abs(lines[:, : len(Earnings._fields)]).sum())
    is_short = network.finance.cash_reserve - account.own_cash > dust
    if state.period and state.closed[-1].is_booked:
        return replace(ledger, closing_debt=float(account.debt))
    if is_short and account.unpaid() > ROUNDING * capex:
        return replace(ledger, closing_debt=float(account.unpaid()))
    return ledger


def sunk_value(network: Network, state: State) -> float:
    """What the closed periods, and the payments that they left, add to the value of any plan."""
    finance, k = network.finance, state.period
    collected = finance.discount[k] * Account(finance, state).working_capital
    owed = finance.capex_discount[k] * state.still_to_pay
    return ledger_of(network, state).value + float(collected - owed)


def spendable(network: Network, state: State) -> float:
    """The most that the coming period's orders may cost, credit included."""
    return float(Account(network.finance, state).spendable())


def affordable(network: Network, state: State, capex: float) -> bool:
    return capex * (1 - ROUNDING) <= spendable(network, state)
