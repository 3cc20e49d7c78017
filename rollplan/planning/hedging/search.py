"""The rounds in which the proof and the local search share the cuts of a tree."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from rollplan.accounts.audit import budget_violations, passes_audit
from rollplan.accounts.hedged_plan import lacks_foresight
from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats
from rollplan.model.futures import Futures
from rollplan.model.state import State
from rollplan.planning.hedging.bounding import Proof, solve_root
from rollplan.planning.hedging.flows import TreeRecovery
from rollplan.planning.hedging.local_search import TreeSearch
from rollplan.planning.hedging.subproblems import TreeRelaxation
from rollplan.planning.hedging.tuning import (
    CLEAR_GAIN,
    FIRST_CUT_ERROR,
    FIRST_NODES,
    MOST_REPRICINGS,
    MOST_TRIES,
    PATIENCE,
    SOLVED_EXACTLY,
    STOCK_ERROR,
    UNWEIGHED,
    WIDEST_SPREAD,
)
from rollplan.planning.lagrangian.subproblems.handover import WarmStart
from rollplan.planning.tracker import Infeasible, Tracker


@dataclass(frozen=True, eq=False, kw_only=True)
class Entry(Plan):
    """A plan for each future as a tracker sees it: its `npv` is what the firm maximises."""

    branches: tuple[Plan, ...]
    score: float

    @property
    def npv(self) -> float:
        return self.score


def offer(tracker: Tracker, futures: Futures, plans: tuple[Plan, ...] | None) -> bool:
    """Keep the plans if they are the best so far, pass the audit and have no foresight."""
    if plans is None:
        return False
    outcomes, first = np.array([plan.npv for plan in plans]), plans[0]
    value = float(futures.value(outcomes))
    score = value + UNWEIGHED * float(futures.probability @ outcomes - value)
    if score <= tracker.cutoff or not all(map(passes_audit, plans)):
        return False
    entry = Entry(
        first.network, first.state, first.active, first.shipments, branches=plans, score=score
    )
    return lacks_foresight(futures, plans) and tracker.offer(entry, is_audited=True)


@dataclass(eq=False)
class _SetAside:
    design: Bools
    bound: float
    tries: int = 0


class Rounds:
    def __init__(
        self, futures: Futures, state: State, tracker: Tracker, near: Sequence[Plan]
    ) -> None:
        """The first cuts are those of the plans that the best is `near`, or else of the root."""
        self.futures, self.tracker = futures, tracker
        self.relaxation = relaxation = TreeRelaxation(futures, state, tracker)
        self.recovery = TreeRecovery(relaxation)
        warm = [plan.search.warm_start for plan in near]
        if warm and all(isinstance(each, WarmStart) for each in warm):
            relaxation.resume(cast(list[WarmStart], warm))
            relaxed = _design(near).astype(float)
            relaxation.price(_design(near))
        else:
            relaxed = solve_root(relaxation)
        self.local, self._relaxed = TreeSearch(relaxation, relaxed), relaxed
        self.error = FIRST_CUT_ERROR * np.abs(relaxation.estimates(relaxed))
        self.local.set_cut_error(self.error)
        self.set_aside: list[_SetAside] = []
        self.repricings, self.recovery_seconds = 0, 0.0

    @property
    def is_delicate(self) -> bool:
        """Whether the sums at stake span more than a solver's one tolerance can prove things of."""
        master, ceilings = self.proof.master, self.relaxation.paths[0].ceilings
        worst = float(ceilings.worst_losses[self.relaxation.periods].max())
        return max(worst / master.unit, master.program.spread()) > WIDEST_SPREAD

    @cached_property
    def proof(self) -> Proof:
        return Proof(self.relaxation, self._relaxed)

    def start_from(self, design: Bools) -> None:
        self.local.consider(design)
        self._check_the_incumbent(at_once=True)

    def improve(self, way: str | None = None, *, share: float = 1.0) -> None:
        """The local search alone, until it stalls or has used its share of the time."""
        local, tracker = self.local, self.tracker
        local.stalled = 0
        while local.stalled < PATIENCE:
            local.explore(way or (None if local.stalled else "incumbent"))
            self._check_the_incumbent(at_once=tracker.best is None)
            if tracker.is_short_of((1 - share) * tracker.limits.time_limit):
                break

    def prove(self) -> None:
        """The proof and the local search in turns, each for a fixed amount of work."""
        tracker, relaxation, tree = self.tracker, self.relaxation, self.proof.tree
        credit = 0.0
        while tree.has_work(tracker.cutoff) or self._unsettled(tracker.cutoff):
            before = relaxation.work
            if tree.has_work(tracker.cutoff) and (found := self.proof.advance(tracker.cutoff)):
                self.set_aside.append(_SetAside(*found))
            self._update_bound()
            self._settle_what_holds_the_bound()
            credit += (relaxation.work - before) / (1 + self.local.stalled / 5)
            if credit > 0:
                before, self.local.fractional = relaxation.work, self.proof.fractional
                self.local.explore()
                credit -= relaxation.work - before
            self._check_the_incumbent()
        self._update_bound()
        if tracker.best is None and self._bound() == -np.inf:
            raise Infeasible

    def _bound(self) -> float:
        bounds = (each.bound for each in self.set_aside)
        return max(self.proof.tree.bound, self.tracker.cutoff, *bounds)

    def _update_bound(self) -> None:
        self.tracker.tighten(self._bound())
        self.tracker.check()

    def _unsettled(self, cutoff: float) -> list[_SetAside]:
        most = MOST_TRIES if self.relaxation.size <= SOLVED_EXACTLY else 1
        return [each for each in self.set_aside if each.bound > cutoff and each.tries < most]

    def _settle_what_holds_the_bound(self) -> None:
        cutoff = self.tracker.cutoff
        holding = self._unsettled(max(self.proof.tree.open_bound, cutoff))
        if untried := [each for each in self._unsettled(cutoff) if not each.tries]:
            holding = untried
        if not holding:
            return
        top = max(holding, key=lambda each: each.bound)
        if self.relaxation.size > SOLVED_EXACTLY:
            top.tries = 1
            self.local.consider(top.design)
            return
        nodes = FIRST_NODES * 10**top.tries
        plans, bound, is_final = self.recovery.settle(self.proof.master, top.design, nodes)
        top.bound, top.tries = min(top.bound, bound), MOST_TRIES if is_final else top.tries + 1
        self.local.taboo.add(top.design.tobytes())
        if plans and offer(self.tracker, self.futures, plans):
            self._learn_from(plans)
        self._update_bound()

    def _check_the_incumbent(self, at_once: bool = False) -> None:
        """A large tree's flows cost far more than estimates, so they wait for a clear gain."""
        local, tracker = self.local, self.tracker
        while local.value > tracker.cutoff and local.incumbent.tobytes() not in local.taboo:
            is_due = (
                at_once
                or self.recovery.is_whole
                or local.value - tracker.cutoff > CLEAR_GAIN * abs(local.value)
                or local.stalled >= PATIENCE
                or tracker.is_short_of(2 * self.recovery_seconds)
            )
            if not is_due:
                return
            self._recover(local.incumbent)

    def _recover(self, design: Bools) -> None:
        local, tracker, started = self.local, self.tracker, self.tracker.seconds
        local.taboo.add(design.tobytes())
        plans = self.recovery.plans(design)
        self.recovery_seconds = max(self.recovery_seconds, tracker.seconds - started)
        is_best = offer(tracker, self.futures, plans)
        is_short = plans is not None and any(map(budget_violations, plans))
        if is_short and self.recovery.is_whole:
            mended = self.recovery.settle(self.proof.master, design, FIRST_NODES)[0]
            if is_best := offer(tracker, self.futures, mended):
                plans = mended
        if plans and is_best:
            return self._learn_from(plans)
        self._restart_from_the_best()
        if plans and is_short:
            self.error = np.maximum(self.error, self._overstatement(plans))
            local.set_cut_error(self.error)
            local.consider(design)

    def _restart_from_the_best(self) -> None:
        """A plan that does nothing is no place to search from, and so sets no standard."""
        best, local = self.tracker.best, self.local
        if isinstance(best, Entry) and any(plan.shipments.sales.any() for plan in best.branches):
            local.incumbent, local.value = _design(best.branches), best.npv
        else:
            local.value = -np.inf

    def _learn_from(self, plans: tuple[Plan, ...]) -> None:
        """Stock prices that suit another design overstate this one, and those like it."""
        relaxation, design = self.relaxation, _design(plans)
        self._restart_from_the_best()
        relaxation.price(design, closely=True)
        self.error = self._overstatement(plans)
        overstated = self.futures.probability @ self.error @ relaxation.network.finance.discount
        tolerated = max(STOCK_ERROR * 1.5**self.repricings, self.tracker.limits.gap / 3)
        if self.repricings < MOST_REPRICINGS and overstated > tolerated * abs(self.tracker.cutoff):
            self.repricings += 1
            relaxation.learn_stock_prices(design.astype(float))
            relaxation.price(design, closely=True)
            if "proof" in vars(self):
                self.proof.take_up_new_prices()
            self.error = self._overstatement(plans)
        self.local.set_cut_error(self.error)

    def _overstatement(self, plans: tuple[Plan, ...]) -> Floats:
        """[future, period]: by how much the cuts overstate the plans' margins."""
        margins = [[e.before_interest + e.fixed_cost for e in p.books.earnings] for p in plans]
        over = self.relaxation.estimates(_design(plans)) - margins
        over[:, : self.relaxation.state.period] = 0
        return over


def _design(plans: Sequence[Plan]) -> Bools:
    return np.array([plan.active for plan in plans])
