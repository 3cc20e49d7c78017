"""Flows that no plan could have: stock without room, service without a route, endless profit."""

import numpy as np

from rollplan.model.arrays import finite, share_of
from rollplan.model.lanes import Role
from rollplan.model.margins import delivered_costs, least_sums
from rollplan.model.network import Network
from rollplan.model.unit_costs import handling_costs
from rollplan.scenario.arrays.rows import sales_rows, supply_rows
from rollplan.sheets.problems import Problems, quoted
from rollplan.sheets.table import Table, Tables


def check_routes(tables: Tables, network: Network, problems: Problems) -> None:
    _check_opening_stock(tables["storage"], network, problems)
    if network.market.must_serve.any() or network.market.contracted.any():
        _check_service(tables["demand"], network, problems)
    if ((network.supply.price < 0) & np.isinf(network.supply.capacity)).any():
        _check_bounded(tables["supply"], network, problems)


def _check_opening_stock(storage: Table, network: Network, problems: Problems) -> None:
    sites, assets = network.sites, network.assets
    room = network.installed(~network.is_option | assets.owned | assets.required[0])
    volume = (sites.initial_stock * network.stock_volume).sum(axis=1)
    for site in np.flatnonzero(volume > room * (1 + 1e-12)).tolist():
        rows = enumerate(storage.zipped("warehouse", "initial_stock"))
        row = next(row for row, (name, stock) in rows if name == sites.names[site] and stock)
        problems.error(
            storage.place(row, "initial_stock"),
            f"the stock at {quoted(sites.names[site])} takes a volume of {volume[site]:,.10g}, "
            f"but its capacity is {room[site]:,.10g}",
        )


def _check_service(demand: Table, network: Network, problems: Problems) -> None:
    market, lanes = network.market, network.lanes
    moving = np.zeros(len(lanes))
    stocked = lanes.at_nodes(np.where(network.sites.initial_stock.T > 0, 0.0, np.inf), np.inf).T
    free = (
        np.zeros(len(network.supply.supplier)),
        np.where(network.sites.makes.any(axis=0), 0.0, np.inf),
    )
    reach = delivered_costs(network, *free, moving, stocked)
    lane, customer, product = lanes.sales
    reached = np.zeros((network.periods, *market.demand.shape[2:]), dtype=bool)
    period, at = np.nonzero(
        lanes.is_open[:, lane] & np.isfinite(reach[lanes.origin[lane], product])
    )
    reached[period, customer[at], product[at]] = True
    lost = (market.must_serve | (market.contracted > 0)) & (market.demand > 0) & ~reached[:, None]
    rows = sales_rows(demand, market.customers, network.goods.products, lost.shape[:2])
    for c, f in np.argwhere(lost.any(axis=(0, 1))).tolist():
        k, t = np.argwhere(lost[..., c, f])[0]
        when = f" in {network.calendar.name(k + 1)}" if reached[:, c, f].any() else ""
        what = quoted(network.goods.products[f]) if len(network.goods.products) > 1 else "goods"
        problems.error(
            demand.place(rows[k, t, c, f], "customer"),
            f"{quoted(market.customers[c])} must be served, but no chain of lanes brings it "
            f"{what}{when} from where they can be made or bought",
        )


def _check_bounded(table: Table, network: Network, problems: Problems) -> None:
    """Goods that pay for themselves could be piled up for ever along a route with no limit."""
    supply, sites, lanes, volume = (
        network.supply,
        network.sites,
        network.lanes,
        network.goods.volume,
    )
    usable = ~network.assets.forbidden[:, : network.site_count]
    roomy = (np.isinf(network.largest())[:, None] | (network.stock_volume == 0)) & sites.stores
    passes = np.isinf(network.largest(network.assets.throughput))[:, None] | (volume == 0)
    keeping = np.where(roomy, 0.0, np.inf)  # from then to the end
    for k in reversed(range(network.periods)):
        free = np.isinf(lanes.capacity[k]) & (lanes.role[lanes.destination] != Role.CUSTOMER)
        for ends, endless in ((lanes.receipts, roomy), (lanes.dispatches, passes)):
            free[ends.lane] &= endless[ends.place, ends.good] & usable[k, ends.place]
        moving = np.where(free, handling_costs(network, k), np.inf)
        tireless = np.isinf(share_of(network.largest(), sites.max_utilisation))[:, None] | (
            sites.making_time[k] == 0
        )
        making = np.where(
            tireless & usable[k, :, None] & sites.makes[k], sites.making_cost[k], np.inf
        )
        keeping = keeping / (1 + network.finance.interest_rate)
        for t in reversed(range(network.subperiods)):
            keeping = np.where(roomy & usable[k, :, None], keeping + sites.holding_cost[k], np.inf)
            prices = np.where(np.isinf(supply.capacity[k, t]), supply.price[k, t], np.inf)
            cost = delivered_costs(network, prices, making, moving)[: network.site_count] + keeping
            if cost.min() < -1e-9 * np.abs(finite(prices)).max():
                site, product = np.unravel_index(cost.argmin(), cost.shape)
                within = np.arange(len(volume)) == product
                for _ in range(network.goods.stages):
                    within |= within @ (network.goods.parts > 0)
                uses = np.append(within @ (network.goods.bom > 0), within)
                offer = np.where(uses[supply.material], prices, np.inf).argmin()
                horizon = supply.price.shape[:2]
                rows = supply_rows(table, supply.suppliers, network.goods.items, horizon).rows
                problems.error(
                    table.place(rows[k, t, offer], "price"),
                    f"profit has no bound: each {quoted(network.goods.products[product])} piled up "
                    f"at {quoted(sites.names[site])} in {network.calendar.name(k + 1)} earns "
                    f"{-cost.min():,.6g}, and nothing limits how many; give this offer a capacity",
                )
                return
            at_nodes = lanes.at_nodes(keeping.T, np.inf).T
            keeping = least_sums(
                network, at_nodes, lanes.finished, moving[lanes.finished], upstream=True
            )[: network.site_count]
            keeping[~sites.stores] = np.inf
