"""What moved each project between the plan of record and a review's, found by planning again."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rollplan.accounts.budget import Account
from rollplan.accounts.plan import OPTIMALITY_GAP, Plan
from rollplan.books.projects import works_of
from rollplan.books.record import Record
from rollplan.model.arrays import Bools
from rollplan.model.network import Network
from rollplan.model.past import Past
from rollplan.model.state import State
from rollplan.planning.variants import Variants
from rollplan.simulation.causes import changes_table, milestones


@dataclass(frozen=True, eq=False)
class Moves:
    record: Record
    as_planned: Past  # the record's own closed periods
    plan: Plan
    forecast: Network  # the plan's, before any concession

    def untraced(self) -> pd.DataFrame:
        """With no cause, but that of a closed horizon, in which nothing is left to plan."""
        cause = "progress" if self.plan.state.period == self.forecast.periods else ""
        return changes_table(self.forecast, [(cause, self._recorded(), self._dates(self.plan))])

    def traced(self, variants: Variants) -> pd.DataFrame:
        """From the record to the plan in three steps: forecast, progress, and money.

        Today's forecast comes first, from where the record meant the firm to be. Then come the
        booked projects and stock, with the money as planned, and last the booked money.
        """
        network, plan, meant = self.forecast, self.plan, self.as_planned.state
        if plan.state.period == network.periods:
            return self.untraced()
        design, funded = self.record.active(network), self._with_planned_money()
        with_money: Plan | None = plan
        if not _has_same_money(network, funded, plan.state):
            with_money = variants.plan(network, funded, plan, "anything")
        on_course = with_money
        if with_money and not _has_same_works(meant, plan.state):
            then = self.as_planned.accepted_by(network)
            on_course = variants.plan(
                then, meant, variants.keeping(then, meant, design), "anything"
            )
        if not (with_money and on_course):
            return self.untraced()

        before, steps = self._recorded(), []
        has_moved, doubt = before != self._dates(plan), _gap(self.record.value, self.record.bound)
        for cause, later in (("forecast", on_course), ("progress", with_money), ("money", plan)):
            after = np.where(has_moved, self._dates(later), before)
            differs, is_fact = before != after, self._settled() & (cause == "progress")
            is_tie = (differs & ~is_fact).any() and _is_tie(variants, design, later, doubt)
            midway = np.where(is_fact, after, before) if is_tie else after
            steps += [(cause, before, midway), ("search", midway, after)]
            before, design, doubt = after, later.active, _gap(later.value, later.bound)
        return changes_table(network, steps)

    def _dates(self, plan: Plan) -> np.ndarray:
        return milestones(self.forecast, plan.dates)

    def _recorded(self) -> np.ndarray:
        periods = min(self.forecast.periods, len(self.record.ledger))
        works = works_of(self.forecast, self.record.booked_projects(periods), periods)
        return milestones(self.forecast, works.state)

    def _settled(self) -> Bools:
        """The milestones that the closed periods fixed, in the books or in the record."""
        network, states = self.forecast, (self.as_planned.state, self.plan.state)
        dates = [(s.owned, s.closed_in(network) < network.periods) for s in states]
        return np.any(dates, axis=0)

    def _with_planned_money(self) -> State:
        """The booked projects, had profit, prices and payments all been as planned."""
        meant, booked = self.as_planned.state, self.plan.state
        saved = meant.price[~booked.owned].sum() - booked.price[~meant.owned].sum()
        *earlier, last = meant.closed
        last = last._replace(settled=last.settled._replace(own_cash=last.settled.own_cash + saved))
        return replace(booked, closed=(*earlier, last), unpaid=meant.unpaid)


def _has_same_money(network: Network, *states: State) -> bool:
    def money(account: Account) -> list[float]:
        taxed = [account.unlevered_tax_loss] * network.finance.maximises_after_tax
        if network.finance.budget_rule == "none":
            return taxed
        owed = account.debt, account.loans, account.working_capital, account.tax_loss
        return [account.budget(0.0) - account.still_to_pay, account.own_cash, *owed, *taxed]

    one, other = (money(Account(network.finance, state)) for state in states)
    return bool(np.allclose(one, other, 1e-9, 0))


def _has_same_works(one: State, other: State) -> bool:
    return (
        np.array_equal(one.ready_in, other.ready_in)
        and set(one.closings) == set(other.closings)
        and np.allclose(one.stock, other.stock, 1e-9, 0)
    )


def _gap(npv: float, bound: float | None) -> float:
    return (0.0 if bound is None else bound - npv) + 2 * OPTIMALITY_GAP * abs(npv)


def _is_tie(variants: Variants, design: Bools, later: Plan, doubt: float) -> bool:
    """Whether the earlier design still does as well, for all that the two searches can tell."""
    kept = variants.keeping(later.network, later.state, design)
    return kept is not None and later.value - kept.value <= max(
        doubt, _gap(later.value, later.bound)
    )
