"""The table of lanes, from listed rows and from coordinates."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.lanes import LEGS, LaneLimits, Lanes, LaneTerms, Role, great_circle_km
from rollplan.model.network import Goods, Sites, Supply
from rollplan.scenario import size_limits
from rollplan.scenario.arrays.rows import governing_rows, spread, times
from rollplan.sheets.table import Tables

Places = tuple[tuple[str, ...], Floats]  # names and coordinates
# The legs that a user may state, each with the leg of lane_rates that prices it.
RATED_AS = {
    ends: "inbound" if leg == "bought_in" else leg
    for ends, leg in LEGS.items()
    if ends[0] != Role.OUTSIDE
}


def distances_km(origins: Floats, destinations: Floats) -> Floats:
    """Great-circle distances [origin, destination] between (lat, lon) pairs."""
    return great_circle_km(origins[:, None], destinations[None])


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
    item: Ints
    is_open: Bools
    cost: Floats
    deliveries: Floats
    # Rows of the lanes table, or −1: that which gives the cost, the item's own, and that for all.
    priced: Ints
    own: Ints
    joint: Ints

    def take(self, lanes: Ints | Bools) -> "_Found":
        return _Found._make(column[..., lanes] for column in self)


class _Rows(NamedTuple):
    """The listed lanes of a leg."""

    pair: Ints  # origin × nodes + destination
    period: Ints
    cost: Floats
    deliveries: Floats
    number: Ints  # in the table


class _Leg:
    def __init__(self, tables: Tables, nodes: _Nodes, start: Role, end: Role, label: str) -> None:
        self.nodes, self.end, lanes = nodes, end, tables["lanes"]
        origin, destination = nodes.of(start, lanes["origin"]), nodes.of(end, lanes["destination"])
        listed = (origin >= 0) & (destination >= 0)
        # Where a site is named as a market, a valid lane from another site means the market.
        if start == end or (end == Role.PLANT and start != Role.SUPPLIER):
            listed &= nodes.of(Role.CUSTOMER, lanes["destination"]) < 0
        pair, number = origin * len(nodes.role) + destination, np.arange(len(lanes))
        columns = times(lanes, "period"), lanes.floats("cost"), lanes.floats("deliveries"), number
        self.rows = _Rows._make(x[listed] for x in (pair, *columns))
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

    def carrying(self, item: int, name: str, ships: Bools, takes: Bools) -> _Found:
        """`ships` is [period, node], and `takes` [node]. An item's own row beats a general one,
        which beats a rate."""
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
        is_open = ~np.isnan(cost) & ships[:, origin] & takes[destination]
        deliveries = spread(rows.deliveries, row, rated_deliveries)
        found = _Found(
            origin,
            destination,
            np.full(len(pairs), item),
            is_open,
            np.where(is_open, cost, 0.0),
            deliveries if self.end == Role.WAREHOUSE else deliveries + np.inf,
            *(np.append(rows.number, -1)[each] for each in (row, single, joint)),
        )
        return found.take(np.flatnonzero(is_open.any(axis=0)))


def make_lanes(
    tables: Tables,
    goods: Goods,
    sites: Sites,
    supply: Supply,
    customers: Places,
    cost_index: Floats,
    days_in_a_period: float,
    label: str,
) -> tuple[Lanes, Ints]:
    """Also the [period, lane] rows that give their costs."""
    nodes, table, materials = (
        _nodes(sites, supply, customers),
        tables["lanes"],
        len(goods.materials),
    )
    size_limits.check_model_size(label, len(supply.suppliers) * len(goods.items), "possible offers")
    offers, plain = (
        np.full((len(nodes.role), len(goods.items)), -1),
        np.flatnonzero(~supply.is_break),
    )
    offers[len(sites.names) + supply.supplier[plain], supply.material[plain]] = plain
    found = _without_dead_ends(
        _listed(tables, goods, sites, supply, nodes, offers, label), nodes, goods
    )
    roles = nodes.role[found.destination], nodes.role[found.origin]
    order = np.lexsort((found.item, found.destination, found.origin, *roles))
    # Each price break has lanes of its own, beside those of its base.
    offer = offers[found.origin, found.item][order]
    breaks, again = (
        np.nonzero(supply.is_break[:, None] & (supply.base[:, None] == offer))
        if supply.is_break.any()
        else (offer[:0], offer[:0])
    )
    base = np.append(np.arange(len(order)), again)
    found, is_raw = found.take(order[base]), found.item[order[base]] < materials
    in_transit = np.zeros((len(cost_index), 1))
    if any(table["transit_days"]):
        days = spread(table.floats("transit_days"), found.priced)
        in_transit = days * goods.stock_value[found.item] / days_in_a_period
    capacity, *limited = _sums(
        found, base, len(nodes.role), table.floats("capacity", np.inf)[None], np.inf
    )
    terms = np.array([table.floats("min_quantity"), table.floats("fixed_cost")])
    (least, charge), *switched = _sums(found, base, len(nodes.role), terms, 0.0)
    lanes = Lanes(
        nodes.role,
        found.origin,
        found.destination,
        found.item - materials * ~is_raw,
        np.append(offer, breaks),
        found.is_open,
        found.cost * cost_index[:, None],
        found.deliveries,
        LaneLimits(capacity[0], *limited),
        in_transit,
        is_raw,
        LaneTerms(least, charge * cost_index[:, None], *switched),
        base,
    )
    return lanes, found.priced


def _listed(
    tables: Tables,
    goods: Goods,
    sites: Sites,
    supply: Supply,
    nodes: _Nodes,
    offers: Ints,
    label: str,
) -> _Found:
    """Every item between each pair of places that a row or a rate joins, and that may trade it."""
    (periods, subperiods), materials, count = supply.price.shape[:2], len(goods.materials), 0
    uses = np.zeros((len(nodes.role), len(goods.products)), dtype=bool)
    uses[: len(sites.names)] = sites.makes.any(axis=0) @ (goods.parts > 0)
    is_market = np.isin(nodes.names, np.array(nodes.names)[nodes.role[:-1] == Role.CUSTOMER])
    is_market = np.append(is_market, False)
    anywhere, cargoes = np.ones(len(nodes.role), dtype=bool), []
    for start, end in RATED_AS:
        leg = _Leg(tables, nodes, start, end, label)
        is_carried = np.append(
            np.full(materials, (start, end) == (Role.SUPPLIER, Role.PLANT)),
            uses.any(axis=0) if end == Role.PLANT else goods.is_sold | (end == Role.WAREHOUSE),
        )
        for item in np.flatnonzero(is_carried).tolist() if leg.rates or len(leg.product) else ():
            name, product = goods.items[item], item - materials
            ships = np.tile((offers[:, item] >= 0) | (start != Role.SUPPLIER), (periods, 1))
            if start == Role.PLANT:
                ships[:, : len(sites.names)] = sites.makes[..., product]
            senders = ships.max(axis=0)
            count += leg.count(name, senders) * periods * subperiods
            size_limits.check_model_size(label, count, "flow variables or more")
            takes = anywhere
            if end == Role.PLANT and product >= 0:
                takes = uses[:, product] & ~(is_market & goods.is_sold[product])
            cargoes.append((leg, item, name, ships if start == Role.PLANT else senders, takes))
    parts = [_free_goods(nodes, periods, goods)]
    for leg, item, name, ships, takes in cargoes:
        parts.append(
            leg.carrying(item, name, np.broadcast_to(ships, (periods, len(nodes.role))), takes)
        )
    return _Found._make(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True))


def _without_dead_ends(found: _Found, nodes: _Nodes, goods: Goods) -> _Found:
    """What is not sold enters a warehouse only if lanes lead on from there to a plant."""
    is_sold = np.append(np.zeros(len(goods.materials), dtype=bool), goods.is_sold)
    is_wanted = (nodes.role != Role.WAREHOUSE)[:, None] | is_sold
    while (
        onward := is_wanted[found.destination, found.item] & ~is_wanted[found.origin, found.item]
    ).any():
        is_wanted[found.origin[onward], found.item[onward]] = True
    is_kept = is_wanted[found.destination, found.item]
    return found if is_kept.all() else found.take(is_kept)


def _nodes(sites: Sites, supply: Supply, customers: Places) -> _Nodes:
    roles = [
        np.where(sites.is_plant, Role.PLANT, Role.WAREHOUSE),
        np.full(len(supply.suppliers), Role.SUPPLIER),
        np.full(len(customers[0]), Role.CUSTOMER),
        np.array([Role.OUTSIDE]),
    ]
    points = np.concatenate([sites.coordinates, supply.coordinates, customers[1]])
    return _Nodes((*sites.names, *supply.suppliers, *customers[0]), np.concatenate(roles), points)


def _free_goods(nodes: _Nodes, periods: int, goods: Goods) -> _Found:
    """With no plant and no supplier, every warehouse obtains every product from outside."""
    is_location_only = not (nodes.role < Role.WAREHOUSE).any()
    warehouse, product = np.nonzero(
        np.outer((nodes.role == Role.WAREHOUSE) & is_location_only, goods.is_sold)
    )
    free, outside = np.zeros((periods, len(product))), np.full(len(product), len(nodes.role) - 1)
    item, no_row = len(goods.materials) + product, np.full(free.shape, -1)
    return _Found(outside, warehouse, item, free == 0, free, free + np.inf, no_row, no_row, no_row)


def _sums(
    found: _Found, base: Ints, nodes: int, columns: Floats, absent: float
) -> tuple[Floats, Ints, Ints]:
    """Each item's lanes, and all between two places, whose rows give one of the [column, row]
    figures. Returns their [column, period, sum] figures, and each member's sum and lane."""
    is_given, figures, sums, members = np.append((columns != absent).any(axis=0), False), [], [], []
    count = 0
    for rows, key in ((found.own, base), (found.joint, found.origin * nodes + found.destination)):
        lane = np.flatnonzero(is_given[rows].any(axis=0)) if is_given.any() else base[:0]
        _, first, own = np.unique(key[lane], return_index=True, return_inverse=True)
        figures.append([spread(column, rows[:, lane[first]], absent) for column in columns])
        sums.append(count + own)
        members.append(lane)
        count += len(first)
    return np.concatenate(figures, axis=2), np.concatenate(sums), np.concatenate(members)
