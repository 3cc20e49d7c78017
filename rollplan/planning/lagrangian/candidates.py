"""Whole designs on their way to plans, and the bounds of those that the tree has set aside."""

from dataclasses import dataclass

import numpy as np

from rollplan.accounts.audit import budget_violations
from rollplan.accounts.plan import Plan
from rollplan.planning.lagrangian.completion import Completion
from rollplan.planning.lagrangian.relaxation import Relaxation, E
from rollplan.planning.mip import solve_design
from rollplan.scenario.network import Bools, Floats

ALWAYS_POLISHED = E("AP",6000)  # variables, up to which better orders are sought for every good design
FIRST_NODES = 30  # for the exact solve of a design; each further try gets ten times more
MOST_TRIES = 7
CUT_WORTHY_LOSS = E('CW',0.05)  # the share of a period's profit lost to minimum orders that earns it cuts
LAST_ROUND = 2.0  # seconds that a round of a large search may take
CASH_FIRST = 10.0  # the extra weight on profit before a period whose budget falls short


@dataclass(frozen=True, eq=False)
class Outcome:
    plan: Plan
    is_affordable: bool
    haircut: Floats  # [period]: by how much the cuts overstate its margin
    rounding_loss: float


@dataclass(eq=False)
class Candidate:
    design: Bools
    bound: float = -np.inf  # over the plans with this design that the tree no longer covers
    ceiling: float = np.inf  # over all plans with this design
    is_completed: bool = False
    tries: int = 0

    @property
    def open_bound(self) -> float:
        return min(self.bound, self.ceiling)


def overstatement(relaxation: Relaxation, plan: Plan) -> Floats:
    """[period]: by how much the cuts overstate a plan's margin."""
    margins = np.array([earned.before_interest + earned.fixed_cost for earned in plan.books.earnings])
    return (relaxation.estimates(plan.active) - margins) * (np.arange(len(margins)) >= plan.state.period)


def is_near_miss(plan: Plan, completion: Completion) -> bool:
    """Whether better orders, or selling stock sooner, could make up what the budget lacks."""
    market = plan.network.market
    stock_value = (plan.stock[:, -1].sum(axis=1) * market.price.max(axis=(0, 1, 2))).sum(axis=1)
    lacking = plan.books.overspent.max() + plan.books.closing_debt
    return bool(lacking <= plan.network.finance.keep * (completion.rounding_loss / 2 + stock_value.max()))


class Candidates:
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.tracker = relaxation, relaxation.tracker
        self._known: dict[bytes, Candidate] = {}
        self._unpolished: Completion | None = None
        self.seconds = 0.0  # that the last completion took

    @property
    def bound(self) -> float:
        return max((candidate.open_bound for candidate in self._known.values()), default=-np.inf)

    def add(self, design: Bools, bound: float) -> None:
        candidate = self._entry(design)
        candidate.bound = max(candidate.bound, bound)

    def has_work(self, cutoff: float) -> bool:
        return bool(self._above(cutoff))

    def is_last_call(self) -> bool:
        """Whether only time enough is left to finish one more design."""
        return self.tracker.is_short_of(3 * self.seconds + LAST_ROUND * (self.seconds > 0.2))

    def complete(self, design: Bools) -> Outcome | None:
        """Work out the design's flows and offer the plan. None if it cannot be operated."""
        relaxation, tracker, started = self.relaxation, self.tracker, self.tracker.seconds
        candidate, discount = self._entry(design), relaxation.network.finance.discount
        candidate.is_completed = True
        completion = Completion(relaxation, design, discount)
        plan = completion.solve()
        self.seconds = tracker.seconds - started
        if not completion.is_impossible:
            relaxation.troubled.update(completion.troubled_periods(CUT_WORTHY_LOSS))
            relaxation.respect_orders(design, exactly=True)
        if plan is None:
            if completion.is_impossible:
                candidate.ceiling = -np.inf
            return None
        interest = relaxation.network.finance.credit_rate * plan.books.debt[relaxation.state.period :]
        potential = plan.npv + completion.rounding_loss + discount[relaxation.state.period :] @ interest
        if completion.is_whole:
            candidate.ceiling = min(candidate.ceiling, potential)
        if tracker.offer(plan):
            self._unpolished = completion
        is_promising = tracker.npv is None or potential > tracker.npv
        short = budget_violations(plan)
        if is_promising and short and is_near_miss(plan, completion):
            cash_first = discount * np.where(np.arange(len(discount)) + 1 < short[-1].period, CASH_FIRST, 1)
            thrifty = Completion(relaxation, design, cash_first)
            if thrifty.solve():
                plan = thrifty.polish(short[-1].period)
                tracker.offer(plan)
        elif is_promising and not short and completion.program.size <= ALWAYS_POLISHED and not tracker.gap_is_closed:
            tracker.offer(polished := completion.polish())
            plan = polished if polished.npv > plan.npv else plan
            self._unpolished = None
        return Outcome(plan, not budget_violations(plan), overstatement(relaxation, plan), completion.rounding_loss)

    def polish_the_best(self) -> None:
        if self._unpolished:
            t=self.tracker.seconds; b=self.tracker.npv
            self.tracker.offer(self._unpolished.polish())
            if E("V",0): print("   polish",self.tracker.npv/b,self.tracker.seconds-t)
            self._unpolished = None

    def settle_one(self, cutoff: float) -> None:
        """Finish the best design not yet finished, or else solve the one with the top bound."""
        candidate = max(self._above(cutoff), key=lambda c: (not c.is_completed, c.open_bound))
        if not candidate.is_completed:
            self.complete(candidate.design)
            return
        network, state = self.relaxation.network, self.relaxation.state
        nodes = FIRST_NODES * 10**candidate.tries
        t=self.tracker.seconds
        bound, is_final = solve_design(network, state, candidate.design, self.tracker, nodes)
        if E("V",0): print("   exact",nodes,candidate.open_bound,bound,is_final,self.tracker.npv,self.tracker.seconds-t)
        candidate.ceiling = min(candidate.ceiling, bound)
        candidate.tries = MOST_TRIES if is_final else candidate.tries + 1

    def _above(self, cutoff: float) -> list[Candidate]:
        return [c for c in self._known.values() if c.open_bound > cutoff and c.tries < MOST_TRIES]

    def _entry(self, design: Bools) -> Candidate:
        return self._known.setdefault(design.tobytes(), Candidate(design))
