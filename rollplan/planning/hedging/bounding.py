"""The upper bound: cutting planes, then branch and cut, on the master of the whole tree."""

import numpy as np
from scipy import sparse

from rollplan.model.arrays import Bools, Floats
from rollplan.model.state import NEVER
from rollplan.planning.hedging.master import TreeMaster
from rollplan.planning.hedging.subproblems import TreeRelaxation
from rollplan.planning.hedging.tuning import (
    CUTS_KEPT,
    LEEWAY,
    MOST_ROOT_ROUNDS,
    REPRICED_IN,
    ROOT_SHARE,
    ROOT_TOLERANCE,
    TREE_NODES,
    VIOLATION,
)
from rollplan.planning.lagrangian.subproblems.cuts import features
from rollplan.solver.branching import WHOLE, Bounds, Tree
from rollplan.solver.builder import ABSENT, values_of
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import Solution


class TreeLP:
    """The master's LP. A node's cut joins it when a solution breaks it."""

    def __init__(self, master: TreeMaster, near: Floats, excluded: set[bytes]) -> None:
        self.master, self.relaxation, self._excluded = master, master.relaxation, excluded
        relaxation, chance = master.relaxation, master.futures.probability
        self._near, self._stock = near, relaxation.share_stock(near)
        self._pools = [relaxation.paths[node.first].pools[node.period] for node in relaxation.nodes]
        # By node: its margin, with the expected worth of the stock that it passes on and less that
        # of the stock that it takes over; and the variables of its cuts' `features`.
        claims = sparse.lil_array((len(relaxation.nodes), master.program.size + 1))
        columns, self._chance = [], np.zeros(len(relaxation.nodes))
        for n, (k, members) in enumerate(relaxation.nodes):
            first, self._chance[n] = members[0], chance[list(members)].sum()
            claims[n, master.margin[first, k]] = 1
            claims[n, master.carried[first, k]] = -1
            for f in members:
                share = chance[f] / self._chance[n] / (1 + relaxation.network.finance.interest_rate)
                claims[n, master.carried[f, k + 1]] += share
            blocks = master.active[first, [k, k - 1]], master.stock[first, k : k + 2]
            columns.append(np.concatenate(blocks, axis=None))
        self._claims, self._columns = claims.tocsr()[:, :ABSENT], np.array(columns)
        self._restart()

    def solve(self, lower: Bounds, upper: Bounds) -> Solution:
        master, tracker = self.master, self.relaxation.tracker
        if len(self._in_lp) > 2 * self._restarted_with + 150:
            self._restart()
        low, up = master.program.lower.copy(), master.program.upper.copy()
        low[master.choices], up[master.choices] = lower, upper
        self._session.change(low, up)
        while True:
            solution = self._session.solve(tracker.seconds_left)
            tracker.check()
            matrix = self._session.program.matrix
            self.relaxation.spend(
                0.6
                + 0.02 * len(self._pools)
                + 4e-5 * matrix.nnz
                + solution.pivots * (2e-5 * matrix.shape[0] + 6e-7 * matrix.nnz)
            )
            if solution.status != "optimal" or (values := solution.values) is None:
                return Solution("infeasible" if solution.status == "infeasible" else "stopped")
            self._near, self._stock = master.point(values), values_of(master.stock, values)
            # Fewer cuts only weaken the bound, so a fractional solution may break them a little.
            is_whole = np.abs(self._near - self._near.round()).max() <= WHOLE
            leeway = 0.0 if is_whole else LEEWAY * abs(solution.objective or 0.0)
            if not (self._add_cuts(self._broken_cuts(values, leeway)) or self._repel(values)):
                solvent = master.solvent(values)
                values[solvent] = low[solvent]
                return solution

    def _estimates(self) -> list[Floats]:
        return [
            pool.estimates(features(node.period, self._near[node.first], self._stock[node.first]))
            for node, pool in zip(self.relaxation.nodes, self._pools, strict=True)
        ]

    def _restart(self) -> None:
        """Start again from the cuts that are tightest near the last solution."""
        self._session, self._in_lp = LinearSession(self.master.program), set[tuple[int, int]]()
        tightest = [np.argsort(estimates)[:CUTS_KEPT] for estimates in self._estimates()]
        self._add_cuts([(n, int(cut)) for n, cuts in enumerate(tightest) for cut in cuts])
        self._restarted_with = len(self._in_lp)

    def _broken_cuts(self, values: Floats, leeway: float) -> list[tuple[int, int]]:
        claimed = self._claims @ values - VIOLATION * self.master.unit
        broken, excess = [], 0.0
        for n, estimates in enumerate(self._estimates()):
            if len(estimates) and (over := claimed[n] - estimates.min()) > 0:
                broken.append((n, int(estimates.argmin())))
                excess += self._chance[n] * over
        return broken if excess > leeway else []

    def _add_cuts(self, cuts: list[tuple[int, int]]) -> bool:
        if not (cuts := [cut for cut in cuts if cut not in self._in_lp]):
            return False
        self._in_lp.update(cuts)
        nodes, terms = [n for n, _ in cuts], np.array([self._pools[n][cut] for n, cut in cuts])
        columns = self._columns[nodes]
        row, place = np.nonzero((columns != ABSENT) & (terms[:, 1:] != 0))
        slopes = sparse.csr_array(
            (terms[row, 1 + place], (row, columns[row, place])),
            shape=(len(cuts), self.master.program.size),
        )
        largest = np.abs(terms[:, 1 : 1 + self.relaxation.network.asset_count]).max(axis=1)
        unit = np.maximum(self.master.unit, 1e-3 * largest)
        self._session.add_rows(self._claims[nodes] - slopes, terms[:, 0], unit)
        return True

    def _repel(self, values: Floats) -> bool:
        """Cut off a design that has been set aside: the next differs in at least one choice."""
        columns = self.master.choices[self.master.is_design]
        taken = values[columns] > 0.5
        is_whole = np.abs(values[columns] - taken).sum() <= 0.01
        if not is_whole or (self._near > 0.5).tobytes() not in self._excluded:
            return False
        row = np.zeros((1, self.master.program.size))
        row[0, columns] = np.where(taken, 1, -1)
        self._session.add_rows(sparse.csr_array(row), np.array([taken.sum() - 1.0]), np.ones(1))
        return True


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
