"""The design problem: sites, options and the ledger, with cuts standing in for the flows."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.scales import scales_of
from rollplan.planning.formulation.design import add_design
from rollplan.planning.formulation.finance import add_finance
from rollplan.planning.lagrangian.subproblems.cuts import features
from rollplan.planning.lagrangian.subproblems.relaxation import Relaxation
from rollplan.planning.lagrangian.tuning import CUTS_KEPT, LEEWAY
from rollplan.solver.branching import WHOLE, Bounds, BranchingHistory, Tree
from rollplan.solver.builder import ABSENT, Builder, values_of
from rollplan.solver.linear import LinearSession
from rollplan.solver.program import Solution

VIOLATION = 1e-6  # in the money unit


class Master:
    """The rows that do not change during a search. Its yes/no variables are its `choices`."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.network = network = relaxation.network
        self.unit = scales_of(network).money
        builder = Builder(self.unit)
        self.design = add_design(builder, network, relaxation.state)
        self.money = add_finance(self.design, relaxation.ceilings)
        self.carried, self.stock = self._stock_at_borders(builder, relaxation)
        self.counts = self._site_counts(builder)
        self.program = builder.build()
        self.choices = np.flatnonzero(self.program.integer)
        self.is_broke = np.isin(self.choices, self.money.broke)
        self.is_count = np.isin(self.choices, self.counts)
        self.lowest = self.program.lower[self.choices].astype(np.int16)
        self.highest = self.program.upper[self.choices].astype(np.int16)

    def _site_counts(self, builder: Builder) -> Ints:
        """[period, kind]: how many warehouses and plants are in service.

        A tight budget buys part of a site. Forbidding that part only moves it to another site,
        whereas branching on the count settles it for all of them.
        """
        is_plant, where = self.network.sites.is_plant, self.design.ahead[:, :1].repeat(2, axis=1)
        counts = builder.variables(
            "count", where, upper=[(~is_plant).sum(), is_plant.sum()], integer=True
        )
        rows = builder.rows("count", where, lower=0, upper=0)
        builder.add(rows, counts, -1)
        builder.add(rows[:, 1 * is_plant], self.design.active[:, : len(is_plant)])
        return counts

    def _stock_at_borders(self, builder: Builder, relaxation: Relaxation) -> tuple[Ints, Ints]:
        """The stock that opens each period: its worth at the stock prices, and its units by
        product. It fits in the warehouses of the period before."""
        network, prices, active = self.network, relaxation.stock_prices[1:], self.design.active
        volume, assets, most = network.goods.volume, network.assets, relaxation.ceilings.stock
        room = np.array([relaxation.ceilings.room(k) for k in range(network.periods)])
        border = np.arange(network.periods + 1)
        inner = (border > relaxation.state.period) & (border < network.periods)
        worth = builder.variables("carried", inner, unit=self.unit)
        rows, bulky = builder.rows("carried", inner, upper=0), volume > 0
        by_volume = (prices[..., bulky] / volume[bulky]).max(axis=2, initial=0)
        builder.add(rows, worth)
        builder.add(rows[1:, None], active, -by_volume[:, assets.site] * room)
        weightless = (prices * most)[..., ~bulky].sum(axis=2)
        builder.add(rows[1:, None], active[:, : network.site_count], -weightless)

        where = np.outer(inner, np.ones_like(bulky))
        units = builder.variables(
            "stock",
            where,
            upper=np.vstack([most[:1], most]).sum(axis=1),
            unit=scales_of(network).product,
        )
        rows = builder.rows("stock", where.any(axis=1), upper=0)
        builder.add(rows[:, None], units, volume)
        builder.add(rows[1:, None], active, -room)
        return worth, units

    def point(self, values: Floats) -> Floats:
        """The [period, asset] design in a solution, whole or not."""
        return values_of(self.design.active, values).clip(0, 1)

    def design_of(self, choices: Bools) -> Bools:
        values = np.zeros(self.program.size)
        values[self.choices] = choices
        return self.design.chosen(values)

    def new_history(self) -> BranchingHistory:
        """Until more is known, dear assets and early periods are taken to matter most."""
        assets = self.network.assets
        earliness = 0.45 ** (np.arange(self.network.periods) - self.design.state.period)
        guess = 0.3 * np.outer(
            earliness, assets.cost + 2 * assets.operating_cost + 1e-3 * self.unit
        )
        spread, is_plant = np.zeros(self.program.size + 1), self.network.sites.is_plant
        spread[self.design.ready] = spread[self.design.active] = guess
        for kind, among in enumerate((~is_plant, is_plant)):
            spread[self.counts[:, kind]] = (1 + kind) * guess[:, : len(among)][:, among].max(
                axis=1, initial=0
            )
        return BranchingHistory(spread[self.choices], self.is_broke)


class MasterLP:
    """The master within bounds on its choices. A cut joins the LP when a solution breaks it.

    Its objective bounds every plan inside whose choices are not `excluded`.
    """

    def __init__(
        self,
        master: Master,
        relaxation: Relaxation,
        lower: Bounds,
        upper: Bounds,
        near: Floats | Bools,
        excluded: set[bytes] | None = None,
    ) -> None:
        self.master, self.relaxation, self.lower, self.upper = master, relaxation, lower, upper
        self.excluded = set() if excluded is None else excluded
        self._waiting = 1 / (1 + master.network.finance.interest_rate)
        self._held = np.zeros(master.program.size)
        self._held[master.choices] = lower
        self._columns = np.setdiff1d(np.arange(master.program.size), master.choices[lower == upper])
        self._program, self._rows = master.program.part(self._columns, self._held)
        self._is_free = lower != upper
        self._position = np.searchsorted(self._columns, master.choices[self._is_free])
        self._near, self._stock = near, relaxation.stock_of(near)
        self._restart()

    def tree(self, history: BranchingHistory) -> Tree:
        return Tree(self.solve, self.master.choices, self.lower, self.upper, history)

    def solve(self, lower: Bounds, upper: Bounds) -> Solution:
        relaxation = self.relaxation
        if len(self._in_lp) > 3 * CUTS_KEPT * len(relaxation.periods) + 100:
            self._restart()
        low, up = self._program.lower.copy(), self._program.upper.copy()
        low[self._position], up[self._position] = lower[self._is_free], upper[self._is_free]
        self._session.change(low, up)
        while True:
            solution = self._session.solve(relaxation.tracker.seconds_left)
            relaxation.tracker.check()
            matrix = self._session.program.matrix
            relaxation.work += (
                0.4
                + 2.5e-5 * matrix.nnz
                + solution.pivots * (1.3e-5 * matrix.shape[0] + 4e-7 * matrix.nnz)
            )
            if solution.status != "optimal" or solution.values is None:
                return Solution("infeasible" if solution.status == "infeasible" else "stopped")
            values = self._held.copy()
            values[self._columns] = solution.values
            self._near, self._stock = (
                self.master.point(values),
                values_of(self.master.stock, values),
            )
            # Fewer cuts only weaken the bound, so a fractional solution may break them a little.
            is_whole = np.abs(self._near - self._near.round()).max() <= WHOLE
            leeway = 0.0 if is_whole else LEEWAY * abs(solution.objective or 0.0)
            if not (self._add_cuts(self._broken_cuts(values, leeway)) or self._repel(values)):
                return replace(solution, values=values)

    def budget_multipliers(self, solution: Solution) -> Floats | None:
        if solution.duals is None:
            return None
        duals = np.zeros(len(self.master.program.row_unit))
        duals[self._rows] = solution.duals[: len(self._rows)]
        return self.master.money.multipliers(duals)

    def _restart(self) -> None:
        """Start again from the cuts that are tightest near the last solution."""
        self._session = LinearSession(self._program)
        self._in_lp: set[tuple[int, int]] = set()
        self._add_cuts(
            [
                (k, int(cut))
                for k, pool in self.relaxation.pools.items()
                for cut in np.argsort(pool.estimates(features(k, self._near, self._stock)))[
                    :CUTS_KEPT
                ]
            ]
        )

    def _broken_cuts(self, values: Floats, leeway: float) -> list[tuple[int, int]]:
        master = self.master
        carried = values_of(master.carried, values)
        claimed = values_of(master.money.margin, values)
        claimed += self._waiting * carried[1:] - carried[:-1] - VIOLATION * master.unit
        broken, excess = [], 0.0
        for k, pool in self.relaxation.pools.items():
            estimates = pool.estimates(features(k, self._near, self._stock))
            below = np.flatnonzero(estimates < claimed[k])
            broken += [(k, int(cut)) for cut in below[np.argsort(estimates[below])[:2]]]
            excess += claimed[k] - estimates.min(initial=claimed[k])
        return broken if excess > leeway else []

    def _add_cuts(self, cuts: list[tuple[int, int]]) -> bool:
        cuts = [cut for cut in cuts if cut not in self._in_lp]
        if not cuts:
            return False
        self._in_lp.update(cuts)
        master, period = self.master, np.array([k for k, _ in cuts])
        terms = np.array([self.relaxation.pools[k][cut] for k, cut in cuts])
        rows, each = np.zeros((len(cuts), master.program.size + 1)), np.arange(len(cuts))
        assets = master.network.asset_count
        now, before, opening, closing = np.split(
            terms[:, 1:], [assets, 2 * assets, 2 * assets + master.stock.shape[1]], axis=1
        )
        rows[each[:, None], master.design.active[period]] -= now
        rows[each[:, None], master.design.active[period - 1]] -= before
        rows[each[:, None], master.stock[period]] = -opening
        rows[each[:, None], master.stock[period + 1]] = -closing
        rows[each, master.money.margin[period]] = 1
        rows[each, master.carried[period]] = -1
        rows[each, master.carried[period + 1]] = self._waiting
        unit = np.maximum(master.unit, 1e-3 * np.abs(now).max(axis=1))
        self._add_rows(rows[:, :ABSENT], terms[:, 0], unit)
        return True

    def _repel(self, values: Floats) -> bool:
        """Cut off a solution whose choices are excluded: the next differs in at least one."""
        choices = values[self.master.choices]
        taken = choices > 0.5
        if np.abs(choices - choices.round()).sum() > 0.01 or taken.tobytes() not in self.excluded:
            return False
        row = np.zeros((1, self.master.program.size))
        row[0, self.master.choices] = np.where(taken, 1, -1) * ~self.master.is_count
        self._add_rows(row, np.array([(taken & ~self.master.is_count).sum() - 1.0]), np.ones(1))
        return True

    def _add_rows(self, rows: Floats, upper: Floats, unit: Floats) -> None:
        used = np.einsum("rv,v->r", rows, self._held)
        self._session.add_rows(sparse.csr_array(rows[:, self._columns]), upper - used, unit)
