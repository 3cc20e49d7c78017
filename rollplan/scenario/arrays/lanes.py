"""The table of lanes, from listed rows and from coordinates."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.lanes import LEGS, LaneLimits, Lanes, Role
from rollplan.model.network import Goods, Sites, Supply
from rollplan.scenario import size_limits
from rollplan.scenario.arrays.rows import governing_rows, spread, times
from rollplan.sheets.table import Tables

Places = tuple[tuple[str, ...], Floats]  # names and coordinates
EARTH_RADIUS_KM = 6371.0088
# The legs that a user may state, each with the leg of lane_rates that prices it.
RATED_AS = {
    ends: "inbound" if leg == "bought_in" else leg
    for ends, leg in LEGS.items()
    if ends[0] != Role.OUTSIDE
}


def distances_km(origins: Floats, destinations: Floats) -> Floats:
    """Great-circle distances [origin, destination] between (lat, lon) pairs."""
    lat, lon = np.radians(origins).T[:, :, None]
    to_lat, to_lon = np.radians(destinations).T[:, None, :]
    chord = np.sin((to_lat - lat) / 2) ** 2
    chord = chord + np.cos(lat) * np.cos(to_lat) * np.sin((to_lon - lon) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(chord.clip(max=1)))


class _Nodes(NamedTuple):
    names: tuple[str, ...]
    role: Ints
    coordinates: Floats

    def of(self, role: Role, wanted: Sequence[str]) -> Ints:
        """The node of this role with each name, or -1."""
        index = {self.names[node]: node for node in np.flatnonzero(self.role == role).tolist()}
        return np.array([index.get(name, -1) for name in wanted], dtype=np.int64)


class _Found(NamedTuple):
    """Lanes. The last axis is the lane; an axis before it is the period."""

    origin: Ints
    destination: Ints
    good: Ints
    is_open: Bools
    cost: Floats
    transit_days: Floats  # with no period where no lane has any
    deliveries: Floats
    own_capacity: Floats
    joint_capacity: Floats  # of all products between the same two places


class _Rows(NamedTuple):
    """Listed lanes, followed by those of a rate."""

    pair: Ints  # origin × nodes + destination
    period: Ints
    cost: Floats
    deliveries: Floats
    capacity: Floats
    transit_days: Floats


class _Leg:
    def __init__(self, tables: Tables, nodes: _Nodes, start: Role, end: Role, label: str) -> None:
        self.nodes, self.end, lanes = nodes, end, tables["lanes"]
        origin, destination = nodes.of(start, lanes["origin"]), nodes.of(end, lanes["destination"])
        listed = (origin >= 0) & (destination >= 0)
        if start == end:  # where a warehouse is named as a market, a valid lane means the market
            listed &= nodes.of(Role.CUSTOMER, lanes["destination"]) < 0
        columns = lanes.floats("cost"), lanes.floats("deliveries"), lanes.floats("capacity", np.inf)
        pair = origin * len(nodes.role) + destination
        days = lanes.floats("transit_days", 0)
        self.rows = _Rows._make(x[listed] for x in (pair, times(lanes, "period"), *columns, days))
        self.timed = slice(None if days.any() else 0)
        self.product = np.array([name or "" for name in lanes["product"]], dtype=object)[listed]
        rates = tables["lane_rates"].zipped(
            "leg", "product", "cost_per_km", "base_cost", "max_km", "deliveries"
        )
        self.rates = {product: rate for leg, product, *rate in rates if leg == RATED_AS[start, end]}
        self.starts, self.ends = (np.flatnonzero(nodes.role == role) for role in (start, end))
        pairs = len(self.starts) * len(self.ends) * bool(self.rates)
        size_limits.check_model_size(label, pairs, f"possible {RATED_AS[start, end]} lanes")

    @cached_property
    def km(self) -> Floats:
        """[origin, destination], an origin at a time to spare memory."""
        km, points = np.empty((len(self.starts), len(self.ends))), self.nodes.coordinates
        for row, start in enumerate(self.starts):
            km[row] = distances_km(points[[start]], points[self.ends])[0]
        km[self.starts[:, None] == self.ends] = np.nan
        return km

    def _in_reach(self, name: str) -> Bools | None:
        """[origin, destination]: the pairs that a rate gives this good, if it has one."""
        rate = self.rates.get(name) or self.rates.get(None)
        return self.km <= (np.inf if rate[2] is None else rate[2]) if rate else None

    def _rated(self, name: str) -> tuple[Ints, Floats, float]:
        """Those pairs, their costs and their deliveries."""
        if (near := self._in_reach(name)) is None:
            return np.zeros(0, np.int64), np.zeros(0), 1.0
        per_km, base_cost, _, deliveries = self.rates.get(name) or self.rates[None]
        origin, destination = np.nonzero(near)
        pairs = self.starts[origin] * len(self.nodes.role) + self.ends[destination]
        return pairs, base_cost + per_km * self.km[near], deliveries

    def count(self, name: str, senders: Bools) -> int:
        """At least this many lanes carry the good. Counting takes far less memory than making."""
        near, listed = self._in_reach(name), self.rows.pair[np.isin(self.product, ["", name])]
        rated = 0 if near is None else near.sum(axis=1) @ senders[self.starts]
        return int(max(rated, senders[np.unique(listed) // len(senders)].sum()))

    def carrying(self, good: int, name: str, ships: Bools) -> _Found:
        """`ships` is [period, node]. A good's own row beats a general one, which beats a rate."""
        rows, (rated, rated_cost, rated_deliveries) = self.rows, self._rated(name)
        general, own = (
            np.flatnonzero(self.product == ""),
            np.flatnonzero(self.product == name),
        )
        pairs = np.unique(np.concatenate([rated, rows.pair[general], rows.pair[own]]))

        def governing(among: Ints) -> Ints:
            at = rows.period[among], np.searchsorted(pairs, rows.pair[among])
            return np.append(among, -1)[governing_rows((len(ships), len(pairs)), *at)]

        joint, single = governing(general), governing(own)
        row, by_rate = np.where(single >= 0, single, joint), np.full(len(pairs), np.nan)
        if not (is_priced := ~np.isnan(rows.cost)).all():  # a row with no cost only sets a limit
            for_all, for_it = (governing(among[is_priced[among]]) for among in (general, own))
            row = np.where(for_it >= 0, for_it, for_all)
        by_rate[np.searchsorted(pairs, rated)] = rated_cost
        cost = np.where(row >= 0, spread(rows.cost, row), by_rate)
        origin, destination = np.divmod(pairs, len(self.nodes.role))
        is_open = ~np.isnan(cost) & ships[:, origin]
        deliveries = spread(rows.deliveries, row, rated_deliveries)
        found = _Found(
            origin,
            destination,
            np.full(len(pairs), good),
            is_open,
            np.where(is_open, cost, 0.0),
            spread(rows.transit_days, row[self.timed]),
            deliveries if self.end == Role.WAREHOUSE else deliveries + np.inf,
            spread(rows.capacity, single, np.inf),
            spread(rows.capacity, joint, np.inf),
        )
        return _Found._make(column[..., is_open.any(axis=0)] for column in found)


def make_lanes(
    tables: Tables,
    goods: Goods,
    sites: Sites,
    makes: Bools,
    supply: Supply,
    customers: Places,
    cost_index: Floats,
    days_in_a_period: float,
    label: str,
) -> Lanes:
    nodes, (periods, subperiods) = _nodes(sites, supply, customers), supply.price.shape[:2]
    size_limits.check_model_size(label, len(supply.suppliers) * len(goods.items), "possible offers")
    offers = np.full((len(nodes.role), len(goods.items)), -1)
    offers[len(sites.names) + supply.supplier, supply.material] = np.arange(len(supply.supplier))
    cargoes, count = [], 0
    for start, end in RATED_AS:
        leg, first = (
            _Leg(tables, nodes, start, end, label),
            len(goods.materials) * (end != Role.PLANT),
        )
        names = goods.materials if end == Role.PLANT else goods.products
        for good, name in enumerate(names if leg.rates or len(leg.product) else ()):
            ships = np.tile((offers[:, first + good] >= 0) | (start != Role.SUPPLIER), (periods, 1))
            if start == Role.PLANT:
                ships[:, : len(sites.names)] = makes[..., good]
            senders = ships.max(axis=0)
            count += leg.count(name, senders) * periods * subperiods
            size_limits.check_model_size(label, count, "flow variables or more")
            cargoes.append((leg, good, name, ships if start == Role.PLANT else senders))
    is_timed = any(tables["lanes"]["transit_days"])
    parts = [_free_goods(nodes, periods, len(goods.products), is_timed)]
    for leg, good, name, ships in cargoes:
        parts.append(leg.carrying(good, name, np.broadcast_to(ships, (periods, len(nodes.role)))))
    found = _Found._make(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True))
    roles = nodes.role[found.destination], nodes.role[found.origin]
    order = np.lexsort((found.good, found.destination, found.origin, *roles))
    found = _Found._make(column[..., order] for column in found)
    item = found.good + len(goods.materials) * (nodes.role[found.destination] != Role.PLANT)
    return Lanes(
        nodes.role,
        found.origin,
        found.destination,
        found.good,
        offers[found.origin, item],
        found.is_open,
        found.cost * cost_index[:, None],
        found.deliveries,
        _limits(found, len(nodes.role)),
        found.transit_days * goods.stock_value[item] / days_in_a_period
        if is_timed
        else np.zeros((periods, 1)),
    )


def _nodes(sites: Sites, supply: Supply, customers: Places) -> _Nodes:
    roles = [
        np.where(sites.is_plant, Role.PLANT, Role.WAREHOUSE),
        np.full(len(supply.suppliers), Role.SUPPLIER),
        np.full(len(customers[0]), Role.CUSTOMER),
        np.array([Role.OUTSIDE]),
    ]
    points = np.concatenate([sites.coordinates, supply.coordinates, customers[1]])
    return _Nodes((*sites.names, *supply.suppliers, *customers[0]), np.concatenate(roles), points)


def _free_goods(nodes: _Nodes, periods: int, products: int, is_timed: bool) -> _Found:
    """With no plant and no supplier, every warehouse obtains every product from outside."""
    is_location_only = not (nodes.role < Role.WAREHOUSE).any()
    warehouse, product = np.nonzero(
        np.outer((nodes.role == Role.WAREHOUSE) & is_location_only, np.ones(products))
    )
    free = np.zeros((periods, len(product)))
    outside = np.full(len(product), len(nodes.role) - 1)
    days = free[: periods * is_timed]
    return _Found(outside, warehouse, product, free == 0, free, days, *[free + np.inf] * 3)


def _limits(found: _Found, nodes: int) -> LaneLimits:
    single, joint = (
        np.flatnonzero(np.isfinite(capacity).any(axis=0))
        for capacity in (found.own_capacity, found.joint_capacity)
    )
    pair = found.origin[joint] * nodes + found.destination[joint]
    _, first, link = np.unique(pair, return_index=True, return_inverse=True)
    return LaneLimits(
        np.hstack([found.own_capacity[:, single], found.joint_capacity[:, joint[first]]]),
        np.concatenate([np.arange(len(single)), len(single) + link]),
        np.concatenate([single, joint]),
    )
