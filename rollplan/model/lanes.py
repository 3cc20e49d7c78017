"""One table of lanes between nodes: a row for each origin, destination and item carried."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rollplan.model.arrays import Bools, Floats, Ints

EARTH_RADIUS_KM = 6371.0088


class Role(IntEnum):
    """What a node is. Nodes are numbered: sites, suppliers, customers, and last the outside."""

    SUPPLIER = 0
    PLANT = 1
    WAREHOUSE = 2
    CUSTOMER = 3
    OUTSIDE = 4  # where the warehouses of a location-only network obtain their goods


# Every pair of roles that a lane may join, and the name of that leg.
LEGS = {
    (Role.SUPPLIER, Role.PLANT): "inbound",
    (Role.SUPPLIER, Role.WAREHOUSE): "bought_in",
    (Role.SUPPLIER, Role.CUSTOMER): "drop_shipped",
    (Role.PLANT, Role.PLANT): "onward",
    (Role.WAREHOUSE, Role.PLANT): "issued",
    (Role.PLANT, Role.WAREHOUSE): "trunk",
    (Role.PLANT, Role.CUSTOMER): "direct",
    (Role.WAREHOUSE, Role.WAREHOUSE): "transfer",
    (Role.WAREHOUSE, Role.CUSTOMER): "delivery",
    (Role.OUTSIDE, Role.WAREHOUSE): "obtained",
}


def great_circle_km(origins: Floats, destinations: Floats) -> Floats:
    """Between [..., (lat, lon)] points."""
    lat, lon = np.moveaxis(np.radians(origins), -1, 0)
    to_lat, to_lon = np.moveaxis(np.radians(destinations), -1, 0)
    chord = np.sin((to_lat - lat) / 2) ** 2
    chord = chord + np.cos(lat) * np.cos(to_lat) * np.sin((to_lon - lon) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(chord.clip(max=1)))


class Ends(NamedTuple):
    """Some lanes, each with the place and the good that it touches at one of its ends."""

    lane: Ints
    place: Ints
    good: Ints


@dataclass(frozen=True, eq=False)
class LaneLimits:
    """Each limit caps the sum of some lanes: one product's, or all between two places."""

    capacity: Floats  # [period, limit]: units a subperiod; inf where that period has no limit
    limit: Ints  # [member]
    lane: Ints  # [member]


@dataclass(frozen=True, eq=False)
class LaneTerms:
    """Likewise for sums that are 0 in a subperiod, or else reach a least and pay a charge."""

    least: Floats  # [period, sum]
    charge: Floats
    sum: Ints  # [member]
    lane: Ints  # [member]


@dataclass(frozen=True, eq=False)
class Lanes:
    role: Ints  # [node]
    origin: Ints
    destination: Ints
    good: Ints  # a material where the lane `is_raw`, and otherwise a product
    offer: Ints  # −1 unless the origin is a supplier
    is_open: Bools  # [period, lane]
    cost: Floats  # [period, lane]
    deliveries: Floats  # [period, lane]: inf where goods leave no cycle stock
    limits: LaneLimits
    # [period, lane]: the value that each unit shipped in a period leaves on the road at its end.
    # Where no lane has any, one column of zeros.
    in_transit: Floats
    is_raw: Bools
    terms: LaneTerms
    base: Ints  # itself; or for the offer of a price break, the same lane at the plain price

    def __len__(self) -> int:
        return len(self.origin)

    def between(self, origins: Iterable[Role] = Role, destinations: Iterable[Role] = Role) -> Ints:
        """The lanes from and to nodes of these roles."""
        starts, ends = (np.isin(self.role, list(roles)) for roles in (origins, destinations))
        return np.flatnonzero(starts[self.origin] & ends[self.destination])

    @cached_property
    def cycle_stock(self) -> Floats:
        """[period, lane]: the average stock that one unit received leaves in the warehouse."""
        return 0.5 / self.deliveries

    @cached_property
    def capacity(self) -> Floats:
        """[period, lane]: the most that a lane could carry, were it alone under its limits."""
        capacity, limits = np.where(self.is_open, np.inf, 0.0), self.limits
        np.minimum.at(capacity.T, limits.lane, limits.capacity.T[limits.limit])
        return capacity

    @cached_property
    def legs(self) -> dict[str, Ints]:
        return {name: self.between([start], [end]) for (start, end), name in LEGS.items()}

    @cached_property
    def finished(self) -> Ints:
        """The lanes that carry products."""
        return np.flatnonzero(~self.is_raw)

    @cached_property
    def purchases(self) -> Ints:
        return self.between(origins=[Role.SUPPLIER])

    @cached_property
    def inputs(self) -> Ends:
        """Materials into plants."""
        return self._ends(np.flatnonzero(self.is_raw), self.destination)

    @cached_property
    def parts(self) -> Ends:
        """Products into plants."""
        lane = self.between(destinations=[Role.PLANT])
        return self._ends(lane[~self.is_raw[lane]], self.destination)

    @cached_property
    def departures(self) -> Ends:
        """Products out of any site."""
        return self._ends(self.between(origins=[Role.PLANT, Role.WAREHOUSE]), self.origin)

    @cached_property
    def outputs(self) -> Ends:
        """Products out of plants."""
        return self._ends(self.between(origins=[Role.PLANT]), self.origin)

    @cached_property
    def receipts(self) -> Ends:
        """Products into warehouses."""
        return self._ends(self.between(destinations=[Role.WAREHOUSE]), self.destination)

    @cached_property
    def dispatches(self) -> Ends:
        """Products out of warehouses."""
        return self._ends(self.between(origins=[Role.WAREHOUSE]), self.origin)

    @cached_property
    def sales(self) -> Ends:
        """Products to customers; the place is the customer's own index."""
        first = int((self.role < Role.CUSTOMER).sum())
        return self._ends(self.between(destinations=[Role.CUSTOMER]), self.destination - first)

    @cached_property
    def leads_to(self) -> Bools:
        """[sender, sender]: among sites and suppliers, products can get from one to the other."""
        senders = int((self.role < Role.CUSTOMER).sum())
        lane = np.setdiff1d(np.append(self.receipts.lane, self.parts.lane), self.legs["obtained"])
        ends = self.origin[lane], self.destination[lane]
        links = sparse.csr_array((np.ones(len(lane)), ends), (senders, senders))
        return np.isfinite(csgraph.shortest_path(links, unweighted=True))

    @cached_property
    def limited_ends(self) -> Ints:
        """[origin or destination, limit]"""
        ends, lane = np.zeros((2, self.limits.capacity.shape[1]), dtype=int), self.limits.lane
        ends[:, self.limits.limit] = self.origin[lane], self.destination[lane]
        return ends

    def at_nodes(self, by_site: Any, elsewhere: Any) -> Any:
        """[..., site] values as [..., node] values."""
        rest = (*by_site.shape[:-1], len(self.role) - by_site.shape[-1])
        return np.concatenate([by_site, np.full(rest, elsewhere, by_site.dtype)], axis=-1)

    def _ends(self, lane: Ints, place: Ints) -> Ends:
        return Ends(lane, place[lane], self.good[lane])
