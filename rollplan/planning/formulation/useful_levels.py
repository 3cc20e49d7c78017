"""How much of each activity could be of use.

A unit is worth making only if it can be sold, or if a rule or a negative price calls for it. So
these levels follow from demand, however large a capacity was typed.
"""

from dataclasses import replace

import numpy as np

from rollplan.model.arrays import Floats, finite, ratio, totals
from rollplan.model.margins import landed_costs
from rollplan.model.network import Network
from rollplan.model.statement import YIELDING, statement_of


def within_limits(network: Network) -> tuple[Floats, Floats]:
    """[period, activity]: the most that any limit lets it be, and that any floor could ask."""
    statement, periods = statement_of(network), np.arange(network.periods)[:, None]
    count = statement.activities.count
    possible, forced = np.full(network.periods * count, np.inf), np.zeros(network.periods * count)
    for name, limit in statement.limits.items():
        may_give_way = name in YIELDING and not limit.is_floor
        gives_back = any((uses.amount < 0).any() for uses in limit.uses)
        if may_give_way or gives_back or not np.isfinite(limit.allowed).any():
            continue
        level = limit.largest()
        if limit.excess_cost is not None:
            level = np.where(np.isfinite(limit.excess_cost), np.inf, level)
        if limit.is_floor:  # whatever is excused of it
            level = finite(level - finite(limit.by_row).clip(max=0))
        for row, activity, amount in limit.uses:
            cell = periods * count + activity
            if amount.shape[1] == 1:
                own = level.max(axis=1, keepdims=True)[..., row]
            else:
                own = level[..., row]
            units = ratio(own, amount, 0.0 if limit.is_floor else np.inf).max(axis=1)
            bound, table = (np.maximum, forced) if limit.is_floor else (np.minimum, possible)
            bound.at(table, cell.ravel(), np.broadcast_to(units, cell.shape).ravel())
    terms, least = network.lanes.terms, forced.reshape(-1, count)
    np.maximum.at(least.T, statement.activities.flow[terms.lane], terms.least.T[terms.sum])
    return possible.reshape(-1, count), least


def pulled_by_floors(network: Network, forced: Floats) -> Floats:
    """[product]: what floors on stock and on lanes could call for, beyond any demand."""
    does, lanes = statement_of(network).activities, network.lanes
    lane = np.append(lanes.receipts.lane, lanes.parts.lane)
    ever = network.subperiods * forced.sum(axis=0)
    moved = totals(ever[does.flow[lane]], network.lanes.good[lane], does.stock.shape[1])
    return moved + ever[does.stock].sum(axis=0)


def cover_factors(network: Network) -> Floats:
    """[product]: the units that one shipped calls for, with the cover of each site on its way."""
    cover, sites = network.stock_rules.cover.max(axis=0), slice(network.site_count)
    if not cover.any():
        return np.ones(cover.shape[1])
    leads_to = network.lanes.leads_to[sites, sites]
    on_a_chain = leads_to.astype(int) @ (cover > 0)
    if not (len(network.lanes.parts.lane) or len(network.lanes.legs["transfer"])):
        on_a_chain = on_a_chain.clip(max=1 + cover[network.sites.is_plant].any())
    return np.asarray((1 + cover.max(axis=0)) ** on_a_chain.max(axis=0)).clip(max=1e6)


def with_parts(network: Network, units: Floats) -> Floats:
    """[..., product] units, with all that goes into them, and with their cover."""
    factor = cover_factors(network)
    needed = factor * units
    for _ in range(network.goods.stages):
        needed = factor * (units + needed @ network.goods.parts)
    return needed


def demand_in_reach(network: Network) -> Floats:
    """[period, node, product]: demand from then on that goods at the node could still meet."""
    lanes, market, products = network.lanes, network.market, len(network.goods.products)
    ahead = np.cumsum(market.demand.sum(axis=1)[::-1], axis=0)[::-1]
    lane, customer, product = lanes.sales
    senders = network.site_count + len(network.supply.suppliers)
    cell = lanes.origin[lane] * products + product
    direct = totals(ahead[:, customer, product], cell, senders * products).reshape(
        -1, senders, products
    )
    whole = ahead.sum(axis=1, keepdims=True)
    inside = with_parts(network, whole) @ network.goods.parts
    return cover_factors(network) * (np.minimum(lanes.leads_to @ direct, whole) + inside)


def made_and_ordered(
    network: Network, opening_stock: Floats, possible: Floats, forced: Floats
) -> tuple[Floats, Floats, Floats]:
    """The most made and ordered, and the most that a [period, site, product] could have in hand.

    `possible` and `forced` are those of `within_limits`.
    """
    supply, lanes, bom = network.supply, network.lanes, network.goods.bom
    does, pulled = statement_of(network).activities, pulled_by_floors(network, forced)
    lane_least, possible, forced = (
        forced[:, does.flow],
        possible[:, does.made],
        forced[:, does.made],
    )
    capacity, least = supply.capacity.max(axis=1), supply.min_order.max(axis=1)
    lane, plant, material = lanes.inputs

    def at_plants(amount: Floats) -> Floats:
        """[period, site, product, material]: the units that [period, input lane] amounts make."""
        summed = totals(amount, plant * bom.shape[1] + material, network.site_count * bom.shape[1])
        return ratio(
            summed.reshape(network.periods, network.site_count, 1, bom.shape[-1]), bom, np.nan
        )

    arriving = at_plants(np.minimum(capacity[:, lanes.offer[lane]], lanes.capacity[:, lane]))
    possible = np.minimum(possible, np.fmin.reduce(arriving, axis=3, initial=np.inf))
    ships = np.zeros(possible.shape, dtype=bool)
    outputs = lanes.outputs
    np.logical_or.at(ships.T, (outputs.good, outputs.place), lanes.is_open[:, outputs.lane].T)
    possible = np.where(ships | network.is_kept_at_plant & network.sites.makes, possible, 0.0)

    rewarded = _rewarded(network)
    smallest = least[:, lanes.offer[lane]] + lane_least[:, lane]
    by_orders = np.fmax.reduce(at_plants(smallest), axis=3, initial=0)
    forced = np.maximum(np.maximum(forced, by_orders), rewarded)
    forced = np.minimum(forced, possible)
    product = (supply.material - bom.shape[1]).clip(min=0)
    unsold = np.minimum(capacity, np.maximum(least, rewarded[product]))
    surplus = network.subperiods * (
        forced.sum(axis=(0, 1)) + by_product(network, unsold.sum(axis=0))
    )
    # A spare part may be cheapest to keep inside a product, which then calls for other parts.
    spare = own = surplus + pulled
    for _ in range(network.goods.stages):
        spare = own + ratio(spare + opening_stock.sum(axis=0), network.goods.parts, 0.0).sum(axis=1)
    wanted = demand_in_reach(network) + (with_parts(network, spare) - surplus).clip(min=0)
    made = np.minimum(possible, np.maximum(wanted[:, : network.site_count], forced))
    needed = np.append((made @ bom).sum(axis=1), np.zeros((network.periods, len(bom))), axis=1)
    sold = wanted[:, network.site_count + supply.supplier, product]
    is_raw = supply.material < bom.shape[1]
    ordered = np.minimum(
        capacity, np.where(is_raw, needed[:, supply.material], np.maximum(sold, unsold))
    )
    old_cover = (cover_factors(network) - 1) * wanted.max(axis=(0, 1))  # stays when demand ends
    left_over = surplus + old_cover + opening_stock.sum(axis=0)
    return made, ordered, wanted[:, : network.site_count] + left_over


def may_pay_to_pile_up(network: Network) -> bool:
    return bool((network.supply.price < 0).any()) or _paying_late_raises_cash(network)


def _paying_late_raises_cash(network: Network) -> bool:
    """A purchase saves tax and dividends now, and is paid for later."""
    share = network.finance.payable_share
    return share > 0 and share * network.finance.dearest_charge > 1


def _windfalls(network: Network) -> float:
    """The most that is earned other than by sales."""
    fees = (-network.supply.price).clip(min=0) * finite(network.supply.capacity)
    return float(fees.sum() + (-network.sites.closing_cost).clip(min=0).max(axis=0).sum())


def _rewarded(network: Network) -> Floats:
    """[product]: what negative prices, or paying late, make it pay to pile up.

    Past the sum of all finite limits some route has none, and such a route was refused if it pays.
    """
    lanes, goods, sites = network.lanes, network.goods, network.sites
    if not may_pay_to_pile_up(network):
        return np.zeros(len(goods.products))
    supply, for_tax = network.supply, 0.0
    if _paying_late_raises_cash(network):  # as long as there is a profit to set the cost against
        worth = (network.market.demand * network.market.price).sum() + _windfalls(network)
        for_tax = worth / supply.price[supply.price > 0].min(initial=np.inf)
        gain = min(network.finance.dearest_charge * network.finance.payable_share - 1, 1e9)
        price = np.where(supply.price > 0, -gain * supply.price, supply.price)
        network = replace(network, supply=replace(supply, price=price))
    pays = ((landed_costs(network)[: network.site_count] < 0) & sites.stores).any(axis=0)
    units = (
        finite(network.supply.capacity).max(axis=(0, 1)).sum()
        + finite(lanes.limits.capacity).max(axis=0).sum()
        + for_tax
    )
    per_unit = np.where(goods.bom > 0, goods.bom, 1.0).min(axis=1, initial=1.0)
    capacity = network.installed(np.isfinite(network.assets.capacity))
    cycle = lanes.cycle_stock[lanes.cycle_stock > 0].min(initial=1.0)
    space = capacity @ ~sites.is_plant / cycle + finite(network.assets.throughput).sum()
    by_time = (
        ratio((capacity + sites.overtime)[:, None], sites.making_time, 0.0).max(axis=0).sum(axis=0)
    )
    most = units / per_unit + ratio(space, goods.volume, 0.0) + by_time
    for _ in range(goods.stages):  # the limit that holds it may be that of a part
        most = np.maximum(most, ratio(most, goods.parts, 0.0).max(axis=1))
    return pays * most


def by_product(network: Network, by_offer: Floats) -> Floats:
    goods = network.goods
    return totals(by_offer, network.supply.material, len(goods.items))[len(goods.materials) :]
