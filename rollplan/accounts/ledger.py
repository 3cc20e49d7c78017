"""The ledger: budgets, debt, tax and NPV under each budget rule."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rollplan.accounts.budget import Account
from rollplan.model.arrays import Floats, Ints
from rollplan.model.network import Finance, Network
from rollplan.model.state import Earnings, State

ROUNDING = 1e-10  # the relative error that sums of floats may carry


@dataclass(frozen=True, eq=False)
class Books:
    """One entry a period, from period 1 to the last one booked."""

    finance: Finance
    earnings: tuple[Earnings, ...]
    capex: Floats
    debt: Floats  # owed during the period
    operating_profit: Floats  # after interest
    budget: Floats  # NaN under the rule `none`
    own_cash: Floats  # at the period's end, net of debt
    residual_value: Floats  # zero but in the horizon's last period
    closing_debt: float  # still owed after repaying all that the last period's cash allows

    @property
    def income(self) -> Floats:
        """What each period adds to NPV before discounting."""
        charged = self.capex
        if self.finance.budget_rule == "paper":
            charged = np.append(self.capex, 0.0)[1:]
        return self.operating_profit - charged + self.residual_value

    @property
    def discount(self) -> Floats:
        return self.finance.discount[: len(self.capex)]

    @property
    def npv(self) -> float:
        return float(self.discount @ self.income)

    @property
    def tax(self) -> Floats:
        return self.finance.tax_rate * self.operating_profit.clip(min=0)

    @property
    def dividends(self) -> Floats:
        return self.finance.dividend_share * (self.operating_profit - self.tax).clip(min=0)

    @property
    def overspent(self) -> Floats:
        """By how much each period's capex exceeds its budget."""
        excess = np.nan_to_num(self.capex - self.budget.clip(min=0))
        return np.where(excess > ROUNDING * self.capex, excess, 0.0)

    def figures(self) -> dict[str, float | int | None]:
        """The headline figures beside NPV."""
        after_tax = self.operating_profit - self.tax
        behind = np.flatnonzero(np.cumsum(after_tax - self.capex) < -ROUNDING * self.capex.sum())
        payback = int(behind[-1]) + 2 if len(behind) else 1
        return {
            "after_tax_profit": float(after_tax.sum()),
            "dividends": float(self.dividends.sum()),
            "dividends_present_value": float(self.discount @ self.dividends),
            "residual_value": float(self.residual_value.sum()),
            "closing_cash": float(self.own_cash[-1] + self.closing_debt),
            "closing_debt": self.closing_debt,
            "payback_period": payback if self.capex.any() and payback <= len(self.capex) else None,
        }

    def table(self) -> pd.DataFrame:
        """A row a period, as in ledger.csv."""
        count = len(self.capex)
        lines = np.array(self.earnings, dtype=float).reshape(count, len(Earnings._fields))
        change = np.diff(self.debt, prepend=0.0)
        borrowed, repaid, owed = change.clip(min=0), (-change).clip(min=0), self.debt.copy()
        if count == len(self.finance.investment):
            repaid[-1] += owed[-1] - self.closing_debt
            owed[-1] = self.closing_debt
        return pd.DataFrame(
            {
                "period": np.arange(1, count + 1),
                **dict(zip(Earnings._fields, lines.T, strict=True)),
                "interest": self.finance.credit_rate * self.debt,
                "operating_profit": self.operating_profit,
                "tax": self.tax,
                "after_tax_profit": self.operating_profit - self.tax,
                "dividends": self.dividends,
                "investment": self.finance.investment[:count],
                "borrowed": borrowed,
                "repaid": repaid + 0.0,
                "budget": self.budget,
                "capex": self.capex,
                "closing_cash": self.own_cash + owed,
                "closing_debt": owed,
                "residual_value": self.residual_value,
                "discounted_income": self.discount * self.income,
            }
        )


def keep_books(
    network: Network, earnings: Sequence[Earnings], ordered_in: Ints, ready_in: Ints
) -> Books:
    """Book the periods that `earnings` covers. Borrowing is the least that pays for the capex."""
    count, account = len(earnings), Account(network.finance)
    capex = _capex(network, ordered_in, count)
    debt, profit, budget, own_cash, residual = np.zeros((5, count))
    for k, earned in enumerate(earnings):
        budget[k] = account.budget(capex[k])
        profit[k] = account.book(capex[k], earned.before_interest)
        debt[k], own_cash[k] = account.debt, account.own_cash
    if count == network.periods:
        bought = (ordered_in >= 0) & (ordered_in < count)
        residual[-1] = residual_values(network, ready_in)[bought].sum()
    unpaid = float(account.unpaid()) if account.unpaid() > ROUNDING * capex.sum() else 0.0
    return Books(
        network.finance, tuple(earnings), capex, debt, profit, budget, own_cash, residual, unpaid
    )


def past_books(network: Network, state: State) -> Books:
    return keep_books(network, state.earnings, state.ordered_in, state.ready_in)


def residual_values(network: Network, ready_in: Ints) -> Floats:
    """The straight-line remainder of each asset's price, were it first in service in `ready_in`."""
    lifetime = network.assets.lifetime
    years_left = (lifetime - (network.periods - ready_in).clip(min=0)).clip(min=0)
    return network.assets.cost * years_left / np.where(lifetime > 0, lifetime, 1.0)


def account_at(network: Network, state: State) -> Account:
    account = Account(network.finance)
    capex = _capex(network, state.ordered_in, state.period)
    for spent, earned in zip(capex, state.earnings, strict=True):
        account.book(spent, earned.before_interest)
    return account


def spendable(network: Network, state: State) -> float:
    """The most capex that the coming period allows, credit included."""
    return float(account_at(network, state).spendable())


def affordable(network: Network, state: State, capex: float) -> bool:
    return capex * (1 - ROUNDING) <= spendable(network, state)


def _capex(network: Network, ordered_in: Ints, periods: int) -> Floats:
    return np.array([network.assets.cost[ordered_in == k].sum() for k in range(periods)])
