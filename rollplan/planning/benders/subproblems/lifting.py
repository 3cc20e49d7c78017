"""Tighter cuts from one more fact: half a plant serves at most half of any customer's demand.

A capacity's dual values all of a plant's time as highly as its best use, so that fractions of
many plants, each serving its neighbours, look far better than whole ones. Here part of the dual is
given back, and the plant pays instead for each demand that its goods could then reach at a gain.
Every plan's flows split into paths, so the cut stays valid for any shift up to the dual. What a
part gains counts for the product that its own plant makes of it. The shift is kept so small that a
part gains nothing by going elsewhere, where its path would join another plant's.

A place is a site or a customer with one product. Arrays are by subperiod first, and by plant last.
"""

import numpy as np

from rollplan.model.activities import NOWHERE
from rollplan.model.arrays import Floats, Ints, ratio
from rollplan.model.network import Network
from rollplan.planning.benders.compiled import compiled
from rollplan.planning.benders.vectors import WIDTH, greater, is_any_above, load, padded, store
from rollplan.planning.formulation.variables import Operations
from rollplan.solver.builder import ABSENT

HALVINGS = 12  # of the range of shifts


class PlantPaths:
    """The ways from each plant to each demand, and to the stock that ends the period."""

    def __init__(self, ops: Operations, capacity: Floats) -> None:
        """`capacity` is [subperiod, asset]: the production time that each adds to its plant."""
        self.network = network = ops.network
        steps = ops.steps
        self.capacity, self.plants = capacity, np.flatnonzero(network.sites.is_plant)
        self.time = network.sites.making_time[ops.period, self.plants].T.copy()
        self.demand = network.market.demand[ops.period].reshape(steps, -1).copy()
        self.most_held = ops.big_m.stock[ops.period].flatten()
        self.made = ops.made[:, self.plants].swapaxes(1, 2).copy()
        self.stock = ops.stock.reshape(steps, ops.stock[0].size).copy()

        does, place = ops.does, np.full(ops.does.balances.size + 1, NOWHERE)
        place[does.of_products] = np.arange(does.stock.size).reshape(does.stock.shape)
        tail, demand = place[does.tail], ops.big_m.limits["demand"].uses[0]

        def links(lane: Ints, head: Ints) -> tuple[Ints, Ints, Ints]:
            """The variables of those that take a product from a site, and their two places."""
            is_kept = (tail[lane] != NOWHERE) & (head != NOWHERE)
            return (
                np.ascontiguousarray(ops.flow[:, lane[is_kept]]),
                tail[lane[is_kept]],
                head[is_kept],
            )

        self.receipts = links(does.flow, place[does.feeds[does.flow]])
        self.sales = links(demand.column, demand.row)

        self.parts, self.whole_time = network.goods.parts, self.time
        for _ in range(network.goods.stages):
            self.whole_time = self.time + self.parts @ self.whole_time
        place = np.arange(does.stock.size).reshape(does.stock.shape)[self.plants].T
        self.is_part = self.parts.sum(axis=0) > 0
        self.part_places = place[self.is_part]
        kept = self.stock, np.arange(does.stock.size)
        ways_out = zip(self.receipts[:2], self.sales[:2], kept, strict=True)
        exits, tail = map(np.hstack, ways_out)
        is_of_part = np.isin(tail, self.part_places)
        self.exits = exits[:, is_of_part], tail[is_of_part]

    def shift(self, gain: Floats, dual: Floats, design: Floats) -> dict[str, Floats]:
        """The [subperiod, site] shift that lowers each plant's slope most, at its size here.

        That is the loss on the last of the best demands that fill it, as in a knapsack.
        """
        size = _sizes(self.network, design)
        most, shift = self._allowed(gain, dual)[:, self.plants].copy(), np.zeros_like(dual)
        room = self.network.installed(size, self.capacity).take(self.plants, axis=1)
        withheld = _withheld(self._gains(gain, most)[1], self.demand, self.whole_time, most, room)
        shift[:, self.plants] = most - withheld
        return {"shift": shift, "size": size}

    def lowered(self, gain: Floats, shift: Floats, size: Floats) -> Floats:
        """[asset]: how a shift changes a cut's slope; not at all where that would not pay."""
        site, shift = self.network.assets.site, self._allowed(gain, shift)
        at_sites, at_customers = self._gains(gain, shift.take(self.plants, axis=1))
        change = -(shift[:, site] * self.capacity).sum(axis=0)
        sales = self.demand.ravel() @ at_customers.reshape(self.demand.size, -1)
        change[self.plants] += (sales + self.most_held @ at_sites)[: len(self.plants)]
        return change * (np.bincount(site, size * change) < 0)[site]

    def _allowed(self, gain: Floats, shift: Floats) -> Floats:
        """No more than leaves each part with no gain once it has left its plant, or been kept."""
        if not self.is_part.any():
            return shift
        leaving, (exits, tail) = np.full(self.stock.shape, np.inf), self.exits
        np.minimum.at(leaving.T, tail, _losses(gain, exits).T)
        lost = leaving[:, self.part_places] + _losses(gain, self.made[:, self.is_part])
        shift, most = shift.copy(), ratio(lost, self.whole_time[self.is_part]).min(axis=1)
        shift[:, self.plants] = np.minimum(shift[:, self.plants], most)
        return shift

    def _gains(self, gain: Floats, shift: Floats) -> tuple[Floats, Floats]:
        """The most that a unit from each plant gains by ending as stock, and by each sale.

        The plants are padded with some that gain nothing.
        """
        count = len(self.plants)
        at_sites = np.zeros((self.stock.shape[1], padded(count)))
        at_customers = np.zeros((*self.demand.shape, padded(count)))
        saved, links = shift[:, None] * self.time, (*self.receipts, *self.sales)
        made, own = (self.plants, self.made, self.stock), saved
        for _ in range(self.network.goods.stages):
            saved = own + self.parts @ (saved - _losses(gain, self.made)).clip(min=0)
        _follow(np.ascontiguousarray(gain), saved, *made, *links, at_sites, at_customers)
        return at_sites, at_customers


def _losses(gain: Floats, variables: Ints) -> Floats:
    return np.where(variables == ABSENT, np.inf, (-gain[variables]).clip(min=0))


@compiled
def _loss(gain: Floats, variable: int) -> float:
    """A gain has been paid for already, and a variable that is absent loses without end."""
    return np.inf if variable == ABSENT else max(-gain[variable], 0.0)


@compiled
def _follow(
    gain: Floats,
    saved: Floats,
    plants: Ints,
    made: Ints,
    stock: Ints,
    receipts: Ints,
    sender: Ints,
    receiver: Ints,
    sales: Ints,
    seller: Ints,
    buyer: Ints,
    gained: Floats,
    sold: Floats,
) -> None:
    """Longest paths from what is `saved` at each gate. One that has lost it all goes no further."""
    (steps, products, count), best = saved.shape, np.zeros(len(gained))
    sends, some_plants = np.zeros(len(gained)), range(0, gained.shape[1], WIDTH)
    for tail in sender:
        sends[tail] = 1
    for t in range(steps):
        for plant in range(count):
            for product in range(products):
                place = plants[plant] * products + product
                lost = _loss(gain, made[t, product, plant])
                gained[place, plant] = max(gained[place, plant], saved[t, product, plant] - lost)
                best[place] = max(best[place], gained[place, plant])
        moves = 1.0
        while moves:  # Bellman-Ford, which ends since no loss is negative
            moves = 0.0
            for lane in range(len(sender)):
                lost, tail, head = _loss(gain, receipts[t, lane]), sender[lane], receiver[lane]
                if lost < best[tail]:
                    best[head] = max(best[head], best[tail] - lost)
                    for n in some_plants:
                        arrived, before = load(gained, tail, n) - lost, load(gained, head, n)
                        moves += sends[head] * is_any_above(arrived, before)
                        store(gained, head, n, greater(arrived, before))
        now = sold[t]
        for lane in range(len(seller)):
            lost, tail, head = _loss(gain, sales[t, lane]), seller[lane], buyer[lane]
            if lost < best[tail]:
                for n in some_plants:
                    store(now, head, n, greater(load(gained, tail, n) - lost, load(now, head, n)))
        for place in range(len(gained)):
            lost = _loss(gain, stock[t, place])
            best[place] = max(best[place] - lost, 0.0)
            for n in some_plants:
                store(gained, place, n, greater(load(gained, place, n) - lost, 0.0))


@compiled
def _withheld(gains: Floats, demand: Floats, time: Floats, dual: Floats, room: Floats) -> Floats:
    """By bisection: the part of the dual at which the sales that still gain fill the `room`."""
    withheld, used = np.zeros(dual.shape), np.zeros(dual.shape[1])
    for t in range(len(dual)):
        for halving in range(HALVINGS):
            share = 0.5 / (1 << halving)
            for place in range(gains.shape[1]):
                product = place % len(time)
                for plant in range(len(used)):
                    tried = (withheld[t, plant] + share * dual[t, plant]) * time[product, plant]
                    gains_still = gains[t, place, plant] > tried
                    used[plant] += demand[t, place] * time[product, plant] * gains_still
            for plant in range(len(used)):
                withheld[t, plant] += share * dual[t, plant] * (used[plant] > room[t, plant])
                used[plant] = 0.0
    return withheld


def _sizes(network: Network, design: Floats) -> Floats:
    """[asset]: its share in its site, if that were open. A closed plant is like the open ones."""
    site, is_option = network.assets.site, network.is_option
    at_plant = is_option & network.sites.is_plant[site]
    usual = ratio(design[at_plant].sum(), design[site][at_plant].sum(), 0.0)
    return np.where(
        design[site] > 1e-3, ratio(design, design[site], 0.0), np.where(is_option, usual, 1.0)
    )


def load_loops() -> None:
    """Start Numba, and compile these loops if that is still to do."""
    floats, ints = ([np.zeros((0,) * n, kind) for n in range(4)] for kind in (float, int))
    links = ints[2], ints[1], ints[1]
    _follow(floats[1], floats[3], ints[1], ints[3], ints[2], *links, *links, floats[2], floats[3])
    _withheld(floats[3], *[floats[2]] * 4)
