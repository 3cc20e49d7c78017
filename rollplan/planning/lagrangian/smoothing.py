"""Multipliers with no LP: accelerated price updates on a smoothed Lagrangian.

At given prices for supplier, plant and warehouse capacity and for demand, goods simply take the
cheapest route. Softening "cheapest" makes each load change smoothly with its price, so a price
can move by the logarithm of load over capacity. The softness shrinks as the prices settle.
Accuracy affects only how tight a cut is: `PeriodProblem.cut` is valid for any multipliers.
"""

import numpy as np

from rollplan.accounts.state import State
from rollplan.planning.lagrangian.economy import Economy, Prices
from rollplan.planning.lagrangian.period import Pricing
from rollplan.planning.lagrangian.routes import REAL, Routes
from rollplan.scenario.network import Floats, Network

import os
E=lambda k,d: type(d)(os.environ.get(k,d))
SIGNED = ("plant", "known")  # prices that fall below zero where goods are forced on the market
WATCHED = ("supply", "plant", "volume", "demand")  # whose overshoot resets the momentum
MOST_MOMENTUM = 0.95
# Softness at the first and last step, in typical unit costs, and steps for each halving.
ROUGH, FINE = (0.1, 0.002, E("IT",11)), (0.02, 0.001, E("IF",25))


class Smoothing:
    """Keeps each period's prices, so that a similar design starts close to its own."""

    def __init__(self, network: Network, state: State, routes: Routes) -> None:
        self.network, self.state, self.routes = network, state, routes
        periods, subperiods = network.periods, network.subperiods
        plants, warehouses, products = len(routes.plants), len(routes.warehouses), len(routes.volume)
        self.prices: Prices = {
            "supply": np.zeros(routes.offer_price.shape, REAL),
            "plant": np.zeros((periods, plants, subperiods), REAL),
            "volume": np.zeros((periods, warehouses, subperiods), REAL),
            "room": np.zeros((periods, warehouses), REAL),
            "known": np.zeros((periods, warehouses, products), REAL),
            "demand": np.zeros(routes.demand.shape, REAL),
        }
        self.steps_taken = 0

    def price(
        self, design: Floats, periods: list[int], stock_prices: Floats, fine: bool = False
    ) -> list[Pricing]:
        economy = Economy(self.network, self.state, self.routes, design, periods, stock_prices)
        return economy.pricings(self._settle(economy, {}, fine))

    def stock_prices(self, design: Floats, stock_prices: Floats) -> Floats:
        """Prices at which each period passes on as much stock as the next one takes over."""
        routes, periods = self.routes, list(range(self.state.period, self.network.periods))
        economy = Economy(self.network, self.state, routes, design, periods, stock_prices)
        prices = self._settle(economy, {"stock": economy.opening_price}, fine=False)
        learnt = np.zeros_like(stock_prices)
        learnt[np.ix_(periods, routes.warehouses)] = prices["stock"] * routes.money
        return learnt

    def _settle(self, economy: Economy, extra: Prices, fine: bool) -> Prices:
        """Nesterov's method, restarted in each period whose step turns against its momentum."""
        count = len(economy.periods)
        prices = {name: value[economy.periods] for name, value in self.prices.items()} | extra
        ahead, age = dict(prices), np.zeros(count, REAL)
        for softness in self._schedule(fine):
            stepped, weights = economy.step(ahead, softness)
            moved = {name: stepped[name] - prices[name] for name in prices}
            agreement = sum(
                ((stepped[name] - ahead[name]) * moved[name] * weights[name]).reshape(count, -1).sum(1)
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
            kept[economy.periods] = prices[name]
        return prices

    def _schedule(self, fine: bool) -> list[float]:
        first, last, pace = FINE if fine else ROUGH
        if not fine:
            first *= self.routes.widest_rent * (1 if self.steps_taken else 4)
        return np.geomspace(first, last, round(pace * np.log2(first / last))).tolist()
