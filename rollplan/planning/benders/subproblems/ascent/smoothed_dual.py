"""How goods flow at given prices when every choice is softened, and what they load."""

import numpy as np

from rollplan.model.arrays import Floats
from rollplan.model.state import State
from rollplan.planning.benders.subproblems.ascent import kernels
from rollplan.planning.benders.subproblems.ascent.capacities import Capacities
from rollplan.planning.benders.subproblems.ascent.kernels import FAR, REAL, Array
from rollplan.planning.benders.subproblems.ascent.routes import Routes

SHARP = REAL(1e-9)  # the softness of a plain minimum


class SmoothedDual:
    """`cost` and `flow` hold each activity's, by name, at the prices last asked about."""

    def __init__(
        self,
        routes: Routes,
        state: State,
        capacities: Capacities,
        stock_prices: Floats,
        penalty: Array,
    ) -> None:
        self.routes, self.capacities, self.penalty = routes, capacities, penalty
        network, rows, warehouses = routes.network, routes.activities, routes.warehouses
        self.worth, self.subperiods = routes.price + penalty, network.subperiods
        self.highest = REAL(4 * (self.worth.max() + 1))  # the cost of what cannot be had
        self.waiting = REAL(1 / (1 + network.finance.interest_rate))
        could_open = np.roll(routes.ceilings.stock, 1, axis=0)
        could_open[state.period] = state.stock
        self._bare = routes.cost.copy()
        self._bare[rows["opening"]] = routes.over_time(FAR * (could_open[:, warehouses] == 0))
        self._bare[rows["border"]] = routes.over_time(stock_prices[:-1, warehouses] / routes.money)

        self.costs, self._flows = np.empty_like(self._bare), np.empty_like(self._bare)
        self.cost, self.flow = (
            {name: whole[rows[name]] for name in rows.shapes} for whole in (self.costs, self._flows)
        )
        self.load, self.curvature = np.empty((2, *capacities.most.shape), REAL)
        self.sold = self.load[routes.limits["demand"]]
        self._inbound_share, self._landed = (
            np.empty_like(self.cost[name]) for name in ("inbound", "stored")
        )
        # A round for the goods from each source, and then one for each further transfer.
        self._rounds = [
            (np.empty_like(self.cost["receipts"]), np.empty_like(self._landed))
            for _ in range(routes.hops + 1)
        ]

    def cost_everything(self, prices: Array, softness: REAL, with_opening: bool = True) -> None:
        """Follow goods downstream, the cheapest way."""
        routes, costs, cost = self.routes, self.costs, self.cost
        costs[:] = self._bare
        routes.uses.add(costs, prices)
        lanes = routes.inbound.first, routes.inbound_tail, cost["inbound"]
        kernels.choose_lanes(costs, *lanes, softness, cost["material"], self._inbound_share)
        if softness == SHARP:
            bom = routes.network.goods.bom
            least = np.tile(np.where(bom > 0, bom, np.inf).min(axis=0), len(routes.plants))
            np.copyto(
                cost["material"], self.highest / least[:, None], where=cost["material"] > FAR / 2
            )
        routes.recipe.add(costs, costs)
        cost["opening"] += cost["border"] if with_opening else FAR
        cost["stored"][:] = FAR
        for shares in self._rounds:
            self._receive(softness, *shares)
        if softness == SHARP:
            for _ in range(len(routes.warehouses) * self.subperiods * bool(routes.hops)):
                before = cost["stored"].copy()
                self._receive(softness, *shares)
                if (cost["stored"] >= before - 1e-6).all():
                    break
            np.minimum(cost["stored"], self.highest, out=cost["stored"])
        routes.loading.add(costs, costs)

    def _receive(self, softness: REAL, lane_share: Array, stock_share: Array) -> None:
        routes, cost = self.routes, self.cost
        lanes = routes.receipts.first, routes.receipt_tail, cost["receipts"]
        kernels.choose_lanes(self.costs, *lanes, softness, self._landed, lane_share)
        ways = cost["opening"], self._landed, cost["holding"]
        kernels.choose_stock(*ways, self.subperiods, softness, cost["stored"], stock_share)

    def closing_cost(self) -> Array:
        """By period: of a unit that is held to its end."""
        last = self.routes.every_period(self.subperiods - 1)
        return self.cost["stored"][last] + self.cost["holding"][last]

    def load_everything(self, prices: Array, softness: REAL) -> None:
        """Follow the sales upstream to each limit's `load`. Its `curvature` weighs each flow by
        the square of what it takes, and so tells how fast the load follows the price."""
        routes, flows, flow, limits = self.routes, self._flows, self.flow, self.routes.limits
        self.cost_everything(prices, softness)
        flows[:] = self.load[:] = 0
        worth, share = self.worth - prices[limits["demand"]], self.capacities.dock_share
        lanes = routes.sales.first, routes.dock, routes.delivery
        kernels.sell(
            self.cost["dock"],
            *lanes,
            worth,
            routes.demand,
            share,
            softness,
            flow["dock"],
            self.sold,
        )
        routes.loading.add_transposed(flows, flows)
        self._trace_warehouses(softness)
        routes.recipe.add_transposed(flows, flows)
        lanes = routes.inbound.first, routes.inbound_tail, self._inbound_share
        kernels.trace_lanes(flows, *lanes, flow["material"], flow["inbound"])
        self.curvature[:] = self.load
        routes.uses.add_transposed(self.load, flows)
        routes.squared_uses.add_transposed(self.curvature, flows)

    def _trace_warehouses(self, softness: REAL) -> None:
        routes, flow, length = self.routes, self.flow, self.subperiods
        borders, most = routes.every_period(length), self.capacities.most
        closing = -self.closing_cost()
        closing[:, :-1] += self.waiting * self.cost["border"][borders]
        kernels.go_ahead(closing, softness, self.capacities.most_held)
        # What a period passes on is all that the next should take over.
        most[routes.limits["stock"]][borders] = closing[:, :-1]
        by_site = closing.reshape(*routes.limits.shapes["stock"], closing.shape[1])
        most[routes.limits["premium"]][borders] = by_site.sum(axis=0)[:, :-1]
        for lane_share, stock_share in reversed(self._rounds):
            found = self._landed, flow["holding"], flow["opening"]
            kernels.trace_stock(flow["stored"], closing, stock_share, length, *found)
            lanes = routes.receipts.first, routes.receipt_tail, lane_share
            kernels.trace_lanes(self._flows, *lanes, self._landed, flow["receipts"])
            closing[:] = 0
        flow["border"][:] = flow["opening"]
