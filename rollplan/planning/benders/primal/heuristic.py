"""The primal side of the search: when the local search's incumbent gets real flows, and what
those teach it."""

from functools import cached_property

import numpy as np

from rollplan.accounts.plan import relative_gap
from rollplan.model.arrays import Bools, Floats
from rollplan.model.futures import Node
from rollplan.planning.benders.primal.candidates import Candidates, overstatement
from rollplan.planning.benders.primal.local_search import LocalSearch
from rollplan.planning.benders.subproblems.relaxation import Relaxation
from rollplan.planning.scenario_tree import branches_of, design_of
from rollplan.planning.tracker import Tracker


class Heuristic:
    def __init__(self, relaxation: Relaxation, candidates: Candidates, fractional: Floats) -> None:
        self.relaxation, self.candidates, self.tuning = relaxation, candidates, relaxation.tuning
        self.tracker: Tracker = candidates.tracker
        self.fractional = fractional  # the design of the master's LP that last held the bound
        self.round_seconds = 0.0  # of the longer ones lately
        self.bound_fall = np.inf  # in a round, lately
        self._repricings, self._stock_error, self._next_check = 0, 0.0, 0.0
        self._estimate_held = False  # of the last design whose flows were worked out

    @cached_property
    def local(self) -> LocalSearch:
        return LocalSearch(self.relaxation, self.fractional)

    def find_a_first_plan(self, last_design: Bools | None, proposals: int) -> None:
        """From the rest of the last design, or else from the rounded relaxation."""
        local, tracker = self.local, self.tracker
        if last_design is not None:
            local.consider(last_design)
        else:  # leave some room in the budget, since the cuts overstate profit
            estimates = self.relaxation.estimates(self.fractional)
            local.appraiser.cut_error = self.tuning.first_cut_error * np.abs(estimates)
        for _ in range(proposals):
            # A gap says nothing of the futures that risk aversion leaves next to no weight.
            is_enough = self._would_close_the_gap(local.value) and not local.futures.risk_aversion
            if is_enough or (local.value > -np.inf and tracker.is_short_of(tracker.seconds)):
                break
            local.explore(self.fractional)
        self.check_the_incumbent(at_once=True)

    def improve(self, subtrees: list[Node]) -> None:
        """Vary the incumbent within these subtrees, until that stalls."""
        self.local.stalled = 0
        while self.local.stalled < self.tuning.sample_patience:
            self.local.explore(None, subtrees)
            self.check_the_incumbent(at_once=self.local.stalled > 0)
            self.price_stock_for_the_best()

    def check_the_incumbent(self, at_once: bool = False) -> None:
        """Flows cost far more than estimates, so they are worked out only when that pays."""
        local, tracker = self.local, self.tracker
        if at_once or self._is_worth_checking() or self._is_ending():
            for _ in range(self.tuning.repairs):
                if local.value <= tracker.cutoff or self._recover_the_incumbent():
                    break
        would_close = not tracker.gap_is_closed and self._would_close_the_gap(tracker.cutoff)
        if would_close or self._is_ending():
            is_moving = local.stalled < self.tuning.patience
            self.candidates.polish_the_best(only_if_lumpy=is_moving and not would_close)
            if tracker.cutoff > local.value:
                self.learn_from_the_best()

    def _is_ending(self) -> bool:
        has_stalled = self.local.stalled >= self.tuning.patience
        return has_stalled or self.candidates.is_last_call(self.round_seconds)

    def _is_worth_checking(self) -> bool:
        """For a plan that would close the gap, or for a clear gain once the next check is due."""
        value, tracker = self.local.value, self.tracker
        if value <= tracker.cutoff:
            return False
        if self._would_close_the_gap(value) and self._estimate_held:
            return True
        is_due = self.relaxation.work >= self._next_check or not self._estimate_held
        return is_due and value > tracker.cutoff + self.tuning.clear_gain * abs(value)

    def _would_close_the_gap(self, value: float) -> bool:
        """With a polish, unless branching is likely to gain more in the time that takes."""
        promise, tracker = self.candidates.polish_promise, self.tracker
        is_quicker = promise > self.tuning.polish_rounds * self.bound_fall
        gap = relative_gap(value + promise * is_quicker, tracker.bound) if value > -np.inf else None
        return gap is not None and gap <= tracker.gap_sought

    def _recover_the_incumbent(self) -> bool:
        """False if it proved unaffordable; the incumbent is then what of it can be paid for."""
        local, design, best = self.local, self.local.incumbent, self.tracker.best
        relaxation, tuning = self.relaxation, self.tuning
        before, outcome = relaxation.work, self.candidates.recover(design)
        self._next_check = relaxation.work + tuning.check_spacing * (relaxation.work - before)
        nearly = local.value - tuning.clear_gain / 2 * abs(local.value)
        self._estimate_held = self.tracker.cutoff >= nearly
        local.taboo.add(design.tobytes())
        if outcome and self.tracker.best is not best:
            self.learn_from_the_best()
            overstated = float(
                relaxation.tree.weight @ local.appraiser.cut_error[: len(relaxation.tree)]
            )
            self._stock_error = overstated - outcome.rounding_loss
            return True
        self._restart_from_the_best()
        if outcome is None or outcome.short_in is None:
            return True
        # Only the periods that had to pay are judged warily: later errors offset each other.
        missed, paying = (
            overstatement(relaxation, outcome.plan),
            relaxation.forest.period < outcome.short_in,
        )
        missed[paying] = np.maximum(missed, local.appraiser.cut_error)[paying]
        local.appraiser.cut_error = missed
        local.consider(design)
        return False

    def _restart_from_the_best(self) -> bool:
        """A plan that does nothing is no place to search from, and so sets no standard."""
        best = self.tracker.best
        if best and any(branch.shipments.sales.any() for branch in branches_of(best)):
            self.local.move_to(design_of(best), best.value)
            return True
        self.local.move_to(self.local.incumbent, -np.inf)
        return False

    def learn_from_the_best(self) -> None:
        if self._restart_from_the_best() and (best := self.tracker.best):
            if not self.relaxation.is_priced(design := self.local.incumbent):
                self.relaxation.price(design)
            self.relaxation.price(design, closely=True)
            self.local.appraiser.cut_error = overstatement(self.relaxation, best)

    def price_stock_for_the_best(self) -> None:
        """Stock prices that suit another design overstate this one, and those like it."""
        best, relaxation, tuning = self.tracker.best, self.relaxation, self.tuning
        if not best or self._repricings == tuning.most_repricings or len(relaxation.tree) == 1:
            return
        tolerated = max(tuning.stock_error * 1.5**self._repricings, self.tracker.limits.gap / 3)
        if self._stock_error <= tolerated * abs(best.value):
            return
        self._repricings, self._stock_error = self._repricings + 1, 0.0
        relaxation.learn_stock_prices(design_of(best).astype(float))
        relaxation.add_integer_cuts(design_of(best), exactly=True)
        self.learn_from_the_best()
