"""Accelerated price updates on a smoothed Lagrangian.

At given prices for every capacity and for demand, goods simply take the cheapest route. Softening
"cheapest" makes each load change smoothly with its price, so a price can move by the logarithm of
load over capacity. The softness shrinks as the prices settle. Accuracy affects only how tight a
cut is: `PeriodProblem.cuts` is valid for any multipliers.
"""

import copy

import numpy as np

from rollplan.model.arrays import Floats, ratio
from rollplan.model.margins import typical_cost
from rollplan.model.state import State
from rollplan.planning.benders.subproblems.ascent.capacities import SIGNED, capacities
from rollplan.planning.benders.subproblems.ascent.kernels import REAL, TINY, Array, move_prices
from rollplan.planning.benders.subproblems.ascent.routes import Routes
from rollplan.planning.benders.subproblems.ascent.sharpening import sharpened
from rollplan.planning.benders.subproblems.ascent.smoothed_dual import SHARP, SmoothedDual
from rollplan.planning.benders.subproblems.pricing import Pricing
from rollplan.planning.formulation.ceilings import Ceilings
from rollplan.planning.tuning import Tuning

COLD_SOFTNESS = 0.4
CALM_GROWTH, STEEPEST_RISE, MOST_STEPS = 1.007, 0.3, 1500
MOST_MOMENTUM = 0.98
DEEPEST_PRICE = 2.0


class DualAscent:
    """Prices all periods to come. It keeps its prices, so a similar design starts near its own."""

    def __init__(self, ceilings: Ceilings, state: State, tuning: Tuning) -> None:
        self.tuning = tuning
        self.routes, self.state = Routes(ceilings, state.period), state
        limits = self.routes.limits
        self.prices = np.zeros((limits.count, self.routes.width), REAL)
        self._is_signed, self._ceiling = (
            np.zeros_like(self.prices),
            np.full_like(self.prices, np.inf),
        )
        for name in (*SIGNED, "idle"):
            self._is_signed[limits[name]] = 1
        self._ceiling[limits["idle"]] = 0
        self._penalty = np.zeros_like(self.routes.demand)  # that demand's prices were found under
        self.steps, self._rough, self._is_warm = 0, self.tuning.rough, False
        self._unit_cost = max(typical_cost(ceilings.network) / self.routes.money, 1.0)

    def replica(self) -> "DualAscent":
        replica = copy.copy(self)
        replica.prices, replica._rough = self.prices.copy(), self.tuning.nearby
        return replica

    def latest(self) -> Floats | None:
        """The prices in the scenario's money, and without the fines, for a replan to `resume`."""
        if not self._is_warm:
            return None
        prices = self.prices.astype(float)
        prices[self.routes.limits["demand"]] -= self._penalty
        return prices[:, : self.routes.steps] * self.routes.money

    def resume(self, latest: Floats, fines: Floats) -> None:
        """From an earlier epoch's prices for the same subperiods."""
        routes = self.routes
        latest = latest[:, -routes.steps :]
        if latest.shape == (routes.limits.count, routes.steps):
            self.prices, self._penalty = (
                routes.widened(latest / routes.money),
                routes.penalty(fines),
            )
            self.prices[routes.limits["demand"]] += self._penalty
            self._is_warm = True

    def price(
        self, design: Floats, stock_prices: Floats, fines: Floats, closely: bool
    ) -> list[Pricing]:
        dual, is_cold = self._dual(design, stock_prices, fines)
        rough = self.tuning.rough if is_cold else self._rough
        held = self._settle(dual, is_cold, *(self.tuning.close if closely else rough))
        return sharpened(dual, self.prices, held, stock_prices, fines)

    def stock_prices(
        self, design: Floats, stock_prices: Floats, fines: Floats, moderate: bool = True
    ) -> Floats:
        """Prices at which each warehouse passes on as much stock as it then takes over.

        `moderate` prices suit other designs better, but need a premium to suit this one. Where no
        stock moves, many prices balance, and an extreme one would let another design profit from
        it. So none is then left above the cost of fresh goods.
        """
        routes, (dual, _) = self.routes, self._dual(design, stock_prices, fines, learning=True)
        for is_cold in (True, False):
            self._settle(dual, is_cold, *self.tuning.rough)
        dual.cost_everything(self.prices, SHARP)
        price, held = dual.cost["border"].copy(), np.roll(dual.closing_cost(), 1, axis=1)
        if moderate:
            dual.cost_everything(self.prices, SHARP, with_opening=False)
            held = routes.widened(held.repeat(dual.subperiods, axis=1) / dual.waiting)
            fresh = dual.cost["stored"]
            price = price.clip(np.minimum(fresh, held), fresh).clip(max=dual.worth.max())
        by_step = routes.by_period(price, routes.limits.shapes["stock"])
        learnt = np.zeros_like(stock_prices)
        learnt[np.ix_(routes.periods, routes.warehouses)] = by_step[:, 0]
        self.prices[routes.limits["stock"]] = self.prices[routes.limits["premium"]] = 0
        return learnt * routes.money

    def highest_worth(self, fines: Floats) -> float:
        """Of any sale, in the scenario's money."""
        return float((self.routes.price + self.routes.penalty(fines)).max()) * self.routes.money

    def _dual(
        self, design: Floats, stock_prices: Floats, fines: Floats, learning: bool = False
    ) -> tuple[SmoothedDual, bool]:
        """Also whether prices may be far from their level: at first, and when a fine has risen."""
        routes, allowed = self.routes, capacities(self.routes, self.state, design, learning)
        dual = SmoothedDual(routes, self.state, allowed, stock_prices, routes.penalty(fines))
        risen, self._penalty = dual.penalty - self._penalty, dual.penalty
        self.prices[routes.limits["demand"]] += risen  # so that what is sold stays as it was
        self.prices *= allowed.pace > 0
        return dual, not self._is_warm or bool(risen.any())

    def _settle(
        self, dual: SmoothedDual, is_cold: bool, first: float, last: float, pace: int, calm: float
    ) -> Array:
        """Nesterov's method, which loses momentum when a step turns against it. Returns the stock.

        The softness follows how fast the prices still move, so a design unlike the last gets
        more steps. Prices and stock are means of the last steps, which smooths their swings.
        """
        demand, prices = self.routes.demand, self.prices.copy()
        last = max(last, 2e-6 * float(dual.worth.max()))  # single precision resolves no less
        worth = float(ratio((dual.worth * demand).sum(), demand.sum(), 0.0))
        softest = max(COLD_SOFTNESS * max(worth - self._unit_cost, 1.0), 4 * last)
        softness, age = softest if is_cold else max(first, 4 * last), 1.0
        ahead, held, idle = prices.copy(), np.zeros_like(dual.flow["holding"]), 0.1 * demand.sum()
        # Where goods are forced on a market that cannot take them, prices would fall without end.
        floor = self._is_signed * REAL(-DEEPEST_PRICE * max(dual.worth.max(), self._unit_cost))
        given = dual.load, dual.curvature, *dual.capacities[:2], floor, self._ceiling
        for step in range(MOST_STEPS):
            dual.load_everything(ahead, REAL(softness))
            momentum = REAL(min(age / (age + 2), MOST_MOMENTUM))
            agreement, unrest = move_prices(*given, REAL(softness), momentum, prices, ahead)
            age = (age + 1) * (1 if agreement >= 0 else 0.5)
            if softness < 4 * last:
                held += (dual.flow["holding"] - held) / 6
                self.prices += (prices - self.prices) / 2
            unrest /= CALM_GROWTH**step * float(dual.sold.sum() + idle + TINY)
            softness = min(softness * 2 ** (min(unrest / calm - 1, STEEPEST_RISE) / pace), softest)
            if softness < last:
                break
        self.steps, self._is_warm = step + 1, True
        return held
