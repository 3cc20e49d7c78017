"""Quantities on the lanes, and what follows from them: production, sales and stock."""

import math
from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rollplan.model.arrays import Floats, totals
from rollplan.model.lanes import Ends, Lanes, Role
from rollplan.model.network import Network


@dataclass(frozen=True, eq=False)
class Shipments:
    """Units on each lane. The last axis is the lane; the axes before it are time."""

    lanes: Lanes
    units: Floats

    @classmethod
    def nothing(cls, network: Network) -> "Shipments":
        """No flow in any [period, subperiod]."""
        lanes = network.lanes
        return cls(lanes, np.zeros((network.periods, network.subperiods, len(lanes))))

    def __getitem__(self, when: int | slice | tuple[int | slice, ...]) -> "Shipments":
        return Shipments(self.lanes, self.units[when])

    def __setitem__(self, when: int | slice | tuple[int | slice, ...], part: "Shipments") -> None:
        self.units[when] = part.units

    @property
    def inbound(self) -> Floats:
        return self.units[..., self.lanes.legs["inbound"]]

    @property
    def trunk(self) -> Floats:
        return self.units[..., self.lanes.legs["trunk"]]

    @property
    def delivery(self) -> Floats:
        return self.units[..., self.lanes.legs["delivery"]]

    @property
    def sales(self) -> Floats:
        """[..., lane to a customer]"""
        return self.units[..., self.lanes.sales.lane]

    def orders(self, network: Network) -> Floats:
        """[..., offer]"""
        bought, offers = self.lanes.purchases, len(network.supply.supplier)
        return totals(self.units[..., bought], self.lanes.offer[bought], offers)

    def consumed(self, network: Network) -> Floats:
        """[..., site, material]"""
        return _at(self.lanes.inputs, self.units, network.site_count, network.goods.materials)

    def made(self, network: Network) -> Floats:
        """[..., site, product]"""
        return _at(self.lanes.outputs, self.units, network.site_count, network.goods.products)

    def received(self, network: Network) -> Floats:
        """[..., site, product]"""
        return _at(self.lanes.receipts, self.units, network.site_count, network.goods.products)

    def dispatched(self, network: Network) -> Floats:
        """[..., site, product]: out of warehouses."""
        return _at(self.lanes.dispatches, self.units, network.site_count, network.goods.products)

    def sold(self, network: Network) -> Floats:
        """[..., customer, product]"""
        customers = len(network.market.customers)
        return _at(self.lanes.sales, self.units, customers, network.goods.products)

    def cycle_stock(self, network: Network, period: int | None = None) -> Floats:
        """[..., site, product]: the average stock between two deliveries, in one period or all."""
        each = network.lanes.cycle_stock
        held = self.units * (each[:, None] if period is None else each[period])
        return _at(self.lanes.receipts, held, network.site_count, network.goods.products)

    def closing_stock(self, network: Network, opening: Floats) -> Floats:
        """[..., site, product] after each subperiod, unclipped so that the audit sees a deficit."""
        change = self.received(network) - self.dispatched(network)
        steps = change.reshape(math.prod(change.shape[:-2]), *opening.shape)
        return (opening + np.cumsum(steps, axis=0)).reshape(change.shape)

    def unserved(self, network: Network, when: Any = slice(None)) -> Floats:
        """[..., customer, product]: what had to be served at that time, and was not."""
        market = network.market
        short = (market.demand[when] - self.sold(network)) * market.must_serve[when]
        return np.where(short > 1e-7 * market.demand[when], short, 0.0)

    def table(self, network: Network) -> pd.DataFrame:
        """Every non-zero flow of a [period, subperiod, lane] set, as in flows.csv."""
        lanes, nodes = self.lanes, np.array(network.node_names, dtype=object)
        period, subperiod, lane = np.nonzero(
            self.units * (lanes.role[lanes.origin] != Role.OUTSIDE)
        )
        return pd.DataFrame(
            {
                "period": period + 1,
                "subperiod": subperiod + 1,
                "origin": nodes[lanes.origin[lane]],
                "destination": nodes[lanes.destination[lane]],
                "product": np.array(network.goods.items, dtype=object)[network.lane_items[lane]],
                "quantity": self.units[period, subperiod, lane],
            }
        )


def _at(ends: Ends, units: Floats, places: int, goods: Sized) -> Floats:
    cell = ends.place * len(goods) + ends.good
    summed = totals(units[..., ends.lane], cell, places * len(goods))
    return summed.reshape(*units.shape[:-1], places, len(goods))
