"""The ledger: budgets, debt, tax and NPV under each budget rule."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rollplan.accounts.budget import Account
from rollplan.model.arrays import Floats, Ints, ratio
from rollplan.model.network import Finance, Network
from rollplan.model.state import NEVER, ClosedPeriod, Earnings, Settlement, State

ROUNDING = 1e-10  # the relative error that sums of floats may carry
LINES = (*Earnings._fields, *Settlement._fields, *ClosedPeriod._fields[2:])
# Of ledger.csv. Programs may read them by position, so a new one comes last.
COLUMNS = (
    *("period", "revenue", "materials", "transport", "production", "storage", "shortage"),
    *("fixed_cost", "interest", "operating_profit", "tax", "after_tax_profit", "dividends"),
    *("investment", "borrowed", "repaid", "budget", "capex", "closing_cash", "closing_debt"),
    *("residual_value", "discounted_income", "closing_cost"),
)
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

    @property
    def earnings(self) -> tuple[Earnings, ...]:
        return tuple(map(Earnings._make, self.lines[:, : len(Earnings._fields)].tolist()))

    @property
    def charged(self) -> Floats:
        """The capex that each period's income bears."""
        return np.append(self.capex, 0.0)[1:] if self.finance.charges_capex_early else self.capex

    @property
    def income(self) -> Floats:
        """What each period adds to NPV before discounting."""
        left = self.residual_value / (1 + self.finance.interest_rate)  # as of the period's start
        return self.operating_profit - self.charged + left

    @property
    def discount(self) -> Floats:
        return self.finance.discount[: len(self.lines)]

    @property
    def npv(self) -> float:
        return float(self.discount @ self.income)

    @property
    def after_tax_npv(self) -> float:
        return self.npv - float(self.discount @ self.tax)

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

    def figures(self) -> dict[str, float | int | None]:
        """The headline figures beside NPV."""
        after_tax = self.after_tax_profit
        behind = np.flatnonzero(np.cumsum(after_tax - self.capex) < -ROUNDING * self.capex.sum())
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
        shown = (*COLUMNS, *(BOOKED_COLUMNS if self.is_booked.any() else ()))
        return pd.DataFrame({name: columns[name] for name in shown})


def close_periods(network: Network, state: State, earnings: Iterable[Earnings]) -> State:
    """The state after its next periods have earned this. It holds their orders and closings."""
    account, closed = Account(network.finance, state), list(state.closed)
    for k, earned in enumerate(earnings, state.period):
        orders = float(state.price[state.ordered_in == k].sum())
        closing = sum(network.sites.closing_cost[k, s] for s, when in state.closings if when == k)
        budget = account.budget(orders)
        settled = account.book(orders, earned.before_interest - closing)
        closed.append(ClosedPeriod(earned, settled, budget, orders, closing))
    return replace(state, closed=tuple(closed), unpaid=state.unpaid * (len(closed) == state.period))


def ledger_of(network: Network, state: State) -> Ledger:
    """Of the state's closed periods."""
    rows = [(*period.earned, *period.settled, *period[2:]) for period in state.closed]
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


def residual_values(network: Network, price: Floats, ready_in: Ints) -> Floats:
    """The straight-line remainder of each asset's price, were it in service from this period."""
    lifetime = network.assets.lifetime
    years_left = (lifetime - (network.periods - ready_in).clip(min=0)).clip(min=0)
    return price * ratio(years_left, lifetime, 0.0)


def kept_values(network: Network, state: State) -> Floats:
    """[asset]: the residual value of what the firm has bought and not closed."""
    kept = state.bought & (state.closed_in(network) == NEVER)
    return residual_values(network, state.price, state.ready_in) * kept


def sunk_npv(network: Network, state: State) -> float:
    """What the closed periods, and the payments that they left, add to the NPV of any plan."""
    owed = network.finance.capex_discount[state.period] * state.still_to_pay
    return ledger_of(network, state).npv - float(owed)


def spendable(network: Network, state: State) -> float:
    """The most that the coming period's orders may cost, credit included."""
    return float(Account(network.finance, state).spendable())


def affordable(network: Network, state: State, capex: float) -> bool:
    return capex * (1 - ROUNDING) <= spendable(network, state)
