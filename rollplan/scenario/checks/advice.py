"""Warnings about a valid scenario: what would make its plan empty or odd. No solver is used."""

from collections.abc import Iterator

import numpy as np

from rollplan.model.arrays import Bools, Floats
from rollplan.model.network import Network
from rollplan.scenario.arrays.network import Actuals
from rollplan.sheets.problems import listing, quoted
from rollplan.sheets.table import Tables


def advise(network: Network, actuals: Actuals, tables: Tables) -> Iterator[str]:
    yield from _unconnected(network)
    yield from _unsupplied(network)
    yield from _unprofitable(network)
    yield from _short_of_seed_money(network)
    yield from _useless_assets(network)
    yield from _ignored_cells(network, tables)
    yield from _forgotten_cells(tables)
    demand = tables["demand"]
    wide = (
        p
        for p, when in zip(demand.places, demand["subperiod"], strict=True)
        if p.column and not when
    )
    if network.subperiods > 1 and (place := next(wide, None)):
        yield (
            f"{place.file}: a value under a period is the demand of each of its "
            f"{network.subperiods} subperiods, not the period's total"
        )
    forecast = network.market.demand[~np.isnan(actuals.demand)].sum()
    actual = np.nansum(actuals.demand)
    if forecast > 0 and actual > 3 * forecast:
        yield f"actuals are {actual / forecast:.1f} times the forecast; both are units a subperiod"


def _about(names: tuple[str, ...], chosen: Bools | np.bool_, sentence: str) -> Iterator[str]:
    if chosen.any():
        yield sentence.format(listing([names[i] for i in np.flatnonzero(chosen)]))


def _among(count: int, indices: np.ndarray) -> Bools:
    return np.bincount(indices, minlength=count) > 0


def _unconnected(network: Network) -> Iterator[str]:
    sites, market, count = network.sites, network.market, network.site_count
    wanted = market.demand.sum(axis=(0, 1)) > 0
    reached = _among(len(market.customers), network.delivery.customer)
    if not wanted.any():
        yield "all demand is zero, so nothing will be sold"
    else:
        yield from _about(market.customers, ~wanted.any(axis=1), "no demand is given for {}")
    yield from _about(market.customers, ~reached, "no lane reaches the customer {}")
    carried = np.zeros_like(wanted)
    carried[network.delivery.customer, network.delivery.product] = True
    partly = reached & (wanted & ~carried).any(axis=1)
    yield from _about(market.customers, partly, "no lane carries some product wanted by {}")
    idle = sites.is_plant & ~_among(count, network.trunk.plant)
    yield from _about(
        sites.names, idle, "the plant {} makes nothing, or has no lane to a warehouse"
    )
    unfed = ~sites.is_plant & ~_among(count, network.trunk.warehouse)
    yield from _about(sites.names, unfed, "no lane brings goods to the warehouse {}")
    closed = ~sites.is_plant & ~_among(count, network.delivery.warehouse)
    yield from _about(sites.names, closed, "no lane leads from the warehouse {} to a customer")


def _material_costs(network: Network) -> Floats:
    """[site, material]: the lowest delivered price at any time; inf where none arrives."""
    supply, inbound = network.supply, network.inbound
    price = np.where(supply.capacity > 0, supply.price, np.inf).min(axis=(0, 1))
    costs = np.full((network.site_count, len(network.goods.materials)), np.inf)
    cells = inbound.plant, supply.material[inbound.offer]
    np.minimum.at(costs, cells, price[inbound.offer] + inbound.cost)
    return costs


def _unsupplied(network: Network) -> Iterator[str]:
    goods, supply, trunk = network.goods, network.supply, network.trunk
    sold = _among(len(goods.materials), supply.material[supply.capacity.any(axis=(0, 1))])
    yield from _about(
        goods.materials, goods.bom.any(axis=0) & ~sold, "nobody sells the material {}"
    )
    needs = np.zeros((network.site_count, len(goods.materials)), bool)
    for plant, product in set(zip(trunk.plant.tolist(), trunk.product.tolist(), strict=True)):
        needs[plant] |= goods.bom[product] > 0
    cut_off = (needs & sold & np.isinf(_material_costs(network))).any(axis=1)
    yield from _about(network.sites.names, cut_off, "no lane brings {} some material that it needs")
    unmade = network.market.demand.any(axis=(0, 1, 2)) & ~_among(len(goods.products), trunk.product)
    yield from _about(goods.products, unmade, "no plant makes and ships the product {}")
    if goods.materials:
        bare = ~goods.bom.any(axis=1)
        yield from _about(
            goods.products, bare, "the product {} has no row in bom, so needs no material"
        )


def _unprofitable(network: Network) -> Iterator[str]:
    """The best margin of each product over all routes and times, before any fixed cost."""
    sites, market, trunk, delivery = network.sites, network.market, network.trunk, network.delivery
    materials, bom = _material_costs(network), network.goods.bom
    lacking = np.isinf(materials) @ (bom.T > 0)
    made = (
        np.where(lacking, np.inf, np.nan_to_num(materials, posinf=0) @ bom.T)
        + sites.production_cost
    )
    stocked = np.full_like(made, np.inf)
    holding = sites.storage_cost[trunk.warehouse, trunk.product] * trunk.cycle_stock
    arrived = made[trunk.plant, trunk.product] + trunk.cost + holding
    np.minimum.at(stocked, (trunk.warehouse, trunk.product), arrived)
    worth = np.where(market.demand > 0, market.price + market.shortage_cost, -np.inf).max(
        axis=(0, 1)
    )
    margins = worth[delivery.customer, delivery.product] - delivery.cost
    margins -= stocked[delivery.warehouse, delivery.product]
    best = np.full(len(network.goods.products), -np.inf)
    np.maximum.at(best, delivery.product, margins)
    for product in np.flatnonzero(np.isfinite(best) & (best <= 0)):
        name = quoted(network.goods.products[product])
        loss = f"loses money on every route: at best {-best[product]:,.6g} a unit"
        yield f"the product {name} {loss if best[product] else 'earns nothing on any route'}"


def _short_of_seed_money(network: Network) -> Iterator[str]:
    finance, assets, trunk = network.finance, network.assets, network.trunk
    cost = np.where(assets.forbidden.all(axis=0), np.inf, np.where(assets.existing, 0, assets.cost))
    pairs = cost[trunk.plant] + cost[trunk.warehouse]
    if finance.budget_rule == "none" or not np.isfinite(pairs).any():
        return
    spare = finance.credit_limit - finance.cash_reserve
    money = (
        finance.investment.cumsum() if finance.budget_rule == "cash" else finance.investment
    ) + spare
    best = int(pairs.argmin())
    if pairs[best] > max(money[0], 0):
        plant, warehouse = (
            network.sites.names[end[best]] for end in (trunk.plant, trunk.warehouse)
        )
        enough = np.flatnonzero(money >= pairs[best])
        outlook = f"; it is enough in period {enough[0] + 1}" if len(enough) else ""
        yield (
            f"the seed money of {max(money[0], 0):,.10g} cannot buy any plant and warehouse: the "
            f"cheapest pair, {quoted(plant)} and {quoted(warehouse)}, "
            f"costs {pairs[best]:,.10g}{outlook}"
        )


def _useless_assets(network: Network) -> Iterator[str]:
    assets, sites = network.assets, network.sites
    names = tuple(map(network.asset_name, range(network.asset_count)))
    late = ~assets.existing & (assets.lead_time >= network.periods)
    yield from _about(
        names, late, "the lead_time of {} is too long for it to be used in the horizon"
    )
    enlarged = assets.capacity + assets.capacity[assets.site]
    too_big = network.is_option & (enlarged > sites.max_capacity[assets.site] * (1 + 1e-12))
    yield from _about(names, too_big, "the option {} can never be added: it exceeds max_capacity")
    unbuilt = sites.initial_stock.any(axis=1) & ~assets.existing[: network.site_count]
    yield from _about(
        sites.names, unbuilt, "{} holds initial stock but is not existing, so must open in period 1"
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


def _forgotten_cells(tables: Tables) -> Iterator[str]:
    """A specific row replaces a general one whole, which surprises if it leaves a cell empty."""
    for name, subject, columns in (
        ("demand", 2, ("price", "shortage_cost")),
        ("supply", 2, ("min_order",)),
        ("production", 1, ("time", "cost")),
        ("storage", 1, ("cost",)),
        ("lanes", 2, ("deliveries",)),
    ):
        table = tables[name]
        for column in (column for column in columns if any(table[column])):
            rows = list(zip(table.zipped(*table.schema.key), table[column], strict=True))
            general = {key[:subject] for key, cell in rows if cell and not any(key[subject:])}
            for row, (key, cell) in enumerate(rows):
                if cell is None and key[:subject] in general:
                    yield (
                        f"{table.place(row, column)}: this empty cell takes the default, not the "
                        f"{column} of the more general row"
                    )
                    break
