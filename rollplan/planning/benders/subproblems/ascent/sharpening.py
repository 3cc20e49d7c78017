"""From the prices of the smoothed dual to multipliers for the rows of `PeriodProblem`."""

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.planning.benders.subproblems.ascent.kernels import (
    REAL,
    TINY,
    Array,
    settle_demand_prices,
)
from rollplan.planning.benders.subproblems.ascent.smoothed_dual import SHARP, SmoothedDual
from rollplan.planning.benders.subproblems.period import price_level
from rollplan.planning.benders.subproblems.pricing import Pricing


def sharpened(
    dual: SmoothedDual, prices: Array, held: Array, stock_prices: Floats, fines: Floats
) -> list[Pricing]:
    """Each period's pricing. `held` is the stock in each warehouse."""
    routes, network = dual.routes, dual.routes.network
    dual.cost_everything(prices, SHARP)
    prices = prices / routes.size
    lanes, share = (routes.sales.first, routes.dock, routes.delivery), dual.capacities.dock_share
    settle_demand_prices(
        dual.cost["dock"], *lanes, dual.worth, share, prices[routes.limits["demand"]]
    )

    def price(name: str) -> Array:
        return routes.by_period(prices[routes.limits[name]], routes.limits.shapes[name])

    def cost(name: str) -> Array:
        return routes.by_period(dual.cost[name], routes.activities.shapes[name])

    def by_site(values: Array, sites: Ints) -> Array:
        full = np.zeros((*values.shape[:2], network.site_count, *values.shape[3:]), REAL)
        full[:, :, sites] = values
        return full

    time = network.sites.making_time[routes.periods][:, None, routes.plants].astype(REAL)
    rent = price("plant") + price("idle")
    spare = (_dearer_by(dual) / (time + TINY)).min(axis=3, initial=np.inf).clip(0, rent.clip(min=0))
    rent, gate = rent - spare, cost("making") - time * spare[..., None]
    demand, wanted = price("demand"), routes.limits.shapes["demand"]
    penalty, sold = routes.by_period(dual.penalty, wanted), routes.by_period(dual.sold, wanted)
    level = np.full((len(routes.periods) + 1, len(network.goods.products)), np.nan)
    level[1:-1] = price_level(network, stock_prices[routes.periods[1:]]) / routes.money
    level[:-1] += price("premium")[:, 0]
    intake = routes.by_period(dual.capacities.intake_share, routes.limits.shapes["lane"])
    families = {
        "demand": demand - penalty,
        "served": _service_price(dual, penalty - demand),
        "supply": price("supply"),
        "materials": by_site(cost("material"), routes.plants),
        "shipped": by_site(gate, routes.plants),
        "max_utilisation": by_site(rent.clip(min=0), routes.plants),
        "min_utilisation": by_site(rent.clip(max=0), routes.plants),
        "balance": by_site(cost("stored"), routes.warehouses),
        "volume": by_site(price("volume"), routes.warehouses),
        "throughput": by_site(price("throughput"), routes.warehouses),
        "lane_capacity": price("lane") * (1 - intake),
        "lane_intake": price("lane") * intake,
        "stock_level": np.stack([level[:-1], dual.waiting * level[1:]], axis=1),
    }
    stock = routes.by_period(held, routes.limits.shapes["stock"]).sum(axis=2)
    short = _falls_short(dual, sold, demand < 0.2 * penalty, fines)
    return [
        Pricing(
            {
                name: np.multiply(value[k], routes.money, order="C")
                for name, value in families.items()
            },
            stock[k],
            bool(short[k]),
        )
        for k in range(len(routes.periods))
    ]


def _dearer_by(dual: SmoothedDual) -> Array:
    """[period, subperiod, plant, product]: how much cheaper a plant's goods could be, and still be
    nowhere the cheapest. So much less rent changes no value. Nothing, if it also sells direct."""
    routes, making = dual.routes, dual.routes.activities["making"]
    tail, dearer = routes.receipt_tail, np.full_like(dual.costs, np.inf)
    excess = dual.cost["receipts"] + dual.costs[tail] - dual.cost["stored"][routes.receipts.head]
    order = np.argsort(tail, kind="stable")
    tails, first = np.unique(tail[order], return_index=True)
    if len(first):
        dearer[tails] = np.minimum.reduceat(excess[order], first)
    dearer[routes.loading.columns] = 0
    return routes.by_period(dearer[making], routes.activities.shapes["making"])


def _service_price(dual: SmoothedDual, saved: Array) -> Floats:
    """[period, subperiod]: the least price of unserved demand at which no customer is better left
    short. `saved` is what a unit short is fined, less the price of its demand."""
    market, periods = dual.routes.network.market, dual.routes.periods
    saved = saved - market.shortage_cost[periods] / dual.routes.money
    owed = market.must_serve[periods] & (market.demand[periods] > 0)
    return (saved * owed).max(axis=(2, 3)).clip(min=0) * (1 + 1e-6)


def _falls_short(dual: SmoothedDual, sold: Array, is_bid_for: Bools, fines: Floats) -> Bools:
    """[period]: demand goes unsold although nearly all of its fine is offered for it."""
    market, periods = dual.routes.network.market, dual.routes.periods
    demand = market.demand[periods]
    unsold = (demand - sold).clip(min=0) * is_bid_for
    capped = unsold * (market.shortage_cost[periods] > fines[periods, None, None, None])
    owed = (unsold * market.must_serve[periods]).sum(axis=(2, 3))
    owed = (owed - 1.02 * market.excused_demand[periods]).clip(min=0)
    return capped.sum(axis=(1, 2, 3)) + owed.sum(axis=1) > 1e-6 * demand.sum(axis=(1, 2, 3))
