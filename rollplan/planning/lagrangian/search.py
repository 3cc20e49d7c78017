"""The default method: a proof and a local search share the relaxation's cuts, round by round."""

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.accounts.state import State
from rollplan.planning.lagrangian.candidates import Candidates, overstatement
from rollplan.planning.lagrangian.local_search import LocalSearch, REF
from rollplan.planning.lagrangian.master import Master
from rollplan.planning.lagrangian.proof import Proof, solve_root
from rollplan.planning.lagrangian.relaxation import Relaxation, WarmStart, in_parallel, E
from rollplan.planning.tracker import Finished, Infeasible, Tracker
from rollplan.scenario.network import Network

ROUND_GROWTH, LONGEST_ROUND = 1.2, 1500.0  # in work, which is roughly milliseconds
WORTH_COMPLETING = 0.004  # the share of NPV by which an estimate must lead to be checked at once
FIRST_HAIRCUT, FIRST_PROPOSALS = 0.01, E('FP',4)
STOCK_ERROR, MOST_REPRICINGS = E('SE',0.003), 4  # the share of NPV at which stock is priced anew
REPAIRS = 3
PATIENCE = 15  # neighbourhoods with no gain, after which any lead is checked


def search_by_decomposition(
    network: Network, state: State, tracker: Tracker, previous: Plan | None
) -> None:
    relaxation = Relaxation(network, state, tracker)
    earlier = previous.search.warm_start if previous else None
    if isinstance(earlier, WarmStart):
        relaxation.resume(earlier)
    try:
        _Search(relaxation, isinstance(earlier, WarmStart)).run(previous)
    finally:
        tracker.warm_start = relaxation.warm_start()


class _Search:
    def __init__(self, relaxation: Relaxation, is_warm: bool) -> None:
        self.relaxation, self.tracker = relaxation, relaxation.tracker
        relaxed = solve_root(relaxation, is_warm)
        if E("V",0): print("root",self.tracker.seconds)
        master = Master(relaxation)
        self.local = LocalSearch(relaxation, relaxed)
        self.proof = Proof(master, relaxation.twin(), relaxed)
        self.candidates = Candidates(relaxation)
        self.repricings, self.stock_error = 0, 0.0
        self.round = 20 + relaxation.size * len(relaxation.periods) * 2e-3

    def run(self, previous: Plan | None) -> None:
        if previous is not None:
            self._start_from(previous)
        else:
            self._find_a_first_plan()
        while True:
            self._price_stock_for_the_best()
            self.round = min(self.round * ROUND_GROWTH, LONGEST_ROUND)
            self._work_side_by_side()
            self._check_the_centre()
            self._update_bound()
            if E("V",0): print(f"{self.tracker.seconds:.2f} npv {(self.tracker.npv or 0)/REF[0]:.4f} centre {self.local.value/REF[0]:.4f} stall {self.local.stalled} tree {self.proof.tree.solved} {self.proof.tree.bound/REF[0]:.4f} aside {self.candidates.bound/REF[0]:.4f} cuts {self.relaxation.pools[self.relaxation.periods[-1]]._count}",self.times)
            self._settle_what_holds_the_bound()
            if max(self.proof.tree.bound, self.candidates.bound) <= self._cutoff():
                if self.tracker.best is None:
                    raise Infeasible
                return
            if not (self.proof.tree.has_work(self._cutoff()) or self.candidates.has_work(self._cutoff())):
                return

    def _cutoff(self) -> float:
        return -np.inf if self.tracker.npv is None else self.tracker.npv

    def _start_from(self, previous: Plan) -> None:
        """The rest of the last design, on top of what now stands, is the first centre."""
        rows = np.minimum(np.arange(self.relaxation.network.periods), len(previous.active) - 1)
        self.local.consider(previous.active[rows])
        self._check_the_centre(at_once=True)

    def _find_a_first_plan(self) -> None:
        """Leave room in the budget at first, since the cuts overstate profit."""
        local = self.local
        local.appraiser.haircut = FIRST_HAIRCUT * np.abs(self.relaxation.estimates(local.centre))
        for _ in range(FIRST_PROPOSALS):
            local.explore()
            if self.tracker.is_short_of(self.tracker.seconds) and local.value > -np.inf:
                break
        self._check_the_centre(at_once=True)

    def _price_stock_for_the_best(self) -> None:
        """Stock prices that suit another design overstate this one, and those like it."""
        best, local, relaxation = self.tracker.best, self.local, self.relaxation
        if best is None or self.repricings == MOST_REPRICINGS or len(relaxation.periods) == 1:
            return
        if self.stock_error <= max(STOCK_ERROR * 1.5**self.repricings, self.tracker.limits.gap / 3) * abs(best.npv):
            return
        self.repricings, self.stock_error = self.repricings + 1, 0.0
        relaxation.recall(self.proof.relaxation)
        relaxation.learn_stock_prices(1.0 * best.active)
        relaxation.price(best.active)
        relaxation.price(best.active, fine=True)
        relaxation.respect_orders(best.active, exactly=True)
        local.appraiser.haircut = overstatement(relaxation, best)
        self._centre_on_the_best()
        self.proof.continue_with(Master(relaxation), relaxation.twin(), best.active)
        if E("V",0): print("   repriced",self.tracker.seconds,local.appraiser.haircut@relaxation.network.finance.discount/REF[0])

    def _work_side_by_side(self) -> None:
        """Each side does a fixed amount of work, so the outcome does not depend on timing."""
        local, proof, cutoff = self.local, self.proof, self._cutoff()
        exact = self.relaxation.is_exact
        import time; self.times=[0,0]
        def improve() -> None:
            t=time.time()
            share = 1 / (1 + local.stalled / 10) if exact else 1
            limit = local.relaxation.work + share * self.round
            while local.relaxation.work < limit:
                local.explore()
            self.times[0]=round(time.time()-t,2)

        def prove() -> None:
            t=time.time()
            limit = proof.relaxation.work + self.round*E('PW',1.)
            while proof.relaxation.work < limit and proof.tree.has_work(cutoff):
                proof.advance(cutoff)
                if proof.set_aside and proof.tree.bound < proof.set_aside[0][1]:
                    break
            self.times[1]=round(time.time()-t,2)

        # Exact pricing shares its LPs between the two sides, so they take turns.
        threads = 1 if exact else self.relaxation.threads
        try:
            in_parallel(lambda side: side(), (improve, prove), threads)
        except Finished:
            self.tracker.tighten(self._bound())
            raise
        local.relaxation.share_with(proof.relaxation)
        proof.relaxation.share_with(local.relaxation)
        for design, bound in proof.set_aside:
            self.candidates.add(design, bound)
            local.consider(design)
        proof.set_aside.clear()
        local.lead = proof.lead

    def _check_the_centre(self, at_once: bool = False) -> None:
        """Flows cost far more than estimates, so they are worked out only for a clear lead."""
        local, tracker, best = self.local, self.tracker, self._cutoff()
        if local.value <= best:
            if local.stalled >= 2 * PATIENCE or self.candidates.is_last_call():
                self.candidates.polish_the_best()
            return
        leads = local.value > best + WORTH_COMPLETING * abs(local.value)
        if at_once or leads or local.stalled >= PATIENCE or self.candidates.is_last_call():
            for _ in range(REPAIRS):
                if self._complete_the_centre() or local.value <= self._cutoff():
                    break

    def _complete_the_centre(self) -> bool:
        """False if it proved unaffordable; the centre is then what of it can be paid for."""
        local, design, best = self.local, self.local.centre, self.tracker.best
        outcome = self.candidates.complete(design)
        if E("V",0): print("   completed",local.value/REF[0],outcome and (outcome.plan.npv/REF[0],outcome.is_affordable,outcome.rounding_loss/REF[0],outcome.haircut@self.relaxation.network.finance.discount/REF[0]),self.candidates.seconds)
        local.taboo.add(design.tobytes())
        if outcome and self.tracker.best is not best:
            local.appraiser.haircut = outcome.haircut
            discount = self.relaxation.network.finance.discount
            self.stock_error = discount @ outcome.haircut - outcome.rounding_loss
        elif outcome and not outcome.is_affordable:
            local.appraiser.haircut = np.maximum(local.appraiser.haircut, outcome.haircut)
        self._centre_on_the_best()
        if outcome and not outcome.is_affordable:
            local.consider(design)
            return False
        return True

    def _centre_on_the_best(self) -> None:
        best = self.tracker.best
        if best and best.active.any():
            self.local.move_to(best.active, best.npv)
        else:
            self.local.move_to(self.local.centre, -np.inf)

    def _bound(self) -> float | None:
        bound = max(self.proof.bound, self.candidates.bound, self._cutoff())
        return bound if np.isfinite(bound) else None

    def _update_bound(self) -> None:
        self.tracker.tighten(self._bound())
        self.tracker.check()

    def _settle_what_holds_the_bound(self) -> None:
        for _ in range(10):
            if not self.candidates.has_work(max(self.proof.tree.bound, self._cutoff())):
                break
            self.candidates.settle_one(self._cutoff())
            self._update_bound()
        if self._cutoff() > self.local.value:
            self._centre_on_the_best()
