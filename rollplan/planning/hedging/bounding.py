"""The upper bound: cutting planes, then branch and cut, on the master of the whole tree."""

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.state import NEVER
from rollplan.planning.hedging.master import TreeMaster
from rollplan.planning.hedging.subproblems import TreeRelaxation
from rollplan.planning.hedging.tuning import (
    MOST_ROOT_ROUNDS,
    REPRICED_IN,
    ROOT_SHARE,
    ROOT_TOLERANCE,
    TREE_NODES,
)
from rollplan.planning.lagrangian.master.cut_lp import CutLP, Estimates
from rollplan.solver.branching import Tree
from rollplan.solver.builder import ABSENT, values_of


class TreeLP(CutLP):
    """`excluded` holds the designs that have been set aside."""

    def __init__(self, master: TreeMaster, near: Floats, excluded: set[bytes]) -> None:
        self.master, self.relaxation, self.excluded = master, master.relaxation, excluded
        relaxation, chance = master.relaxation, master.futures.probability
        nodes, waiting = relaxation.nodes, 1 / (1 + relaxation.network.finance.interest_rate)
        weights = np.array([chance[list(node.futures)].sum() for node in nodes])
        # A node's margin, with the expected worth of the stock that it passes on and less that of
        # the stock that it takes over.
        claims = np.zeros((len(nodes), master.program.size + 1))
        for n, (k, members) in enumerate(nodes):
            claims[n, master.margin[members[0], k]] = 1
            claims[n, master.carried[members[0], k]] = -1
            for f in members:
                claims[n, master.carried[f, k + 1]] += waiting * chance[f] / weights[n]
        f, k = np.array([(node.first, node.period) for node in nodes]).T

        def by_node(design: np.ndarray, stock: np.ndarray) -> np.ndarray:
            return np.hstack([design[f, k], design[f, k - 1], stock[f, k], stock[f, k + 1]])

        pools = [relaxation.paths[node.first].pools[node.period] for node in nodes]
        estimates = Estimates(
            pools, claims[:, :ABSENT], by_node(master.active, master.stock), weights
        )
        at = by_node(near, relaxation.share_stock(near))
        super().__init__(master.program, master.choices, estimates, at, relaxation.tracker)

    def _needless(self, values: Floats) -> Ints:
        return self.master.solvent(values)

    def _spend(self, work: float) -> None:
        self.relaxation.spend(work)

    def _excluded(self, values: Floats) -> Ints | None:
        columns = self.choices[self.master.is_design]
        is_whole = np.abs(values[columns] - values[columns].round()).sum() <= 0.01
        is_excluded = is_whole and (self.master.point(values) > 0.5).tobytes() in self.excluded
        return columns if is_excluded else None


class Proof:
    """A design that its own cuts cannot bring down is set aside with its bound, for exact work."""

    def __init__(self, relaxation: TreeRelaxation, relaxed: Floats) -> None:
        self.relaxation, self.fractional = relaxation, relaxed
        self._excluded: set[bytes] = set()
        self.master = master = TreeMaster(relaxation)
        self._lp = TreeLP(master, relaxed, self._excluded)
        bounds = master.lowest, master.highest
        self.tree = Tree(self._lp.solve, master.choices, *bounds, master.new_history())

    def take_up_new_prices(self) -> None:
        """What the tree has proved under the old stock prices still holds."""
        self.master = TreeMaster(self.relaxation)
        self._lp = TreeLP(self.master, self.fractional, self._excluded)
        self.tree.relaxation = self._lp.solve

    def advance(self, cutoff: float) -> tuple[Bools, float] | None:
        """Branch a little, and price what holds the bound. Returns any design set aside."""
        master, relaxation = self.master, self.relaxation
        leaf = self.tree.search(cutoff, TREE_NODES)
        if leaf is None or leaf.values is None or leaf.objective is None:
            top = self.tree.most_promising() if self.tree.bound > cutoff else None
            if top is not None and top.values is not None:
                self.fractional = point = master.point(top.values)
                if not relaxation.respect_orders(point):
                    relaxation.price(point)
                    relaxation.raise_fines(point)
            return None
        design = master.point(leaf.values) > 0.5
        if relaxation.price(design) or relaxation.refine(design):
            return None
        self._excluded.add(design.tobytes())
        return design, leaf.objective


def solve_root(relaxation: TreeRelaxation) -> Floats:
    """Cut the master's LP down until new cuts change little, and return its fractional design.

    Each round prices a point halfway from the last one to the LP's, which steadies the cuts.
    """
    network, state, tracker = relaxation.network, relaxation.state, relaxation.tracker
    owned = np.arange(network.periods)[:, None] >= state.ready_in
    start = np.where(owned, 1.0, 0.5 * ~network.is_option) * (state.closed_in(network) == NEVER)
    relaxed = point = np.array([start] * len(relaxation.futures))
    relaxation.learn_stock_prices(point, roughly=True)
    relaxation.price(point)
    lp, settled = TreeLP(TreeMaster(relaxation), point, set()), 0
    for round_ in range(MOST_ROOT_ROUNDS):
        if round_ == REPRICED_IN:
            relaxation.learn_stock_prices(point)
            lp = TreeLP(TreeMaster(relaxation), point, set())
        master = lp.master
        # Fractional `broke` variables would lift the budget, so they stay at 0 where they can.
        for highest in (master.highest * ~master.is_broke, master.highest):
            if (solution := lp.solve(master.lowest, highest)).values is not None:
                break
        if solution.values is None or solution.objective is None:
            break
        relaxed = master.point(solution.values)
        point, stock = (point + relaxed) / 2, values_of(master.stock, solution.values)
        before = relaxation.estimates(point, stock)
        relaxation.price(point)
        if np.isinf(before).any():  # the LP solver could not price some node
            break
        gained = (before - relaxation.estimates(point, stock)) @ network.finance.discount
        is_small = relaxation.futures.probability @ gained <= ROOT_TOLERANCE * abs(
            solution.objective
        )
        settled = settled + 1 if is_small else 0
        if settled == 2 and relaxation.raise_fines(point):
            settled = 0
        if settled == 2 or tracker.is_short_of((1 - ROOT_SHARE) * tracker.limits.time_limit):
            break
    tracker.tighten(lp.solve(lp.master.lowest, lp.master.highest).objective)
    return relaxed
