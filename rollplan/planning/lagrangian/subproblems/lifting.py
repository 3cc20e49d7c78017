"""Tighter cuts from one more fact: half a plant serves at most half of any customer's demand.

A rent on capacity values all of a plant's time as highly as its best use, so that fractions of
many plants, each serving its neighbours, look far better than whole ones. Here part of the rent is
given back, and the plant pays instead for each demand that its goods could then reach at a gain.
Every plan's flows split into paths, so the cut stays valid for any rebate up to the rent.

Axes are named i plant, s site, c customer, f product and t subperiod.
"""

import numpy as np

from rollplan.model.arrays import Floats, Ints, ratio
from rollplan.model.network import Network
from rollplan.planning.formulation.variables import Operations
from rollplan.solver.builder import ABSENT


class _Links:
    """Lanes from sites, by pair of places and in the order of their destinations."""

    def __init__(self, ops: Operations, lane: Ints, destination: Ints) -> None:
        network, lanes = ops.network, ops.network.lanes
        is_from_site = lanes.origin[lane] < network.site_count
        lane, destination = lane[is_from_site], destination[is_from_site]
        pairs, pair = np.unique(
            destination * network.site_count + lanes.origin[lane], return_inverse=True
        )
        self.destination, self.origin = np.divmod(pairs, network.site_count)
        self.flow = np.full((len(pairs), len(network.goods.products), ops.steps), ABSENT)
        self.flow[pair, lanes.good[lane]] = ops.flow[:, lane].T


class PlantPaths:
    """The ways from each plant to each demand, and to the stock that ends the period."""

    def __init__(self, ops: Operations, capacity: Floats) -> None:
        """`capacity` is [subperiod, asset]: the production time that each adds to its plant."""
        self.network = network = ops.network
        lanes, self.plants = network.lanes, np.flatnonzero(network.sites.is_plant)
        self.capacity, self.rank = capacity, np.cumsum(network.sites.is_plant) - 1
        # Copies, since the layout of an array sets the order of its sums, and so their last digit.
        self.time = network.sites.making_time[ops.period, self.plants, :, None].copy()  # i f 1
        self.demand, self.made, self.stock = (
            np.moveaxis(by_step, 0, -1).copy()
            for by_step in (network.market.demand[ops.period], ops.made[:, self.plants], ops.stock)
        )
        self.most_held = ops.ceilings.stock[ops.period].copy()  # s f
        self.trunk, self.transfers = (
            _Links(ops, lanes.legs[leg], lanes.destination[lanes.legs[leg]])
            for leg in ("trunk", "transfer")
        )
        self.sales = _Links(ops, lanes.sales.lane, lanes.sales.place)

    def rebate(self, gain: Floats, rent: Floats, size: Floats) -> Floats:
        """[subperiod, site]: the rebate that lowers each plant's slope most, at this `size`.

        That is the loss on the last of the best demands that fill it, as in a knapsack.
        """
        loss, sales, rebate = _losses(gain), self.sales, np.zeros_like(rent)
        if not len(sales.origin):
            return rebate
        at_site, on_lane = -self._at_sites(loss, 0 * self.time), loss[sales.flow]
        # One way to each customer is enough here, since any rebate is valid.
        way = _typical(at_site)[:, sales.origin] + _typical(on_lane)
        first = np.flatnonzero(np.diff(sales.destination, prepend=-1))
        customer = np.searchsorted(sales.destination[first], sales.destination)
        is_best = way == np.minimum.reduceat(way, first, axis=1)[:, customer]
        best = np.maximum.reduceat(is_best * np.arange(way.shape[1]), first, axis=1)
        each = np.arange(len(self.plants))[:, None]
        lost = (at_site[each, sales.origin[best]] + on_lane[best]) / self.time[:, None].clip(1e-300)
        load = self.demand[sales.destination[first]] * self.time[:, None]
        lost, load = (np.moveaxis(x, -1, 0).reshape(len(rent), len(each), -1) for x in (lost, load))
        order = np.argsort(lost, axis=2)
        room = self._by_plant(self.capacity * size)
        last = (np.take_along_axis(load, order, 2).cumsum(axis=2) < room[..., None]).sum(axis=2)
        lost = np.pad(
            np.take_along_axis(lost, order, 2),
            [(0, 0), (0, 0), (0, 1)],
            mode="constant",
            constant_values=np.inf,
        )
        rebate[:, self.plants] = np.take_along_axis(lost, last[..., None], 2)[..., 0]
        return np.minimum(rebate, rent)

    def lowered(self, gain: Floats, rebate: Floats, size: Floats) -> Floats:
        """[asset]: how a rebate changes a cut's slope; not at all where that would not pay."""
        network, loss, sales, site = (
            self.network,
            _losses(gain),
            self.sales,
            self.network.assets.site,
        )
        at_site = self._at_sites(loss, rebate.T[self.plants, None] * self.time)
        on_lane = loss[sales.flow]
        plant, pair = np.nonzero(
            at_site.max(axis=(2, 3))[:, sales.origin] > on_lane.min(axis=(1, 2))
        )
        first = np.flatnonzero(
            np.diff(plant * len(self.demand) + sales.destination[pair], prepend=-1)
        )
        sold = np.maximum.reduceat(at_site[plant, sales.origin[pair]] - on_lane[pair], first)
        sold = np.einsum(
            "nft,nft->n", sold.clip(min=0), self.demand[sales.destination[pair[first]]]
        )
        kept = (at_site[..., -1] - loss[self.stock[..., -1]]).clip(min=0)
        change = -(rebate[:, site] * self.capacity).sum(axis=0)
        change[self.plants] += np.bincount(plant[first], sold, len(self.plants))
        change[self.plants] += np.einsum("isf,sf->i", kept, self.most_held)
        return change * (network.installed(size, change) < 0)[site]

    def _at_sites(self, loss: Floats, saved: Floats) -> Floats:
        """i s f t: the most that a unit from the plant has gained on reaching the site."""
        trunk, transfers, plants = self.trunk, self.transfers, self.plants
        gained = np.full((len(plants), *self.stock.shape), -np.inf)
        gained[np.arange(len(plants)), plants] = at_gate = saved - loss[self.made]
        plant = self.rank[trunk.origin]
        gained[plant, trunk.destination] = at_gate[plant] - loss[trunk.flow]
        holding, moving = loss[self.stock], loss[transfers.flow]
        first = np.flatnonzero(np.diff(transfers.destination, prepend=-1))
        hubs = transfers.destination[first]
        for t in range(gained.shape[-1]):
            now = gained[..., t]
            if t:
                np.maximum(now, gained[..., t - 1] - holding[..., t - 1], out=now)
            while len(hubs):  # Bellman-Ford, which ends since no loss is negative
                moved = np.maximum.reduceat(
                    now[:, transfers.origin] - moving[..., t], first, axis=1
                )
                if (moved <= now[:, hubs]).all():
                    break
                now[:, hubs] = np.maximum(now[:, hubs], moved)
        return gained

    def _by_plant(self, by_asset: Floats) -> Floats:
        return by_asset @ (self.network.assets.site[:, None] == self.plants)


def sizes(network: Network, design: Floats) -> Floats:
    """[asset]: its share in its site, if that were open. A closed plant is like the open ones."""
    site, is_option = network.assets.site, network.is_option
    at_plant = is_option & network.sites.is_plant[site]
    usual = ratio(design[at_plant].sum(), design[site][at_plant].sum(), 0.0)
    return np.where(
        design[site] > 1e-3, ratio(design, design[site], 0.0), np.where(is_option, usual, 1.0)
    )


def _losses(gain: Floats) -> Floats:
    """What each variable loses at the cut's prices. A gain has been paid for already."""
    return np.append((-gain).clip(min=0), np.inf)


def _typical(losses: Floats) -> Floats:
    """Over the last two axes: the mean of those that exist."""
    exists = np.isfinite(losses)
    return ratio(np.where(exists, losses, 0.0).sum(axis=(-2, -1)), exists.sum(axis=(-2, -1)))
