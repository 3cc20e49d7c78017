"""NPV and the budget rules. Numbers in brackets are the paper's equations."""

import copy
from dataclasses import dataclass

import numpy as np

from rollplan.accounts.budget import Account
from rollplan.accounts.ledger import ledger_of, sunk_value
from rollplan.model.arrays import Bools, Floats, Ints, finite
from rollplan.model.scales import scales_of
from rollplan.planning.formulation.big_m import BigM
from rollplan.planning.formulation.depreciation import add_depreciation
from rollplan.planning.formulation.design import Design
from rollplan.solver.builder import ABSENT, values_of


@dataclass
class Money:
    """Variables by period, absent before the state's period.

    `margin` is profit before the costs of sites and debt, and `tied` the closing working capital;
    the caller ties both to the flows.
    `in_deficit` marks a period whose budget is negative. Its last entry is the horizon's end.
    """

    design: Design
    big_m: BigM

    def __post_init__(self) -> None:
        self.builder, self.network = self.design.builder, self.design.network
        network, add, finance = self.network, self.builder.variables, self.network.finance
        self.start, self.unit = self.design.state.period, scales_of(network).money
        self.account = account = Account(finance, self.design.state)
        period = np.arange(network.periods)
        self.ahead = ahead = period >= self.start
        self.best = self.big_m.best_profits
        self.worst = self.big_m.worst_losses + finance.credit_rate * finance.credit_limit
        self.margin = add(
            "margin", ahead, period + 1, lower=-self.worst, upper=self.best, unit=self.unit
        )
        self.profit = add("profit", ahead, period + 1, lower=-np.inf, unit=self.unit)
        least, most = self.big_m.tied_range
        where = ahead & network.ties_up_money
        self.tied = add("tied", where, period + 1, lower=least, upper=most, unit=self.unit)
        self.depreciation = add_depreciation(self.design)
        credit = ahead & (finance.credit_limit > 0)
        # What is still to pay draws on credit even in a period in deficit.
        drawn = account.debt_for(account.still_to_pay) if account.still_to_pay else 0.0
        least = drawn * (period == self.start)
        self.debt = add(
            "debt", credit, period, lower=least, upper=finance.credit_limit, unit=self.unit
        )
        self.in_deficit = np.full(network.periods + 1, ABSENT)
        self.budget_rows = np.full(network.periods, ABSENT)
        self.cash_rows = np.full((2, network.periods), ABSENT)

    def multipliers(self, duals: Floats) -> Floats:
        """What one more unit of outside money in each period adds to NPV."""
        if self.network.finance.budget_rule == "cash":
            return values_of(self.cash_rows, duals).sum(axis=0).clip(min=0)
        return values_of(self.budget_rows, duals).clip(min=0)

    def is_covered(self, values: Floats) -> Bools:
        """[epoch]: a solution spends only what it has or borrows there, and so needs no deficit."""
        account, rate = copy.copy(self.account), self.network.finance.credit_rate
        capex, profit, debt, tied, worn = values_of(
            np.array([self.design.capex, self.profit, self.debt, self.tied, self.depreciation]),
            values,
        )
        is_covered = np.zeros(len(self.in_deficit), dtype=bool)
        for k in np.flatnonzero(self.ahead):
            overspent = capex[k] - account.spendable()
            settled = account.book(capex[k], profit[k] + rate * debt[k], tied[k], worn[k])
            # Part of a deficit could stand in for credit, and would pay no interest.
            is_covered[k] = max(overspent, settled.debt - debt[k]) <= 1e-6 * self.unit
        is_covered[-1] = account.unpaid() <= 0
        return is_covered


def add_finance(design: Design, big_m: BigM) -> Money:
    money = Money(design, big_m)
    operating_profit(money)
    net_present_value(money)
    if design.network.finance.budget_rule == "cash":
        cash_budget(money)
    elif design.network.finance.budget_rule == "paper":
        paper_budget(money)
    present_budget(money)
    return money


def operating_profit(money: Money) -> None:
    """(16) Profit is the margin less the costs of assets in service, of closings and of debt."""
    builder, network = money.builder, money.network
    rows = builder.rows("profit", money.ahead, lower=0, upper=0)
    builder.add(rows, money.profit)
    builder.add(rows, money.margin, -1)
    builder.add(rows[:, None], money.design.active, network.fixed_cost)
    closing_cost = finite(network.sites.closing_cost)[:, network.assets.site] * ~network.is_option
    money.design.add_closings(rows[:, None], closing_cost)
    builder.add(rows, money.debt, network.finance.credit_rate)


def net_present_value(money: Money) -> None:
    """(1) Discounted profit less capex; `paper` charges capex to the period before."""
    builder, finance = money.builder, money.network.finance
    builder.gain(money.profit, finance.discount)
    builder.gain(money.tied, -finance.discount * finance.capital_charge)
    builder.gain(money.design.capex, -finance.capex_discount)
    builder.gain_surely(sunk_value(money.network, money.design.state))
    if finance.maximises_after_tax:
        loss = money.account.unlevered_tax_loss
        builder.gain(tax(money, "unlevered_tax", loss, 0 * finance.discount), -finance.discount)


def tax(money: Money, name: str, loss_brought: float, loan_interest: Floats) -> Ints:
    """A period's tax is at least the rate on its taxable profit; where losses are carried, the sum
    so far is at least the rate on the sum. To pay sooner than that gains nothing."""
    builder, finance, periods = money.builder, money.network.finance, money.network.periods
    rate, where = finance.tax_rate, money.ahead & (finance.tax_rate > 0)
    summed = (np.tri(periods) if finance.carries_losses else np.eye(periods)) * money.ahead
    paid = builder.variables(name, where, np.arange(periods) + 1, unit=money.unit)
    rows = builder.rows(name, where, lower=-rate * (loss_brought + summed @ loan_interest))
    for variables, amount in ((paid, 1), (money.profit, -rate), (money.depreciation, rate)):
        builder.add(rows[:, None], variables, amount * summed)
    return paid


def present_budget(money: Money) -> None:
    """What can be spent now is known. On prices alone, the rule holds however small they are."""
    network = money.network
    spendable = float(money.account.spendable())
    price = np.minimum(network.capex[money.start], 2 * spendable or 1.0)
    row = money.builder.rows("present_budget", price.sum() > spendable, upper=spendable)
    money.design.add_arrivals(np.where(network.order_for == money.start, row, ABSENT), price)


def cash_account(money: Money, booked: Bools) -> tuple[Ints, Floats]:
    """The cash at each of these epochs, net of debt; and the lowest that it can be."""
    builder, finance, account = money.builder, money.network.finance, money.account
    epoch, interest = np.arange(len(booked)), finance.loans.interest
    first = epoch == money.start
    # What each epoch gains whatever the plan, but for the interest on term loans.
    given = np.append(finance.inflow, 0.0) - np.append(0.0, account.instalments())
    given[money.start] += account.own_cash - account.still_to_pay
    given[money.start + 1] += account.working_capital
    charged = np.append(0.0, interest * money.ahead)

    # The firm keeps a share of a profit and bears all of a loss: the lesser of the two.
    taxed, keep = np.full(len(interest), ABSENT), finance.keep
    if finance.carries_losses:
        taxed, keep = tax(money, "tax", account.tax_loss, interest), 1 - finance.dividend_share
    cash = builder.variables("cash", booked, epoch, lower=-np.inf, unit=money.unit)
    for line, share in enumerate((keep, 1.0)):
        where = booked & (~first | (line == 0))
        rows = builder.rows(f"cash_{line + 1}", where, upper=given - share * charged)
        builder.add(rows, cash)
        builder.add(rows[1:], cash[:-1], -1)
        builder.add(rows[1:], money.design.capex)
        builder.add(rows[1:], money.profit, -share)
        builder.add(rows[1:], taxed, share)
        builder.add(rows[1:], money.depreciation, share - 1)
        builder.add(rows[1:], money.tied)
        builder.add(rows[2:], money.tied[:-1], -1)
        money.cash_rows[line] = rows[:-1]

    lowest, (least, most) = np.full(len(booked), given[money.start]), money.big_m.tied_range
    tied_up = most - np.append(0.0, (least * money.ahead)[:-1])
    for k in range(money.start, len(interest)):
        after_spending = min(lowest[k], finance.cash_reserve - finance.credit_limit)
        lowest[k + 1] = after_spending - money.worst[k] - tied_up[k] + (given - charged)[k + 1]
    return cash, lowest


def cash_budget(money: Money) -> None:
    """Capex fits in the cash account plus credit, less the reserve; the plan ends free of debt."""
    builder, network, finance = money.builder, money.network, money.network.finance
    epoch, solvent = np.arange(network.periods + 1), money.ahead & finance.stays_solvent
    booked, first = epoch >= money.start, epoch == money.start
    booked[-1] = finance.credit_limit > 0 and finance.must_repay
    cash, lowest = cash_account(money, booked | np.append(False, solvent))
    inflow = np.append(finance.inflow, 0.0)
    capex, debt = np.append(money.design.capex, ABSENT), np.append(money.debt, ABSENT)

    rows = builder.rows("solvent", solvent, lower=inflow[1:])
    builder.add(rows, cash[1:])
    builder.add(rows, money.debt)
    lowest[1:] = np.where(
        solvent, lowest[1:].clip(min=inflow[1:] - finance.credit_limit), lowest[1:]
    )

    rows = builder.rows("budget", booked, upper=-finance.cash_reserve)
    builder.add(rows, capex)
    builder.add(rows, cash, -1)
    builder.add(rows, debt, -1)
    _spending_nothing_is_allowed(money, rows, booked * (finance.cash_reserve - lowest))
    money.budget_rows = rows[:-1]

    # Debt is repaid with money only: a period in deficit carries it on.
    owed = min(money.account.debt, finance.credit_limit)
    where = (money.in_deficit != ABSENT) & (finance.credit_limit > 0)
    rows = builder.rows("debt_stays", where, upper=finance.credit_limit - first * owed)
    builder.add(rows[1:], debt[:-1])
    builder.add(rows, debt, -1)
    builder.add(rows, money.in_deficit, finance.credit_limit)

    # Where profit is cash, only a loss can cause a deficit. This tightens the relaxation.
    is_plain = not (network.ties_up_money or finance.loans.exist or money.account.working_capital)
    where = money.ahead & (money.in_deficit[1:] != ABSENT) & (inflow[1:] >= 0) & is_plain
    rows = builder.rows("deficit_after_loss", where, upper=money.best)
    builder.add(rows, money.profit)
    builder.add(rows, money.in_deficit[1:], money.best)
    builder.add(rows, money.in_deficit[:-1], -money.best)


def paper_budget(money: Money) -> None:
    """(23)–(25) Capex fits in this period's investment plus a share of all earlier income."""
    builder, finance, state = money.builder, money.network.finance, money.design.state
    past = ledger_of(money.network, state)
    periods, keep = money.network.periods, finance.keep
    earlier = np.tri(periods, k=-1) * money.ahead
    charged = np.tri(periods) * (np.arange(periods) > 0)
    known = finance.investment + keep * (past.operating_profit.sum() - past.capex[1:].sum())
    spending = np.eye(periods) + keep * charged
    known -= state.still_to_pay * spending[:, money.start]

    rows = money.budget_rows = builder.rows("budget", money.ahead, upper=known)
    builder.add(rows[:, None], money.design.capex, spending)
    builder.add(rows[:, None], money.profit, -keep * earlier)
    spent = money.network.capex.max(axis=0).sum() * (np.arange(periods) > money.start)
    deepest = money.ahead * (keep * (earlier @ money.worst + spent) - known)
    _spending_nothing_is_allowed(money, np.append(rows, ABSENT), np.append(deepest, 0.0))

    # A period is in deficit only if its budget is negative. This cuts off no plan.
    highest = (known + keep * earlier @ money.best).clip(min=0)
    rows = builder.rows(
        "deficit_if_negative", money.in_deficit[:-1] != ABSENT, upper=highest - known
    )
    builder.add(rows[:, None], money.profit, keep * earlier)
    builder.add(rows[:, None], money.design.capex, -keep * charged)
    builder.add(rows, money.in_deficit[:-1], highest)


def _spending_nothing_is_allowed(money: Money, budget_rows: Ints, deepest_deficit: Floats) -> None:
    """capex ≤ max(0, budget): a period in deficit escapes its row, and orders nothing dear."""
    builder, network = money.builder, money.network
    where, epoch = deepest_deficit > 0, np.arange(network.periods + 1)
    money.in_deficit = builder.variables("in_deficit", where, epoch, upper=1, integer=True)
    builder.add(budget_rows, money.in_deficit, -deepest_deficit)
    # Orders are counted, since a cheap one would hide in the tolerance on a sum of prices.
    priced = network.assets.cost > 0
    rows = builder.rows(
        "deficit_spends_nothing", money.in_deficit[:-1] != ABSENT, upper=priced.sum()
    )
    order = network.order_for
    money.design.add_arrivals(np.where(priced & (order >= 0), rows[order], ABSENT))
    builder.add(rows, money.in_deficit[:-1], priced.sum())
