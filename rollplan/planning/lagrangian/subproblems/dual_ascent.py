"""Multipliers with no LP: accelerated price updates on a smoothed Lagrangian.

At given prices for every capacity and for demand, goods simply take the cheapest route. Softening
"cheapest" makes each load change smoothly with its price, so a price can move by the logarithm of
load over capacity. The softness shrinks as the prices settle. Accuracy affects only how tight a
cut is: `PeriodProblem.cuts` is valid for any multipliers.
"""

import copy

import numpy as np

from rollplan.model.arrays import Floats, ratio
from rollplan.model.state import State
from rollplan.planning.lagrangian.subproblems.dense_network import REAL, DenseNetwork
from rollplan.planning.lagrangian.subproblems.period import Pricing
from rollplan.planning.lagrangian.subproblems.sharpening import sharpened
from rollplan.planning.lagrangian.subproblems.smoothed_dual import TINY, SmoothedDual
from rollplan.planning.lagrangian.subproblems.unit_costs import Prices
from rollplan.planning.lagrangian.tuning import (
    CLOSE,
    MOST_MOMENTUM,
    MOST_UNREST,
    MOST_WIDENINGS,
    ROUGH,
)

# Prices that may fall below zero, as they do where goods are forced on the market.
SIGNED = ("plant", "known", "stock", "premium")


class DualAscent:
    """Keeps each period's prices, so that a similar design starts close to its own."""

    def __init__(self, dense: DenseNetwork, state: State) -> None:
        self.dense, self.state = dense, state
        periods, customers, products, subperiods = dense.demand.shape
        plants, warehouses = len(dense.plants), len(dense.warehouses)
        shapes = {
            "supply": dense.offer_price.shape[1:],
            "bought": dense.seller_price.shape[1:],
            "plant": (plants, subperiods),
            "made": (plants, products, subperiods),
            "volume": (warehouses, subperiods),
            "throughput": (warehouses, subperiods),
            "passed": (warehouses, products, subperiods),
            "lane": (dense.limits.shape[0], subperiods),
            "room": (warehouses,),
            "known": (warehouses, products),
            "premium": (products,),
            "demand": (customers, products, subperiods),
        }
        self.prices: Prices = {n: np.zeros((periods, *shape), REAL) for n, shape in shapes.items()}
        self.extra_lanes = np.zeros(dense.distance.shape, dtype=bool)
        self._penalty = np.zeros_like(dense.demand)  # that the demand prices were found under
        self.steps_taken = 0

    def replica(self) -> "DualAscent":
        return copy.deepcopy(self, {id(self.dense): self.dense, id(self.state): self.state})

    def price(
        self, design: Floats, periods: list[int], stock_prices: Floats, fines: Floats, closely: bool
    ) -> list[Pricing]:
        for _ in range(MOST_WIDENINGS):
            dual, is_cold = self._dual(design, periods, stock_prices, fines)
            pricings, missed = sharpened(dual, self._settle(dual, closely, is_cold))
            if not missed.any():
                break
            self.extra_lanes |= missed
        return pricings

    def stock_prices(
        self, design: Floats, stock_prices: Floats, fines: Floats, moderate: bool
    ) -> Floats:
        """Prices at which each warehouse passes on as much stock as it then takes over.

        `moderate` prices suit other designs better, but need a premium to suit this one.
        """
        dense, periods = self.dense, list(range(self.state.period, self.dense.network.periods))
        dual, _ = self._dual(design, periods, stock_prices, fines)
        self.prices["stock"] = (stock_prices[:-1, dense.warehouses] / dense.money).astype(REAL)
        self._iterate(dual, _schedule(dual, _softest(dual), ROUGH[1], ROUGH[2]))
        prices, _ = self._iterate(dual, _schedule(dual, *ROUGH))
        learnt = np.zeros_like(stock_prices)
        learnt[np.ix_(np.array(periods), dense.warehouses)] = (
            dual.moderate_stock_prices(prices)
            if moderate
            else prices["stock"] + prices["premium"][:, None]
        )
        del self.prices["stock"]
        self.prices["premium"][:] = 0
        return learnt * dense.money

    def _dual(
        self, design: Floats, periods: list[int], stock_prices: Floats, fines: Floats
    ) -> tuple[SmoothedDual, bool]:
        """Also whether prices may be far from their level: at first, and when a fine has risen."""
        dual = SmoothedDual(
            self.dense, self.state, design, periods, stock_prices, fines, self.extra_lanes
        )
        risen = dual.penalty - self._penalty[periods]
        self.prices["demand"][periods] += risen  # so that what is sold stays as it was
        self._penalty[periods] = dual.penalty
        return dual, not self.steps_taken or bool(risen.any())

    def _settle(self, dual: SmoothedDual, closely: bool, is_cold: bool) -> Prices:
        """Start from much softer choices only where prices prove to be far from their level."""
        first, last, pace = CLOSE if closely else ROUGH
        if not is_cold:
            prices, unrest = self._iterate(dual, _schedule(dual, first, last, pace))
            if unrest <= MOST_UNREST:
                return prices
        return self._iterate(dual, _schedule(dual, _softest(dual), last, ROUGH[2]))[0]

    def _iterate(self, dual: SmoothedDual, schedule: list[float]) -> tuple[Prices, float]:
        """Nesterov's method, restarted in each period whose step turns against its momentum.

        Also returns by what share the loads still differ from where the prices would have them.
        """
        count = len(dual.periods)
        prices = {name: value[dual.periods] for name, value in self.prices.items()}
        ahead, age = dict(prices), np.zeros(count, REAL)
        for softness in schedule:
            stepped, weights = dual.step(ahead, softness)
            pull = {name: (stepped[name] - ahead[name]) * weights[name] for name in weights}
            moved = {name: stepped[name] - prices[name] for name in stepped}
            agreement = sum(
                (pull[name] * moved[name]).sum(axis=tuple(range(1, pull[name].ndim)))
                for name in pull
            )
            age = (age + 1) * (agreement >= 0)
            momentum = np.minimum(age / (age + 3), MOST_MOMENTUM)
            for name, move in moved.items():
                ahead[name] = stepped[name] + (momentum * move.T).T
                if name not in SIGNED:
                    np.maximum(ahead[name], 0, out=ahead[name])
            prices |= stepped
            self.steps_taken += count
        for name, kept in self.prices.items():
            kept[dual.periods] = prices[name]
        pull["volume"] /= dual.bulkiest
        unrest = sum(np.abs(pull[name]).sum() for name in pull if name not in ("supply", "demand"))
        return prices, unrest / (schedule[-1] * dual.demand.sum() + TINY)


def _softest(dual: SmoothedDual) -> float:
    """A softness at which prices can travel as far as a typical sale is worth."""
    worth = float(ratio((dual.worth * dual.demand).sum(), dual.demand.sum(), 0.0))
    return 4 * ROUGH[0] * max(worth - dual.dense.unit_cost / dual.dense.money, 1.0)


def _schedule(dual: SmoothedDual, first: float, last: float, pace: int) -> list[float]:
    last = max(last, 2e-6 * float(dual.worth.max()))  # single precision resolves no less
    first = max(first, 4 * last)
    return np.geomspace(first, last, round(pace * np.log2(first / last))).tolist()
