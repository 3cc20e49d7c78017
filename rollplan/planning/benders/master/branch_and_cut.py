"""The upper bound: one branch-and-cut tree over the whole master, kept for the whole search."""

import itertools
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rollplan.model.arrays import Bools, Floats
from rollplan.model.state import NEVER
from rollplan.planning.benders.master.problem import MasterLP
from rollplan.planning.benders.subproblems.handover import CutExchange
from rollplan.planning.benders.subproblems.relaxation import Relaxation
from rollplan.planning.tracker import Finished, Tracker
from rollplan.solver.builder import values_of


@dataclass(frozen=True, eq=False)
class Standing:
    """Where branching stands after a round."""

    bound: float  # over every design not set aside
    open_bound: float  # over those that can still be branched on
    fractional: Floats  # the design of the node that last held the bound
    set_aside: list[tuple[Bools, float]]  # in this round, each with its bound
    updates: CutExchange
    work: float


class BranchAndCut:
    """A design that its own cuts cannot bring down is set aside with its bound, for exact work."""

    def __init__(self, relaxation: Relaxation, relaxed: Floats) -> None:
        self._excluded: set[bytes] = set()
        self._set_aside: list[tuple[Bools, float]] = []
        self._fractional = relaxed
        self._overrun = 0.0  # work past the last allowance, which the next makes up for
        self.relaxation, self._turns = relaxation, itertools.count()
        self.nodes = self._new_lp().branch_and_bound()

    def _new_lp(self) -> MasterLP:
        self._lp = MasterLP(self.relaxation, self._fractional, self._excluded)
        self._repricings = self.relaxation.repricings
        return self._lp

    def work(
        self, updates: CutExchange, cutoff: float, good_enough: float, allowance: float
    ) -> Standing:
        """Branch until the allowance is spent, or the bound no longer rests on the open nodes."""
        relaxation, nodes, before = self.relaxation, self.nodes, self.relaxation.work
        relaxation.receive(updates)
        if relaxation.repricings > self._repricings:  # what has been proved still holds
            nodes.relaxation = self._new_lp().solve
        self._set_aside, limit = [], before + allowance - self._overrun
        with suppress(Finished):
            while relaxation.work < limit and nodes.has_work(cutoff):
                self._advance(cutoff)
                if nodes.bound <= max([good_enough, *(bound for _, bound in self._set_aside)]):
                    break
        self._overrun = 0.0 if relaxation.is_exact else max(0.0, relaxation.work - limit)
        return Standing(
            nodes.bound,
            nodes.open_bound,
            self._fractional,
            self._set_aside,
            relaxation.exchange(),
            relaxation.work - before,
        )

    def _advance(self, cutoff: float) -> None:
        master, relaxation = self._lp.master, self.relaxation
        tuning = relaxation.tuning
        nodes = tuning.nodes_by_simplex if relaxation.is_exact else tuning.nodes_by_ascent
        leaf = self.nodes.search(cutoff, nodes)
        if leaf is None or leaf.values is None or leaf.objective is None:
            top = self.nodes.most_promising() if self.nodes.bound > cutoff else None
            if top is not None and top.values is not None:
                self._fractional = point = master.point(top.values)
                if not relaxation.add_integer_cuts(point, exactly=True):
                    relaxation.price(point)
                    relaxation.raise_penalties(point)
                    if next(self._turns) % tuning.cash_pricing_every == 0:
                        relaxation.price_for_cash(point)
            return
        design = master.point(leaf.values) > 0.5
        if not (relaxation.price(design) or relaxation.refine(design)):
            bound = leaf.objective
            if bound < self.nodes.bound:  # another node may hold it too, with other deficits
                (own := self._lp.branch_and_bound(leaf.values)).search(cutoff, nodes)
                bound = own.bound
            self._excluded.add(design.tobytes())
            self._set_aside.append((design, bound))


def solve_root(relaxation: Relaxation, tracker: Tracker, last_design: Bools | None) -> Floats:
    """Cut the master's LP down until new cuts change little, and return its fractional design.

    Each round prices a point halfway from the last one to the LP's, which steadies the cuts. A
    replan has the last epoch's cuts and stock prices, and starts from its design.
    """
    network, state, is_warm = relaxation.network, relaxation.state, last_design is not None
    if last_design is None:
        owned = np.arange(network.periods)[:, None] >= state.ready_in
        gone = state.closed_in(network) != NEVER
        point = np.where(owned, 1.0, 0.5 * ~network.is_option) * ~gone
        point = np.array([point] * len(relaxation.tree.futures))
        relaxation.learn_stock_prices(point)
    else:
        point = 1.0 * last_design
    relaxation.price(point)
    settled, tuning = int(is_warm), relaxation.tuning
    for round_ in range(tuning.most_root_rounds):
        if is_repriced := round_ == tuning.repriced_in and not is_warm:
            relaxation.learn_stock_prices(point)
        if round_ == 0 or is_repriced:
            lp = MasterLP(relaxation, point)
            master = lp.master
        # Fractional `in_deficit` variables would lift the budget, so they stay at 0 where they can.
        for highest in (master.highest * ~master.is_deficit, master.highest):
            if (solution := lp.solve(master.lowest, highest)).values is not None:
                break
        if solution.values is None or solution.objective is None:
            return point
        tracker.value_money(lp.budget_multipliers(solution))
        relaxed = master.point(solution.values)
        if is_warm and relaxation.is_exact:
            return relaxed  # branching closes what is left of the gap sooner
        point = (point + relaxed) / 2
        stock = values_of(master.stock, solution.values)
        before = relaxation.estimates(point, stock)
        relaxation.price(point)
        if round_ % tuning.cash_pricing_every == 0:
            relaxation.price_for_cash(point)
        if np.isinf(before).any():  # the LP solver could not price some node
            break
        correction = relaxation.forest.weight @ (before - relaxation.estimates(point, stock))
        settled = (
            settled + 1 if correction <= tuning.root_tolerance * abs(solution.objective) else 0
        )
        if settled == 2 and relaxation.raise_penalties(point):
            settled = 0
        if settled == 2 or tracker.is_short_of(2 * tracker.seconds):
            break
    tracker.tighten(lp.solve(master.lowest, master.highest).objective)
    return relaxed
