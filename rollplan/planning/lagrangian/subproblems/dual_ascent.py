"""Multipliers with no LP: accelerated price updates on a smoothed Lagrangian.

At given prices for supplier, plant and warehouse capacity and for demand, goods simply take the
cheapest route. Softening "cheapest" makes each load change smoothly with its price, so a price
can move by the logarithm of load over capacity. The softness shrinks as the prices settle.
Accuracy affects only how tight a cut is: `PeriodProblem.cut` is valid for any multipliers.
"""

import numpy as np

from rollplan.model.arrays import Floats
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.planning.lagrangian.subproblems.dense_network import REAL, DenseNetwork
from rollplan.planning.lagrangian.subproblems.period import Pricing
from rollplan.planning.lagrangian.subproblems.smoothed_dual import Prices, SmoothedDual
from rollplan.planning.lagrangian.tuning import FINE, MOST_MOMENTUM, MOST_UNREST, ROUGH

# Prices that may fall below zero, as they do where goods are forced on the market.
SIGNED = ("plant", "known", "stock", "premium")
WATCHED = ("supply", "plant", "volume", "demand")  # whose overshoot resets the momentum


class DualAscent:
    """Keeps each period's prices, so that a similar design starts close to its own."""

    def __init__(self, network: Network, state: State, dense: DenseNetwork) -> None:
        self.network, self.state, self.dense = network, state, dense
        periods, subperiods = network.periods, network.subperiods
        plants, warehouses, products = (
            len(dense.plants),
            len(dense.warehouses),
            len(dense.volume),
        )
        self.prices: Prices = {
            "supply": np.zeros(dense.offer_price.shape, REAL),
            "plant": np.zeros((periods, plants, subperiods), REAL),
            "volume": np.zeros((periods, warehouses, subperiods), REAL),
            "room": np.zeros((periods, warehouses), REAL),
            "known": np.zeros((periods, warehouses, products), REAL),
            "premium": np.zeros((periods, products), REAL),
            "demand": np.zeros(dense.demand.shape, REAL),
        }
        self.steps_taken = 0

    def price(
        self, design: Floats, periods: list[int], stock_prices: Floats, fine: bool = False
    ) -> list[Pricing]:
        dual = SmoothedDual(self.network, self.state, self.dense, design, periods, stock_prices)
        return dual.pricings(self._settle(dual, fine))

    def stock_prices(self, design: Floats, stock_prices: Floats, moderate: bool) -> Floats:
        """Prices at which each warehouse passes on as much stock as it then takes over.

        `moderate` prices suit other designs better, but need a premium to suit this one.
        """
        dense, periods = self.dense, list(range(self.state.period, self.network.periods))
        dual = SmoothedDual(self.network, self.state, dense, design, periods, stock_prices)
        self.prices["stock"] = (stock_prices[:-1, dense.warehouses] / dense.money).astype(REAL)
        self._iterate(dual, _schedule(4 * ROUGH[0] * dense.widest_rent, ROUGH[1], ROUGH[2]))
        prices, _ = self._iterate(dual, _schedule(*ROUGH))
        learnt = np.zeros_like(stock_prices)
        learnt[np.ix_(np.array(periods), dense.warehouses)] = (
            dual.moderate_stock_prices(prices)
            if moderate
            else prices["stock"] + prices["premium"][:, None]
        )
        del self.prices["stock"]
        self.prices["premium"][:] = 0
        return learnt * dense.money

    def _settle(self, dual: SmoothedDual, fine: bool) -> Prices:
        """Start from much softer choices only where prices prove to be far from their level."""
        first, last, pace = FINE if fine else ROUGH
        widest = 4 * ROUGH[0] * self.dense.widest_rent
        if self.steps_taken:
            prices, unrest = self._iterate(dual, _schedule(first, last, pace))
            if unrest <= MOST_UNREST:
                return prices
        return self._iterate(dual, _schedule(widest, last, ROUGH[2]))[0]

    def _iterate(self, dual: SmoothedDual, schedule: list[float]) -> tuple[Prices, float]:
        """Nesterov's method, restarted in each period whose step turns against its momentum.

        Also returns by what share the loads still differ from where the prices would have them.
        """
        count = len(dual.periods)
        prices = {name: value[dual.periods] for name, value in self.prices.items()}
        ahead, age = dict(prices), np.zeros(count, REAL)
        for softness in schedule:
            stepped, weights = dual.step(ahead, softness)
            pull = {name: stepped[name] - ahead[name] for name in WATCHED}
            moved = {name: stepped[name] - prices[name] for name in prices}
            agreement = sum(
                (pull[name] * moved[name] * weights[name]).reshape(count, -1).sum(1)
                for name in WATCHED
            )
            age = (age + 1) * (agreement >= 0)
            momentum = np.minimum(age / (age + 3), MOST_MOMENTUM)
            for name, move in moved.items():
                ahead[name] = stepped[name] + (momentum * move.T).T
                if name not in SIGNED:
                    np.maximum(ahead[name], 0, out=ahead[name])
            prices = stepped
            self.steps_taken += count
        for name, kept in self.prices.items():
            kept[dual.periods] = prices[name]
        scale = {"plant": 1.0, "volume": 1 / self.dense.volume.max()}
        unrest = sum(np.abs(pull[name] * weights[name]).sum() * scale[name] for name in scale)
        return prices, unrest / (schedule[-1] * weights["demand"].sum() + 1e-12)


def _schedule(first: float, last: float, pace: int) -> list[float]:
    return np.geomspace(first, last, round(pace * np.log2(first / last))).tolist()
