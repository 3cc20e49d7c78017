"""Accelerated updates of the duals of a smoothed Lagrangian.

At given duals for every limit, goods simply take the cheapest route. Smoothing "cheapest" makes
each load change gradually with its dual, so a dual can move by the logarithm of load over capacity.
The smoothing shrinks as the duals settle. Accuracy affects only how tight a cut is, since
`Subproblem.cuts` is valid for any duals.
"""

import copy

import numpy as np

from rollplan.model.arrays import Floats, ratio
from rollplan.model.margins import typical_cost
from rollplan.model.state import State
from rollplan.planning.benders.subproblems.ascent.duals import pricings_of
from rollplan.planning.benders.subproblems.ascent.kernels import REAL, TINY, Array, move_duals
from rollplan.planning.benders.subproblems.ascent.priced_rows import PricedRows
from rollplan.planning.benders.subproblems.ascent.routes import Routes
from rollplan.planning.benders.subproblems.ascent.smoothed_dual import SHARP, SmoothedDual
from rollplan.planning.benders.subproblems.pricing import Duals, Pricing
from rollplan.planning.formulation.big_m import BigM
from rollplan.planning.tuning import Tuning

COLD_SMOOTHING = 0.4  # in typical margins
CALM_GROWTH, STEEPEST_RISE, MOST_STEPS = 1.007, 0.3, 1500  # of a `Schedule`, so that it ends
MOST_MOMENTUM = 0.98
DEEPEST_DUAL = 2.0  # times the best sale: the most that being rid of a forced unit may be worth


class DualAscent:
    """Prices all periods to come. It keeps its duals, so a similar design starts near its own."""

    def __init__(self, big_m: BigM, state: State, tuning: Tuning) -> None:
        self.routes, self.state, self.tuning = Routes(big_m, state.period), state, tuning
        self.priced = PricedRows(self.routes, state)
        self.duals = np.zeros((self.priced.count, self.routes.width), REAL)
        self._demand = self.priced.rows["demand"]
        self._penalty = np.zeros_like(self.routes.demand)  # that demand's duals were found under
        self.steps, self._rough, self._is_warm = 0, tuning.rough, False
        self.markdown = 0.0  # of the price of closing stock
        self._unit_cost = max(typical_cost(big_m.network) / self.routes.money, 1.0)

    def replica(self) -> "DualAscent":
        replica = copy.copy(self)
        replica.duals, replica._rough = self.duals.copy(), self.tuning.nearby
        return replica

    def latest(self) -> Duals | None:
        """Without the penalties, for a replan to `resume`."""
        duals = self.duals.copy()
        duals[self._demand] -= self._penalty
        return self.priced.by_family(duals) if self._is_warm else None

    def resume(self, latest: Duals, penalties: Floats) -> None:
        """From an earlier epoch's duals for the same subperiods."""
        self.duals, self._penalty = (
            self.priced.from_families(latest),
            self.routes.penalty(penalties),
        )
        self.duals[self._demand] += self._penalty
        self._is_warm = True

    def price(
        self, design: Floats, stock_prices: Floats, penalties: Floats, closely: bool
    ) -> list[Pricing]:
        dual, is_cold = self._dual(design, stock_prices, penalties)
        rough = self.tuning.rough if is_cold else self._rough
        held = self._settle(dual, is_cold, *(self.tuning.close if closely else rough))
        return pricings_of(dual, self.duals, held, stock_prices, penalties)

    def stock_prices(self, design: Floats, stock_prices: Floats, penalties: Floats) -> Floats:
        """Prices at which each warehouse passes on as much stock as it then takes over.

        Where no stock moves, many prices balance, and an extreme one would let another design
        profit from it. So none is left above the cost of fresh goods.
        """
        routes, (dual, _) = self.routes, self._dual(design, stock_prices, penalties, learning=True)
        for is_cold in (True, False):
            self._settle(dual, is_cold, *self.tuning.rough)
        dual.cost_everything(self.duals, SHARP)
        first, holding = routes.every_period(0), dual.cost["holding"]
        # A rule that forces stock makes it look cheap, but it still saves fresh goods.
        np.maximum(holding, routes.cost[routes.rows["holding"]], out=holding)
        price, held = dual.cost["border"][first].copy(), np.roll(dual.closing_cost(), 1, axis=1)
        dual.cost_everything(self.duals, SHARP, with_opening=False)
        fresh = dual.cost["stored"][first]
        price = price.clip(np.minimum(fresh, held / dual.waiting), fresh).clip(max=dual.worth.max())
        learnt = np.zeros_like(stock_prices)
        learnt[routes.periods[:, None], routes.site, routes.product] = price.T
        self.duals[self.priced.rows["stock"]] = self.duals[self.priced.rows["premium"]] = 0
        return learnt * routes.money

    def _dual(
        self, design: Floats, stock_prices: Floats, penalties: Floats, learning: bool = False
    ) -> tuple[SmoothedDual, bool]:
        """Also whether duals may be far from their level: at first, and once a penalty rises."""
        allowed, penalty = self.priced.capacities(design, learning), self.routes.penalty(penalties)
        dual = SmoothedDual(self.priced, self.state, allowed, stock_prices, penalty, self.markdown)
        risen, self._penalty = penalty - self._penalty, penalty
        self.duals[self._demand] += risen  # so that what is sold stays as it was
        self.duals *= allowed.step_size > 0
        return dual, not self._is_warm or bool(risen.any())

    def _settle(
        self,
        dual: SmoothedDual,
        is_cold: bool,
        first: float,
        last: float,
        halving: int,
        calm: float,
    ) -> Array:
        """Nesterov's method, which loses momentum when a step turns against it. Returns the stock.

        The smoothing follows how fast the duals still move, so a design unlike the last gets
        more steps. Duals and stock are means of the last steps, which smooths their swings.
        """
        demand, duals = self.routes.demand, self.duals.copy()
        if len(self.priced.gives.rows):  # their duals have to follow the differences of others
            halving, calm = 2 * halving, 0.4 * calm
        last = max(last, 2e-6 * float(dual.worth.max()))  # single precision resolves no less
        worth = float(ratio((dual.worth * demand).sum(), demand.sum(), 0.0))
        smoothest = max(COLD_SMOOTHING * max(worth - self._unit_cost, 1.0), 4 * last)
        smoothing, age = smoothest if is_cold else max(first, 4 * last), 1.0
        ahead, held, idle = duals.copy(), np.zeros_like(dual.flow["holding"]), 0.1 * demand.sum()
        # Where goods are forced on a market that cannot take them, duals would fall without end.
        deepest = REAL(-DEEPEST_DUAL * max(dual.worth.max(), self._unit_cost))
        floor = np.where(self.priced.is_signed, deepest, np.zeros_like(duals))
        given = dual.load, dual.curvature, *dual.capacities[:2], floor, self.priced.ceiling
        for step in range(MOST_STEPS):
            dual.load_everything(ahead, REAL(smoothing))
            momentum = REAL(min(age / (age + 2), MOST_MOMENTUM))
            agreement, unrest = move_duals(*given, REAL(smoothing), momentum, duals, ahead)
            age = (age + 1) * (1 if agreement >= 0 else 0.5)
            if smoothing < 4 * last:
                held += (dual.flow["holding"] - held) / 6
                self.duals += (duals - self.duals) / 2
            unrest /= CALM_GROWTH**step * float(dual.sold.sum() + idle + TINY)
            smoothing = min(
                smoothing * 2 ** (min(unrest / calm - 1, STEEPEST_RISE) / halving), smoothest
            )
            if smoothing < last:
                break
        self.steps, self._is_warm = step + 1, True
        return held
