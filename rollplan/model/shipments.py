"""Quantities on the lanes, and what follows from them: production, sales and stock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rollplan.model.arrays import Floats, Ints, totals
from rollplan.model.network import Network


@dataclass(frozen=True, eq=False)
class Shipments:
    """Units on each lane. The last axis is the lane; the axes before it are time."""

    inbound: Floats
    trunk: Floats
    delivery: Floats

    @classmethod
    def nothing(cls, network: Network) -> "Shipments":
        """No flow in any [period, subperiod]."""
        legs = (network.inbound, network.trunk, network.delivery)
        return cls(*(np.zeros((network.periods, network.subperiods, len(x.cost))) for x in legs))

    def __getitem__(self, when: int | slice | tuple[int | slice, ...]) -> "Shipments":
        return Shipments(self.inbound[when], self.trunk[when], self.delivery[when])

    def __setitem__(self, when: int | slice | tuple[int | slice, ...], part: "Shipments") -> None:
        self.inbound[when], self.trunk[when] = part.inbound, part.trunk
        self.delivery[when] = part.delivery

    def orders(self, network: Network) -> Floats:
        """[..., offer]"""
        return totals(self.inbound, network.inbound.offer, len(network.supply.supplier))

    def made(self, network: Network) -> Floats:
        """[..., site, product]"""
        lanes = network.trunk
        return _by_product(network, self.trunk, lanes.plant, lanes.product, network.site_count)

    def received(self, network: Network) -> Floats:
        """[..., site, product]"""
        lanes = network.trunk
        return _by_product(network, self.trunk, lanes.warehouse, lanes.product, network.site_count)

    def cycle_stock(self, network: Network) -> Floats:
        """[..., site, product]: the average stock between two deliveries."""
        lanes = network.trunk
        held = self.trunk * lanes.cycle_stock
        return _by_product(network, held, lanes.warehouse, lanes.product, network.site_count)

    def dispatched(self, network: Network) -> Floats:
        """[..., site, product]"""
        lanes, sites = network.delivery, network.site_count
        return _by_product(network, self.delivery, lanes.warehouse, lanes.product, sites)

    def sold(self, network: Network) -> Floats:
        """[..., customer, product]"""
        lanes, customers = network.delivery, len(network.market.customers)
        return _by_product(network, self.delivery, lanes.customer, lanes.product, customers)

    def closing_stock(self, network: Network, opening: Floats) -> Floats:
        """[..., site, product] after each subperiod, unclipped so that the audit sees a deficit."""
        change = self.received(network) - self.dispatched(network)
        steps = change.reshape(-1, *opening.shape)
        return (opening + np.cumsum(steps, axis=0)).reshape(change.shape)

    def table(self, network: Network) -> pd.DataFrame:
        """Every non-zero flow of a [period, subperiod, lane] set, as in flows.csv."""
        sites, products = _names(network.sites.names), _names(network.goods.products)
        supply, offer = network.supply, network.inbound.offer
        trunk, delivery = network.trunk, network.delivery
        legs = (
            (
                self.inbound,
                _names(supply.suppliers)[supply.supplier[offer]],
                sites[network.inbound.plant],
                _names(network.goods.materials)[supply.material[offer]],
            ),
            (self.trunk, sites[trunk.plant], sites[trunk.warehouse], products[trunk.product]),
            (
                self.delivery,
                sites[delivery.warehouse],
                _names(network.market.customers)[delivery.customer],
                products[delivery.product],
            ),
        )
        parts = []
        for quantity, origin, destination, product in legs:
            period, subperiod, lane = np.nonzero(quantity)
            columns = {
                "period": period + 1,
                "subperiod": subperiod + 1,
                "origin": origin[lane],
                "destination": destination[lane],
                "product": product[lane],
                "quantity": quantity[period, subperiod, lane],
            }
            parts.append(pd.DataFrame(columns))
        flows = pd.concat(parts).sort_values(["period", "subperiod"], kind="stable")
        return flows.reset_index(drop=True)


def _by_product(network: Network, values: Floats, place: Ints, product: Ints, count: int) -> Floats:
    products = len(network.goods.products)
    summed = totals(values, place * products + product, count * products)
    return summed.reshape(*values.shape[:-1], count, products)


def _names(names: tuple[str, ...]) -> np.ndarray:
    return np.array(names, dtype=object)
