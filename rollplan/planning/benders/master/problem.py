"""The Benders master: the first stage, with cuts standing in for the flows."""

from collections.abc import Container

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints, finite
from rollplan.model.scales import scales_of
from rollplan.planning.benders.master.cut_lp import CutLP, Estimates
from rollplan.planning.benders.master.pseudo_costs import PseudoCosts
from rollplan.planning.benders.subproblems.least_scale import LeastScale
from rollplan.planning.benders.subproblems.relaxation import Relaxation
from rollplan.planning.formulation.design import Design
from rollplan.planning.formulation.finance import Money
from rollplan.planning.formulation.first_stage import FirstStage
from rollplan.solver.branching import WHOLE, BranchAndBound
from rollplan.solver.builder import ABSENT
from rollplan.solver.program import Solution


class Master(FirstStage):
    """The rows that do not change during a search. Its whole variables are its `choices`."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.tree, self.views = tree, views = relaxation.tree, relaxation.views
        super().__init__(tree.futures, relaxation.state, relaxation.big_m)
        borders = [
            _stock_at_borders(money, prices[1:], view=f // len(self.ledgers))
            for f, (money, prices) in enumerate(
                zip(self.ledgers * views.count, relaxation.stock_prices, strict=True)
            )
        ]
        self.carried, self.stock = map(np.array, zip(*borders, strict=True))
        self.counts = np.array([_site_counts(design) for design in self.designs])
        for design, scale in zip(self.designs, relaxation.least_scale, strict=True):
            _least_scale(design, scale)
        self.drop_repeats()
        self.program = self.builder.build()
        self.choices = np.flatnonzero(self.program.integer)
        self.is_deficit = np.isin(self.choices, self.in_deficit)
        self.is_design = ~(self.is_deficit | np.isin(self.choices, self.counts))
        self.lowest = self.program.lower[self.choices].astype(np.int16)
        self.highest = self.program.upper[self.choices].astype(np.int16)

    def claims(self) -> Floats:
        """[node, variable]: its margin less its view's charge on working capital, plus the
        expected worth of the stock that it passes on, less that of the stock that it takes over."""
        views, tree, nodes = self.views, self.views.forest, np.arange(len(self.views.forest))
        claims, carried = (
            np.zeros((len(tree) + 1, self.program.size + 1)),
            tree.at_nodes(self.carried),
        )
        claims[nodes, views.at_nodes(self.margin)], claims[nodes, carried] = 1, -1
        claims[nodes, views.at_nodes(self.tied)] = -views.charge
        claims[tree.parent, carried] = tree.weight / tree.weight[tree.parent]
        return claims[:ABSENT, :ABSENT]


def _site_counts(design: Design) -> Ints:
    """[period, kind]: how many warehouses and plants are in service.

    A tight budget buys part of a site. Forbidding that part only moves it to another site,
    whereas branching on the count settles it for all of them.
    """
    builder, is_plant = design.builder, design.network.sites.is_plant
    where, most = design.periods_ahead[:, None].repeat(2, axis=1), np.bincount(is_plant, None, 2)
    period = np.arange(len(where))[:, None]
    counts = builder.variables("count", where, period, upper=most, integer=True)
    rows = builder.rows("count", where, lower=0, upper=0)
    builder.add(rows, counts, -1)
    builder.add(rows[:, 1 * is_plant], design.active[:, : len(is_plant)])
    return counts


def _least_scale(design: Design, scale: LeastScale) -> None:
    rows, active = design.builder.rows("least_scale", scale.needs, lower=0), design.active
    design.builder.add(rows[..., None], active[:, None], scale.share[:, None])
    design.builder.add(rows, active[:, : design.network.site_count], -1)


def _stock_at_borders(money: Money, prices: Floats, view: int) -> tuple[Ints, Ints]:
    """The stock that opens each period: its worth at the stock prices, and its units by product.
    It fits in the sites of the period before."""
    builder, network, active = money.builder, money.network, money.design.active
    volume, assets, most = network.goods.volume, network.assets, money.big_m.stock
    room, border = money.big_m.room, np.arange(network.periods + 1)
    inner = (border > money.start) & (border < network.periods)
    worth = builder.variables(
        f"carried_{view}", inner, (border + 1).clip(max=border[-1]), unit=money.unit
    )
    rows, bulky = builder.rows("carried", inner, upper=0), volume > 0
    by_volume = (prices[..., bulky] / volume[bulky]).max(axis=2, initial=0)
    builder.add(rows, worth)
    builder.add(rows[1:, None], active, -by_volume[:, assets.site] * room)
    weightless = (prices * most * (network.stock_volume == 0)).sum(axis=2)
    at_plants = (most @ volume) * network.sites.is_plant
    builder.add(rows[1:, None], active[:, : network.site_count], -weightless)

    where, most = np.outer(inner, np.ones_like(bulky)), np.vstack([most[:1], most]).sum(axis=1)
    unit = scales_of(network).product
    units = builder.variables(f"stock_{view}", where, border[:, None], upper=most, unit=unit)
    rows = builder.rows("stock", where.any(axis=1), upper=0)
    builder.add(rows[:, None], units, volume)
    builder.add(rows[1:, None], active, -room)
    builder.add(rows[1:, None], active[:, : network.site_count], -at_plants)
    if (stores := network.sites.stores).any():
        # Each unit is worth at least the lowest of its prices, and at most the highest.
        lowest = finite(np.where(stores, prices, np.inf).min(axis=1))
        for sign, price in ((1, lowest), (-1, (prices * stores).max(axis=1))):
            rows = builder.rows("stock_worth", inner, lower=0)
            builder.add(rows, worth, sign)
            builder.add(rows[1:, None], units[1:], -sign * price)
    return worth, units


class MasterLP(CutLP):
    """`excluded` holds the designs that have been set aside."""

    def __init__(
        self, relaxation: Relaxation, near: Floats | Bools, excluded: Container[bytes] = ()
    ) -> None:
        if not isinstance(relaxation.master, Master):  # once for each set of stock prices
            relaxation.master = Master(relaxation)
        self.master = master = relaxation.master
        self.relaxation, self.excluded = relaxation, excluded
        columns = relaxation.features(master.active, master.stock)
        estimates = Estimates(
            relaxation.pools, master.claims(), columns, relaxation.forest.probability
        )
        at = relaxation.features(near, relaxation.stock_of(near))
        super().__init__(master.program, master.choices, estimates, at, relaxation.clock)

    def branch_and_bound(self, solution: Floats | None = None) -> BranchAndBound:
        """Over every design, or over that of a whole solution alone."""
        master = self.master
        lowest, highest = master.lowest.copy(), master.highest.copy()
        if solution is not None:
            own = solution[self.choices[master.is_design]].round()
            lowest[master.is_design] = highest[master.is_design] = own
        chances = master.tree.futures.probability
        history = PseudoCosts(master, master.counts, chances, master.choices, master.is_deficit)
        return BranchAndBound(self.solve, master.choices, lowest, highest, history)

    def budget_multipliers(self, solution: Solution) -> Floats | None:
        if solution.duals is None or len(self.master.ledgers) > 1:
            return None
        duals = np.zeros(len(self.master.program.row_unit))
        duals[self.rows] = solution.duals[: len(self.rows)]
        return self.master.ledgers[0].multipliers(duals)

    def _spend(self, work: float) -> None:
        self.relaxation.work += work

    def _needless(self, values: Floats) -> Ints:
        """An LP leaves these at any fraction, and branching on them would prove nothing."""
        master = self.master
        deficits = values[self.choices[master.is_deficit]]
        if (np.abs(deficits - deficits.round()) <= WHOLE).all():
            return self.choices[:0]
        return master.in_deficit[np.array([money.is_covered(values) for money in master.ledgers])]

    def _excluded(self, values: Floats) -> Ints | None:
        columns = self.choices[self.master.is_design]
        is_whole = np.abs(values[columns] - values[columns].round()).sum() <= 0.01
        is_excluded = is_whole and (self.master.point(values) > 0.5).tobytes() in self.excluded
        return columns if is_excluded else None
