"""A review: one epoch, which starts from real books, set beside the plan of record."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np
import pandas as pd

from rollplan.accounts.ledger import ledger_of, spendable
from rollplan.accounts.plan import Plan, Search
from rollplan.books.books import Books
from rollplan.books.closing import past_of
from rollplan.books.model_check import model_check
from rollplan.books.record import Record
from rollplan.model.past import Past
from rollplan.model.shipments import Shipments
from rollplan.planning.variants import PATIENCE_SECONDS, Variants
from rollplan.scenario import Scenario
from rollplan.simulation.clock import Simulation
from rollplan.simulation.firm.planner import Interrupted, Planner
from rollplan.simulation.from_books import with_demand_inferred
from rollplan.simulation.moves import Moves
from rollplan.simulation.setup import Setup
from rollplan.simulation.world.outlook import outlook_of
from rollplan.system.second_process import keeping_processes


@dataclass(frozen=True, eq=False, repr=False)
class Review:
    """The closed periods as they were booked, and a new plan for the rest."""

    books: Books
    plan: Plan  # its ledger and its NPV include the closed periods
    forecast: str
    project_changes: pd.DataFrame  # each project that moved, and what moved it
    model_check: pd.DataFrame  # empty unless the books have flows
    seconds: float
    _record: Record
    _past: Past
    _as_planned: Past  # the closed periods of the plan of record

    def __repr__(self) -> str:
        return (
            f"Review({self.plan.network.name!r}, closed_through={self.closed_through}, "
            f"planned_npv={self.planned_npv:,.2f}, npv={self.npv:,.2f})"
        )

    @property
    def closed_through(self) -> int:
        return self.books.closed_through

    @property
    def planned_npv(self) -> float:
        """Of the plan of record, over its whole horizon."""
        return self._record.npv

    @property
    def booked_npv(self) -> float:
        return ledger_of(self.plan.network, self.plan.state).npv

    @property
    def npv(self) -> float:
        return self.plan.npv

    @property
    def remaining_npv(self) -> float:
        """The new plan alone, discounted to the first open period."""
        growth = (1 + self.plan.network.finance.interest_rate) ** self.closed_through
        return (self.npv - self.booked_npv) * growth

    @property
    def budget(self) -> float | None:
        """What may be committed now; None where there is no limit, or no period is left."""
        return self._budget(self._past)

    @property
    def model_error(self) -> float | None:
        """Modelled less booked operating profit, over the periods that have flows."""
        profits = self.model_check[self.model_check["line"] == "operating_profit"]
        return float(profits["difference"].sum()) if len(profits) else None

    @property
    def ledger(self) -> pd.DataFrame:
        return self.plan.ledger

    @property
    def projects(self) -> pd.DataFrame:
        return self.plan.projects

    @property
    def summary(self) -> dict[str, object]:
        """The review's own part of summary.json."""
        figures = ("closed_through", "planned_npv", "booked_npv", "npv", "remaining_npv", "budget")
        finance = self.plan.network.finance
        return {
            **{name: getattr(self, name) for name in (*figures, "model_error", "forecast")},
            "planned_budget": self._budget(self._as_planned),
            "still_to_pay": self.plan.state.still_to_pay,
            "credit_limit": finance.credit_limit,
            "cash_reserve": finance.cash_reserve,
            "remarks": [
                *self._restated(),
                *self._record.notes,
                *self.books.remarks,
                *self._learning(),
            ],
            "warnings": self.books.warnings,
            "seconds": self.seconds,
            "planned_after_tax_npv": self._record.after_tax_npv,
            "loans_drawn": float(finance.loans.drawn[self.closed_through :][:1].sum()),
        }

    def _budget(self, past: Past) -> float | None:
        network = self.plan.network
        is_limited = self.closed_through < network.periods and network.finance.budget_rule != "none"
        return spendable(network, past.state) if is_limited else None

    def _restated(self) -> Iterator[str]:
        """Books hold every closed period, so they should still say what they said last year."""
        network, before, now = self.plan.network, self._as_planned.state, self._past.state
        booked = min(int(self._record.is_booked.sum()), self.closed_through)
        for k in range(booked):
            was, new = (state.closed[k].settled.operating_profit for state in (before, now))
            if abs(was - new) > 0.005:
                when = network.calendar.name(k + 1)
                yield f"The profit of {when} was booked as {was:,.2f}, and now as {new:,.2f}."
        for asset in np.flatnonzero((before.ordered_in < booked) & ~now.owned).tolist():
            yield (
                f"{network.asset_name(asset)} was booked as ordered in the plan of record, but "
                "these books lack it, so it may be ordered again."
            )

    def _learning(self) -> list[str]:
        sales = self._past.sales
        if self.forecast == "given" or self.closed_through == self.plan.network.periods:
            return []
        if np.isnan(sales.sold).all():
            return ["The books have no sales table, so the forecast learnt nothing from them."]
        told = (
            "Where the books give no demand, the forecast learnt from sales over planned sales. "
            "It takes a shortfall for weak demand, even if the firm could not deliver."
        )
        return [told] * bool((np.isnan(sales.demand) & (self._as_planned.sales.sold > 0)).any())


@keeping_processes()
def review_books(
    scenario: Scenario, books: Books, record: Record, forecast: str, planner: Planner
) -> Review:
    """Interrupted, it keeps the best plan so far, and leaves unsaid what moved a project."""
    started, outlook = perf_counter(), outlook_of(scenario)
    as_planned, _ = past_of(outlook, record.books(books.closed_through))
    past = with_demand_inferred(books._past, outlook, as_planned.sales)
    setup, outlook = Setup(forecast=forecast, past=past), past.accepted_by(outlook)
    if past.state.period == outlook.periods:
        idle = np.zeros(outlook.assets.required.shape, dtype=bool)
        plan = Plan(outlook, past.state, idle, Shipments.nothing(outlook))
        plan = replace(plan, search=Search(planner.method, plan.value))
        moves = Moves(record, as_planned, plan, outlook)
    else:
        epoch = Simulation(scenario, setup, planner).epoch
        # Starting from the plan of record, the search leaves it only for something better.
        brief = replace(planner.limits, time_limit=min(planner.limits.time_limit, PATIENCE_SECONDS))
        design = record.active(outlook)
        kept = Variants(planner.method, brief).keeping(epoch.forecast, epoch.state, design)
        try:
            plan = replace(epoch, last_plan=kept).plan()
        except Interrupted as stopped:
            plan = stopped.plan
        moves = Moves(record, as_planned, plan, epoch.forecast)
    changes = moves.untraced()
    if len(changes) and plan.search.stop_reason != "interrupted":
        with suppress(KeyboardInterrupt):
            changes = moves.traced(Variants.of(plan, planner.limits))
    check = model_check(outlook, past, books._frames["flows"])
    seconds = perf_counter() - started
    return Review(books, plan, forecast, changes, check, seconds, record, past, as_planned)
