"""The default method: a tree and a local search share the relaxation's cuts, round by round."""

from collections import deque
from collections.abc import Callable
from functools import cached_property

import numpy as np

from rollplan.accounts.plan import Plan, relative_gap
from rollplan.model.arrays import Bools
from rollplan.model.design import free_design, only_design
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.planning.lagrangian.master.branch_and_cut import BranchAndCut, TreeStatus, solve_root
from rollplan.planning.lagrangian.master.tree_worker import TreeWorker
from rollplan.planning.lagrangian.primal.candidates import Candidates, overstatement
from rollplan.planning.lagrangian.primal.local_search import LocalSearch
from rollplan.planning.lagrangian.subproblems.handover import WarmStart
from rollplan.planning.lagrangian.subproblems.relaxation import Relaxation
from rollplan.planning.lagrangian.tuning import (
    CHECK_SPACING,
    CLEAR_GAIN,
    CLOSER,
    CLOSER_WORK,
    FIRST_CUT_ERROR,
    FIRST_PROPOSALS,
    HEAD_START,
    LEAD,
    LONGEST_ROUND,
    MOST_REPRICINGS,
    PATIENCE,
    POLISH_ROUNDS,
    REPAIRS,
    ROUND_GROWTH,
    SETTLED_A_ROUND,
    STOCK_ERROR,
    WARM_PROPOSALS,
)
from rollplan.planning.mip import INSTANT_SIZE, search_whole_model
from rollplan.planning.tracker import Finished, Infeasible, Tracker


def search_by_decomposition(
    network: Network, state: State, tracker: Tracker, previous: Plan | None
) -> None:
    earlier = tracker.warm_start = previous.search.warm_start if previous else None
    outlook = earlier.outlook if isinstance(earlier, WarmStart) else None
    relaxation = Relaxation(network, state, tracker, outlook=outlook)
    if relaxation.is_exact and (design := only_design(network, state)) is not None:
        Candidates(relaxation, tracker).take_as_the_only_one(design)
    last_design = None
    if previous:
        last_design = previous.active[np.arange(network.periods).clip(max=len(previous.active) - 1)]
        last_design[: state.period] = False
    tree = TreeWorker(relaxation, tracker.note)
    try:
        if isinstance(earlier, WarmStart):
            relaxation.resume(earlier)
        _Search(relaxation, tracker, tree, last_design, isinstance(earlier, WarmStart)).run()
    finally:
        tracker.warm_start = relaxation.warm_start()
        tree.close()


class _Search:
    def __init__(
        self,
        relaxation: Relaxation,
        tracker: Tracker,
        tree: TreeWorker,
        last_design: Bools | None,
        is_warm: bool,
    ) -> None:
        self.relaxation, self.tracker, self.tree, self.is_warm = relaxation, tracker, tree, is_warm
        self.candidates, self.last_design = Candidates(relaxation, tracker), last_design
        if tracker.best is None and (not is_warm or relaxation.network.market.must_serve.any()):
            self.candidates.try_out(free_design(relaxation.network, relaxation.state))
        self.fractional = solve_root(relaxation, tracker, last_design if is_warm else None)
        self.tree_bound = self.open_bound = np.inf
        self.repricings, self.stock_error = 0, 0.0
        self.allowance = self.tree_work = self.next_check = 0.0
        self.round_seconds = 0.0  # of the longer ones lately
        self.bound_fall = np.inf  # in a round, lately
        self.estimate_held = False  # of the last design whose flows were worked out
        size = relaxation.size * len(relaxation.periods)
        self.round = min(20 + size * 2e-3, LONGEST_ROUND)
        self.lead = 0 if relaxation.is_exact else LEAD * size
        self.branching: deque[tuple[float, Callable[[], TreeStatus]]] = deque()
        self.work_booked = relaxation.work

    @cached_property
    def local(self) -> LocalSearch:
        return LocalSearch(self.relaxation, self.fractional)

    def run(self) -> None:
        relaxation = self.relaxation
        if relaxation.size * len(relaxation.periods) <= INSTANT_SIZE and not self.is_warm:
            self.tracker.check()
            self.tracker.finished_by = "mip"  # sooner than a tree of our own gets going
            return search_whole_model(relaxation.network, relaxation.state, self.tracker)
        if relaxation.is_small and not self.is_warm:
            self.tracker.gap_sought *= CLOSER
        try:
            self._search()
        except Finished:
            while self.branching and self.tracker.seconds_left <= 0 and not self.tracker.cancelled:
                self._hear_from_the_tree()  # what it has reached by now still counts
            raise
        if self.tracker.best is None and self._bound() == -np.inf:
            raise Infeasible

    def _search(self) -> None:
        tracker = self.tracker
        tree_goes_first = self.lead or (self.is_warm and self.relaxation.is_small)
        if tree_goes_first:
            self._plant_the_tree()
            self._give_the_tree_a_start()
        self._find_a_first_plan()
        tracker.check_promise()
        if not tree_goes_first:
            self._price_stock_for_the_best()
            tracker.check()
            self._plant_the_tree()
        while self.open_bound > tracker.cutoff or self.candidates.has_work(tracker.cutoff):
            self._price_stock_for_the_best()
            self.round = min(self.round * ROUND_GROWTH, LONGEST_ROUND)
            self._work_side_by_side()
            self._check_the_incumbent()
            self._settle_what_holds_the_bound()
        self._update_bound()

    def _plant_the_tree(self) -> None:
        self.tree.plant(lambda: (self.relaxation.replica(), self.fractional))

    def _give_the_tree_a_start(self) -> None:
        if self.lead:
            self._give_the_tree_work(self.lead, self.round)
            return
        self._give_the_tree_work(HEAD_START, HEAD_START)
        if self._hear_from_the_tree().set_aside:
            self.candidates.settle_one(-np.inf)
        self._update_bound()
        self._learn_from_the_best()

    def _give_the_tree_work(self, work: float, each: float) -> None:
        """Queue rounds up to this much, so that it never waits while flows are worked out."""
        tracker = self.tracker
        while sum(allowance for allowance, _ in self.branching) < work:
            orders = self.relaxation.exchange(), tracker.cutoff, tracker.good_enough, each
            self.branching.append((each, self.tree.call(BranchAndCut.work, *orders)))

    def _hear_from_the_tree(self) -> TreeStatus:
        status = self.branching.popleft()[1]()
        fall = self.tree_bound - status.tree_bound if status.tree_bound < self.tree_bound else 0.0
        self.bound_fall = (self.bound_fall + fall) / 2 if self.bound_fall < np.inf else fall
        self.tree_bound, self.open_bound = status.tree_bound, status.open_bound
        self.fractional, self.tree_work = status.fractional, status.work
        for design, bound in status.set_aside:
            self.candidates.add(design, bound)
        self.tracker.tighten(self._bound())
        self.relaxation.receive(status.updates)
        return status

    def _bound(self) -> float:
        return max(self.tree_bound, self.candidates.bound, self.tracker.cutoff)

    def _update_bound(self) -> None:
        if self.relaxation.work > CLOSER_WORK:
            self.tracker.gap_sought = self.tracker.limits.gap
        self.tracker.tighten(self._bound())
        self.tracker.check()

    def _find_a_first_plan(self) -> None:
        """From the rest of the last design, or else from the rounded relaxation."""
        local, tracker = self.local, self.tracker
        if self.last_design is not None:
            local.consider(self.last_design)
            proposals = WARM_PROPOSALS if self.lead else 0
        else:
            # Leave some room in the budget, since the cuts overstate profit.
            estimates, proposals = self.relaxation.estimates(self.fractional), FIRST_PROPOSALS
            local.appraiser.cut_error = FIRST_CUT_ERROR * np.abs(estimates)
        for _ in range(proposals):
            if local.value > -np.inf and (
                self._would_close_the_gap(local.value) or tracker.is_short_of(tracker.seconds)
            ):
                break
            local.explore(self.fractional)
        self._check_the_incumbent(at_once=True)

    def _work_side_by_side(self) -> None:
        """Each side does a fixed amount of work, so the outcome does not depend on timing."""
        local, relaxation, tracker = self.local, self.relaxation, self.tracker
        started = tracker.seconds
        self._give_the_tree_work(self.round + self.lead, self.round)
        if self.lead:
            self.work_booked += self.branching[0][0]
        else:  # the two take turns, and a search that has stalled gets ever less
            self.allowance += min(self.tree_work, self.round) / (1 + local.stalled / 5)
            self.work_booked = relaxation.work + self.allowance
        while relaxation.work < self.work_booked:
            local.explore(self.fractional)
        self.allowance = self.work_booked - relaxation.work
        status = self._hear_from_the_tree()
        tracker.check()
        for design, _ in status.set_aside:
            local.consider(design)
        self.round_seconds = max(0.9 * self.round_seconds, tracker.seconds - started)

    def _check_the_incumbent(self, at_once: bool = False) -> None:
        """Flows cost far more than estimates, so they are worked out only when that pays."""
        local, candidates, tracker = self.local, self.candidates, self.tracker
        if at_once or self._is_worth_checking() or self._is_ending():
            for _ in range(REPAIRS):
                if local.value <= tracker.cutoff or self._recover_the_incumbent():
                    break
        would_close = not tracker.gap_is_closed and self._would_close_the_gap(tracker.cutoff)
        if would_close or self._is_ending():
            candidates.polish_the_best(only_if_lumpy=local.stalled < PATIENCE and not would_close)
            if tracker.cutoff > local.value:
                self._learn_from_the_best()

    def _is_ending(self) -> bool:
        return self.local.stalled >= PATIENCE or self.candidates.is_last_call(self.round_seconds)

    def _is_worth_checking(self) -> bool:
        """For a plan that would close the gap, or for a clear gain once the next check is due."""
        value, tracker = self.local.value, self.tracker
        if value <= tracker.cutoff:
            return False
        if self._would_close_the_gap(value) and self.estimate_held:
            return True
        is_due = self.relaxation.work >= self.next_check or not self.estimate_held
        return is_due and value > tracker.cutoff + CLEAR_GAIN * abs(value)

    def _would_close_the_gap(self, value: float) -> bool:
        """With a polish, unless the tree is likely to gain more in the time that takes."""
        promise, tracker = self.candidates.polish_promise, self.tracker
        is_quicker = promise > POLISH_ROUNDS * self.bound_fall
        gap = relative_gap(value + promise * is_quicker, tracker.bound) if value > -np.inf else None
        return gap is not None and gap <= tracker.gap_sought

    def _recover_the_incumbent(self) -> bool:
        """False if it proved unaffordable; the incumbent is then what of it can be paid for."""
        local, design, best = self.local, self.local.incumbent, self.tracker.best
        before, outcome = self.relaxation.work, self.candidates.recover(design)
        self.next_check = self.relaxation.work + CHECK_SPACING * (self.relaxation.work - before)
        self.estimate_held = self.tracker.cutoff >= local.value - CLEAR_GAIN / 2 * abs(local.value)
        local.taboo.add(design.tobytes())
        if outcome and self.tracker.best is not best:
            self._learn_from_the_best()
            overstated = float(self.relaxation.network.finance.discount @ local.appraiser.cut_error)
            self.stock_error = overstated - outcome.rounding_loss
            return True
        self._restart_from_the_best()
        if outcome is None or outcome.short_in is None:
            return True
        # Only the periods that had to pay are judged warily: later errors offset each other.
        missed, paying = overstatement(self.relaxation, outcome.plan), slice(outcome.short_in)
        missed[paying] = np.maximum(missed, local.appraiser.cut_error)[paying]
        local.appraiser.cut_error = missed
        local.consider(design)
        return False

    def _restart_from_the_best(self) -> None:
        """A plan that does nothing is no place to search from, and so sets no standard."""
        best = self.tracker.best
        if best and best.shipments.sales.any():
            self.local.move_to(best.active, best.npv)
        else:
            self.local.move_to(self.local.incumbent, -np.inf)

    def _learn_from_the_best(self) -> None:
        self._restart_from_the_best()
        if (best := self.tracker.best) and self.local.incumbent is best.active:
            if not self.relaxation.is_priced(best.active):
                self.relaxation.price(best.active)
            self.relaxation.price(best.active, closely=True)
            self.local.appraiser.cut_error = overstatement(self.relaxation, best)

    def _price_stock_for_the_best(self) -> None:
        """Stock prices that suit another design overstate this one, and those like it."""
        best, relaxation = self.tracker.best, self.relaxation
        if best is None or self.repricings == MOST_REPRICINGS or len(relaxation.periods) == 1:
            return
        tolerated = max(STOCK_ERROR * 1.5**self.repricings, self.tracker.limits.gap / 3)
        if self.stock_error <= tolerated * abs(best.npv):
            return
        self.repricings, self.stock_error = self.repricings + 1, 0.0
        relaxation.learn_stock_prices(best.active.astype(float))
        relaxation.respect_orders(best.active, exactly=True)
        self._learn_from_the_best()

    def _settle_what_holds_the_bound(self) -> None:
        best = self.tracker.best
        for _ in range(SETTLED_A_ROUND):
            self._update_bound()
            if not self.candidates.has_work(max(self.tree_bound, self.tracker.cutoff)):
                break
            self.candidates.settle_one(self.tracker.cutoff)
        if self.tracker.best is not best and self.tracker.cutoff > self.local.value:
            self._learn_from_the_best()
