"""The ledger: budgets, debt, tax and NPV under each budget rule."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rollplan.accounts.earnings import Earnings
from rollplan.accounts.state import State
from rollplan.scenario.network import Finance, Floats, Ints, Network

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
    def closing_debt(self) -> float:
        """What is still owed after repaying all that the last period's cash allows."""
        if not len(self.debt):
            return 0.0
        owed = _least_debt(self.finance, self.own_cash[-1], 0.0, self.debt[-1])
        return float(owed) if owed > ROUNDING * self.capex.sum() else 0.0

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
    finance, count = network.finance, len(earnings)
    capex = np.array([network.assets.cost[ordered_in == k].sum() for k in range(count)])
    debt, profit, budget, own_cash, residual = np.zeros((5, count))
    cash = owed = 0.0
    for k in range(count):
        cash += finance.investment[k]
        debt[k] = owed = _least_debt(finance, cash, capex[k], owed)
        if finance.budget_rule == "cash":
            budget[k] = cash + owed - finance.cash_reserve
        elif finance.budget_rule == "paper":
            income = profit[:k].sum() - capex[1 : k + 1].sum()
            budget[k] = finance.investment[k] + finance.keep * income
        else:
            budget[k] = np.nan
        profit[k] = earnings[k].before_interest - finance.credit_rate * owed
        own_cash[k] = cash = cash - capex[k] + min(profit[k], finance.keep * profit[k])
    if count == network.periods:
        bought = (ordered_in >= 0) & (ordered_in < count)
        residual[-1] = residual_values(network, ready_in)[bought].sum()
    return Books(finance, tuple(earnings), capex, debt, profit, budget, own_cash, residual)


def past_books(network: Network, state: State) -> Books:
    return keep_books(network, state.earnings, state.ordered_in, state.ready_in)


def residual_values(network: Network, ready_in: Ints) -> Floats:
    """The straight-line remainder of each asset's price, were it first in service in `ready_in`."""
    lifetime = network.assets.lifetime
    years_left = (lifetime - (network.periods - ready_in).clip(min=0)).clip(min=0)
    return network.assets.cost * years_left / np.where(lifetime > 0, lifetime, 1.0)


def spendable(network: Network, state: State) -> float:
    """The most capex that the coming period allows, credit included."""
    finance, past = network.finance, past_books(network, state)
    investment = float(finance.investment[state.period])
    if finance.budget_rule == "none":
        return np.inf
    if finance.budget_rule == "cash":
        cash = investment + (past.own_cash[-1] if state.period else 0.0)
        return max(0.0, cash + finance.credit_limit - finance.cash_reserve)
    if state.period == 0:
        return max(0.0, investment)
    # Under `paper` a period's capex also lowers its own budget.
    income = past.operating_profit.sum() - past.capex[1:].sum()
    return max(0.0, (investment + finance.keep * income) / (1 + finance.keep))


def affordable(network: Network, state: State, capex: float) -> bool:
    return capex * (1 - ROUNDING) <= spendable(network, state)


def _least_debt(finance: Finance, own_cash: float, capex: float, owed: float) -> float:
    """Credit pays for expansion only, and is repaid from cash above the reserve."""
    lacking = max(0.0, capex + finance.cash_reserve - own_cash)
    return min(lacking, finance.credit_limit if capex > 0 else owed)
