"""From the smoothed dual to duals for the rows of a subproblem."""

import numpy as np

from rollplan.model.arrays import Bools, Floats
from rollplan.planning.benders.subproblems.ascent.kernels import Array, settle_demand_duals
from rollplan.planning.benders.subproblems.ascent.smoothed_dual import SHARP, SmoothedDual
from rollplan.planning.benders.subproblems.pricing import Pricing
from rollplan.planning.benders.subproblems.subproblem import price_level


def pricings_of(
    dual: SmoothedDual, duals: Array, held: Array, stock_prices: Floats, penalties: Floats
) -> list[Pricing]:
    """Of each period, with the smoothing taken out. `held` is the stock of each balance."""
    routes, priced, network = dual.routes, dual.priced, dual.routes.network
    dual.cost_everything(duals, SHARP)
    duals = priced.of_every_row(duals, dual.capacities, dual.highest)
    lanes = dual.cost["dock"], routes.first_sale, routes.dock, routes.delivery
    settle_demand_duals(
        *lanes, dual.worth, dual.capacities.dock_share, duals[priced.rows["demand"]]
    )
    families = priced.by_family(duals)
    demand = families["demand"]
    penalty, sold = (
        routes.by_period(own).reshape(demand.shape) for own in (dual.penalty, dual.sold)
    )
    penalty = penalty * routes.money
    values = np.zeros((*demand.shape[:2], routes.does.balances.size))
    values[..., routes.balances] = routes.by_period(dual.costs[1 : 1 + len(routes.balances)])
    level = np.full((len(routes.periods) + 1, len(network.goods.products)), np.nan)
    level[1:-1] = price_level(network, stock_prices[routes.periods[1:]])
    level[:-1] += families["premium"][:, 0]
    closing = level[1:].copy()
    closing[:-1] -= dual.marked_down
    families = {name: families[name] for name in routes.big_m.limits} | {
        "demand": demand - penalty,
        "served": _service_dual(dual, penalty - demand),
        "balance": values.reshape(*demand.shape[:2], *routes.does.balances.shape) * routes.money,
        "opening_volume": families["opening_volume"][:, 0],
        "stock_level": np.stack([level[:-1], dual.waiting * closing], axis=1),
    }
    stock = routes.by_period(held) @ (routes.product[:, None] == np.arange(level.shape[1]))
    short = _falls_short(dual, sold, demand < 0.2 * penalty, penalties)
    return [
        Pricing(
            {name: own[k].astype(np.float32) for name, own in families.items()},
            stock[k],
            bool(short[k]),
        )
        for k in range(len(routes.periods))
    ]


def _service_dual(dual: SmoothedDual, saved: Floats) -> Floats:
    """[period, subperiod]: the least price of unserved demand at which no customer is better left
    short. `saved` is what a unit short is charged, less the dual of its demand."""
    market, periods = dual.routes.network.market, dual.routes.periods
    saved = saved - market.shortage_cost[periods]
    owed = market.must_serve[periods] & (market.demand[periods] > 0)
    return (saved * owed).max(axis=(2, 3)).clip(min=0) * (1 + 1e-6)


def _falls_short(dual: SmoothedDual, sold: Array, is_bid_for: Bools, penalties: Floats) -> Bools:
    """[period]: demand goes unsold although nearly all of its penalty is offered for it."""
    market, periods = dual.routes.network.market, dual.routes.periods
    demand = market.demand[periods]
    unsold = (demand - sold).clip(min=0) * is_bid_for
    capped = unsold * (market.shortage_cost[periods] > penalties[periods, None, None, None])
    owed = (unsold * market.must_serve[periods]).sum(axis=(2, 3))
    owed = (owed - 1.02 * market.excused_demand[periods]).clip(min=0)
    return capped.sum(axis=(1, 2, 3)) + owed.sum(axis=1) > 1e-6 * demand.sum(axis=(1, 2, 3))
