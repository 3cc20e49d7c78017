"""The default method: a proof and a local search share the relaxation's cuts, round by round."""

import numpy as np

from rollplan.accounts.plan import Plan
from rollplan.accounts.state import State
from rollplan.planning.lagrangian.candidates import Candidates
from rollplan.planning.lagrangian.local_search import LocalSearch, REF
from rollplan.planning.lagrangian.master import Master
from rollplan.planning.lagrangian.proof import Proof, solve_root
from rollplan.planning.lagrangian.relaxation import Relaxation, WarmStart, in_parallel, E
from rollplan.planning.tracker import Infeasible, Tracker
from rollplan.scenario.network import Network

ROUND_GROWTH, LONGEST_ROUND = 1.2, 1500.0  # in work, which is roughly milliseconds
WORTH_COMPLETING = 0.004  # the share of NPV by which an estimate must lead to be checked at once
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
        self.round = 20 + relaxation.size * len(relaxation.periods) * 2e-3

    def run(self, previous: Plan | None) -> None:
        if previous is not None:
            self._start_from(previous)
        while True:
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
            limit = proof.relaxation.work + self.round
            while proof.relaxation.work < limit and proof.tree.has_work(cutoff):
                proof.advance(cutoff)
                if proof.set_aside and proof.tree.bound < proof.set_aside[0][1]:
                    break
            self.times[1]=round(time.time()-t,2)

        # Exact pricing shares its LPs between the two sides, so they take turns.
        threads = 1 if exact else self.relaxation.threads
        in_parallel(lambda side: side(), (improve, prove), threads)
        local.relaxation.share_with(proof.relaxation)
        proof.relaxation.share_with(local.relaxation)
        for design, bound in proof.set_aside:
            self.candidates.add(design, bound)
            local.consider(design)
        proof.set_aside.clear()

    def _check_the_centre(self, at_once: bool = False) -> None:
        """Flows cost far more than estimates, so they are worked out only for a clear lead."""
        local, tracker, best = self.local, self.tracker, self._cutoff()
        if local.value <= best:
            if local.stalled >= 2 * PATIENCE or self.candidates.is_last_call():
                self.candidates.polish_the_best()
            return
        leads = local.value > best + WORTH_COMPLETING * abs(local.value)
        if at_once or leads or local.stalled >= PATIENCE or self.candidates.is_last_call():
            outcome = self.candidates.complete(local.centre)
            if E("V",0): print("   completed",local.value/REF[0],outcome and (outcome.plan.npv/REF[0],outcome.is_affordable,outcome.rounding_loss/REF[0],outcome.haircut@self.relaxation.network.finance.discount/REF[0]),self.candidates.seconds)
            local.taboo.add(local.centre.tobytes())
            if outcome and outcome.plan is tracker.best:
                local.appraiser.haircut = outcome.haircut
            elif outcome and not outcome.is_affordable:
                local.appraiser.haircut = np.maximum(local.appraiser.haircut, outcome.haircut)
            if tracker.best and tracker.best.shipments.delivery.any():
                local.move_to(tracker.best.active, tracker.best.npv)
            else:
                local.move_to(local.centre, -np.inf)

    def _update_bound(self) -> None:
        bound = max(self.proof.tree.bound, self.candidates.bound, self._cutoff())
        self.tracker.tighten(bound if np.isfinite(bound) else None)
        self.tracker.check()

    def _settle_what_holds_the_bound(self) -> None:
        for _ in range(10):
            if not self.candidates.has_work(max(self.proof.tree.bound, self._cutoff())):
                break
            self.candidates.settle_one(self._cutoff())
            self._update_bound()
        best = self.tracker.best
        if best and best.npv > self.local.value and best.shipments.delivery.any():
            self.local.move_to(best.active, best.npv)
