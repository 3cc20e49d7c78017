"""The network as dense single-precision arrays, for price updates that need no LP.

Axes are named k period, t subperiod, i plant, w warehouse, c customer, f product, r material and
j offer of that material. Money is counted in `DenseNetwork.money`.
"""

import numpy as np
from numpy.typing import NDArray

from rollplan.model.margins import typical_cost_and_worth
from rollplan.model.network import Network

Array = NDArray[np.float32]
REAL = np.float32
WIDEST_RENT = 12  # unit costs; where a sale is worth more, prices swing too far to settle quickly
FAR = 1e5  # the cost of a route that does not exist


def suits_smoothing(network: Network) -> bool:
    """Every product has to load a plant and a warehouse, or their prices could not steer it."""
    trunk, (cost, worth) = network.trunk, typical_cost_and_worth(network)
    return bool(
        len(trunk.cost)
        and len(network.delivery.cost)
        and (network.sites.production_time[trunk.plant, trunk.product] > 0).all()
        and (network.goods.volume > 0).all()
        and 0 < worth < WIDEST_RENT * cost
    )


class DenseNetwork:
    def __init__(self, network: Network) -> None:
        sites, market = network.sites, network.market
        cost, worth = typical_cost_and_worth(network)
        margin = max(worth - cost, 0.05 * cost)
        self.money = money = min(cost, margin)
        self.widest_rent = margin / money  # how far a price may have to travel
        self.plants = np.flatnonzero(sites.is_plant)
        self.warehouses = np.flatnonzero(~sites.is_plant)
        self._number = (
            np.where(sites.is_plant, sites.is_plant.cumsum(), (~sites.is_plant).cumsum()) - 1
        )

        self.bom = network.goods.bom.astype(REAL)  # f r
        self.volume = network.goods.volume.astype(REAL)  # f
        self.time = sites.production_time[self.plants, :, None].astype(REAL)  # i f 1
        self.production = (sites.production_cost[self.plants, :, None] / money).astype(REAL)
        self.storage = (sites.storage_cost[self.warehouses, :, None] / money).astype(REAL)  # w f 1
        self.demand = np.moveaxis(market.demand, 1, -1).astype(REAL)  # k c f t
        self.worth = np.moveaxis((market.price + market.shortage_cost) / money, 1, -1).astype(REAL)
        self._lay_out_supply(network)
        self._lay_out_lanes(network)

    def _lay_out_supply(self, network: Network) -> None:
        supply, lanes, materials = network.supply, network.inbound, len(network.goods.materials)
        self.slot = np.array(
            [(supply.material[:n] == material).sum() for n, material in enumerate(supply.material)],
            dtype=int,
        )
        slots = self.slot.max(initial=0) + 1
        shape = (network.periods, slots, materials, network.subperiods)  # k j r t
        self.offer_price, self.offer_capacity = np.full(shape, FAR, REAL), np.zeros(shape, REAL)
        price = np.where(supply.capacity > 0, supply.price / self.money, FAR)
        self.offer_price[:, self.slot, supply.material] = price.swapaxes(1, 2)
        self.offer_capacity[:, self.slot, supply.material] = supply.capacity.swapaxes(1, 2)
        self.inbound = np.full((slots, 1, len(self.plants), materials, 1), FAR, REAL)  # j 1 i r 1
        at = (self.slot[lanes.offer], 0, self._number[lanes.plant], supply.material[lanes.offer], 0)
        self.inbound[at] = lanes.cost / self.money

    def _lay_out_lanes(self, network: Network) -> None:
        trunk, delivery, number = network.trunk, network.delivery, self._number
        warehouses, products = len(self.warehouses), len(self.volume)
        shape = (len(self.plants), 1, warehouses, products, network.subperiods)  # i 1 w f t
        self.trunk, self.cycle = np.full(shape, FAR, REAL), np.zeros(shape, REAL)
        at = (number[trunk.plant], 0, number[trunk.warehouse], trunk.product)
        storage = network.sites.storage_cost[trunk.warehouse, trunk.product] * trunk.cycle_stock
        self.trunk[at] = ((trunk.cost + storage) / self.money)[:, None]
        self.cycle[at] = (self.volume[trunk.product] * trunk.cycle_stock)[:, None]

        shape_cwf = (len(network.market.customers), warehouses, products)
        self.delivery = np.full(shape_cwf, FAR, REAL)
        at_cwf = (delivery.customer, number[delivery.warehouse], delivery.product)
        self.delivery[at_cwf] = delivery.cost / self.money
        self.nearest = np.argsort(self.delivery.min(axis=2), axis=1, kind="stable")  # c, rank
