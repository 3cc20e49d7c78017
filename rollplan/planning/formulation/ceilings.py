"""Limits that no feasible plan passes, taken from the data in place of a big M."""

from dataclasses import dataclass

import numpy as np

from rollplan.model.arrays import Floats, totals
from rollplan.model.network import Network


@dataclass(frozen=True, eq=False)
class Ceilings:
    made: Floats  # [site, product] in a subperiod
    stock: Floats  # [site, product]
    received: Floats  # [trunk lane] in a subperiod

    @classmethod
    def of(cls, network: Network, opening_stock: Floats) -> "Ceilings":
        sites, goods, supply, trunk = network.sites, network.goods, network.supply, network.trunk
        installed = network.installed(np.ones(network.asset_count))[:, None]
        on_offer = totals(supply.capacity.max(axis=(0, 1)), supply.material, len(goods.materials))
        by_material = _ratio(on_offer, goods.bom).min(axis=1, initial=np.inf)
        by_time = _ratio(installed * sites.max_utilisation[:, None], sites.production_time)
        # What takes no time and no material is never forced, so demand limits it.
        unlimited = np.isinf(by_time) & np.isinf(by_material)
        made = np.where(
            unlimited, network.market.demand.sum(axis=(0, 1, 2)), np.minimum(by_time, by_material)
        )
        makes = np.zeros(made.shape, dtype=bool)
        makes[trunk.plant, trunk.product] = True
        made = np.where(makes, made, 0.0)

        room = _ratio(installed, goods.volume)
        ever = opening_stock + made.sum(axis=0) * network.periods * network.subperiods
        stock = np.minimum(room, ever) * ~sites.is_plant[:, None]
        fits = room[trunk.warehouse, trunk.product] / trunk.cycle_stock
        return cls(made, stock, np.minimum(made[trunk.plant, trunk.product], fits))

    def worst_loss(self, network: Network, period: int) -> float:
        """Every cost of a period at its highest, with no revenue."""
        sites, market, trunk = network.sites, network.market, network.trunk
        inbound, delivery = network.inbound, network.delivery
        purchase = network.supply.price[period].max(initial=0) + inbound.cost.max(initial=0)
        cycle = sites.storage_cost[trunk.warehouse, trunk.product] * trunk.cycle_stock
        unit_cost = (
            sites.production_cost
            + purchase * network.goods.bom.sum(axis=1)
            + (trunk.cost + cycle).max(initial=0)
        )
        running = (self.made * unit_cost).sum() + (self.stock * sites.storage_cost).sum()
        demand = market.demand[period]
        most_sold = network.subperiods * self.made.sum() + self.stock.sum()
        return float(
            network.assets.operating_cost.sum()
            + network.subperiods * running
            + (demand * market.shortage_cost[period]).sum()
            + min(demand.sum(), most_sold) * delivery.cost.max(initial=0)
        )

    def best_profit(self, network: Network, period: int) -> float:
        """All that can be sold in a period, at no cost."""
        demand, price = network.market.demand[period], network.market.price[period]
        most_sold = network.subperiods * self.made.sum(axis=0) + self.stock.sum(axis=0)
        by_product = np.minimum(
            (demand * price).sum(axis=(0, 1)), most_sold * price.max(axis=(0, 1), initial=0)
        )
        return float(by_product.sum())


def _ratio(amount: Floats, each: Floats) -> Floats:
    amount, each = np.broadcast_arrays(amount, each)
    return np.divide(amount, each, out=np.full(amount.shape, np.inf), where=each > 0)
