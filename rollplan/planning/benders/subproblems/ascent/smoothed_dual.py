"""How goods flow at given duals when every choice is smoothed, and what they load."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from rollplan.model.activities import by_period
from rollplan.model.arrays import Floats
from rollplan.model.state import State
from rollplan.planning.benders.subproblems.ascent import kernels
from rollplan.planning.benders.subproblems.ascent.kernels import FAR, REAL, Array
from rollplan.planning.benders.subproblems.ascent.priced_rows import Capacities, PricedRows
from rollplan.planning.benders.subproblems.ascent.routes import Level
from rollplan.planning.benders.subproblems.subproblem import price_level

SHARP = REAL(1e-9)  # the smoothing of a plain minimum


class _Pass(NamedTuple):
    """One move of goods into a level's balances. Its arrays are cut out once, since that takes as
    long as the loops."""

    forth: list[Callable[[REAL], None]]  # at a smoothing
    back: list[Callable[[], None]]


class SmoothedDual:
    """`cost` and `flow` hold each block of the routes' rows, at the duals last asked about."""

    def __init__(
        self,
        priced: PricedRows,
        state: State,
        capacities: Capacities,
        stock_prices: Floats,
        penalty: Array,
        markdown: float = 0.0,
    ) -> None:
        """Closing stock is worth `markdown` of its product's price less than the next pays."""
        self.priced, self.capacities, self.penalty = priced, capacities, penalty
        self.routes = routes = priced.routes
        network, rows, held = routes.network, routes.rows, np.s_[..., routes.site, routes.product]
        self.worth, self.subperiods = routes.price + penalty, network.subperiods
        self.highest = REAL(4 * (self.worth.max() + 1))  # the cost of what cannot be had
        self.waiting = REAL(1 / (1 + network.finance.interest_rate))
        could_open = np.roll(routes.big_m.stock, 1, axis=0)
        could_open[state.period] = state.stock
        self._bare = routes.cost.copy()
        self._bare[rows["opening"]] = routes.over_time(by_period(FAR * (could_open[held] == 0)))
        prices = stock_prices[:-1][held] / routes.money
        self._bare[rows["border"]] = routes.over_time(by_period(prices))
        self.marked_down = markdown * price_level(network, stock_prices[routes.periods[1:]])
        self._marked_down = (self.marked_down[:, routes.product].T / routes.money).astype(REAL)
        barring = priced.takes._replace(weights=np.sign(priced.takes.weights))
        barring.add_transposed(self._bare, FAR * priced.is_barred)

        self.costs, self._flows = np.empty_like(self._bare), np.empty_like(self._bare)
        self.cost, self.flow = (
            {name: whole[own] for name, own in rows.items()} for whole in (self.costs, self._flows)
        )
        self.load, self.curvature = np.empty((2, *capacities.most.shape), REAL)
        self._given_to = np.unique(priced.gives.rows)
        self._own_room = capacities.most[self._given_to]
        self.sold = self.load[priced.rows["demand"]]
        self._landed = np.empty_like(self._bare[: rows["stored"].stop])
        self._by_product = (priced.kept["premium"][:, None] == routes.product).astype(REAL)
        self._closing = np.empty_like(capacities.most_held)
        self._passes = [[self._pass(own) for _ in range(own.hops + 1)] for own in routes.levels]
        last, borders = map(routes.every_period, (self.subperiods - 1, self.subperiods))
        self._at_last = self.cost["stored"][last], self.cost["holding"][last]
        wanted = (capacities.most[priced.rows[name]][borders] for name in ("stock", "premium"))
        self._at_borders = self.cost["border"][borders], *wanted

    def _pass(self, level: Level) -> _Pass:
        value, needed = self.costs[level.balances], self._flows[level.balances]
        landed, own = self._landed[level.balances], level.stores
        # Without stock or transfers, what lands is all that there is.
        least, wanted = (landed, landed) if own or level.hops else (value, needed)
        lanes, cost, flow = (level.first, level.tail), self.costs, self._flows
        share = np.empty_like(cost[level.feeders])
        made = _Pass(
            [partial(kernels.choose_lanes, cost, *lanes, cost[level.feeders], least, share)],
            [partial(kernels.trace_lanes, flow, *lanes, share, wanted, flow[level.feeders])],
        )
        if own:
            ways = self.cost["opening"][own], landed, self.cost["holding"][own]
            found = landed, self.flow["holding"][own], self.flow["opening"][own]
            share, steps, closing = np.empty_like(value), self.subperiods, self._closing[own]
            made.forth.append(partial(kernels.choose_stock, *ways, steps, value, share))
            made.back.insert(0, partial(kernels.trace_stock, needed, closing, share, steps, *found))
        elif level.hops:
            made.forth.append(lambda _: np.copyto(value, landed))
            made.back[:0] = partial(np.copyto, landed, needed), partial(needed.fill, 0)
        return made

    def cost_everything(self, duals: Array, smoothing: REAL, with_opening: bool = True) -> None:
        """Follow goods downstream, the cheapest way."""
        routes, costs = self.routes, self.costs
        costs[:] = self._bare
        self.priced.uses.add_transposed(costs, duals)
        self.cost["opening"] += self.cost["border"] if with_opening else FAR
        dearest = self._dearest() if smoothing == SHARP else None
        for level, passes in zip(routes.levels, self._passes, strict=True):
            if len(level.recipes.rows):
                level.recipes.add(costs, costs)
            if level.hops:
                costs[level.balances] = FAR
            for one in passes:
                for loop in one.forth:
                    loop(smoothing)
            if dearest is not None:
                own = costs[level.balances]
                for _ in range(len(own) * self.subperiods * bool(level.hops)):
                    before = own.copy()
                    for loop in one.forth:
                        loop(smoothing)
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

    def closing_cost(self) -> Array:
        """By period: of a unit that is held to its end."""
        return np.add(*self._at_last)

    def load_everything(self, duals: Array, smoothing: REAL) -> None:
        """Follow the sales upstream to each row's `load`. Its `curvature` weighs each flow by the
        square of what it uses, and so tells how fast the load follows the dual."""
        routes, priced, flows = self.routes, self.priced, self._flows
        self.cost_everything(duals, smoothing)
        flows[:] = self.load[:] = 0
        lanes = self.cost["dock"], routes.first_sale, routes.dock, routes.delivery
        worth = self.worth - duals[priced.rows["demand"]]
        wanted = worth, routes.demand, self.capacities.dock_share
        kernels.sell(*lanes, *wanted, smoothing, self.flow["dock"], self.sold)
        routes.loading.add_transposed(flows, flows)
        self._pass_stock_on(smoothing)
        for level, passes in zip(reversed(routes.levels), reversed(self._passes), strict=True):
            for one in reversed(passes):
                for loop in one.back:
                    loop()
            if len(level.recipes.rows):
                level.recipes.add_transposed(flows, flows)
        self.flow["border"][:] = self.flow["opening"]
        self.curvature[:] = self.load
        kernels.add_loads(self.load, self.curvature, *priced.takes, flows)
        if len(given_to := self._given_to):
            # On both sides, since a step is in proportion to the load, and the dual must also fall
            # where nothing is taken.
            taken = self.load[given_to]
            kernels.add_loads(self.load, self.curvature, *priced.gives, flows)
            self.capacities.most[given_to] = self._own_room + 2 * (self.load[given_to] - taken)
        for rows, total in itertools.product(priced.by_period, (self.load, self.curvature)):
            summed = routes.by_period(total[rows]).sum(axis=1)
            total[rows, : routes.steps] = summed.T.repeat(self.subperiods, axis=1)

    def _pass_stock_on(self, smoothing: REAL) -> None:
        """Each period's closing stock is all that the next should take over."""
        (price, by_balance, by_product), closing = self._at_borders, self._closing
        np.negative(self.closing_cost(), out=closing)
        closing[:, :-1] += self.waiting * (price - self._marked_down)
        kernels.go_ahead(closing, smoothing, self.capacities.most_held)
        if by_balance.size:
            by_balance[:], by_product[:] = closing[:, :-1], (self._by_product @ closing)[:, :-1]
