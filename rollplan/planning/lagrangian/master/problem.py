"""The design problem: sites, options and the ledger, with cuts standing in for the flows."""

from collections.abc import Container

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.scales import scales_of
from rollplan.planning.formulation.design import add_design
from rollplan.planning.formulation.finance import add_finance
from rollplan.planning.lagrangian.master.cut_lp import CutLP, Estimates
from rollplan.planning.lagrangian.subproblems.least_scale import LeastScale
from rollplan.planning.lagrangian.subproblems.relaxation import Relaxation
from rollplan.solver.branching import BranchingHistory, Tree
from rollplan.solver.builder import ABSENT, Builder, values_of
from rollplan.solver.program import Solution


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
        self._least_scale(builder, relaxation.least_scale)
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
        is_plant, where = (
            self.network.sites.is_plant,
            self.design.periods_ahead[:, None].repeat(2, axis=1),
        )
        counts = builder.variables(
            "count", where, upper=[(~is_plant).sum(), is_plant.sum()], integer=True
        )
        rows = builder.rows("count", where, lower=0, upper=0)
        builder.add(rows, counts, -1)
        builder.add(rows[:, 1 * is_plant], self.design.active[:, : len(is_plant)])
        return counts

    def _least_scale(self, builder: Builder, scale: LeastScale) -> None:
        rows, active = builder.rows("least_scale", scale.needs, lower=0), self.design.active
        builder.add(rows[..., None], active[:, None], scale.share[:, None])
        builder.add(rows, active[:, : self.network.site_count], -1)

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
        if (warehouses := ~network.sites.is_plant).any():
            # Each unit is worth at least the lowest of its prices, and at most the highest.
            for sign, price in (
                (1, prices[:, warehouses].min(1)),
                (-1, prices[:, warehouses].max(1)),
            ):
                rows = builder.rows("stock_worth", inner, lower=0)
                builder.add(rows, worth, sign)
                builder.add(rows[1:, None], units[1:], -sign * price)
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


def master_of(relaxation: Relaxation) -> Master:
    """It is built once for each set of stock prices."""
    if not isinstance(relaxation.master, Master):
        relaxation.master = Master(relaxation)
    return relaxation.master


class MasterLP(CutLP):
    """`excluded` holds the choices of the designs that have been set aside."""

    def __init__(
        self,
        master: Master,
        relaxation: Relaxation,
        near: Floats | Bools,
        excluded: Container[bytes] = (),
    ) -> None:
        self.master, self.relaxation, self.excluded = master, relaxation, excluded
        k, each = np.array(relaxation.periods), np.arange(len(relaxation.periods))
        claims = np.zeros((len(k), master.program.size + 1))
        claims[each, master.money.margin[k]], claims[each, master.carried[k]] = 1, -1
        claims[each, master.carried[k + 1]] = 1 / (1 + master.network.finance.interest_rate)

        def by_period(design: np.ndarray, stock: np.ndarray) -> np.ndarray:
            return np.hstack([design[k], design[k - 1], stock[k], stock[k + 1]])

        columns = by_period(master.design.active, master.stock)
        estimates = Estimates(
            list(relaxation.pools.values()), claims[:, :ABSENT], columns, np.ones(len(k))
        )
        at = by_period(near, relaxation.stock_of(near))
        super().__init__(master.program, master.choices, estimates, at, relaxation.tracker)

    def tree(self) -> Tree:
        master = self.master
        return Tree(self.solve, master.choices, master.lowest, master.highest, master.new_history())

    def budget_multipliers(self, solution: Solution) -> Floats | None:
        if solution.duals is None:
            return None
        duals = np.zeros(len(self.master.program.row_unit))
        duals[self.rows] = solution.duals[: len(self.rows)]
        return self.master.money.multipliers(duals)

    def _spend(self, work: float) -> None:
        self.relaxation.work += work

    def _excluded(self, values: Floats) -> Ints | None:
        choices = values[self.choices]
        is_whole = np.abs(choices - choices.round()).sum() <= 0.01
        is_excluded = is_whole and (choices > 0.5).tobytes() in self.excluded
        return self.choices[~self.master.is_count] if is_excluded else None
