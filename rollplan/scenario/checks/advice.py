"""Warnings about a valid scenario: what would make its plan empty or odd. No solver is used."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from rollplan.model.arrays import Bools
from rollplan.model.lanes import Role
from rollplan.model.margins import (
    cheapest_network,
    lane_costs,
    material_costs,
    offer_prices,
    route_margins,
)
from rollplan.model.network import Network
from rollplan.scenario.arrays.network import Actuals
from rollplan.scenario.checks.empty_cells import empty_cells
from rollplan.scenario.checks.factory import without_effect
from rollplan.scenario.checks.money import money_without_effect
from rollplan.sheets.problems import Minor, listing, quoted
from rollplan.sheets.table import Tables
from rollplan.sheets.timeline import Timeline


def advise(network: Network, actuals: Actuals, tables: Tables) -> Iterator[str]:
    yield from empty_cells(tables, network)
    yield from _long_periods(network)
    yield from _unconnected(network)
    yield from _unsupplied(network)
    yield from _unprofitable(network)
    yield from _short_of_seed_money(network)
    yield from without_effect(network, tables)
    yield from money_without_effect(network, tables)
    yield from map(Minor, _useless_assets(network))
    yield from _not_yet_ready(network, tables)
    yield from map(Minor, _ignored_cells(network, tables))
    yield from _assumptions(network, tables)
    forecast = network.market.demand[~np.isnan(actuals.demand)].sum()
    actual = np.nansum(actuals.demand)
    if forecast > 0 and actual > 3 * forecast:
        times = f"{actual / forecast:.1f} times"
        yield f"actuals are {times} the forecast; are both for one length of time?"


def _about(names: tuple[str, ...], chosen: Bools | np.bool_, sentence: str) -> Iterator[str]:
    if chosen.any():
        yield sentence.format(listing([names[i] for i in np.flatnonzero(chosen)]))


def _among(count: int, indices: np.ndarray) -> Bools:
    return np.bincount(indices, minlength=count) > 0


def _long_periods(network: Network) -> Iterator[str]:
    timeline = Timeline(network.periods, network.subperiods, network.calendar.periods)
    if timeline.odd_length and not timeline.period_kind:
        yield (
            f"the periods {listing(timeline.period_labels, 3)} lie {timeline.odd_length} apart, "
            "but each counts once: a quantity, running cost or lifetime with no time in its unit "
            "is for a whole period, not a year"
        )


def _unconnected(network: Network) -> Iterator[str]:
    sites, market, lanes, count = network.sites, network.market, network.lanes, network.site_count
    wanted = market.demand.sum(axis=(0, 1)) > 0
    reached = _among(len(market.customers), lanes.sales.place)
    if not wanted.any():
        yield "all demand is zero, so nothing will be sold"
    else:
        yield from _about(market.customers, ~wanted.any(axis=1), "no demand is given for {}")
    yield from _about(market.customers, ~reached, "no lane reaches the customer {}")
    carried = np.zeros_like(wanted)
    carried[lanes.sales.place, lanes.sales.good] = True
    partly = reached & (wanted & ~carried).any(axis=1)
    yield from _about(market.customers, partly, "no lane carries some product wanted by {}")
    idle = sites.is_plant & ~_among(count, lanes.outputs.place)
    yield from _about(sites.names, idle, "the plant {} makes nothing, or no lane leads from it")
    unfed = ~sites.is_plant & ~_among(count, lanes.receipts.place)
    yield from _about(sites.names, unfed, "no lane brings goods to the warehouse {}")
    closed = ~sites.is_plant & ~_among(count, lanes.dispatches.place)
    yield from _about(sites.names, closed, "no lane leads from the warehouse {}")


def _unsupplied(network: Network) -> Iterator[str]:
    goods, supply, lanes = network.goods, network.supply, network.lanes
    sold = _among(len(goods.items), supply.material[supply.capacity.any(axis=(0, 1))])
    makes, is_used = (
        network.sites.makes.any(axis=0),
        np.hstack([goods.bom, goods.parts]).any(axis=0),
    )
    is_had = sold | np.append(
        np.zeros(len(goods.materials), bool),
        makes.any(axis=0) | network.sites.initial_stock.any(axis=0),
    )
    is_raw = np.append(np.ones(len(goods.materials), bool), ~goods.is_made)
    yield from _about(goods.items, is_used & ~is_had & is_raw, "nobody sells the material {}")
    yield from _about(goods.items, is_used & ~is_had & ~is_raw, "nobody makes or sells the part {}")
    at_plants = makes | (network.sites.initial_stock > 0)
    at_plants[lanes.parts.place, lanes.parts.good] = True
    lacks_parts = (makes @ (goods.parts > 0) & is_had[len(goods.materials) :] & ~at_plants).any(
        axis=1
    )
    sold = sold[: len(goods.materials)]
    arriving = material_costs(network, offer_prices(network), lane_costs(network))
    cut_off = (makes @ (goods.bom > 0) & sold & np.isinf(arriving)).any(axis=1) | lacks_parts
    yield from _about(network.sites.names, cut_off, "no lane brings {} some material that it needs")
    sourced = np.intersect1d(
        lanes.finished, lanes.between([Role.SUPPLIER, Role.PLANT, Role.OUTSIDE])
    )
    unmade = network.market.demand.any(axis=(0, 1, 2)) & ~_among(
        len(goods.products), lanes.good[sourced]
    )
    yield from _about(
        goods.products,
        unmade,
        "no plant makes and ships the product {}, and no lane brings it from a supplier",
    )
    if goods.materials:
        bare = makes.any(axis=0) & ~goods.bom.any(axis=1) & ~goods.parts.any(axis=1)
        yield from _about(
            goods.products, bare, "the product {} has no row in bom, so needs no material"
        )


def _unprofitable(network: Network) -> Iterator[str]:
    """The best margin of each product over all routes and times, before any fixed cost."""
    market, lanes = network.market, network.lanes
    best = np.full(len(network.goods.products), -np.inf)
    np.maximum.at(best, lanes.good[lanes.finished], route_margins(network))
    owed = ((market.must_serve | (market.contracted > 0)) & (market.demand > 0)).any(axis=(0, 1, 2))
    hint = "" if network.has_prices else "; to serve it at least cost, set must_serve: yes"
    for product in np.flatnonzero(np.isfinite(best) & (best <= 0) & ~owed):
        name = quoted(network.goods.products[product])
        loss = f"loses money on every route: at best {-best[product]:,.6g} a unit"
        yield f"the product {name} {loss if best[product] else 'earns nothing on any route'}{hint}"


def _short_of_seed_money(network: Network) -> Iterator[str]:
    finance, (cost, sites) = network.finance, cheapest_network(network)
    if finance.budget_rule == "none" or np.isinf(cost):
        return
    money = finance.inflow.cumsum() if finance.budget_rule == "cash" else finance.investment
    in_hand = finance.opening_cash - finance.opening_debt - network.assets.still_to_pay.sum()
    money = money + in_hand + finance.credit_limit - finance.cash_reserve
    if cost > max(money[0], 0):
        names = " and ".join(quoted(network.sites.names[site]) for site in sites)
        enough = np.flatnonzero(money >= cost * finance.cost_index)
        outlook = f"; it is enough in {network.calendar.name(enough[0] + 1)}" if len(enough) else ""
        hint = "" if finance.inflow.any() else "; add an investment, or budget_rule: none"
        yield (
            f"the seed money of {max(money[0], 0):,.10g} cannot buy any route to a customer: the "
            f"cheapest, through {names}, costs {cost:,.10g}{outlook}{hint}"
        )


def _useless_assets(network: Network) -> Iterator[str]:
    assets, sites = network.assets, network.sites
    names = tuple(map(network.asset_name, range(network.asset_count)))
    late = ~assets.owned & (assets.lead_time >= network.periods)
    yield from _about(
        names, late, "the lead_time of {} is too long for it to be used in the horizon"
    )
    enlarged = assets.capacity + assets.capacity[assets.site]
    too_big = network.is_option & (enlarged > sites.max_capacity[assets.site] * (1 + 1e-12))
    yield from _about(names, too_big, "the option {} can never be added: it exceeds max_capacity")
    outlived = (assets.lifetime > 0) & (
        assets.lifetime
        < network.periods - np.where(assets.owned, assets.ready_from.clip(min=0), assets.lead_time)
    )
    yield from _about(
        names,
        outlived,
        "{} may be used for longer than its lifetime, which sets only its value in the books: "
        "nothing wears out or is bought again",
    )
    futile = (
        network.is_option
        & (assets.capacity == 0)
        & np.isinf(assets.throughput[assets.site])
        & (assets.throughput > 0)
    )
    yield from _about(names, futile, "the option {} adds throughput where there is no limit on it")
    first = network.calendar.name(1).replace("{", "{{").replace("}", "}}")
    unbuilt = sites.initial_stock.any(axis=1) & ~assets.owned[: network.site_count]
    yield from _about(
        sites.names,
        unbuilt,
        "{} holds initial stock but is not existing, so must open in " + first,
    )


def _not_yet_ready(network: Network, tables: Tables) -> Iterator[str]:
    """Rows that look like a project under way, and mean something else."""
    assets, names = network.assets, tuple(map(network.asset_name, range(network.asset_count)))
    instead = "; if it is still being built, give ready_from in place of existing"
    yield from _about(
        names,
        assets.existing & (assets.lead_time > 0),
        "{} is existing, so it serves from the start and its lead_time is not used" + instead,
    )
    stands = assets.existing & ~network.is_hired
    may_be_sold = ~np.isnan(tables["facilities"].floats("closing_cost"))[assets.site]
    ban_ends = (assets.forbidden[:-1] & ~assets.forbidden[1:]).any(axis=0)
    yield from _about(
        names,
        stands & (ban_ends | assets.forbidden[0] & ~may_be_sold),
        "{} is existing and forbidden, so it closes for good when the ban begins" + instead,
    )
    known = tables["events"].zipped("event", "target", "known")
    delayed = {target for event, target, is_known in known if event == "delay" and is_known}
    yield from _about(
        names,
        assets.under_way & np.isin(np.array(network.sites.names)[assets.site], [*delayed]),
        "a known delay does not move {}: its ready_from is the date that is now expected",
    )


def _ignored_cells(network: Network, tables: Tables) -> Iterator[str]:
    sites, products = network.sites, tables["products"]
    limited = ~sites.is_plant & ((sites.min_utilisation > 0) | (sites.max_utilisation < 1))
    yield from _about(sites.names, limited, "utilisation limits apply to plants only, not to {}")
    priced = np.array(
        [kind == "raw" and price > 0 for kind, price in products.zipped("kind", "price")]
    )
    yield from _about(
        products["product"],
        priced,
        "the price of {} in products is not used; supply prices materials",
    )
    if network.finance.credit_rate and not network.finance.credit_limit:
        yield "credit_rate has no effect without a credit_limit"


def _assumptions(network: Network, tables: Tables) -> Iterator[str]:
    """What was left out, where that may not be what was meant."""
    sites, goods, assets, options = network.sites, network.goods, network.assets, tables["options"]
    for row, (capacity, throughput) in enumerate(options.zipped("capacity", "throughput")):
        if capacity is None and throughput is None:
            yield f"{options.place(row, 'capacity')}: with no figure, the option is unlimited"
    if network.is_location_only:
        unused = (
            np.isfinite(assets.capacity)
            & np.isinf(assets.throughput)
            & (sites.initial_stock.sum(axis=1) == 0)[assets.site]
        )
        yield from _about(
            sites.names,
            unused[: network.site_count],
            "with no plant or supplier goods take no room, so the capacity of {} limits nothing; "
            "throughput limits what a warehouse ships",
        )
        if network.lanes.legs["transfer"].size:
            yield "with no plant or supplier, goods are free at every warehouse: no hub is used"
    if tables["production"].follows_from and sites.is_plant.any():
        bought = _among(len(goods.items), network.supply.material)[len(goods.materials) :]
        bought &= goods.is_made
        yield from _about(
            goods.products, bought, "with no production table every plant makes {} too, at no cost"
        )
    endless = np.append(
        np.isinf(network.supply.capacity).any(axis=(0, 1)),
        np.isinf(assets.capacity[: network.site_count]) & sites.is_plant,
    )
    owners = [*(network.supply.suppliers[s] for s in network.supply.supplier), *sites.names]
    for row, (event, target, factor) in enumerate(
        tables["events"].zipped("event", "target", "factor")
    ):
        if event == "outage" and 0 < factor < 1 and target in compress(owners, endless):
            place = tables["events"].place(row, "factor")
            yield f"{place}: a share of an unlimited capacity is still unlimited"
