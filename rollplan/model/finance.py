"""The firm's money, as a scenario states it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from rollplan.model.arrays import Bools, Floats

BudgetRule = Literal["cash", "paper", "none"]
Repayment = Literal["even", "annuity", "bullet"]


@dataclass(frozen=True, eq=False)
class Loans:
    """All term loans together, by period."""

    opening: float  # owed before period 1
    drawn: Floats  # at its start
    interest: Floats  # paid at its end
    instalment: Floats  # likewise

    @classmethod
    def none(cls, periods: int) -> "Loans":
        return cls(0.0, *np.zeros((3, periods)))

    @cached_property
    def exist(self) -> bool:
        return bool(self.opening or self.drawn.any())

    def plus(
        self, amount: float, rate: float, term: int, period: int | None, repayment: Repayment
    ) -> "Loans":
        """With one more, drawn in `period`, or with none owed already."""
        age = np.arange(len(self.drawn) + 1) - (period or 0)
        left = (term - age).clip(0, term)  # instalments, at each period's start
        if repayment == "annuity" and rate:
            share = np.expm1(-left * np.log1p(rate)) / np.expm1(-term * np.log1p(rate))
        else:
            share = 1.0 * (left > 0) if repayment == "bullet" else left / term
        owed = amount * share
        return Loans(
            self.opening + amount * (period is None),
            self.drawn + amount * (np.arange(len(self.drawn)) == period),
            self.interest + rate * (owed * (age >= 0))[:-1],
            self.instalment - np.diff(owed),
        )


@dataclass(frozen=True, eq=False)
class Finance:
    budget_rule: BudgetRule
    interest_rate: float
    tax_rate: float
    dividend_share: float
    investment: Floats  # [period]
    cost_index: Floats  # [period]: what inflation makes of a cost of 1 in period 1
    loans: Loans
    credit_limit: float = 0.0
    credit_rate: float = 0.0
    cash_reserve: float = 0.0
    must_repay: bool = True  # waived only for a replan whose debt is past repaying
    keeps_paper_npv: bool = False  # the limit of the rule `paper` is lifted, but not its objective
    opening_cash: float = 0.0
    opening_debt: float = 0.0  # on the credit line
    depreciates: bool = False
    carries_losses: bool = False
    opening_tax_loss: float = 0.0
    receivable_share: float = 0.0  # of a period's revenue, unpaid at its end
    payable_share: float = 0.0  # and of its materials
    opening_receivables: float = 0.0
    opening_payables: float = 0.0
    solvent_from: int | None = None  # the first period whose closing cash may not be negative
    profit_lag: float = 0.0  # the share of a period after which its profit arrives
    maximises_after_tax: bool = False
    charge_on_tied: float | None = None  # in place of `capital_charge`, for a subproblem

    @property
    def keep(self) -> float:
        """The share of a profit that stays in the firm."""
        return (1 - self.tax_rate) * (1 - self.dividend_share)

    @cached_property
    def inflow(self) -> Floats:
        """[period]: outside money at its start."""
        return self.investment + self.loans.drawn

    @cached_property
    def stays_solvent(self) -> Bools:
        """[period]"""
        periods = np.arange(len(self.investment))
        return periods >= (len(periods) if self.solvent_from is None else self.solvent_from)

    @property
    def start_discount(self) -> Floats:
        """What one unit of money at each period's start is worth at that of period 1."""
        return (1.0 + self.interest_rate) ** -np.arange(len(self.investment), dtype=np.float64)

    @cached_property
    def discount(self) -> Floats:
        """The same for each period's profit."""
        return self.start_discount / (1.0 + self.interest_rate) ** self.profit_lag

    @property
    def final_discount(self) -> float:
        """The same at the end of the last period, when the residual value is struck."""
        return float((1.0 + self.interest_rate) ** -len(self.investment))

    @property
    def capex_discount(self) -> Floats:
        """The same for capex: `paper` charges it to the period before, so period 1's is free."""
        discount = self.start_discount
        return np.append(0.0, discount[:-1]) if self.charges_capex_early else discount

    @property
    def charges_capex_early(self) -> bool:
        return self.budget_rule == "paper" or self.keeps_paper_npv

    @cached_property
    def capital_charge(self) -> Floats:
        """[period]: what a unit of its closing working capital costs, in units of its profit."""
        wait = np.append(np.ones(len(self.investment) - 1), 1 - self.profit_lag)
        if self.charge_on_tied is not None:
            return np.full(len(wait), self.charge_on_tied)
        return np.asarray(1 - (1.0 + self.interest_rate) ** -wait)

    @property
    def dearest_charge(self) -> float:
        """The most that it can cost: as much profit as leaves one unit of cash, or of NPV."""
        usual = float(self.capital_charge.max())
        if self.budget_rule == "cash":
            return 1 / self.keep if self.keep else np.inf
        if self.maximises_after_tax and usual:
            return usual / (1 - self.tax_rate) if self.tax_rate < 1 else np.inf
        return usual

    def unlimited(self) -> "Finance":
        """No budget, and so no need to borrow, with NPV counted as before."""
        return replace(
            self,
            budget_rule="none",
            credit_limit=0.0,
            cash_reserve=0.0,
            solvent_from=None,
            keeps_paper_npv=self.charges_capex_early,
        )
