"""Lanes for each leg and product, from listed rows and from coordinates."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import (
    DeliveryLanes,
    Goods,
    InboundLanes,
    Market,
    Sites,
    Supply,
    TrunkLanes,
)
from rollplan.scenario import size_limits
from rollplan.sheets.table import Tables

EARTH_RADIUS_KM = 6371.0088


def distances_km(origins: Floats, destinations: Floats) -> Floats:
    """Great-circle distances [origin, destination] between (lat, lon) pairs."""
    lat, lon = np.radians(origins).T[:, :, None]
    to_lat, to_lon = np.radians(destinations).T[:, None, :]
    chord = np.sin((to_lat - lat) / 2) ** 2
    chord = chord + np.cos(lat) * np.cos(to_lat) * np.sin((to_lon - lon) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(chord.clip(max=1)))


class End(NamedTuple):
    names: tuple[str, ...]
    coordinates: Floats
    on_leg: Bools


class Links(NamedTuple):
    origin: Ints
    destination: Ints
    item: Ints
    cost: Floats
    deliveries: Floats


class _Leg:
    def __init__(self, tables: Tables, name: str, start: End, end: End, label: str) -> None:
        self.lanes, self.start, self.end, self.label = tables["lanes"], start, end, label
        self.origin = self.lanes.positions("origin", start.names)
        self.destination = self.lanes.positions("destination", end.names)
        self.listed = (self.origin >= 0) & (self.destination >= 0)
        self.cost, self.deliveries = self.lanes.floats("cost"), self.lanes.floats("deliveries")
        columns = ("leg", "product", "cost_per_km", "base_cost", "max_km", "deliveries")
        rows = tables["lane_rates"].zipped(*columns)
        self.rates = {product: rate for leg, product, *rate in rows if leg == name}
        if self.rates:
            pairs = int(start.on_leg.sum()) * int(end.on_leg.sum())
            size_limits.check_model_size(label, pairs, f"possible {name} lanes")
            self.km = distances_km(start.coordinates[start.on_leg], end.coordinates[end.on_leg])

    def _from_rate(self, item: str) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
        if rate := self.rates.get(item) or self.rates.get(None):
            per_km, base_cost, max_km, deliveries = rate
            near = self.km <= (np.inf if max_km is None else max_km)
            origin, destination = np.nonzero(near)
            yield (
                np.flatnonzero(self.start.on_leg)[origin],
                np.flatnonzero(self.end.on_leg)[destination],
                base_cost + per_km * self.km[near],
                np.full(len(origin), deliveries),
            )

    def links(self, items: tuple[str, ...], ships: Bools, steps: int, so_far: int) -> Links:
        """`ships` is [origin, item]. An item's own row beats a general one, which beats a rate."""
        carried = self.lanes.positions("product", items)
        general = np.array([name is None for name in self.lanes["product"]], dtype=bool)
        found = [Links(*np.zeros((3, 0), np.int64), *np.zeros((2, 0)))]
        for item, name in enumerate(items):
            layers = [
                (self.origin[rows], self.destination[rows], self.cost[rows], self.deliveries[rows])
                for rows in (self.listed & (carried == item), self.listed & general)
            ]
            origin, destination, cost, deliveries = map(
                np.concatenate, zip(*layers, *self._from_rate(name), strict=True)
            )
            first = np.unique(origin * len(self.end.names) + destination, return_index=True)[1]
            kept = first[ships[origin[first], item]]
            so_far += len(kept)
            size_limits.check_model_size(self.label, so_far * steps, "flow variables or more")
            which = np.full(len(kept), item)
            found.append(
                Links(origin[kept], destination[kept], which, cost[kept], deliveries[kept])
            )
        links = Links(*map(np.concatenate, zip(*found, strict=True)))
        order = np.lexsort((links.item, links.destination, links.origin))
        return Links._make(column[order] for column in links)


def make_lanes(
    tables: Tables,
    goods: Goods,
    sites: Sites,
    makes: Bools,
    supply: Supply,
    market: Market,
    label: str,
) -> tuple[InboundLanes, TrunkLanes, DeliveryLanes]:
    steps = market.demand.shape[0] * market.demand.shape[1]
    suppliers = End(supply.suppliers, supply.coordinates, np.ones(len(supply.suppliers), bool))
    plants = End(sites.names, sites.coordinates, sites.is_plant)
    warehouses = End(sites.names, sites.coordinates, ~sites.is_plant)
    customers = End(market.customers, market.coordinates, np.ones(len(market.customers), bool))
    size_limits.check_model_size(
        label, len(supply.suppliers) * len(goods.materials), "possible offers"
    )
    offers = np.full((len(supply.suppliers), len(goods.materials)), -1)
    offers[supply.supplier, supply.material] = np.arange(len(supply.supplier))
    inbound = _Leg(tables, "inbound", suppliers, plants, label).links(
        goods.materials, offers >= 0, steps, 0
    )
    trunk = _Leg(tables, "trunk", plants, warehouses, label).links(
        goods.products, makes, steps, len(inbound.cost)
    )
    delivery = _Leg(tables, "delivery", warehouses, customers, label).links(
        goods.products, np.ones_like(makes), steps, len(inbound.cost) + len(trunk.cost)
    )
    return (
        InboundLanes(offers[inbound.origin, inbound.item], inbound.destination, inbound.cost),
        TrunkLanes(*trunk),
        DeliveryLanes(*delivery[:4]),
    )
