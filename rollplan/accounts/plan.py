"""A plan: a design and its flows, with the money that follows from them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from rollplan.accounts.appraisal import Gain
from rollplan.accounts.ledger import Ledger, close_periods, ledger_of
from rollplan.accounts.margins import margins_table
from rollplan.accounts.profit import period_trade
from rollplan.accounts.statements import statement_tables
from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.design import (
    closings_table,
    committed_to,
    design_table,
    projects_table,
)
from rollplan.model.network import Network
from rollplan.model.shipments import LANE_COLUMNS, Shipments
from rollplan.model.state import State

StopReason = Literal["gap", "time_limit", "converged", "interrupted", "stalled"]
NoPlan = Literal["impossible", "not found"]  # the first is proven
OPTIMALITY_GAP = 1e-6


def relative_gap(npv: float | None, bound: float | None) -> float | None:
    """(bound − npv) / |bound|, or None where that is unknown or undefined."""
    if npv is None or bound is None:
        return None
    if bound <= npv:
        return 0.0
    return (bound - npv) / abs(bound) if bound else None


class Progress(NamedTuple):
    seconds: float
    npv: float | None  # after tax, where the scenario maximises that
    bound: float | None
    budget_multipliers: Floats | None = None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.npv, self.bound)


class BudgetCost(NamedTuple):
    """The NPV found with no budget less the NPV with it, and the range that the two gaps leave."""

    amount: float
    low: float
    high: float
    ordered_in: Ints  # [asset]: when the plan with no budget orders it


@dataclass(frozen=True, eq=False)
class Search:
    """How a plan was found, and what is known about better ones."""

    method: str = ""
    bound: float | None = None
    stop_reason: StopReason = "converged"
    seconds: float = 0.0
    history: tuple[Progress, ...] = ()
    # NPV gained from one more unit of money in each period, by the relaxation.
    budget_multipliers: Floats | None = None
    # Rules that a replan had to ease to go on, in the user's words.
    concessions: tuple[str, ...] = ()
    # What the method wants back at the next epoch. It is never stored.
    warm_start: object = None
    # What went wrong on the way, and why a bound is missing or loose.
    notes: tuple[str, ...] = ()
    finished_by: str = ""  # the method, or "mip" or "precise" where a small model went to those
    budget_cost: BudgetCost | None = None  # where it was measured
    gain: Gain | NoPlan = "not found"  # over carrying on


class Appraised:
    """What is added to carrying on: to ordering and closing nothing. None where not known."""

    @property
    def _gain(self) -> Gain | NoPlan:
        raise NotImplementedError

    @property
    def added_npv(self) -> float | None:
        return None if isinstance(gain := self._gain, str) else gain.npv.amount

    @property
    def irr(self) -> float | None:
        return None if isinstance(gain := self._gain, str) else gain.rate[0]

    @property
    def added_payback_period(self) -> int | None:
        return None if isinstance(gain := self._gain, str) else gain.payback_period


@dataclass(frozen=True, eq=False)
class Plan(Appraised):
    """Arrays span the whole horizon, and are empty before `state.period`.

    The books and the NPV include the finished periods, so every epoch's NPV is comparable.
    """

    network: Network
    state: State
    active: Bools  # [period, asset]
    shipments: Shipments  # [period, subperiod, lane]
    search: Search = field(default_factory=Search)
    _scenario: object = None  # that it was made for, if a user asked for it

    def __repr__(self) -> str:
        gap = "unknown" if self.gap is None else f"{self.gap:.2%}"
        return f"<Plan {self.network.name!r}: npv {self.npv:,.2f}, gap {gap}>"

    @cached_property
    def dates(self) -> State:
        """The state with every order and closing of the plan."""
        if self.state.period == self.network.periods:
            return self.state
        return committed_to(self.network, self.state, self.active)

    @property
    def commitments(self) -> tuple[Ints, Ints]:
        """The period in which each asset is ordered, and the one in which it is ready."""
        return self.dates.ordered_in, self.dates.ready_in

    @cached_property
    def stock(self) -> Floats:
        """[period, subperiod, site, product] at the end of each subperiod."""
        return self.shipments.closing_stock(self.network, self.state.stock)

    def opening_stock(self, period: int) -> Floats:
        return self.state.stock if period == 0 else self.stock[period - 1, -1].clip(min=0)

    @cached_property
    def final(self) -> State:
        """Where the plan leaves the firm at the horizon's end, but for its stock."""
        planned = [
            period_trade(self.network, k, self.active[k], self.shipments[k], self.opening_stock(k))
            for k in range(self.state.period, self.network.periods)
        ]
        return close_periods(self.network, self.dates, planned)

    @cached_property
    def books(self) -> Ledger:
        return ledger_of(self.network, self.final)

    @property
    def npv(self) -> float:
        return self.books.npv

    @property
    def after_tax_npv(self) -> float:
        return self.books.after_tax_npv

    @property
    def value(self) -> float:
        """The one of the two that the scenario maximises, and that `bound` and `gap` refer to."""
        return self.books.value

    @property
    def budget_cost(self) -> float | None:
        measured = self.search.budget_cost
        return None if measured is None else measured.amount

    @property
    def budget_cost_range(self) -> tuple[float, float] | None:
        measured = self.search.budget_cost
        return None if measured is None else (measured.low, measured.high)

    @property
    def _gain(self) -> Gain | NoPlan:
        return self.search.gain

    @property
    def bound(self) -> float | None:
        return self.search.bound

    @property
    def gap(self) -> float | None:
        return relative_gap(self.value, self.bound)

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        return "optimal" if self.gap is not None and self.gap <= OPTIMALITY_GAP else "feasible"

    @property
    def ledger(self) -> pd.DataFrame:
        ledger, multipliers = self.books.table(), self.search.budget_multipliers
        # Programs may read the first release's columns by position.
        position = list(ledger).index("closing_cost")
        ledger.insert(position, "budget_multiplier", np.nan if multipliers is None else multipliers)
        return ledger

    @property
    def statements(self) -> dict[str, pd.DataFrame]:
        """`income_statement`, `balance_sheet` and `cash_flow`, with a column a period."""
        return statement_tables(self.network, self.books)

    @property
    def design(self) -> pd.DataFrame:
        return design_table(self.network, self.active)

    @property
    def flows(self) -> pd.DataFrame:
        """With the columns that it was released with."""
        return self._flows_table.drop(columns=[*LANE_COLUMNS])

    @property
    def _flows_table(self) -> pd.DataFrame:
        return self.shipments.table(self.network)

    @property
    def output(self) -> pd.DataFrame:
        return self.shipments.output_table(self.network)

    @property
    def margins(self) -> pd.DataFrame:
        planned = self.state.period, self.active, self.shipments, self.stock
        return margins_table(self.network, *planned, self.books)

    @property
    def projects(self) -> pd.DataFrame:
        return projects_table(self.network, self.dates)

    @property
    def closings(self) -> pd.DataFrame:
        return closings_table(self.network, self.dates)

    @property
    def history(self) -> pd.DataFrame:
        rows = [
            {"seconds": step.seconds, "npv": step.npv, "bound": step.bound, "gap": step.gap}
            | {
                f"multiplier_{period}": value
                for period, value in enumerate(
                    () if step.budget_multipliers is None else step.budget_multipliers, 1
                )
            }
            for step in self.search.history
        ]
        return pd.DataFrame(rows, dtype=float)
