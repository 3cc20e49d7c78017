"""The rules of one period's operations. Numbers in brackets are the paper's equations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rollplan.model.arrays import Floats, Ints, finite, share_of, totals
from rollplan.model.network import Network
from rollplan.model.scales import holds_stock, scales_of
from rollplan.model.sourcing import source_pairs
from rollplan.planning.formulation.variables import Operations
from rollplan.solver.builder import ABSENT, Builder


@dataclass(frozen=True, eq=False)
class OperatingRows:
    """The rows that callers price or ease, by [subperiod, ...]."""

    demand: Ints
    maximum_utilisation: Ints
    minimum_utilisation: Ints
    warehouse_capacity: Ints
    service: Ints


def add_flow_rules(ops: Operations, opening_stock: Ints) -> OperatingRows:
    """Every operating rule but the yes/no choices and the link from lanes to open sites."""
    demand = sales_within_demand(ops)
    orders_within_capacity(ops)
    materials_match_production(ops)
    production_is_shipped(ops)
    most_time = maximum_utilisation(ops)
    weightless_goods_need_a_site(ops)
    stock_balance(ops, opening_stock)
    receipts_during_outage(ops)
    warehouse_throughput(ops)
    lane_capacity(ops)
    return OperatingRows(
        demand, most_time, minimum_utilisation(ops), warehouse_capacity(ops), required_service(ops)
    )


def sales_within_demand(ops: Operations) -> Ints:
    """(2) A customer buys no more than its demand, and where it matters the rest is short."""
    demand = ops.network.market.demand[ops.when]
    lower = np.where(ops.short == ABSENT, -np.inf, demand)
    rows = ops.builder.rows(ops.name("demand"), demand > 0, lower=lower, upper=demand)
    ops.add_flows(rows, ops.network.lanes.sales)
    ops.builder.add(rows, ops.short)
    return rows


def required_service(ops: Operations) -> Ints:
    """Demand that must be served is not short."""
    market = ops.network.market
    owed = market.must_serve[ops.when] & (ops.short != ABSENT)
    rows = ops.builder.rows(
        ops.name("served"), owed.any(axis=(1, 2)), upper=market.excused_demand[ops.when]
    )
    ops.builder.add(rows[:, None, None], ops.short, owed)
    return rows


def stock_balance(ops: Operations, opening_stock: Ints) -> None:
    """(3), (4) Opening stock + receipts = shipments + closing stock."""
    network, add = ops.network, ops.builder.add
    warehouses = np.broadcast_to(~network.sites.is_plant[:, None], ops.stock.shape)
    rows = ops.builder.rows(ops.name("balance"), warehouses, lower=0, upper=0)
    add(rows, ops.stock)
    ops.add_flows(rows, network.lanes.dispatches)
    ops.add_flows(rows, network.lanes.receipts, -1)
    add(rows[0], opening_stock, -1)
    add(rows[1:], ops.stock[:-1], -1)


def materials_match_production(ops: Operations) -> None:
    """(5) A plant receives exactly the material that its production consumes."""
    network = ops.network
    plants = np.outer(network.sites.is_plant & ops.usable, np.ones(len(network.goods.materials)))
    rows = ops.builder.rows(ops.name("materials"), ops.each_step(plants > 0), lower=0, upper=0)
    ops.add_flows(rows, network.lanes.inputs, -1)
    ops.builder.add(rows[:, :, None, :], ops.made[..., None], network.goods.bom)


def production_is_shipped(ops: Operations) -> None:
    """(6) A plant ships all that it makes."""
    plants = np.broadcast_to(ops.network.sites.is_plant[:, None], ops.made.shape)
    rows = ops.builder.rows(ops.name("shipped"), plants, lower=0, upper=0)
    ops.add_flows(rows, ops.network.lanes.outputs)
    ops.builder.add(rows, ops.made, -1)


def maximum_utilisation(ops: Operations) -> Ints:
    """(7) Production time is at most a share of installed capacity."""
    sites = ops.network.sites
    rows = ops.builder.rows(ops.name("max_utilisation"), ops.each_step(sites.is_plant), upper=0)
    ops.builder.add(rows[..., None], ops.made, sites.making_time[ops.period])
    _subtract_capacity(ops, rows, sites.max_utilisation * ops.available)
    return rows


def minimum_utilisation(ops: Operations) -> Ints:
    """(8) Production time is at least a share of installed capacity."""
    sites, assets = ops.network.sites, ops.network.assets
    rows = ops.builder.rows(
        ops.name("min_utilisation"),
        ops.each_step(sites.is_plant & (sites.min_utilisation > 0)),
        lower=-sites.excused_time[ops.when],
    )
    ops.builder.add(rows[..., None], ops.made, sites.making_time[ops.period])
    floor = share_of(assets.capacity, (sites.min_utilisation * ops.available)[:, assets.site])
    ops.builder.add(rows[:, assets.site], ops.active, -floor)
    return rows


def warehouse_capacity(ops: Operations) -> Ints:
    """(9) Closing stock and half a delivery fit in the installed volume."""
    rows = ops.builder.rows(ops.name("volume"), ops.each_step(~ops.network.sites.is_plant), upper=0)
    ops.builder.add(rows[..., None], ops.stock, ops.network.goods.volume)
    _add_cycle_volume(ops, rows)
    _subtract_capacity(ops, rows, np.ones(rows.shape))
    return rows


def receipts_during_outage(ops: Operations) -> None:
    """A warehouse that is partly out takes deliveries into that share of its volume only."""
    hit = ~ops.network.sites.is_plant & (ops.available > 0) & (ops.available < 1)
    rows = ops.builder.rows(ops.name("outage"), hit, upper=0)
    if hit.any():
        _add_cycle_volume(ops, rows)
        _subtract_capacity(ops, rows, ops.available)


def warehouse_throughput(ops: Operations) -> None:
    """The volume that a warehouse ships is within its installed throughput."""
    network, assets, volume = ops.network, ops.network.assets, ops.network.goods.volume
    limited = np.isfinite(assets.throughput[: network.site_count])
    if not limited.any():
        return
    rows = ops.builder.rows(ops.name("throughput"), ops.each_step(limited), upper=0)
    lane, site, product = network.lanes.dispatches
    ops.builder.add(rows[:, site], ops.flow[:, lane], volume[product])
    most = (ops.ceilings.passing[ops.period] @ volume)[assets.site]
    usable = np.minimum(share_of(assets.throughput, ops.available[:, assets.site]), most)
    ops.builder.add(rows[:, assets.site], ops.active, -usable)


def lane_capacity(ops: Operations) -> None:
    """A lane carries no more than its capacity, of one product or of all together. Saying so for
    each end's open variable keeps a fraction of a site from having whole lanes."""
    lanes, limits = ops.network.lanes, ops.network.lanes.limits
    capacity = limits.capacity[ops.period]
    if not capacity.size:
        return
    could_bind = totals(ops.most_flow[:, limits.lane], limits.limit, len(capacity)) >= capacity
    for family, end in zip(("lane_capacity", "lane_intake"), lanes.limited_ends, strict=True):
        is_site = end < ops.network.site_count
        where = could_bind & (is_site | (family == "lane_capacity"))
        rows = ops.builder.rows(ops.name(family), where, upper=np.where(is_site, 0, capacity))
        ops.builder.add(rows[:, limits.limit], ops.flow[:, limits.lane])
        ops.builder.add(rows, lanes.at_nodes(ops.is_open, ABSENT)[end], -finite(capacity))


def weightless_goods_need_a_site(ops: Operations) -> None:
    """Goods that take no time or volume escape (7) and (9), so they are tied to the site here."""
    network, k = ops.network, ops.period
    for family, variables, free, most in (
        ("made_if_open", ops.made, network.sites.making_time[k] == 0, ops.ceilings.made[k]),
        ("held_if_open", ops.stock, network.goods.volume == 0, ops.ceilings.stock[k]),
    ):
        if (where := free & (most > 0)).any():
            rows = ops.builder.rows(ops.name(family), ops.each_step(where), upper=0)
            ops.builder.add(rows, variables)
            ops.builder.add(rows, ops.is_open[:, None], -most)


def most_ordered(ops: Operations) -> Floats:
    """[subperiod, offer]"""
    return np.minimum(ops.network.supply.capacity[ops.when], ops.ceilings.ordered[ops.period])


def orders_within_capacity(ops: Operations) -> None:
    """(11) A supplier's total order for an item is within its capacity."""
    most = most_ordered(ops)
    ops.add_orders(ops.builder.rows(ops.name("supply"), most > 0, upper=most))


def minimum_orders(ops: Operations) -> None:
    """(11), (12) An order is zero, or lies between the minimum and the capacity."""
    least, most = ops.network.supply.min_order[ops.when], most_ordered(ops)
    chosen = (least > 0) & (most > 0)
    ops.ordered = ops.builder.variables(ops.name("ordered"), chosen, upper=1, integer=True)
    for rows, amount in (
        (ops.builder.rows(ops.name("order_ceiling"), chosen, upper=0), most),
        # A minimum above all that could be used bars the order, whatever its size.
        (ops.builder.rows(ops.name("order_floor"), chosen, lower=0), np.minimum(least, 2 * most)),
    ):
        ops.add_orders(rows)
        ops.builder.add(rows, ops.ordered, -amount)


def single_sourcing(siblings: Sequence[Operations]) -> None:
    """All of such a customer's deliveries in a period come from one place, chosen at its epoch."""
    first = siblings[0]
    is_single, builder = first.network.market.single_source, first.builder
    if not is_single.any():
        return
    pairs = source_pairs(first.network)
    most = [
        ops.most_flow[:, pairs.lane]
        * ~ops.network.market.excused_sourcing[ops.when][:, pairs.customer[pairs.pair]]
        for ops in siblings
    ]
    possible = totals(np.sum(most, axis=(0, 1)), pairs.pair, len(pairs.customer)) > 0
    sourced = builder.variables(first.name("sourced"), possible, upper=1, integer=True)
    builder.add(builder.rows(first.name("one_source"), is_single, upper=1)[pairs.customer], sourced)
    for ops, own in zip(siblings, most, strict=True):
        ops.sourced, rows = sourced, builder.rows(ops.name("from_its_source"), own > 0, upper=0)
        builder.add(rows, ops.flow[:, pairs.lane])
        builder.add(rows, sourced[pairs.pair], -own)


def shipments_need_an_open_site(ops: Operations) -> None:
    """(29), lane by lane: a flow is at most its ceiling × the open variable of its origin.

    A plant's lanes to warehouses are left to (7), where its capacity is the tighter limit.
    """
    network, lanes = ops.network, ops.network.lanes
    tied = lanes.origin < network.site_count
    ample = share_of(network.largest(), network.sites.max_utilisation) > ops.ceilings.load[
        ops.period
    ] * (1 + 1e-9)
    tied[lanes.legs["trunk"]] = ample[lanes.origin[lanes.legs["trunk"]]]
    lane = np.flatnonzero(tied)
    rows = ops.builder.rows(ops.name("delivered_if_open"), ops.most_flow[:, lane] > 0, upper=0)
    ops.builder.add(rows, ops.flow[:, lane])
    ops.builder.add(rows, ops.is_open[lanes.origin[lane]], -ops.most_flow[:, lane])


def given_stock(builder: Builder, network: Network, stock: Floats) -> Ints:
    """Opening stock as fixed variables; rounding dust is left out."""
    unit, held = scales_of(network).product, holds_stock(network, stock)
    return builder.variables("opening_stock", held, lower=stock, upper=stock, unit=unit)


def idle_time(builder: Builder, network: Network, utilisation_rows: Ints) -> Ints:
    """Variables that ease (8), for callers that must go on when it cannot be met."""
    where, unit = utilisation_rows != ABSENT, scales_of(network).time
    idle = builder.variables("idle", where, upper=finite(network.largest()), unit=unit)
    builder.add(utilisation_rows, idle)
    return idle


def unserved_demand(builder: Builder, network: Network, service_rows: Ints) -> Ints:
    """The same for demand that must be served."""
    most, unit = network.market.demand.sum(axis=(2, 3)).max(), scales_of(network).product.min()
    unserved = builder.variables("unserved", service_rows != ABSENT, upper=most, unit=unit)
    builder.add(service_rows, unserved, -1)
    return unserved


def _subtract_capacity(ops: Operations, rows: Ints, share: Floats) -> None:
    assets = ops.network.assets
    usable = np.minimum(
        share_of(assets.capacity, share[:, assets.site]), ops.ceilings.load[ops.period, assets.site]
    )
    ops.builder.add(rows[:, assets.site], ops.active, -usable)


def _add_cycle_volume(ops: Operations, rows: Ints) -> None:
    lanes = ops.network.lanes
    lane, site, product = lanes.receipts
    volume = ops.network.goods.volume[product] * lanes.cycle_stock[ops.period, lane]
    ops.builder.add(rows[:, site], ops.flow[:, lane], volume)
