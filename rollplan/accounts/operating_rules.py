"""Each rule of a period's operations, as the two sides that the audit compares."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from rollplan.model.arrays import Bools, Floats, share_of, totals
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.model.shipments import Shipments
from rollplan.model.sourcing import delivery_shares, main_sources

TOLERANCE = 1e-7  # relative to the quantities compared

# Its words, how to name a place, and low ≤ high by [subperiod, ...] in a typical unit.
Rule = tuple[str, Callable[..., str], Floats, Floats | float, Floats | float]


def operating_rules(
    network: Network, period: int, active: Bools, shipments: Shipments, opening_stock: Floats
) -> Iterator[Rule]:
    running = network.sites.availability[period] * active[: network.site_count]
    yield from _lanes(network, period, shipments)
    yield from _sales(network, period, running, shipments)
    yield from _purchases(network, period, shipments)
    yield from _plants(network, period, active, shipments)
    yield from _warehouses(network, period, active, shipments, opening_stock)
    moved = shipments.made(network) + shipments.received(network) + shipments.dispatched(network)
    named = _pair(network.sites.names, network.goods.products)
    idle = (running == 0)[..., None]
    yield "goods move while it is idle", named, moved * idle, 0.0, scales_of(network).product


def _pair(places: Sequence[str], goods: Sequence[str]) -> Callable[[int, int], str]:
    return lambda place, good: f"{places[place]} ({goods[good]})"


def _lanes(network: Network, period: int, shipments: Shipments) -> Iterator[Rule]:
    lanes, limits, units = network.lanes, network.lanes.limits, shipments.units
    unit = scales_of(network).item[network.lane_items]

    def lane(index: int) -> str:
        ends = (network.node_names[end[index]] for end in (lanes.origin, lanes.destination))
        return "The lane from {} to {}".format(*ends)

    yield "a flow is below zero", lane, -units, 0.0, 0.0
    yield "goods move that it does not carry then", lane, units * ~lanes.is_open[period], 0.0, unit
    count = limits.capacity.shape[1]
    first = np.zeros(count, np.int64)
    first[limits.limit] = limits.lane
    carried = totals(units[:, limits.lane], limits.limit, count)
    capacity = limits.capacity[period]
    yield (
        "the flow exceeds its capacity",
        lambda n: lane(int(first[n])),
        carried,
        capacity,
        unit[first],
    )


def _sales(network: Network, period: int, running: Floats, shipments: Shipments) -> Iterator[Rule]:
    market, lanes, unit = network.market, network.lanes, scales_of(network).product
    cell, demand = _pair(market.customers, network.goods.products), market.demand[period]
    yield "sales exceed demand", cell, shipments.sold(network), demand, unit

    short = shipments.unserved(network, period)
    excused = short.sum(axis=(1, 2)) <= market.excused_demand[period] * (
        1 + TOLERANCE
    ) + TOLERANCE * unit.max() * (market.excused_demand[period] > 0)
    yield "demand that must be served is short", cell, short * ~excused[:, None, None], 0.0, demand

    lane, customer, product = lanes.sales
    share = delivery_shares(network, running)[:, lanes.origin[lane]]
    yield (
        "a delivery exceeds what the warehouse can ship",
        lambda at: network.node_names[lanes.origin[lane[at]]],
        shipments.sales * (share < 1),
        demand[:, customer, product] * share,
        unit[product],
    )

    if market.single_source.any():
        bound = (market.single_source & ~market.excused_sourcing[period])[:, customer]
        sent = shipments.sales * bound / unit[product]
        others = lanes.origin[lane] != main_sources(network, sent)[customer]
        stray = totals(shipments.sales * bound * others, customer, len(market.customers))
        yield (
            "deliveries stray from its one source",
            market.customers.__getitem__,
            stray,
            0.0,
            unit.max(),
        )


def _purchases(network: Network, period: int, shipments: Shipments) -> Iterator[Rule]:
    supply = network.supply

    def offer(index: int) -> str:
        named = _pair(supply.suppliers, network.goods.items)
        return named(supply.supplier[index], supply.material[index])

    orders, unit = shipments.orders(network), scales_of(network).item[supply.material]
    least = supply.min_order[period] * (orders > TOLERANCE * unit)
    yield "the order exceeds its capacity", offer, orders, supply.capacity[period], unit
    yield "the order is below its minimum", offer, least, orders, unit


def _plants(network: Network, period: int, active: Bools, shipments: Shipments) -> Iterator[Rule]:
    sites, unit, site = network.sites, scales_of(network), network.sites.names.__getitem__
    made, site_material = shipments.made(network), _pair(sites.names, network.goods.materials)
    needed, arrived = made @ network.goods.bom, shipments.consumed(network)
    yield "material is short", site_material, needed, arrived, unit.material
    yield "material is left over", site_material, arrived, needed, unit.material

    time = (made * sites.making_time[period]).sum(axis=-1)
    plant_time = share_of(network.installed(active), sites.availability[period] * sites.is_plant)
    floor = share_of(plant_time, sites.min_utilisation) - sites.excused_time[period]
    ceiling = share_of(plant_time, sites.max_utilisation)
    yield "production time exceeds maximum utilisation", site, time, ceiling, unit.time
    yield "production time is below minimum utilisation", site, floor, time, unit.time


def _warehouses(
    network: Network, period: int, active: Bools, shipments: Shipments, opening_stock: Floats
) -> Iterator[Rule]:
    sites, volume, unit = network.sites, network.goods.volume, scales_of(network).product
    site, site_product = sites.names.__getitem__, _pair(sites.names, network.goods.products)
    installed, available = network.installed(active), sites.availability[period]
    stock = shipments.closing_stock(network, opening_stock)
    cycle, space = shipments.cycle_stock(network, period) @ volume, (volume * unit).max()
    turnover = unit + shipments.received(network).max(axis=0)
    yield "shipments exceed the stock", site_product, -stock, 0.0, turnover
    yield "stock exceeds its capacity", site, stock @ volume + cycle, installed, space
    yield "receipts exceed what it can take", site, cycle, share_of(installed, available), space
    shipped = shipments.dispatched(network) @ volume
    throughput = share_of(network.installed(active, network.assets.throughput), available)
    yield "shipments exceed its throughput", site, shipped, throughput, space
    held = np.maximum(stock, opening_stock) * ~active[: network.site_count, None]
    yield "it is not in service but holds stock", site_product, held, 0.0, unit
