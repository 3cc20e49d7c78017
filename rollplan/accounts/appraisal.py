"""One course of action against another: the change in NPV, its rate of return and its payback."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from rollplan.accounts.ledger import Ledger
from rollplan.model.arrays import Floats

PROOF_SLACK = 2e-6  # of an NPV: what two proofs of optimality leave open
DUST = 1e-9  # of the largest cash flow
Verdict = Literal["better", "worse", "same", "too close to tell"]
# A single rate is a `return` if money goes out first, and a `cost` if it comes in first.
RateKind = Literal["return", "cost", "several", "none"]


class Estimate(NamedTuple):
    """What a search found, and what it could at most have found."""

    value: float
    bound: float | None

    @classmethod
    def exactly(cls, value: float) -> "Estimate":
        return cls(value, value)


class Difference(NamedTuple):
    """Of two searches. Had both been finished, it would lie from `low` to `high`."""

    amount: float
    low: float
    high: float
    verdict: Verdict

    @classmethod
    def between(cls, a: Estimate, b: Estimate, *, is_restricted: bool = False) -> "Difference":
        """`b` less `a`. A restricted `b` has fewer plans to choose from, and so cannot gain."""
        most_a, most_b = (math.inf if own.bound is None else own.bound for own in (a, b))
        size = max(abs(a.value), abs(b.value))
        amount, low, high = (
            0.0 if abs(x) <= DUST * size else min(x, 0.0) if is_restricted else x
            for x in (b.value - a.value, b.value - most_a, most_b - a.value)
        )
        slack = PROOF_SLACK * size + DUST
        verdict: Verdict = "same" if -slack <= low and high <= slack else "too close to tell"
        verdict = "better" if low > slack else "worse" if high < -slack else verdict
        return cls(amount, low, high, verdict)


@dataclass(frozen=True, eq=False)
class CashFlows:
    """By period. Their present value is NPV after tax."""

    capex: Floats  # at its start
    trade: Floats  # operating profit, less the growth of working capital
    tax: Floats
    left: Floats  # at its end: what the horizon leaves
    lag: float  # the share of a period after which trade and tax fall

    @classmethod
    def of(cls, books: Ledger) -> "CashFlows":
        trade, left = books.operating_profit - books.tied_up, books.residual_value + books.released
        return cls(books.charged, trade, books.unlevered_tax, left, books.finance.profit_lag)

    def table(self) -> pd.DataFrame:
        lines = {name: getattr(self, name) for name in ("capex", "trade", "tax", "left")}
        return pd.DataFrame({"period": np.arange(1, len(self.capex) + 1), **lines})

    @property
    def by_period(self) -> Floats:
        return self.trade - self.tax - self.capex + self.left

    @property
    def dated(self) -> Floats:
        """By half period, from the horizon's start to its end."""
        dated, start = np.zeros(2 * len(self.capex) + 1), 2 * np.arange(len(self.capex))
        dated[start] -= self.capex
        dated[start + round(2 * self.lag)] += self.trade - self.tax
        dated[start + 2] += self.left
        return dated


@dataclass(frozen=True, eq=False)
class Gain:
    """What `after` adds to `before`."""

    npv: Difference
    before: CashFlows
    after: CashFlows

    @property
    def _dust(self) -> float:
        return DUST * float(np.abs([self.before.dated, self.after.dated]).max())

    def _beyond_dust(self, amounts: Floats) -> Floats:
        return np.where(np.abs(amounts) > self._dust, amounts, 0.0)

    @property
    def by_period(self) -> Floats:
        return self._beyond_dust(self.after.by_period - self.before.by_period)

    @property
    def rate(self) -> tuple[float | None, RateKind]:
        """The internal rate of return for a period, where there is exactly one."""
        dated = self._beyond_dust(self.after.dated - self.before.dated)
        rates = rates_of_return(dated)
        if len(rates) != 1:
            return None, "several" if rates else "none"
        return rates[0], "return" if dated[dated != 0][0] < 0 else "cost"

    @property
    def payback_period(self) -> int | None:
        """From 1: the period from which the sum so far stays at 0 or more, after an outlay."""
        behind = np.flatnonzero(self._beyond_dust(np.cumsum(self.by_period)) < 0)
        spends = np.flatnonzero(self._beyond_dust(self.after.capex - self.before.capex) > 0)
        period = int(max([*(behind[-1:] + 2), *(spends[:1] + 1)], default=0))
        return period if 0 < period <= len(self.by_period) else None

    def table(self) -> pd.DataFrame:
        """As added.csv."""
        after, before = (side.table().set_index("period") for side in (self.after, self.before))
        return (after - before).assign(cash_flow=self.by_period).reset_index()


def gain_figures(gain: Gain | None, name: str = "added_npv") -> dict[str, object]:
    """As in summary.json."""
    irr, kind = gain.rate if gain else (None, None)
    return {
        name: gain and gain.npv.amount,
        f"{name}_range": gain and [gain.npv.low, gain.npv.high],
        "verdict": gain and gain.npv.verdict,
        "irr": irr,
        "irr_kind": kind,
        "added_payback_period": gain and gain.payback_period,
    }


def rates_of_return(dated: Floats) -> list[float]:
    """Each rate above −100% at which the present value of flows by half period changes sign."""
    flows = np.trim_zeros(dated)
    if len(flows) < 2:
        return []
    flows, halves = flows / np.abs(flows).max(), np.arange(len(flows))

    def value(growth: float) -> float:
        """Up to a positive factor, which keeps it finite. `growth` is a half period's logarithm."""
        exponents = -growth * halves
        return float(flows @ np.exp(exponents - exponents.max()))

    # Every real root lies near one of the polynomial's, so no two share a stretch between those.
    near = np.unique(np.log(np.abs(np.roots(flows)).clip(min=1e-300)).round(9))
    ends = [near[0] - 1, *((near[1:] + near[:-1]) / 2), near[-1] + 1]
    return [
        math.expm1(2 * _bisected(value, low, high))
        for low, high in pairwise(ends)
        if (value(low) > 0) != (value(high) > 0)
    ]


def _bisected(value: Callable[[float], float], low: float, high: float) -> float:
    """Where it changes sign. SciPy's root finders would add a tenth to a small run's time."""
    starts_above = value(low) > 0
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if (value(middle) > 0) == starts_above else (low, middle)
    return (low + high) / 2
