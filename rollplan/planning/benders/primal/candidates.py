"""Whole designs on their way to plans, and the bounds of those that branching has set aside."""

from dataclasses import dataclass

import numpy as np

from rollplan.accounts.audit import OVERDRAWN, budget_violations
from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats
from rollplan.model.scales import scales_of
from rollplan.planning.benders.primal.recovery import Recovery
from rollplan.planning.benders.subproblems.relaxation import Relaxation
from rollplan.planning.mip import solve_design
from rollplan.planning.scenario_tree import ScenarioTree, branches_of, design_of
from rollplan.planning.tracker import Tracker


@dataclass(frozen=True, eq=False)
class Outcome:
    plan: Plan
    short_in: int | None  # the last period whose budget it breaks
    rounding_loss: float


@dataclass(eq=False)
class Candidate:
    design: Bools
    bound: float = -np.inf  # over the plans with this design that branching no longer covers
    ceiling: float = np.inf  # over all plans with this design
    is_recovered: bool = False
    tries: int = 0

    @property
    def open_bound(self) -> float:
        return min(self.bound, self.ceiling)


def penal_costs(tree: ScenarioTree, plan: Plan) -> Floats:
    """[node]: what it pays for shortages that cost more than any way of serving them."""
    stated, costs, branches = (
        tree.network.market.shortage_cost,
        np.zeros(len(tree)),
        branches_of(plan),
    )
    penal = stated * (stated > scales_of(tree.network).dearest_unit)
    for n, (k, futures) in enumerate(tree.nodes if penal.any() else ()):
        own = branches[futures[0]]
        demand = own.network.market.demand[k]
        short = demand - own.shipments[k].sold(own.network)
        costs[n] = (penal[k] * short * (short > 1e-6 * demand)).sum()
    return costs


def overstatement(relaxation: Relaxation, plan: Plan) -> Floats:
    """[node]: by how much the cuts overstate a plan's margin, and so those of similar ones."""
    earnings = (branch.books.earnings for branch in branches_of(plan))
    each = np.array(
        [[earned.before_interest + earned.fixed_cost for earned in own] for own in earnings]
    )
    views, tied = relaxation.views, [branch.books.working_capital for branch in branches_of(plan)]
    margins = views.at_nodes(each) - views.charge * views.at_nodes(np.array(tied))
    if not relaxation.is_exact:  # the ascent misses a slight shortage, which others need not share
        margins += np.tile(penal_costs(relaxation.tree, plan), views.count)
    return np.asarray(relaxation.estimates(design_of(plan)) - margins)


def last_short_period(plan: Plan) -> int | None:
    """The last epoch that lacks money."""
    broken = (short for branch in branches_of(plan) for short in budget_violations(branch))
    return max((short.period - (short.rule != OVERDRAWN) for short in broken), default=None)


def is_near_miss(plan: Plan, recovery: Recovery, period: int) -> bool:
    """Whether better orders, selling stock sooner or tying up less could make up what one future's
    budget lacks up to this period."""
    price, books = plan.network.market.price.max(axis=(0, 1, 2)), plan.books
    price = np.where(plan.network.goods.is_sold, price, price.max())
    stock_value = (plan.stock[: period + 1, -1].sum(axis=1) @ price).max()
    lost = recovery.rounding_loss_before(period + bool(books.closing_debt))
    overdraft = (books.overdraft * plan.network.finance.stays_solvent).max()
    lacking = books.overspent.max() + books.closing_debt + overdraft
    lacking -= (books["receivables"] + books["in_transit"])[:period].max(initial=0)
    return bool(lacking <= plan.network.finance.keep * (lost / 2 + stock_value))


class Candidates:
    def __init__(self, relaxation: Relaxation, tracker: Tracker) -> None:
        self.relaxation, self.tracker, self.tuning = relaxation, tracker, tracker.tuning
        self._known: dict[bytes, Candidate] = {}
        self._unpolished: Recovery | None = None
        self._polish_gain = 0.0  # the share of the rounding loss that the last polish won back
        self._seconds = 0.0  # that the last recovery took

    @property
    def bound(self) -> float:
        return max((candidate.open_bound for candidate in self._known.values()), default=-np.inf)

    def add(self, design: Bools, bound: float) -> None:
        candidate = self._entry(design)
        candidate.bound = max(candidate.bound, bound)

    def has_work(self, cutoff: float) -> bool:
        return bool(self._above(cutoff))

    @property
    def polish_promise(self) -> float:
        """What polishing the best plan would probably add."""
        return (
            self.tuning.polish_share * self._unpolished.rounding_loss if self._unpolished else 0.0
        )

    def is_last_call(self, next_call: float) -> bool:
        """Whether, that many seconds from now, it would be too late to finish one more design."""
        return self.tracker.is_short_of(self.tuning.finishing * self._seconds + next_call)

    def try_out(self, design: Bools) -> None:
        """Offer a design's plan for what it is worth, and learn nothing from it."""
        self.tracker.offer(Recovery(self.relaxation, design).solve())

    def take_as_the_only_one(self, design: Bools) -> None:
        """Where nothing is left to choose, the design's flows and their LP may end the search."""
        relaxation, lanes = self.relaxation, self.relaxation.network.lanes
        sites = relaxation.tree.at_nodes(design)[:, : relaxation.network.site_count]
        is_open = lanes.at_nodes(sites, True)
        flows = (is_open[:, lanes.origin] & is_open[:, lanes.destination]).sum()
        is_whole = flows * relaxation.network.subperiods <= self.tuning.all_lanes_size
        if not (is_whole or relaxation.is_exact):
            return
        self.recover(design, is_whole)
        self.tracker.value_money(np.zeros(design.shape[1]))  # more of it could buy nothing
        self.tracker.tighten(max(self._entry(design).ceiling, self.tracker.cutoff))
        self.tracker.check()

    def recover(self, design: Bools, is_whole: bool = False) -> Outcome | None:
        """Work out the design's flows and offer the plan. None if no flows were found."""
        relaxation, tracker, started = self.relaxation, self.tracker, self.tracker.seconds
        candidate, tree, finance = self._entry(design), relaxation.tree, relaxation.network.finance
        candidate.is_recovered = True
        recovery = Recovery(relaxation, design, is_whole=is_whole)
        plan = recovery.solve()
        lacking = recovery.lacking if plan is None else penal_costs(tree, plan) > 0
        if lacking.any() and not recovery.is_whole:  # perhaps only for want of an unlikely lane
            nodes = [*np.flatnonzero(lacking), *tree.parent[lacking]]
            recovery = Recovery(relaxation, design, every_lane_in=nodes)
            plan = recovery.solve()
        self._seconds = tracker.seconds - started
        if plan and tracker.offer(plan):
            self._unpolished = recovery
        if recovery.is_impossible:
            candidate.ceiling = -np.inf
            return None
        stakes = max(abs(tracker.bound or 0.0), abs(plan.value if plan else 0.0))
        tolerated = self.tuning.cut_worthy_loss * stakes * tree.probability
        if plan and (last := last_short_period(plan)):  # where a little may decide what is afforded
            tolerated[tree.period < last] /= self.tuning.cash_first
        for node in recovery.lumpy_nodes(tolerated):
            for own in relaxation.views.nodes_of(node):
                relaxation.lumpy[own] = plan is None or relaxation.lumpy.get(own, False)
        relaxation.add_integer_cuts(design, exactly=True)
        if plan is None:
            return None
        debt = tree.at_nodes(np.array([branch.books.debt for branch in branches_of(plan)]))
        avoidable = recovery.rounding_loss + finance.credit_rate * float(tree.weight @ debt)
        if recovery.is_whole:  # a CVaR is at most the mean, and NPV after tax at most that before
            mean = tree.futures.probability @ [branch.npv for branch in branches_of(plan)]
            candidate.ceiling = min(candidate.ceiling, float(mean) + avoidable)
        if plan.value + avoidable > tracker.cutoff:
            plan = self._improved(plan, recovery)
        return Outcome(plan, last_short_period(plan), recovery.rounding_loss)

    def _improved(self, plan: Plan, recovery: Recovery) -> Plan:
        """Mend a plan that nearly fits its budget, or polish one that could then be the best."""
        tracker = self.tracker
        if (last := last_short_period(plan)) is not None:
            if all(is_near_miss(branch, recovery, last) for branch in branches_of(plan)):
                tracker.offer(mended := recovery.hoarding(last))
                return mended if last_short_period(mended) is None else plan
            return plan
        hoped = plan.value + self._polish_gain * recovery.rounding_loss
        could_overtake = tracker.npv is not None and plan.value < tracker.npv < hoped
        if could_overtake or (
            recovery.program.size <= self.tuning.polished_size and not tracker.gap_is_closed
        ):
            return max(plan, self._polish(recovery), key=lambda either: either.value)
        return plan

    def polish_the_best(self, only_if_lumpy: bool) -> None:
        if recovery := self._unpolished:
            gap = (self.tracker.bound or 0.0) - self.tracker.cutoff
            if not only_if_lumpy or recovery.rounding_loss > self.tuning.lumpy_share * gap:
                self._polish(recovery)

    def _polish(self, recovery: Recovery) -> Plan:
        loss, plan = recovery.rounding_loss, recovery.polish()
        if loss > 0:
            self._polish_gain = min(1.0, 1.2 * (1 - recovery.rounding_loss / loss))
        if self.tracker.offer(plan) or recovery is self._unpolished:
            self._unpolished = None
        return plan

    def settle_one(self, cutoff: float) -> None:
        """Finish the best design not yet finished, or else solve the one with the top bound."""
        candidate = max(self._above(cutoff), key=lambda c: (not c.is_recovered, c.open_bound))
        if not candidate.is_recovered:
            self.recover(candidate.design)
            return
        if candidate.tries:  # aiming closer is not worth a long MIP
            self.tracker.gap_sought = self.tracker.limits.gap
        self.tracker.check()
        self.relaxation.work += 0.1 * min(self.relaxation.whole_size, self.tuning.simplex_size)
        tree, state = self.relaxation.tree, self.relaxation.state
        nodes = self.tuning.first_nodes * 10**candidate.tries
        bound, is_final = solve_design(tree, state, candidate.design, self.tracker, nodes)
        candidate.ceiling = min(candidate.ceiling, bound)
        candidate.tries = self.tuning.most_tries if is_final else candidate.tries + 1

    def _above(self, cutoff: float) -> list[Candidate]:
        size = self.relaxation.whole_size
        most_tries = self.tuning.most_tries if size <= self.tuning.exact_design_size else 0
        return [
            candidate
            for candidate in self._known.values()
            if candidate.open_bound > cutoff
            and (not candidate.is_recovered or candidate.tries < most_tries)
        ]

    def _entry(self, design: Bools) -> Candidate:
        return self._known.setdefault(design.tobytes(), Candidate(design))
