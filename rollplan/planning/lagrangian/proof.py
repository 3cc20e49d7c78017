"""The upper bound: one branch-and-cut tree over the whole master, kept for the whole search."""

import numpy as np

from rollplan.planning.lagrangian.master import Master, MasterLP
from rollplan.planning.lagrangian.relaxation import Relaxation
from rollplan.scenario.network import Bools, Floats
from rollplan.solver.builder import values_of

NODES = 25  # between two pricings
MOST_ROOT_ROUNDS, ROOT_TOLERANCE = 300, 0.003
REPRICED_IN = 3  # the round after which stock is priced anew


class Proof:
    """A design that its own cuts cannot bring down is set aside with its bound, for exact work."""

    def __init__(self, master: Master, relaxation: Relaxation, relaxed: Floats) -> None:
        self.master, self.relaxation = master, relaxation
        self._lp = MasterLP(master, relaxation, master.lowest, master.highest, relaxed)
        self.tree = self._lp.tree(master.new_history())
        self.lead = relaxed  # the design of the node that last held the bound
        self.set_aside: list[tuple[Bools, float]] = []

    def continue_with(self, master: Master, relaxation: Relaxation, near: Bools) -> None:
        """Take up new stock prices. What the tree has proved under the old ones still holds."""
        self.master, self.relaxation = master, relaxation
        bounds = master.lowest, master.highest
        self._lp = MasterLP(master, relaxation, *bounds, near, self._lp.excluded)
        self.tree.relaxation = self._lp.solve

    @property
    def bound(self) -> float:
        return max([self.tree.bound, *(bound for _, bound in self.set_aside)])

    def advance(self, cutoff: float) -> None:
        master, relaxation = self.master, self.relaxation
        leaf = self.tree.search(cutoff, NODES)
        if leaf is None or leaf.values is None or leaf.objective is None:
            top = self.tree.most_promising() if self.tree.bound > cutoff else None
            if top is not None and top.values is not None:
                self.lead = point = master.point(top.values)
                if not relaxation.respect_orders(point, exactly=True):
                    relaxation.price(point)
            return
        choices = leaf.values[master.choices] > 0.5
        design = master.design_of(choices)
        if not (relaxation.price(design) or relaxation.refine(design)):
            self._lp.excluded.add(choices.tobytes())
            self.set_aside.append((design, leaf.objective))


def solve_root(relaxation: Relaxation, is_warm: bool) -> Floats:
    """Cut the master's LP down until new cuts change little, and return its fractional design.

    Each round prices a point halfway from the last one to the LP's, which steadies the cuts.
    """
    network, tracker = relaxation.network, relaxation.tracker
    owned = np.arange(network.periods)[:, None] >= relaxation.state.ready_in
    point = np.where(owned, 1.0, 0.5 * ~network.is_option)
    if not is_warm:
        relaxation.learn_stock_prices(point, roughly=True)
    relaxation.price(point)
    master, settled = Master(relaxation), 0
    for round_ in range(MOST_ROOT_ROUNDS):
        if round_ == REPRICED_IN and not is_warm:
            relaxation.learn_stock_prices(point)
            master = Master(relaxation)
        # Fractional `broke` variables would lift the budget, so they stay at 0 where they can.
        for highest in (master.highest & ~master.is_broke, master.highest):
            lp = MasterLP(master, relaxation, master.lowest, highest, point)
            if (solution := lp.solve(lp.lower, lp.upper)).values is not None:
                break
        if solution.values is None or solution.objective is None:
            return point
        tracker.value_money(lp.budget_multipliers(solution))
        relaxed = master.point(solution.values)
        point = (point + relaxed) / 2
        stock = values_of(master.stock, solution.values)
        before = relaxation.estimates(point, stock)
        relaxation.price(point)
        correction = network.finance.discount @ (before - relaxation.estimates(point, stock))
        settled = settled + 1 if correction <= ROOT_TOLERANCE * abs(solution.objective) else 0
        if settled == 2 or tracker.is_short_of(2 * tracker.seconds):
            break
    whole = MasterLP(master, relaxation, master.lowest, master.highest, point)
    tracker.tighten(whole.solve(whole.lower, whole.upper).objective)
    return relaxed
