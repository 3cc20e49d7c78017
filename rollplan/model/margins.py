"""What a unit costs and fetches on its best route, with every site open and no capacity short."""

import numpy as np

from rollplan.model.arrays import Floats, Ints, finite, ratio, share_of
from rollplan.model.lanes import Role
from rollplan.model.network import Network
from rollplan.model.unit_costs import handling_costs, levies


def least_sums(
    network: Network, start: Floats, lane: Ints, cost: Floats, *, upstream: bool = False
) -> Floats:
    """[node, product]: the least of `start` plus the costs along a chain of these lanes."""
    lanes, least = network.lanes, start.copy()
    tail, head = (
        (lanes.destination, lanes.origin) if upstream else (lanes.origin, lanes.destination)
    )
    tail, head = (node[lane] * start.shape[1] + lanes.good[lane] for node in (tail, head))
    cells = least.reshape(-1)
    while (better := cells[tail] + cost < cells[head]).any():
        np.minimum.at(cells, head[better], (cells[tail] + cost)[better])
    return least


def lane_costs(network: Network, periods: slice = slice(None)) -> Floats:
    """[lane]: the least cost of moving a unit in these periods, with cycle stock and levies."""
    cost = handling_costs(network, periods)
    for own, k in zip(
        cost, range(network.periods)[periods] if network.has_levies else (), strict=False
    ):
        own += levies(network, k).min(axis=0)
    return np.where(network.lanes.capacity[periods] > 0, cost, np.inf).min(axis=0)


def offer_prices(network: Network, periods: slice = slice(None)) -> Floats:
    """[offer]: its lowest price in these periods; inf if nothing is offered."""
    supply = network.supply
    return np.where(supply.capacity > 0, supply.price, np.inf)[periods].min(axis=(0, 1))


def material_costs(network: Network, prices: Floats, moving: Floats) -> Floats:
    """[site, material]: the lowest delivered price; inf where none arrives."""
    costs = np.full((network.site_count, len(network.goods.materials)), np.inf)
    lane, plant, material = network.lanes.inputs
    np.minimum.at(costs, (plant, material), prices[network.lanes.offer[lane]] + moving[lane])
    return costs


def delivered_costs(
    network: Network,
    prices: Floats,
    making: Floats,
    moving: Floats,
    in_stock: Floats | float = np.inf,
) -> Floats:
    """[node, product]: the least cost of a unit there, from costs by offer, plant and lane."""
    lanes, supply, bom = network.lanes, network.supply, network.goods.bom
    start = np.full((len(lanes.role), len(bom)), np.inf)
    materials = share_of(material_costs(network, prices, moving)[:, None, :], bom).sum(axis=2)
    plants = np.flatnonzero(network.sites.is_plant)
    start[plants], start[lanes.role == Role.OUTSIDE] = (materials + making)[plants], 0.0
    product = supply.material - bom.shape[1]
    bought = product >= 0
    np.minimum.at(
        start, (network.site_count + supply.supplier[bought], product[bought]), prices[bought]
    )
    own, least = start[plants], np.full(start.shape, np.inf)
    for _ in range(network.goods.stages + 1):
        start[plants] = own + share_of(least[plants, None], network.goods.parts).sum(axis=2)
        least = least_sums(
            network, np.minimum(start, in_stock), lanes.finished, moving[lanes.finished]
        )
    return least


def making_costs(network: Network, periods: slice = slice(None)) -> Floats:
    """[site, product]: the least in these periods; inf where it is not made."""
    return np.where(network.sites.makes[periods], network.making_cost[periods], np.inf).min(axis=0)


def landed_costs(network: Network) -> Floats:
    """[node, product]: the least cost of a unit there at any time; inf if it cannot be had."""
    return delivered_costs(
        network, offer_prices(network), making_costs(network), lane_costs(network)
    )


def sale_values(network: Network, worth: Floats, moving: Floats) -> Floats:
    """[node, product]: the most that a unit there can fetch, from [customer, product] worth."""
    lanes = network.lanes
    start = np.full((len(lanes.role), worth.shape[1]), np.inf)
    start[lanes.role == Role.CUSTOMER] = -worth
    return -least_sums(network, start, lanes.finished, moving[lanes.finished], upstream=True)


def part_values(network: Network, values: Floats, moving: Floats) -> Floats:
    """[node, product] `sale_values`, with what a unit fetches inside another product: its own cost,
    and that one's whole margin."""
    lanes, parts, sites = network.lanes, network.goods.parts, slice(network.site_count)
    cost, makes = finite(landed_costs(network)[sites]), network.sites.makes.any(axis=0)
    for _ in range(network.goods.stages):
        margin = np.where(makes, values[sites] - cost, -np.inf)
        start = -values
        inside = cost + ratio(margin[..., None], parts, -np.inf).max(axis=1)
        start[sites] = np.minimum(start[sites], -inside)
        values = -least_sums(network, start, lanes.finished, moving[lanes.finished], upstream=True)
    return values


def route_margins(network: Network) -> Floats:
    """[lane of finished products]: the best margin on a unit that travels it, or −inf."""
    market, lanes, moving = network.market, network.lanes, lane_costs(network)
    worth = np.where(market.demand > 0, market.price + market.shortage_cost, -np.inf)
    fetches, lane = sale_values(network, worth.max(axis=(0, 1)), moving), lanes.finished
    costs = landed_costs(network)[lanes.origin[lane], lanes.good[lane]] + moving[lane]
    return fetches[lanes.destination[lane], lanes.good[lane]] - costs


def typical_cost(network: Network) -> float:
    """The mean cost of delivering a unit of demand."""
    cost = landed_costs(network)[network.lanes.role == Role.CUSTOMER]
    demand = network.market.demand.sum(axis=(0, 1)) * np.isfinite(cost)
    return float(ratio((demand * np.abs(finite(cost))).sum(), demand.sum(), 0.0))


def cheapest_chain(network: Network, price: Floats, lane: Ints) -> tuple[float, list[int]]:
    """The least that the sites of a route over these lanes cost at [site] prices, and the sites."""
    lanes = network.lanes
    toll = lanes.at_nodes(price, 0.0)
    reached = np.where((lanes.role == Role.WAREHOUSE) | (lanes.role == Role.CUSTOMER), np.inf, toll)
    before = np.full(len(toll), -1)
    tail, head = lanes.origin[lane], lanes.destination[lane]
    while (better := np.flatnonzero(reached[tail] + toll[head] < reached[head])).size:
        for at in better[np.argsort(reached[tail[better]], kind="stable")].tolist():
            if reached[tail[at]] + toll[head[at]] < reached[head[at]]:
                reached[head[at]], before[head[at]] = reached[tail[at]] + toll[head[at]], tail[at]
    ends = np.where(lanes.role == Role.CUSTOMER, reached, np.inf)
    node, sites = int(ends.argmin()), list[int]()
    while np.isfinite(ends.min()) and (node := int(before[node])) >= 0:
        sites = [node, *sites] if node < network.site_count else sites
    return float(ends.min()), sites


def cheapest_network(network: Network) -> tuple[float, list[int]]:
    """The least capex that opens a route to some customer, and its sites."""
    assets = network.assets
    price = np.where(assets.owned, 0, assets.cost)
    price = np.where(assets.forbidden.all(axis=0), np.inf, price)
    return cheapest_chain(network, price[: network.site_count], network.lanes.finished)
