"""The one statement of the rules of operations. Numbers in brackets are the paper's equations.

A model's rows, its big Ms and the pricing of a large network all derive from `LIMITS`. The audit
states the rules again, on purpose.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from rollplan.model import factory_limits
from rollplan.model.activities import Activities, Terms, by_period
from rollplan.model.arrays import Bools, Floats, finite, share_of
from rollplan.model.limit import Limit, Switches
from rollplan.model.network import Network
from rollplan.model.scales import scales_of


def sales_within_demand(network: Network, does: Activities) -> Limit:
    """(2) A customer buys no more than its demand, and where it matters the rest is short."""
    lane, customer, product = network.lanes.sales
    sold = Terms.of(customer * does.short.shape[1] + product, does.flow[lane])
    return Limit(network.market.demand, (sold,), slack=does.short.ravel())


def required_service(network: Network, does: Activities) -> Limit:
    """Demand that must be served is not short."""
    market = network.market
    owed = Terms.of(0, does.short, market.must_serve if market.must_serve.any() else 0)
    return Limit(market.excused_demand, (owed,))


def orders_within_capacity(network: Network, does: Activities) -> Limit:
    """(11) A supplier's total order for an item is within its capacity."""
    lanes = network.lanes
    ordered = Terms.of(
        network.supply.base[lanes.offer[lanes.purchases]], does.flow[lanes.purchases]
    )
    return Limit(network.supply.capacity, (ordered,), is_needless_if_ample=True)


def maximum_utilisation(network: Network, does: Activities) -> Limit:
    """(7) Production time is at most a share of installed capacity, or else is overtime."""
    sites, time = network.sites, _time(network, does)
    capacity = _installed(network, sites.is_plant * sites.max_utilisation)
    cost = factory_limits.overtime_cost(sites.overtime, by_period(sites.overtime_cost))
    rows, unit = _rows_at(sites.is_plant), scales_of(network).time
    return Limit(rows, (time,), capacity, sites.availability, excess_cost=cost, unit=unit)


def plant_overtime(network: Network, does: Activities) -> Limit | None:
    overtime, site = network.sites.overtime, np.arange(network.site_count)
    regular = maximum_utilisation(network, does) if overtime.any() else None
    return factory_limits.with_overtime(regular, site, overtime[None, None])


def minimum_utilisation(network: Network, does: Activities) -> Limit:
    """(8) Production time is at least a share of installed capacity."""
    sites, time = network.sites, _time(network, does)
    least = sites.is_plant * sites.min_utilisation
    allowed = np.where(least > 0, -sites.excused_time, -np.inf)
    return Limit(allowed, (time,), _installed(network, least), sites.availability, is_floor=True)


def warehouse_capacity(network: Network, does: Activities) -> Limit:
    """(9) Closing stock and half a delivery fit in the installed volume."""
    stores, site = ~network.sites.is_plant, np.arange(network.site_count)[:, None]
    held = Terms.of(site, does.stock, network.stock_volume)
    return Limit(
        _rows_at(stores), (held, _cycle_volume(network, does)), _installed(network, stores)
    )


def receipts_during_outage(network: Network, does: Activities) -> Limit:
    """A warehouse that is partly out takes deliveries into that share of its volume only."""
    stores, running = ~network.sites.is_plant, network.sites.availability
    if not (hit := stores & (running < 1)).any():
        return Limit(_rows_at(hit), ())
    return Limit(
        _rows_at(hit), (_cycle_volume(network, does),), _installed(network, stores), running
    )


def warehouse_throughput(network: Network, does: Activities) -> Limit:
    """The volume that a warehouse ships is within its installed throughput."""
    assets, (lane, site, product) = network.assets, network.lanes.dispatches
    limited = np.isfinite(assets.throughput[: network.site_count])
    sent = Terms.of(site, does.flow[lane], network.goods.volume[product] * limited[site])
    installed = _installed(network, limited, assets.throughput)
    return Limit(_rows_at(limited), (sent,), installed, network.sites.availability)


def lane_capacity(network: Network, does: Activities, end: int = 0) -> Limit:
    """A lane carries no more than its capacity, of one product or of all together."""
    limits, node = network.lanes.limits, network.lanes.limited_ends[end]
    capacity, is_site = by_period(limits.capacity), node < network.site_count
    allowed = np.where(is_site & np.isfinite(capacity), 0, np.inf if end else capacity)
    added = Terms.of(np.arange(len(node)), node, finite(capacity) * is_site)
    carried = Terms.of(limits.limit, does.flow[limits.lane])
    return Limit(allowed, (carried,), added, is_needless_if_ample=True)


def lane_intake(network: Network, does: Activities) -> Limit:
    """The same at its destination, which keeps a fraction of a site from having whole lanes."""
    return replace(lane_capacity(network, does, end=1), twin_of="lane_capacity")


def switches(network: Network) -> Switches:
    """(11), (12) An order is zero, or lies between the minimum and the capacity. So is each sum of
    lanes that has terms, and it also pays their charge."""
    supply, lanes, terms, unit = (
        network.supply,
        network.lanes,
        network.lanes.terms,
        scales_of(network).item,
    )
    first = np.zeros(terms.least.shape[1], dtype=np.int64)
    first[terms.sum] = terms.lane
    least = by_period(terms.least).repeat(network.subperiods, axis=1)
    return Switches(
        np.append(lanes.offer[lanes.purchases], len(supply.base) + terms.sum),
        np.append(lanes.purchases, terms.lane),
        np.append(supply.material, len(unit) + lanes.destination[first]),
        unit[np.append(supply.material, network.lane_items[first])],
        np.concatenate([supply.min_order, least], axis=2),
        np.concatenate([supply.capacity, least + np.inf], axis=2),
        np.hstack([np.zeros((network.periods, len(supply.base))), terms.charge]),
    )


LIMITS: dict[str, Callable[[Network, Activities], Limit | None]] = {
    "demand": sales_within_demand,
    "served": required_service,
    "supply": orders_within_capacity,
    "max_utilisation": maximum_utilisation,
    "min_utilisation": minimum_utilisation,
    "volume": warehouse_capacity,
    "outage": receipts_during_outage,
    "throughput": warehouse_throughput,
    "lane_capacity": lane_capacity,
    "lane_intake": lane_intake,
    "plant_overtime": plant_overtime,
    "resource": factory_limits.resource_capacity,
    "resource_overtime": factory_limits.resource_overtime,
    "contract": factory_limits.contracts,
    "footprint": factory_limits.footprint_caps,
    "min_stock": factory_limits.least_stock,
    "max_stock": factory_limits.most_stock,
    "cover": factory_limits.days_of_cover,
}
# Those that a run misses by as little as it can, once a surprise has put them out of reach.
YIELDING = ("contract", "footprint", "min_stock", "max_stock", "cover")


class Statement:
    def __init__(self, network: Network) -> None:
        self.activities = Activities(network)
        stated = {name: rule(network, self.activities) for name, rule in LIMITS.items()}
        self.limits = {name: limit for name, limit in stated.items() if limit}
        self.switches = switches(network)


_stated: "WeakKeyDictionary[Network, Statement]" = WeakKeyDictionary()


def statement_of(network: Network) -> Statement:
    if network not in _stated:
        _stated[network] = Statement(network)
    return _stated[network]


def _rows_at(where: Bools) -> Floats:
    """Nothing is allowed but what assets add. For [row], or [period, subperiod, row]."""
    return np.where(np.array(where, ndmin=3), 0.0, np.inf)


def _installed(network: Network, share: Any, amount: Floats | None = None) -> Terms:
    """A [site] share of each asset's capacity, or of another amount."""
    site, amount = network.assets.site, network.assets.capacity if amount is None else amount
    return Terms.of(site, np.arange(len(site)), share_of(amount, share[site]))


def _time(network: Network, does: Activities) -> Terms:
    site = np.arange(network.site_count)[:, None]
    return Terms.of(site, does.made, by_period(network.sites.making_time))


def _cycle_volume(network: Network, does: Activities) -> Terms:
    lane, site, product = network.lanes.receipts
    volume = network.goods.volume[product] * network.lanes.cycle_stock[:, lane]
    return Terms.of(site, does.flow[lane], by_period(volume))
