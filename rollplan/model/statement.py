"""The one statement of the rules of operations. Numbers in brackets are the paper's equations.

A model's rows, its big Ms and the pricing of a large network all derive from `LIMITS`. The audit
states the rules again, on purpose.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from rollplan.model.activities import Activities, Terms, by_period
from rollplan.model.arrays import Bools, Floats, Ints, finite, share_of, totals
from rollplan.model.network import Network


@dataclass(frozen=True, eq=False)
class Limit:
    """A family of rows. In each subperiod, what the activities use of a row is at most what is
    `allowed`, plus what the assets in service add. Under a floor, it is at least that."""

    allowed: Floats  # [period, subperiod, ...]; infinite where there is no such row
    uses: tuple[Terms, ...]  # by activity
    added: Terms | None = None  # by asset
    share: Floats | None = None  # [period, subperiod, row]: of `added`, that an outage leaves
    is_floor: bool = False
    slack: Ints | None = None  # [row]: an activity that takes up all the rest, where it exists
    is_needless_if_ample: bool = False  # false where it is what ties an activity to its site
    twin_of: str = ""  # a limit with the same uses, and with a row wherever this has one

    @property
    def size(self) -> int:
        return int(np.prod(self.allowed.shape[2:]))

    @property
    def by_row(self) -> Floats:
        return self.allowed.reshape(*self.allowed.shape[:2], -1)

    def largest(self) -> Floats:
        """[period, subperiod, row]: its level with every asset in service."""
        added = self.added
        return self.by_row + (totals(added.amount, added.row, self.size) if added else 0)


@dataclass(frozen=True, eq=False)
class Switches:
    """Sums of flows that are each either zero, or between two bounds."""

    switch: Ints  # [member]
    lane: Ints  # [member]
    item: Ints  # [switch]: those of one item can stand in for each other
    least: Floats  # [period, subperiod, switch]
    most: Floats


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
    ordered = Terms.of(lanes.offer[lanes.purchases], does.flow[lanes.purchases])
    return Limit(network.supply.capacity, (ordered,), is_needless_if_ample=True)


def maximum_utilisation(network: Network, does: Activities) -> Limit:
    """(7) Production time is at most a share of installed capacity."""
    sites, time = network.sites, _time(network, does)
    capacity = _installed(network, sites.is_plant * sites.max_utilisation)
    return Limit(_rows_at(sites.is_plant), (time,), capacity, sites.availability)


def minimum_utilisation(network: Network, does: Activities) -> Limit:
    """(8) Production time is at least a share of installed capacity."""
    sites, time = network.sites, _time(network, does)
    least = sites.is_plant * sites.min_utilisation
    allowed = np.where(least > 0, -sites.excused_time, -np.inf)
    return Limit(allowed, (time,), _installed(network, least), sites.availability, is_floor=True)


def warehouse_capacity(network: Network, does: Activities) -> Limit:
    """(9) Closing stock and half a delivery fit in the installed volume."""
    stores, site = ~network.sites.is_plant, np.arange(network.site_count)[:, None]
    held = Terms.of(site, does.stock, network.goods.volume * stores[:, None])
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


def minimum_orders(network: Network) -> Switches:
    """(11), (12) An order is zero, or lies between the minimum and the capacity."""
    supply, lane = network.supply, network.lanes.purchases
    offer = network.lanes.offer[lane]
    return Switches(offer, lane, supply.material, supply.min_order, supply.capacity)


LIMITS: dict[str, Callable[[Network, Activities], Limit]] = {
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
}


class Statement:
    def __init__(self, network: Network) -> None:
        self.activities = Activities(network)
        self.limits = {name: rule(network, self.activities) for name, rule in LIMITS.items()}
        self.switches = minimum_orders(network)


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
