"""Each rule of a period's operations, as the two sides that the audit compares."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from rollplan.accounts.profit import lanes_in_use
from rollplan.accounts.workload import footprint_totals, workload
from rollplan.model.activities import during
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
    if network.is_kept_at_plant.any():
        yield from _parts(network, shipments)
        moved += sum(
            shipments.at_sites(e, network) for e in (network.lanes.parts, network.lanes.outputs)
        )
    if network.has_obligations:
        rules = yielding_rules(network, period, active, shipments, opening_stock)
        for limit, (rule, name, low, high, unit) in rules.items():
            yield rule, name, low, high + during(network.excuse(limit), period), unit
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
    if len(lanes.terms.lane):
        first = np.zeros(lanes.terms.least.shape[1], np.int64)
        first[lanes.terms.sum], (carried, is_used) = (
            lanes.terms.lane,
            lanes_in_use(network, shipments),
        )
        least = lanes.terms.least[period] * is_used
        yield (
            "the flow is below its min_quantity",
            lambda n: lane(int(first[n])),
            least,
            carried,
            unit[first],
        )


def _sales(network: Network, period: int, running: Floats, shipments: Shipments) -> Iterator[Rule]:
    market, lanes, unit = network.market, network.lanes, scales_of(network).product
    cell, demand = _pair(market.customers, network.goods.products), market.demand[period]
    yield "sales exceed demand", cell, shipments.sold(network), demand, unit

    short = shipments.unserved(network, period) * market.must_serve[period]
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
    whole = totals(orders, supply.base, len(supply.base))
    yield (
        "the order exceeds its capacity",
        offer,
        np.maximum(orders, whole),
        supply.capacity[period],
        unit,
    )
    if supply.is_break.any():
        others = (whole[:, supply.base] - orders) * (orders > TOLERANCE * unit)
        yield "the order is split between two prices", offer, others, 0.0, unit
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
    if network.has_workload:
        work, resources = workload(network, period, active, made), network.resources
        ceiling, most = np.split(work.regular + work.most_overtime, [network.site_count], axis=1)
        used, named = work.used[:, network.site_count :], _pair(sites.names, resources.names)
        yield (
            "the time used exceeds its capacity",
            lambda n: named(int(resources.site[n]), n),
            used,
            most,
            unit.resource,
        )
    yield "production time exceeds maximum utilisation", site, time, ceiling, unit.time
    yield "production time is below minimum utilisation", site, floor, time, unit.time
    if len(network.hidden_output[0]):
        named, unable = _pair(sites.names, network.goods.products), ~sites.makes[period]
        yield (
            "it is made, but cannot be then",
            named,
            np.maximum(made * unable, -made),
            0.0,
            unit.product,
        )


def _parts(network: Network, shipments: Shipments) -> Iterator[Rule]:
    """What a plant cannot hold, it uses or ships as it gets it."""
    named, made = _pair(network.sites.names, network.goods.products), shipments.made(network)
    left = shipments.kept_at_plants(network) * ~network.sites.stores
    unit = scales_of(network).product + made + made @ network.goods.parts
    yield "more is used and shipped than it has", named, -left, 0.0, unit
    yield "goods are left over", named, left, 0.0, unit


def yielding_rules(
    network: Network, period: int, active: Bools, shipments: Shipments, opening_stock: Floats
) -> dict[str, Rule]:
    """By the name under which a network may excuse each."""
    market, rules, footprints, unit = (
        network.market,
        network.stock_rules,
        network.footprints,
        scales_of(network),
    )
    cell, held = (
        _pair(names, network.goods.products) for names in (market.customers, network.sites.names)
    )
    stock = shipments.closing_stock(network, opening_stock)
    least = network.least_stock[period] * active[: network.site_count, None]
    cover = rules.cover[period] * shipments.at_sites(network.lanes.departures, network)
    owed = market.contracted[period] * market.demand[period]
    left = np.zeros((network.subperiods, len(footprints.names)))
    left[-1] = footprint_totals(network, period, active, shipments)
    turnover = unit.product + np.abs(stock).max(axis=0) + shipments.received(network).max(axis=0)
    return {
        "contract": (
            "less is served than its min_quantity",
            cell,
            owed,
            shipments.sold(network),
            unit.product,
        ),
        "footprint": (
            "the period's total exceeds its cap",
            footprints.names.__getitem__,
            left,
            footprints.at_most[period],
            unit.footprint,
        ),
        "min_stock": ("stock is below its minimum", held, least, stock, turnover),
        "max_stock": ("stock exceeds its max_stock", held, stock, rules.most[period], turnover),
        "cover": ("stock is below its days of cover", held, cover, stock, turnover),
    }


def _warehouses(
    network: Network, period: int, active: Bools, shipments: Shipments, opening_stock: Floats
) -> Iterator[Rule]:
    sites, volume, unit = network.sites, network.goods.volume, scales_of(network).product
    site, site_product = sites.names.__getitem__, _pair(sites.names, network.goods.products)
    installed, available = network.installed(active), sites.availability[period]
    stock = shipments.closing_stock(network, opening_stock)
    cycle, space = shipments.cycle_stock(network, period) @ volume, (volume * unit).max()
    turnover = unit + shipments.received(network).max(axis=0)
    if network.is_kept_at_plant.any():
        turnover += (
            shipments.made(network) + shipments.at_sites(network.lanes.parts, network)
        ).max(axis=0)
    yield "shipments exceed the stock", site_product, -stock, 0.0, turnover
    yield (
        "stock exceeds its capacity",
        site,
        (stock @ volume) * ~sites.is_plant + cycle,
        installed,
        space,
    )
    yield "receipts exceed what it can take", site, cycle, share_of(installed, available), space
    shipped = shipments.dispatched(network) @ volume
    throughput = share_of(network.installed(active, network.assets.throughput), available)
    yield "shipments exceed its throughput", site, shipped, throughput, space
    held = np.maximum(stock, opening_stock) * ~active[: network.site_count, None]
    yield "it is not in service but holds stock", site_product, held, 0.0, unit
