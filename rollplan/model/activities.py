"""What a firm can do in a subperiod, and the balances of goods that its doings join."""

from typing import Any, NamedTuple

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints, totals
from rollplan.model.network import Network

NOWHERE = -1  # the balance of a supplier or a customer, which have none


class Terms(NamedTuple):
    """A sparse matrix whose entries may vary over time."""

    row: Ints
    column: Ints
    amount: Floats  # [period, subperiod, term]; an axis of length 1 stands for all

    @classmethod
    def of(cls, row: Any, column: Any, amount: Any = 1.0) -> "Terms":
        """The three broadcast. An amount that varies comes from `by_period` or by subperiod."""
        row, column = np.broadcast_arrays(row, column)
        times = np.shape(amount)[:2] if np.ndim(amount) == row.ndim + 2 else (1, 1)
        amount = np.broadcast_to(amount, (*times, *row.shape)).reshape(*times, -1).astype(float)
        present = amount.any(axis=(0, 1))
        return cls(row.ravel()[present], column.ravel()[present], amount[..., present])

    def joined(self, other: "Terms") -> "Terms":
        times = np.broadcast_shapes(self.amount.shape[:2], other.amount.shape[:2])
        amounts = [np.broadcast_to(own.amount, (*times, len(own.row))) for own in (self, other)]
        indices = np.append(self.row, other.row), np.append(self.column, other.column)
        return Terms(*indices, np.concatenate(amounts, axis=2))

    def sums(self, values: Floats, rows: int) -> Floats:
        """[period, subperiod, row], from [period, column] values."""
        return totals(self.amount * values[:, None, self.column], self.row, rows)


def by_period(values: Any) -> Any:
    """[period, ...] values as the same in every subperiod."""
    return values[:, None]


def during(values: Any, period: int, first: int = 0) -> Any:
    """[subperiod, ...] from `first` on, of values whose time axes may have length 1."""
    own = values[period if len(values) > 1 else 0]
    return own[first:] if len(own) > 1 else own


class Activities:
    """They are numbered in one row, and each block holds its own numbers.

    A balance is an item at a site. An activity `takes` goods from some balances and `feeds` one,
    and in every subperiod what is taken equals what is fed. Stock feeds the next subperiod's.
    """

    def __init__(self, network: Network) -> None:
        lanes, sites, goods = network.lanes, network.sites, network.goods
        (products, materials), self.count = goods.bom.shape, 0
        self.flow = self._block(len(lanes))  # on a lane: bought, moved or sold
        self.made = self._block(network.site_count, products)
        self.stock = self._block(network.site_count, products)  # at the subperiod's end
        self.short = self._block(len(network.market.customers), products)
        self.balances = np.arange(network.site_count * len(goods.items)).reshape(
            -1, len(goods.items)
        )
        self.of_products = own = self.balances[:, materials:]
        self.is_stored: Bools = sites.stores

        at_nodes = lanes.at_nodes(self.balances.T, NOWHERE)
        self.tail = at_nodes[network.lane_items, lanes.origin]  # [lane]
        self.feeds = np.full(self.count, NOWHERE)
        self.feeds[self.flow] = at_nodes[network.lane_items, lanes.destination]
        self.feeds[self.made[sites.is_plant]] = own[sites.is_plant]
        plants, leaves = np.flatnonzero(sites.is_plant), np.flatnonzero(self.tail != NOWHERE)
        inputs = np.hstack([goods.bom, goods.parts]) if goods.stages else goods.bom
        used = self.balances[plants, None, : inputs.shape[1]]
        self.recipes = Terms.of(used, self.made[plants, :, None], inputs)
        self.takes = (
            Terms.of(self.tail[leaves], self.flow[leaves]),
            self.recipes,
            Terms.of(own[self.is_stored], self.stock[self.is_stored]),
        )

    def _block(self, *shape: int) -> Ints:
        first, self.count = self.count, self.count + int(np.prod(shape))
        return np.arange(first, self.count).reshape(shape)

    def joined(self, flow: Any, made: Any, stock: Any, short: Any) -> Any:
        """[n, activity] from each block's [n, ...] values."""
        return np.hstack([block.reshape(len(flow), -1) for block in (flow, made, stock, short)])
