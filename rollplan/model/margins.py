"""What a unit costs and fetches on its best route, with every site open and no capacity short."""

import numpy as np

from rollplan.model.arrays import Floats
from rollplan.model.network import Network


def landed_costs(network: Network) -> Floats:
    """[trunk lane]: the least cost of a unit on arrival; inf if its materials cannot be had."""
    supply, inbound, trunk, sites = network.supply, network.inbound, network.trunk, network.sites
    bom = network.goods.bom
    price = np.where(supply.capacity > 0, supply.price, np.inf).min(axis=(0, 1))
    at_plant = np.full((network.site_count, bom.shape[1]), np.inf)
    at = (inbound.plant, supply.material[inbound.offer])
    np.minimum.at(at_plant, at, price[inbound.offer] + inbound.cost)
    made = (np.where(bom > 0, at_plant[:, None, :], 0.0) * bom).sum(axis=2) + sites.production_cost
    storage = sites.storage_cost[trunk.warehouse, trunk.product] * trunk.cycle_stock
    return made[trunk.plant, trunk.product] + trunk.cost + storage


def route_margins(network: Network) -> Floats:
    """[trunk lane]: the best margin on a unit that travels it; −inf where it leads nowhere."""
    market, lanes, trunk = network.market, network.delivery, network.trunk
    worth = np.where(market.demand > 0, market.price + market.shortage_cost, -np.inf)
    sale = worth.max(axis=(0, 1))[lanes.customer, lanes.product] - lanes.cost
    fetches = np.full(network.sites.storage_cost.shape, -np.inf)
    np.maximum.at(fetches, (lanes.warehouse, lanes.product), sale)
    return fetches[trunk.warehouse, trunk.product] - landed_costs(network)


def typical_cost_and_worth(network: Network) -> tuple[float, float]:
    """The mean cost of delivering a unit of demand, and its mean price plus shortage cost."""
    market, lanes, trunk = network.market, network.delivery, network.trunk
    landed = np.full(network.sites.storage_cost.shape, np.inf)
    np.minimum.at(landed, (trunk.warehouse, trunk.product), landed_costs(network))
    cost = np.full(market.demand.shape[2:], np.inf)
    delivered = landed[lanes.warehouse, lanes.product] + lanes.cost
    np.minimum.at(cost, (lanes.customer, lanes.product), delivered)
    demand = market.demand * np.isfinite(cost)
    if not demand.any():
        return 0.0, 0.0
    mean_cost = (demand * np.nan_to_num(cost, posinf=0.0)).sum() / demand.sum()
    mean_worth = (demand * (market.price + market.shortage_cost)).sum() / demand.sum()
    return float(mean_cost), float(mean_worth)
