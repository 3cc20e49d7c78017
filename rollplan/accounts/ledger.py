"""The ledger: budgets, debt, tax and NPV under each budget rule."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rollplan.accounts.budget import Account
from rollplan.model.arrays import Floats, Ints, ratio
from rollplan.model.design import prices_paid
from rollplan.model.network import Finance, Network
from rollplan.model.state import NEVER, Earnings, State

ROUNDING = 1e-10  # the relative error that sums of floats may carry


@dataclass(frozen=True, eq=False)
class Books:
    """One entry a period, from period 1 to the last one booked."""

    finance: Finance
    earnings: tuple[Earnings, ...]
    capex: Floats
    closing_cost: Floats  # of the sites that close at the period's start, less what they fetch
    debt: Floats  # owed during the period
    operating_profit: Floats  # after closing costs and interest
    budget: Floats  # NaN under the rule `none`
    own_cash: Floats  # at the period's end, net of debt
    residual_value: Floats  # zero but in the horizon's last period
    closing_debt: float  # still owed after repaying all that the last period's cash allows

    @property
    def income(self) -> Floats:
        """What each period adds to NPV before discounting."""
        charged = self.capex
        if self.finance.charges_capex_early:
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
    def after_tax_npv(self) -> float:
        return self.npv - float(self.discount @ self.tax)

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
        payback = max(int(behind[-1]) + 2 if len(behind) else 1, int((self.capex > 0).argmax()) + 1)
        return {
            "after_tax_npv": self.after_tax_npv,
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
                "closing_cost": self.closing_cost,
            }
        )


def keep_books(network: Network, state: State) -> Books:
    """Book the state's finished periods. Borrowing is the least that pays for the capex."""
    count, account = state.period, Account(network.finance)
    capex, closing = _capex(network, state), _closing_costs(network, state)
    debt, profit, budget, own_cash, residual = np.zeros((5, count))
    for k, earned in enumerate(state.earnings):
        budget[k] = account.budget(capex[k])
        profit[k] = account.book(capex[k], earned.before_interest - closing[k])
        debt[k], own_cash[k] = account.debt, account.own_cash
    if count == network.periods:
        residual[-1] = kept_values(network, state).sum()
    # The cash is what is left of far larger sums, and carries their rounding.
    dust = ROUNDING * (capex.sum() + 1e-3 * np.abs(state.earnings).sum())
    is_short = network.finance.cash_reserve - account.own_cash > dust
    unpaid = (
        float(account.unpaid()) if is_short and account.unpaid() > ROUNDING * capex.sum() else 0.0
    )
    lines = capex, closing, debt, profit, budget, own_cash, residual
    return Books(network.finance, state.earnings, *lines, unpaid)


def residual_values(network: Network, ordered_in: Ints, ready_in: Ints) -> Floats:
    """The straight-line remainder of each asset's price, were it bought at these dates."""
    lifetime = network.assets.lifetime
    years_left = (lifetime - (network.periods - ready_in).clip(min=0)).clip(min=0)
    return prices_paid(network, ordered_in) * ratio(years_left, lifetime, 0.0)


def kept_values(network: Network, state: State) -> Floats:
    """[asset]: the residual value of what the firm has bought and not closed."""
    kept = state.owned & (state.ordered_in >= 0) & (state.closed_in(network) == NEVER)
    return residual_values(network, state.ordered_in, state.ready_in) * kept


def account_at(network: Network, state: State) -> Account:
    account = Account(network.finance)
    capex, closing = _capex(network, state), _closing_costs(network, state)
    for k, earned in enumerate(state.earnings):
        account.book(capex[k], earned.before_interest - closing[k])
    return account


def spendable(network: Network, state: State) -> float:
    """The most capex that the coming period allows, credit included."""
    return float(account_at(network, state).spendable())


def affordable(network: Network, state: State, capex: float) -> bool:
    return capex * (1 - ROUNDING) <= spendable(network, state)


def _capex(network: Network, state: State) -> Floats:
    paid = prices_paid(network, state.ordered_in)
    return np.array([paid[state.ordered_in == k].sum() for k in range(state.period)])


def _closing_costs(network: Network, state: State) -> Floats:
    costs = np.zeros(network.periods)
    for site, period in state.closings:
        costs[period] += network.sites.closing_cost[period, site]
    return costs[: state.period]
