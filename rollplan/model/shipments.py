"""Quantities on the lanes, and what follows from them: production, sales and stock."""

import math
from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rollplan.model.arrays import Floats, totals
from rollplan.model.lanes import Ends, Lanes, Role, great_circle_km
from rollplan.model.network import Network

LANE_COLUMNS = ("lane_cost", "length_km")  # of flows.csv


@dataclass(frozen=True, eq=False)
class Shipments:
    """The last axis has the units on each lane, then each hidden output. The others are time."""

    lanes: Lanes
    levels: Floats

    @property
    def units(self) -> Floats:
        """[..., lane]"""
        return self.levels[..., : len(self.lanes)]

    @classmethod
    def nothing(cls, network: Network) -> "Shipments":
        """No flow in any [period, subperiod]."""
        count = len(network.lanes) + len(network.hidden_output[0])
        return cls(network.lanes, np.zeros((network.periods, network.subperiods, count)))

    def __getitem__(self, when: int | slice | tuple[int | slice, ...]) -> "Shipments":
        return Shipments(self.lanes, self.levels[when])

    def __setitem__(self, when: int | slice | tuple[int | slice, ...], part: "Shipments") -> None:
        self.levels[when] = part.levels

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
        made = self.at_sites(self.lanes.outputs, network)
        site, product = network.hidden_output
        made[..., site, product] = self.levels[..., len(self.lanes) :]
        return made

    def at_sites(self, ends: Ends, network: Network) -> Floats:
        """[..., site, product]: the sum of these lanes."""
        return _at(ends, self.units, network.site_count, network.goods.products)

    def kept_at_plants(self, network: Network) -> Floats:
        """[..., site, product]: what is made and received, less what is used and shipped."""
        made, lanes = self.made(network), self.lanes
        net = self.at_sites(lanes.parts, network) - self.at_sites(lanes.outputs, network)
        return made + net - made @ network.goods.parts

    def received(self, network: Network) -> Floats:
        """[..., site, product]"""
        return self.at_sites(self.lanes.receipts, network)

    def dispatched(self, network: Network) -> Floats:
        """[..., site, product]: out of warehouses."""
        return self.at_sites(self.lanes.dispatches, network)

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
        if network.is_kept_at_plant.any():
            change += self.kept_at_plants(network) * network.sites.stores
        steps = change.reshape(math.prod(change.shape[:-2]), *opening.shape)
        return (opening + np.cumsum(steps, axis=0)).reshape(change.shape)

    def unserved(self, network: Network, when: Any = slice(None)) -> Floats:
        """[..., customer, product]: what had to be served at that time, and was not."""
        market = network.market
        owed = market.demand[when] * (market.must_serve[when] + market.contracted[when])
        short = owed - self.sold(network)
        return np.where(short > 1e-7 * market.demand[when], short, 0.0)

    def at_best_prices(self, network: Network, when: Any) -> "Shipments":
        """With each whole order at the lowest price whose quantity it reaches, at those times."""
        supply, lanes = network.supply, self.lanes
        if not supply.is_break.any():
            return self
        ordered = totals(self.orders(network), supply.base, len(supply.base))[..., supply.base]
        is_reached = (ordered >= supply.min_order[when] * (1 - 1e-9)) & (supply.capacity[when] > 0)
        price = np.where(is_reached | ~supply.is_break, supply.price[when], np.inf)
        best, lowest = np.broadcast_to(supply.base, price.shape).copy(), price.copy()
        for offer in np.flatnonzero(supply.is_break).tolist():
            base = supply.base[offer]
            best[..., base] = np.where(
                price[..., offer] < lowest[..., base], offer, best[..., base]
            )
            lowest[..., base] = np.minimum(price[..., offer], lowest[..., base])
        lane, levels = lanes.purchases, self.levels.copy()
        whole = totals(self.units, lanes.base, len(lanes))[..., lanes.base[lane]]
        levels[..., lane] = whole * (best[..., supply.base[lanes.offer[lane]]] == lanes.offer[lane])
        return Shipments(lanes, levels)

    def output_table(self, network: Network) -> pd.DataFrame:
        """All that is made in a [period, subperiod] set, as in output.csv."""
        period, subperiod, site, product = at = np.nonzero(made := self.made(network))
        return pd.DataFrame(
            {
                "period": period + 1,
                "subperiod": subperiod + 1,
                "plant": np.array(network.sites.names, dtype=object)[site],
                "product": np.array(network.goods.products, dtype=object)[product],
                "quantity": made[at],
            }
        )

    def table(self, network: Network) -> pd.DataFrame:
        """Every non-zero flow of a [period, subperiod, lane] set, as in flows.csv."""
        lanes, nodes = self.lanes, np.array(network.node_names, dtype=object)
        places = network.sites, network.supply, network.market
        points = np.concatenate([each.coordinates.reshape(-1, 2) for each in places])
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
                "lane_cost": lanes.cost[period, lane],
                "length_km": great_circle_km(
                    points[lanes.origin[lane]], points[lanes.destination[lane]]
                ),
            }
        )


def _at(ends: Ends, units: Floats, places: int, goods: Sized) -> Floats:
    cell = ends.place * len(goods) + ends.good
    summed = totals(units[..., ends.lane], cell, places * len(goods))
    return summed.reshape(*units.shape[:-1], places, len(goods))
