"""What a unit costs on its way downstream, at given prices for every capacity that it uses.

Axes are those of `dense_network`; k runs over the periods being priced.
"""

from typing import NamedTuple

import numpy as np

from rollplan.planning.lagrangian.subproblems.dense_network import (
    FAR,
    REAL,
    Array,
    DenseNetwork,
    in_periods,
)
from rollplan.planning.lagrangian.subproblems.soft_choices import softmin

Prices = dict[str, Array]
SHARP = 1e-9  # the softness of a plain minimum


class Costs(NamedTuple):
    tolls: Array  # limited lane, k, t
    material: Array  # k i r t: at the plant
    offer_share: Array  # j k i r t
    supplied: Array  # k s f t: leaving the source
    source_share: Array  # s k w f t
    value: Array  # k w f t: in the warehouse
    stock_share: Array  # k w f t: of what is not transferred in, the part that comes from stock
    hub_shares: list[list[Array]]  # by t and hop: (1 + w) k w f, its own goods and each other's
    offered: Array  # k o f t: leaving for a customer
    closing: Array  # k w f: held to the period's end


class UnitCosts:
    def __init__(self, dense: DenseNetwork, periods: list[int], highest: float) -> None:
        """`highest` is more than any unit is worth, and is the cost of what cannot be had."""
        self.dense, self.highest = dense, REAL(highest)
        self.offer_price, self.seller_price = (
            dense.offer_price[periods],
            dense.seller_price[periods],
        )
        self.time, self.production, self.storage = (
            dense.time[periods],
            dense.production[periods],
            dense.storage[periods],
        )
        self.inbound, self.trunk, self.cycle, self.transfer, self.transfer_cycle = (
            in_periods(array, periods, 1)
            for array in (
                dense.inbound,
                dense.trunk,
                dense.cycle,
                dense.transfer,
                dense.transfer_cycle,
            )
        )

    def at(self, prices: Prices, opening: Array, softness: float) -> Costs:
        """`opening` is the k w f cost of stock that is taken over."""
        dense, rents = self.dense, prices["lane"].swapaxes(0, 1)
        count, length = rents.shape[1:]
        tolls = (
            (dense.limits.T @ rents.reshape(-1, count * length)).reshape(-1, count, length)
            if len(rents)
            else rents
        )
        offers = (self.offer_price + prices["supply"]).swapaxes(0, 1)[:, :, None] + self.inbound
        material, offer_share = softmin(self._tolled("inbound", offers, tolls), softness)
        if softness == SHARP:
            least = np.where(dense.bom > 0, dense.bom, np.inf).min(axis=0)
            material = np.where(material < FAR / 2, material, self.highest / least[:, None])
        supplied = (
            self.production
            + dense.bom @ material
            + self.time * prices["plant"][:, :, None]
            + prices["made"]
        )
        if len(dense.sources) > len(dense.plants):
            bought = self.seller_price + prices["bought"]
            free = np.zeros((count, 1, *supplied.shape[2:]), REAL)
            supplied = np.concatenate([supplied, bought if len(dense.sellers) else free], axis=1)
        landed, source_share = softmin(self.arrivals(supplied, prices, tolls), softness)

        holding = self.storage + dense.volume[:, None] * prices["volume"][:, :, None]
        leaving = dense.volume[:, None] * prices["throughput"][:, :, None]
        moving = self._transfers(leaving, prices, tolls) if dense.hops else None
        value, stock_share, hub_shares, held = (
            np.empty_like(landed),
            np.empty_like(landed),
            [],
            opening,
        )
        for t in range(length):
            value[..., t], shares = softmin(np.array([held, landed[..., t]]), softness)
            if moving is not None:
                value[..., t], hops = self._through_hubs(value[..., t], moving[..., t], softness)
                hub_shares.append(hops)
            stock_share[..., t], held = shares[0], value[..., t] + holding[..., t]
        if softness == SHARP:
            value = np.minimum(value, self.highest)
        offered = np.concatenate([supplied, value + leaving], axis=1)
        stored = source_share, value, stock_share, hub_shares
        return Costs(tolls, material, offer_share, supplied, *stored, offered, held)

    def arrivals(self, supplied: Array, prices: Prices, tolls: Array) -> Array:
        """s k w f t: a unit's cost on arrival from each source."""
        cost = self.cycle * np.repeat(prices["volume"][:, :, None], supplied.shape[2], axis=2)
        cost += self.trunk
        cost += supplied.swapaxes(0, 1)[:, :, None]
        return self._tolled("trunk", cost, tolls)

    def _transfers(self, leaving: Array, prices: Prices, tolls: Array) -> Array:
        """w k w f t: what moving a unit from the first warehouse to the second adds."""
        cost = self.transfer + self.transfer_cycle * prices["volume"][:, :, None]
        cost += (leaving + prices["passed"]).swapaxes(0, 1)[:, :, None]
        return self._tolled("transfer", cost, tolls)

    def _through_hubs(
        self, own: Array, moving: Array, softness: float
    ) -> tuple[Array, list[Array]]:
        """Bellman-Ford: each round allows one more transfer. Sharp values are taken to the end."""
        value, shares = own, []
        for _ in range(len(moving) if softness == SHARP else self.dense.hops):
            before, options = value, value.swapaxes(0, 1)[:, :, None] + moving
            value, share = softmin(np.concatenate([own[None], options]), softness)
            shares.append(share)
            if softness == SHARP and (value >= before - 1e-6).all():
                break
        return value, shares

    def _tolled(self, name: str, cost: Array, tolls: Array) -> Array:
        rows, first, second, good = self.dense.limited[name]
        if len(rows):
            cost[first, :, second, good] += tolls[rows]
        return cost
