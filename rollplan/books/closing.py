"""Booked figures go through the one account, and overrule what its rules would give."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from rollplan.accounts.budget import Account
from rollplan.accounts.fixed_assets import written_off
from rollplan.accounts.ledger import ROUNDING
from rollplan.accounts.profit import holdings_after, opening_holdings, stock_value
from rollplan.books.projects import with_stock, works_of
from rollplan.books.schema import CHARGES
from rollplan.books.trade import in_transit, revenues, sales_of
from rollplan.model.arrays import Bools, Floats
from rollplan.model.network import Network
from rollplan.model.past import Past, Sales
from rollplan.model.state import ClosedPeriod, Earnings, Holdings

HALF_A_CENT = 0.005
Frames = dict[str, pd.DataFrame]  # the books' tables by name, with periods as numbers


class Unexplained(NamedTuple):
    period: int  # counted from 1
    line: str
    booked: float
    from_lines: float
    amount: float


def past_of(network: Network, books: Frames) -> tuple[Past, list[Unexplained]]:
    """The ledger is indexed by period, and has NaN where a line is absent."""
    ledger, through = books["ledger"], len(books["ledger"])
    works = with_stock(network, works_of(network, books["projects"], through), books["stock"])
    sales, investment = (
        sales_of(network, books["sales"], through),
        network.finance.investment.copy(),
    )
    investment[:through] = ledger["investment"].fillna(
        pd.Series(investment[:through], ledger.index)
    )
    account, closed = Account(replace(network.finance, investment=investment)), []
    unexplained: list[Unexplained] = []
    # A project has one `paid`, though it may have been paid over several periods.
    is_spread = np.isclose(ledger["capex"].sum(skipna=False), works.paid.sum(), ROUNDING, 0)
    paid = ledger["capex"].to_numpy() if is_spread else works.paid
    revenue, is_priced = _revenues(network, books["sales"], sales)
    lost, stock = written_off(network, works.state), opening_holdings(network).stock_value
    worn, moving = lost * network.finance.depreciates, in_transit(network, books["flows"], through)
    for k, row in enumerate(ledger.to_dict("records")):
        booked = {str(line): amount for line, amount in row.items() if not np.isnan(amount)}
        period = _Period(k + 1, booked, account, unexplained)
        income = period.total("revenue", revenue[k], is_check=is_priced[k])
        earned = Earnings(income, *(booked.get(line, 0.0) for line in Earnings._fields[1:]))
        closing_cost, other = booked.get("closing_cost", 0.0), booked.get("other", 0.0)
        budget = account.budget(capex := period.total("capex", paid[k]))
        stock = stock_value(network, works.state.stock) if k + 1 == through else stock
        held = period.holdings(holdings_after(network, earned, moving[k], stock))
        profit, stock = earned.before_interest - closing_cost + other, held.stock_value
        depreciation = period.figure("depreciation", worn[k])
        settled = account.book(capex, profit, held.working_capital, depreciation, period.figure)
        given_up = lost[k] - worn[k]
        closed.append(
            ClosedPeriod(earned, settled, held, budget, capex, closing_cost, given_up, other, True)
        )
    state = replace(works.state, closed=tuple(closed))
    return Past(state, works.hired, works.active, sales), unexplained


def _revenues(network: Network, table: pd.DataFrame, sales: Sales) -> tuple[Floats, Bools]:
    """By period: what the sales give, and whether the books, not the scenario, price them all."""
    periods, stated = range(1, len(sales.sold) + 1), revenues(table)
    is_priced = (stated.notna() | (table["quantity"] == 0)).groupby(table["period"]).all()
    unpriced = sales_of(network, table[stated.isna()], len(periods)).sold
    price = np.where(np.isnan(sales.price), network.market.price[: len(periods)], sales.price)
    revenue = stated.groupby(table["period"]).sum().reindex(periods, fill_value=0.0).to_numpy()
    revenue = revenue + np.nansum(unpriced * price, axis=(1, 2, 3))
    return revenue, is_priced.reindex(periods, fill_value=False).to_numpy()


@dataclass
class _Period:
    number: int
    booked: dict[str, float]
    account: Account
    unexplained: list[Unexplained]
    _taxable: float = 0.0
    _debt: float = field(init=False)
    _debt_by_lines: float = field(init=False)

    def total(self, line: str, from_lines: float, *, is_check: bool = True) -> float:
        booked = self.booked.get(line, from_lines)
        dust = HALF_A_CENT + 1e-3 * ROUNDING * sum(map(abs, self.booked.values()))
        if is_check and abs(booked - from_lines) > dust:
            found = Unexplained(self.number, line, booked, from_lines, booked - from_lines)
            self.unexplained.append(found)
        return float(booked)

    def holdings(self, by_rule: Holdings) -> Holdings:
        """What a booked working capital has beyond its parts counts as receivables or payables."""
        held = Holdings._make(map(self.booked.get, Holdings._fields, by_rule))
        has_parts = {"receivables", "payables"} <= self.booked.keys()
        rest = self.total("working_capital", held.working_capital, is_check=has_parts)
        receivables = held.receivables + (rest - held.working_capital)
        return held._replace(
            receivables=max(receivables, 0.0), payables=held.payables - min(receivables, 0.0)
        )

    def figure(self, line: str, by_rule: float) -> float:
        booked = self.booked
        if line == "closing_debt":
            self._debt_by_lines = booked.get(line, by_rule)
            if booked.keys() & {"borrowed", "repaid"}:
                change = booked.get("borrowed", 0.0) - booked.get("repaid", 0.0)
                self._debt_by_lines = max(self.account.debt + change, 0.0)
            self._debt = self.total(line, self._debt_by_lines)
            return self._debt
        if line == "own_cash":
            return self.total("closing_cash", by_rule + self._debt_by_lines) - self._debt
        if line == "interest":
            return booked.get(line, 0.0)
        if line == "tax" and "after_tax_profit" in booked:
            by_rule = self._taxable - booked["after_tax_profit"]
        figure = self.total(line, by_rule, is_check=line.endswith("profit"))
        if line in ("operating_profit", *CHARGES):
            self._taxable += -figure if line in CHARGES else figure
        return figure
