"""The upper bound: one branch-and-cut tree over the whole master, kept for the whole search."""

import numpy as np

from rollplan.planning.lagrangian.master import Master, MasterLP
from rollplan.planning.lagrangian.relaxation import Relaxation, E
from rollplan.scenario.network import Bools, Floats

NODES = E("PN",25)  # between two pricings


class Proof:
    """A design that its own cuts cannot bring down is set aside with its bound, for exact work."""

    def __init__(self, master: Master, relaxation: Relaxation, relaxed: Floats) -> None:
        self.master, self.relaxation = master, relaxation
        self._lp = MasterLP(master, relaxation, master.lowest, master.highest, relaxed)
        self.tree = self._lp.tree(master.new_history())
        self.set_aside: list[tuple[Bools, float]] = []

    def advance(self, cutoff: float) -> None:
        master, relaxation = self.master, self.relaxation
        leaf = self.tree.search(cutoff, NODES, dive=False)
        if leaf is None or leaf.values is None or leaf.objective is None:
            top = self.tree.most_promising() if self.tree.bound > cutoff else None
            if top is not None and top.values is not None:
                relaxation.price(master.point(top.values), fine=E("PF",0))
            return
        choices = leaf.values[master.choices] > 0.5
        design = master.design_of(choices)
        if not (relaxation.price(design) or relaxation.price(design, fine=True)):
            self._lp.excluded.add(choices.tobytes())
            self.set_aside.append((design, leaf.objective))


def solve_root(relaxation: Relaxation, is_warm: bool) -> Floats | None:
    """Cut the master's LP down until it stalls, and return its fractional design.

    Each round prices a point halfway from the last one to the LP's, which steadies the cuts.
    """
    network, tracker = relaxation.network, relaxation.tracker
    owned = np.arange(network.periods)[:, None] >= relaxation.state.ready_in
    point = np.where(owned, 1.0, 0.5 * ~network.is_option)
    if not is_warm:
        relaxation.learn_stock_prices(point)
    relaxation.price(point)
    values: list[float] = []
    for round_ in range(E("RR",60)):
        if round_ in ((2,) if is_warm else (2, 6)):
            relaxation.learn_stock_prices(point)
        master = Master(relaxation)
        lp = MasterLP(master, relaxation, master.lowest, master.highest & ~master.is_broke, point)
        solution = lp.solve(lp.lower, lp.upper)
        if solution.values is None or solution.objective is None:
            return point
        tracker.value_money(lp.budget_multipliers())
        relaxed = master.point(solution.values)
        point = (point + relaxed) / 2
        relaxation.price(point)
        values.append(solution.objective)
        if len(values) > 3 and 0 <= values[-4] - values[-1] <= E("RS",.005) * abs(values[-1]):
            break
    return relaxed
