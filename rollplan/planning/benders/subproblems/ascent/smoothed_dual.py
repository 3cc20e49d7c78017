"""How goods flow at given duals when every choice is smoothed, and what they load."""

import numpy as np

from rollplan.model.activities import by_period
from rollplan.model.arrays import Floats
from rollplan.model.state import State
from rollplan.planning.benders.subproblems.ascent import kernels
from rollplan.planning.benders.subproblems.ascent.kernels import FAR, REAL, Array
from rollplan.planning.benders.subproblems.ascent.priced_rows import Capacities, PricedRows
from rollplan.planning.benders.subproblems.ascent.routes import Level

SHARP = REAL(1e-9)  # the smoothing of a plain minimum


class SmoothedDual:
    """`cost` and `flow` hold each block of the routes' rows, at the duals last asked about."""

    def __init__(
        self,
        priced: PricedRows,
        state: State,
        capacities: Capacities,
        stock_prices: Floats,
        penalty: Array,
    ) -> None:
        self.priced, self.capacities, self.penalty = priced, capacities, penalty
        self.routes = routes = priced.routes
        network, rows, held = routes.network, routes.rows, np.s_[..., routes.site, routes.product]
        self.worth, self.subperiods = routes.price + penalty, network.subperiods
        self.highest = REAL(4 * (self.worth.max() + 1))  # the cost of what cannot be had
        self.waiting = REAL(1 / (1 + network.finance.interest_rate))
        could_open = np.roll(routes.ceilings.stock, 1, axis=0)
        could_open[state.period] = state.stock
        self._bare = routes.cost.copy()
        self._bare[rows["opening"]] = routes.over_time(by_period(FAR * (could_open[held] == 0)))
        self._bare[rows["border"]] = routes.over_time(
            by_period(stock_prices[:-1][held] / routes.money)
        )
        barring = priced.uses._replace(weights=np.sign(priced.uses.weights))
        barring.add_transposed(self._bare, FAR * priced.is_barred)

        self.costs, self._flows = np.empty_like(self._bare), np.empty_like(self._bare)
        self.cost, self.flow = (
            {name: whole[own] for name, own in rows.items()} for whole in (self.costs, self._flows)
        )
        self.load, self.curvature = np.empty((2, *capacities.most.shape), REAL)
        self.sold = self.load[priced.rows["demand"]]
        self._landed = np.empty_like(self._bare[: rows["stored"].stop])
        self._by_product = (priced.kept["premium"][:, None] == routes.product).astype(REAL)
        # For each level, the shares of feeders and of stock: at first, and after each transfer.
        self._shares = [
            [
                (
                    np.empty_like(self._bare[level.feeders]),
                    np.empty_like(self._bare[level.balances]),
                )
                for _ in range(level.hops + 1)
            ]
            for level in routes.levels
        ]

    def cost_everything(self, duals: Array, smoothing: REAL, with_opening: bool = True) -> None:
        """Follow goods downstream, the cheapest way."""
        routes, costs = self.routes, self.costs
        costs[:] = self._bare
        self.priced.uses.add_transposed(costs, duals)
        self.cost["opening"] += self.cost["border"] if with_opening else FAR
        dearest = self._dearest() if smoothing == SHARP else None
        for level, rounds in zip(routes.levels, self._shares, strict=True):
            if len(level.recipes.rows):
                level.recipes.add(costs, costs)
            (own := costs[level.balances])[:] = FAR
            for shares in rounds:
                self._receive(level, smoothing, *shares)
            if dearest is not None:
                for _ in range(len(own) * self.subperiods * bool(level.hops)):
                    before = own.copy()
                    self._receive(level, smoothing, *shares)
                    if (own >= before - 1e-6).all():
                        break
                np.minimum(own, dearest[level.balances, None], out=own)
        routes.loading.add(costs, costs)

    def _dearest(self) -> Array:
        """[row]: a value at which nothing that is made of it could be sold."""
        dearest = np.full(len(self.costs), self.highest)
        for level in reversed(self.routes.levels):
            dearest[level.feeders] = dearest[level.balances].repeat(np.diff(level.first))
            made, inputs, amount = level.recipes
            np.maximum.at(dearest, inputs, dearest[made] / amount[:, 0])
            np.maximum.at(dearest, level.tail, dearest[level.feeders])
        return dearest

    def _receive(
        self, level: Level, smoothing: REAL, lane_share: Array, stock_share: Array
    ) -> None:
        costs, cost, landed = self.costs, self.cost, self._landed[level.balances]
        feeders = level.first, level.tail, costs[level.feeders]
        kernels.choose_lanes(costs, *feeders, smoothing, landed, lane_share)
        if own := level.stores:
            ways = cost["opening"][own], landed, cost["holding"][own]
            kernels.choose_stock(
                *ways, self.subperiods, smoothing, cost["stored"][own], stock_share
            )
        else:
            costs[level.balances] = landed

    def closing_cost(self) -> Array:
        """By period: of a unit that is held to its end."""
        last = self.routes.every_period(self.subperiods - 1)
        return self.cost["stored"][last] + self.cost["holding"][last]

    def load_everything(self, duals: Array, smoothing: REAL) -> None:
        """Follow the sales upstream to each row's `load`. Its `curvature` weighs each flow by the
        square of what it uses, and so tells how fast the load follows the dual."""
        routes, priced, flows = self.routes, self.priced, self._flows
        self.cost_everything(duals, smoothing)
        flows[:] = self.load[:] = 0
        lanes = self.cost["dock"], routes.first_sale, routes.dock, routes.delivery
        wanted = (
            self.worth - duals[priced.rows["demand"]],
            routes.demand,
            self.capacities.dock_share,
        )
        kernels.sell(*lanes, *wanted, smoothing, self.flow["dock"], self.sold)
        routes.loading.add_transposed(flows, flows)
        closing = self._passed_on(smoothing)
        for level, rounds in zip(reversed(routes.levels), reversed(self._shares), strict=True):
            for shares in reversed(rounds):
                self._trace(level, closing, *shares)
            if len(level.recipes.rows):
                level.recipes.add_transposed(flows, flows)
        self.flow["border"][:] = self.flow["opening"]
        self.curvature[:] = self.load
        priced.uses.add(self.load, flows)
        priced.squared_uses.add(self.curvature, flows)

    def _passed_on(self, smoothing: REAL) -> Array:
        """By period: the closing stock, which is all that the next period should take over."""
        borders, most = self.routes.every_period(self.subperiods), self.capacities.most
        closing = -self.closing_cost()
        closing[:, :-1] += self.waiting * self.cost["border"][borders]
        kernels.go_ahead(closing, smoothing, self.capacities.most_held)
        if closing.shape[1] > 1:
            most[self.priced.rows["stock"]][borders] = closing[:, :-1]
            most[self.priced.rows["premium"]][borders] = self._by_product @ closing[:, :-1]
        return closing

    def _trace(self, level: Level, closing: Array, lane_share: Array, stock_share: Array) -> None:
        flows, flow, landed = self._flows, self.flow, self._landed[level.balances]
        if own := level.stores:
            found = landed, flow["holding"][own], flow["opening"][own]
            kernels.trace_stock(
                flow["stored"][own], closing[own], stock_share, self.subperiods, *found
            )
            closing[own] = 0
        else:
            landed[:], flows[level.balances] = flows[level.balances], 0
        kernels.trace_lanes(
            flows, level.first, level.tail, lane_share, landed, flows[level.feeders]
        )
