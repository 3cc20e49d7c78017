"""From the prices of the smoothed dual to multipliers for the rows of `PeriodProblem`."""

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.planning.lagrangian.subproblems.dense_network import FAR, REAL, Array
from rollplan.planning.lagrangian.subproblems.period import Pricing
from rollplan.planning.lagrangian.subproblems.smoothed_dual import (
    TINY,
    SmoothedDual,
    with_last_border,
)
from rollplan.planning.lagrangian.subproblems.unit_costs import SHARP, Prices


def sharpened(dual: SmoothedDual, prices: Prices) -> tuple[list[Pricing], Bools]:
    """Each period's pricing, and the c o lanes that should have been watched."""
    dense, network, time = dual.dense, dual.network, dual.unit_costs.time
    costs, plants = dual.costs(prices, SHARP), len(dense.plants)
    # A plant that is nowhere the cheapest can charge less rent and still change no value.
    arrivals = dual.unit_costs.arrivals(costs.supplied, prices, costs.tolls)[:plants]
    excess = (arrivals - costs.value) / (time.swapaxes(0, 1)[:, :, None] + REAL(TINY))
    spare = (
        excess.min(axis=(2, 3), initial=np.inf).swapaxes(0, 1).clip(0, prices["plant"].clip(min=0))
    )
    spare[:, (dense.distance[:, :plants] < FAR).any(axis=0)] = 0  # it sells direct, too
    rent, gate = prices["plant"] - spare, costs.supplied[:, :plants] - time * spare[:, :, None]
    demand = prices["demand"].clip(
        *dual.sales.demand_price_range(dual.sales.gains(costs.offered, costs.tolls))
    )

    def by_site(values: Array, sites: Ints) -> Array:
        """k site ... t → k t every site ..."""
        values = np.moveaxis(values, -1, 1)
        full = np.zeros((*values.shape[:2], network.site_count, *values.shape[3:]), REAL)
        full[:, :, sites] = values
        return full

    supply = np.zeros((len(dual.periods), len(dense.slot), network.subperiods), REAL)
    for name, among in (("supply", dense.is_raw), ("bought", ~dense.is_raw)):
        supply[:, among] = prices[name][:, dense.slot[among], dense.good[among]]
    level = np.where(
        dual.is_shared[:, None], dual.level + with_last_border(prices["premium"]), np.nan
    )
    families = {
        "demand": np.moveaxis(demand - dual.penalty, -1, 1),
        "served": _service_price(dual, demand),
        "supply": supply.swapaxes(1, 2),
        "materials": by_site(costs.material, dense.plants),
        "shipped": by_site(gate, dense.plants),
        "max_utilisation": by_site(rent.clip(min=0), dense.plants),
        "min_utilisation": by_site(rent.clip(max=0), dense.plants),
        "balance": by_site(costs.value, dense.warehouses),
        "volume": by_site(prices["volume"], dense.warehouses),
        "throughput": by_site(prices["throughput"], dense.warehouses),
        "lane_capacity": prices["lane"].swapaxes(1, 2),
        "stock_level": np.stack([level[:-1], dual.waiting * level[1:]], axis=1),
    }
    held, short = dual.held.swapaxes(1, 2), _falls_short(dual, demand)
    pricings = [
        Pricing(
            {name: value[k] * dense.money for name, value in families.items()},
            held[k],
            bool(short[k]),
        )
        for k in range(len(dual.periods))
    ]
    return pricings, dual.sales.missed(costs.offered, demand)


def _service_price(dual: SmoothedDual, demand_price: Array) -> Floats:
    """k t: the least price of unserved demand at which no customer is better left short."""
    market, periods = dual.network.market, dual.periods
    saved = (
        np.moveaxis(dual.penalty - demand_price, -1, 1)
        - market.shortage_cost[periods] / dual.dense.money
    )
    owed = market.must_serve[periods] & (market.demand[periods] > 0)
    return (saved * owed).max(axis=(2, 3)).clip(min=0) * (1 + 1e-6)


def _falls_short(dual: SmoothedDual, demand_price: Array) -> Bools:
    """k: demand goes unsold although nearly all of its fine is offered for it."""
    market, periods, fines = dual.network.market, dual.periods, dual.fines[dual.periods]
    unsold = np.moveaxis(
        (dual.demand - dual.sold).clip(min=0) * (demand_price < 0.2 * dual.penalty), -1, 1
    )
    capped = unsold * (market.shortage_cost[periods] > fines[:, None, None, None])
    owed = (unsold * market.must_serve[periods]).sum(axis=(2, 3)) - 1.02 * market.excused_demand[
        periods
    ]
    return capped.sum(axis=(1, 2, 3)) + owed.clip(min=0).sum(axis=1) > 1e-6 * dual.demand.sum(
        axis=(1, 2, 3)
    )
