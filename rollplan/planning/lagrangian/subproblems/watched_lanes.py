"""The lanes to customers that the smoothed dual follows. Most others would carry nothing."""

import numpy as np
from scipy import sparse

from rollplan.model.arrays import Bools, Floats
from rollplan.planning.lagrangian.subproblems.dense_network import (
    FAR,
    REAL,
    Array,
    DenseNetwork,
    in_periods,
)
from rollplan.planning.lagrangian.tuning import COVER, MOST_MISSED, SLIVER


class WatchedLanes:
    """A row for each (period, customer, origin) worth watching, and a column for each (f, t)."""

    def __init__(
        self, dense: DenseNetwork, periods: list[int], worth: Array, share: Floats, extra: Bools
    ) -> None:
        """`share` is k o t: how much of a demand each may ship. `extra` is c o: always watched."""
        self.dense, self.worth, self.demand = dense, worth, dense.demand[periods]
        self.openness = share.max(axis=2)
        self.delivery = np.broadcast_to(
            in_periods(dense.delivery, periods, 0), (len(periods), *dense.delivery.shape[1:])
        )
        self.is_watched = watched = self._nearest() | extra
        limited = dense.limited["sales"]
        watched[:, limited.second, limited.first] = True
        k, c, o = np.nonzero(watched)
        count, customers, origins = watched.shape
        self.rank, rows = (watched.cumsum(axis=2) - 1)[k, c, o], np.arange(len(k))
        row_of = watched.cumsum().reshape(watched.shape) - 1
        self.limited = row_of[:, limited.second, limited.first].T, limited.good[:, None]
        self.origin, self.destination = k * origins + o, k * customers + c
        ones = np.ones(len(k), REAL)
        self.by_origin = sparse.csr_array((ones, (self.origin, rows)), (count * origins, len(k)))
        self.by_destination = sparse.csr_array(
            (ones, (self.destination, rows)), (count * customers, len(k))
        )
        margin = worth[k, c] - self.delivery[k, c, o, :, None]
        self.shape, self.width = margin.shape, int(np.prod(margin.shape[1:]))
        self.margin = margin.reshape(-1, self.width)
        self.share = np.broadcast_to(share.astype(REAL)[k, o, None], margin.shape).reshape(
            -1, self.width
        )
        self.reach = self.share * self.demand[k, c].reshape(-1, self.width)

    def _nearest(self) -> Bools:
        """k c o: sources and warehouses each, nearest first, until a few of them are open."""
        distance, sources = self.dense.distance, len(self.dense.sources)
        near = np.zeros((len(self.openness), *distance.shape), dtype=bool)
        customer = np.arange(len(distance))[:, None]
        for first, end in ((0, sources), (sources, distance.shape[1])):
            order = first + np.argsort(distance[:, first:end], axis=1, kind="stable")
            ranked = self.openness[:, order]
            near[:, customer, order] = np.cumsum(ranked, axis=2) - ranked < COVER
        return near & (distance < FAR)

    def gains(self, offered: Array, tolls: Array) -> Array:
        """What a unit gains on each, from its k o f t value at the origin."""
        gain = self.margin - offered.reshape(-1, self.width)[self.origin]
        gain.reshape(self.shape)[self.limited] -= tolls[self.dense.limited["sales"].rows]
        return gain

    def demand_price_range(self, gain: Array) -> tuple[Array, Array]:
        """The best demand price is the gain of the lane on which the demand runs out."""
        shape = (self.by_destination.shape[0], self.width, self.rank.max(initial=0) + 2)
        gains, shares = np.zeros(shape, REAL), np.full(shape, 2, REAL)
        gains[self.destination, :, self.rank] = gain.clip(min=0)
        shares[self.destination, :, self.rank] = self.share
        order = np.argsort(-gains, axis=2)
        gains = np.take_along_axis(gains, order, axis=2)
        filled = np.take_along_axis(shares, order, axis=2).cumsum(axis=2)
        low, high = (
            np.take_along_axis(gains, (filled >= level).argmax(axis=2)[..., None], axis=2)
            for level in (1.05, 0.999)
        )
        return low.reshape(self.demand.shape), high.reshape(self.demand.shape)

    def missed(self, offered: Array, demand_price: Array) -> Bools:
        """c o: for each customer the best unwatched lanes, if such lanes would gain much."""
        lost = np.zeros(self.dense.distance.shape)
        for k, net in enumerate(self.worth - demand_price):
            origins = np.flatnonzero(self.openness[k] > SLIVER)
            gain = net[:, None] - offered[k, origins] - self.delivery[k][:, origins, :, None]
            gained = np.einsum("coft,cft->co", np.maximum(gain, 0, out=gain), self.demand[k])
            lost[:, origins] += gained * self.openness[k, origins] * ~self.is_watched[k][:, origins]
        if lost.sum() <= MOST_MISSED * self.demand.sum():
            return np.zeros(lost.shape, dtype=bool)
        return lost > 0.3 * lost.max(axis=1, keepdims=True)
