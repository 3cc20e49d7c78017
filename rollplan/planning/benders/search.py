"""The default method: branch and cut and a local search share Benders cuts, round by round."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools
from rollplan.model.design import free_design, only_design
from rollplan.model.state import State
from rollplan.planning.benders.master.branch_and_cut import BranchAndCut, Standing, solve_root
from rollplan.planning.benders.master.worker import Worker
from rollplan.planning.benders.primal.candidates import Candidates
from rollplan.planning.benders.primal.heuristic import Heuristic
from rollplan.planning.benders.subproblems.handover import WarmStart
from rollplan.planning.benders.subproblems.relaxation import Relaxation
from rollplan.planning.mip import search_whole_model
from rollplan.planning.scenario_tree import ScenarioTree
from rollplan.planning.tracker import Finished, Infeasible, Tracker


def search_by_decomposition(
    tree: ScenarioTree, state: State, tracker: Tracker, previous: Sequence[Plan]
) -> None:
    """`previous` holds an earlier plan for each future, or none."""
    earlier = _warm_starts(previous)
    tracker.warm_start = earlier[0] if earlier else None
    relaxation = Relaxation(tree, state, tracker, earlier[0].outlook if earlier else None)
    if (design := only_design(tree.network, state)) is not None:
        Candidates(relaxation, tracker).take_as_the_only_one(_everywhere(tree, design))
    worker = Worker(relaxation, tracker.note)
    try:
        if earlier:
            relaxation.resume(earlier)
        _Rounds(relaxation, tracker, worker, _last_design(tree, previous), bool(earlier)).run()
    finally:
        tracker.warm_start = relaxation.warm_start()
        worker.close()


def search_locally(
    tree: ScenarioTree,
    state: State,
    tracker: Tracker,
    previous: Sequence[Plan],
    on_steady: Callable[[Plan], None],
) -> None:
    """With no bound. `on_steady` gets the best plan whose first move is that of `previous`."""
    relaxation, design = Relaxation(tree, state, tracker), _last_design(tree, previous)
    if design is not None and (earlier := _warm_starts(previous)):
        relaxation.resume(earlier)
        relaxation.price(fractional := design.astype(float))
    else:
        fractional = solve_root(relaxation, tracker, None)
    primal = Heuristic(relaxation, Candidates(relaxation, tracker), fractional)
    primal.find_a_first_plan(design, proposals=0)
    primal.improve(primal.local.subtrees[1:])
    if tracker.best:
        on_steady(tracker.best)
    primal.improve(primal.local.subtrees)


def _warm_starts(previous: Sequence[Plan]) -> list[WarmStart]:
    found = [warm for plan in previous if isinstance(warm := plan.search.warm_start, WarmStart)]
    return found if len(found) == len(previous) else []


def _last_design(tree: ScenarioTree, previous: Sequence[Plan]) -> Bools | None:
    period = np.arange(tree.network.periods)
    each = [plan.active[period.clip(max=len(plan.active) - 1)] for plan in previous]
    return np.array(each) & (period >= tree.periods[0])[:, None] if previous else None


def _everywhere(tree: ScenarioTree, design: Bools) -> Bools:
    return np.array([design] * len(tree.futures))


class _Rounds:
    def __init__(
        self,
        relaxation: Relaxation,
        tracker: Tracker,
        worker: Worker,
        last_design: Bools | None,
        is_warm: bool,
    ) -> None:
        self.relaxation, self.tracker, self.tuning = relaxation, tracker, tracker.tuning
        self.worker, self.last_design, self.is_warm = worker, last_design, is_warm
        self.candidates, network = Candidates(relaxation, tracker), relaxation.network
        if tracker.best is None and (not is_warm or network.has_obligations):
            self.candidates.try_out(
                _everywhere(relaxation.tree, free_design(network, relaxation.state))
            )
        fractional = solve_root(relaxation, tracker, last_design if is_warm else None)
        self.primal = Heuristic(relaxation, self.candidates, fractional)
        self.branched_bound = self.open_bound = np.inf
        self.allowance = self.branching_work = 0.0
        self.round = min(20 + relaxation.whole_size * 2e-3, self.tuning.longest_round)
        self.lead = 0 if relaxation.is_exact else self.tuning.lead * relaxation.whole_size
        self.queued: deque[tuple[float, Callable[[], Standing]]] = deque()
        self.work_booked = relaxation.work

    def run(self) -> None:
        relaxation, tracker = self.relaxation, self.tracker
        # In a tree, a solver would not see the futures that risk aversion leaves next to no weight.
        is_plain = len(relaxation.tree.futures) == 1 and not self.is_warm
        if is_plain and relaxation.whole_size <= self.tuning.instant_size:
            tracker.check()
            tracker.finished_by = "mip"  # sooner than our own branching gets going
            return search_whole_model(relaxation.tree, relaxation.state, tracker)
        if relaxation.is_small and not self.is_warm:
            tracker.gap_sought *= self.tuning.closer
        try:
            self._search()
        except Finished:
            while self.queued and tracker.seconds_left <= 0 and not tracker.cancelled:
                self._hear_from_the_worker()  # what it has reached by now still counts
            raise
        if tracker.best is None and self._bound() == -np.inf:
            raise Infeasible

    def _search(self) -> None:
        tracker, primal, tuning = self.tracker, self.primal, self.tuning
        branches_first = self.lead or (self.is_warm and self.relaxation.is_small)
        if branches_first:
            self._start_the_worker()
            self._give_the_worker_a_start()
        replanned = tuning.warm_proposals if self.lead else 0
        proposals = tuning.first_proposals if self.last_design is None else replanned
        primal.find_a_first_plan(self.last_design, proposals)
        tracker.check_promise()
        if not branches_first:
            primal.price_stock_for_the_best()
            tracker.check()
            self._start_the_worker()
        while self.open_bound > tracker.cutoff or self.candidates.has_work(tracker.cutoff):
            primal.price_stock_for_the_best()
            self.round = min(self.round * tuning.round_growth, tuning.longest_round)
            self._work_side_by_side()
            primal.check_the_incumbent()
            self._settle_what_holds_the_bound()
        self._update_bound()

    def _start_the_worker(self) -> None:
        self.worker.start(lambda: (self.relaxation.replica(), self.primal.fractional))

    def _give_the_worker_a_start(self) -> None:
        if self.lead:
            return self._queue(self.lead, self.round)
        self._queue(self.tuning.head_start, self.tuning.head_start)
        if self._hear_from_the_worker().set_aside:
            self.candidates.settle_one(-np.inf)
        self._update_bound()
        self.primal.learn_from_the_best()

    def _queue(self, work: float, each: float) -> None:
        """Queue rounds up to this much, so that branching never waits for a design's flows."""
        tracker = self.tracker
        while sum(allowance for allowance, _ in self.queued) < work:
            orders = self.relaxation.exchange(), tracker.cutoff, tracker.good_enough, each
            self.queued.append((each, self.worker.call(BranchAndCut.work, *orders)))

    def _hear_from_the_worker(self) -> Standing:
        standing, primal = self.queued.popleft()[1](), self.primal
        fall = self.branched_bound - standing.bound if standing.bound < self.branched_bound else 0.0
        primal.bound_fall = (primal.bound_fall + fall) / 2 if primal.bound_fall < np.inf else fall
        self.branched_bound, self.open_bound = standing.bound, standing.open_bound
        primal.fractional, self.branching_work = standing.fractional, standing.work
        for design, bound in standing.set_aside:
            self.candidates.add(design, bound)
        self.tracker.tighten(self._bound())
        self.relaxation.receive(standing.updates)
        return standing

    def _bound(self) -> float:
        return max(self.branched_bound, self.candidates.bound, self.tracker.cutoff)

    def _update_bound(self) -> None:
        if self.relaxation.work > self.tuning.closer_work:
            self.tracker.gap_sought = self.tracker.limits.gap
        self.tracker.tighten(self._bound())
        self.tracker.check()

    def _work_side_by_side(self) -> None:
        """Each side does a fixed amount of work, so the outcome does not depend on timing."""
        primal, relaxation, tracker = self.primal, self.relaxation, self.tracker
        local, started = primal.local, tracker.seconds
        self._queue(self.round + self.lead, self.round)
        share = 1 / (1 + local.stalled / 5)  # a search that has stalled gets ever less
        if self.lead:
            self.work_booked += self.queued[0][0] * (share / 2 if self.tuning.is_sparing else 1)
        else:  # the two take turns
            self.allowance += min(self.branching_work, self.round) * share
            self.work_booked = relaxation.work + self.allowance
        while relaxation.work < self.work_booked:
            local.explore(primal.fractional)
        self.allowance = self.work_booked - relaxation.work
        standing = self._hear_from_the_worker()
        tracker.check()
        for design, _ in standing.set_aside:
            local.consider(design)
        primal.round_seconds = max(0.9 * primal.round_seconds, tracker.seconds - started)

    def _settle_what_holds_the_bound(self) -> None:
        tracker, best = self.tracker, self.tracker.best
        for _ in range(self.tuning.settled_a_round):
            self._update_bound()
            if not self.candidates.has_work(max(self.branched_bound, tracker.cutoff)):
                break
            self.candidates.settle_one(tracker.cutoff)
        if tracker.best is not best and tracker.cutoff > self.primal.local.value:
            self.primal.learn_from_the_best()
