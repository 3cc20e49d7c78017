"""How goods flow at given prices when every choice is softened, and which way each price must move.

Axes are those of `dense_network`; k runs over the periods being priced.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rollplan.model.arrays import Floats
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.planning.lagrangian.subproblems.dense_network import FAR, REAL, Array, DenseNetwork
from rollplan.planning.lagrangian.subproblems.period import Pricing, perturbed, price_level
from rollplan.planning.lagrangian.tuning import COVER, LONGEST_STEP, SLIVER

Prices = dict[str, Array]
TINY = 1e-12


class Costs(NamedTuple):
    material: Array  # k i r t: at the plant
    offer_share: Array  # j k i r t
    gate: Array  # k i f t: leaving the plant
    plant_share: Array  # i k w f t
    value: Array  # k w f t: in the warehouse
    stock_share: Array  # k w f t: the part that comes from stock
    closing: Array  # k w f: held to the period's end


class SmoothedDual:
    def __init__(
        self,
        network: Network,
        state: State,
        dense: DenseNetwork,
        design: Floats,
        periods: list[int],
        stock_prices: Floats,
    ) -> None:
        self.network, self.dense, self.periods = network, dense, periods
        sites, plants, warehouses = network.sites, dense.plants, dense.warehouses
        point = perturbed(network, design)
        every_period = np.array([network.installed(active) for active in point])
        point, installed = point[periods], every_period[periods]
        self.room_before = every_period[np.subtract(periods, 1)][:, warehouses].astype(REAL)
        available = sites.availability[periods].swapaxes(1, 2).clip(min=SLIVER)
        time = installed[..., None] * available
        least = time * sites.min_utilisation[:, None] - sites.excused_time[periods].swapaxes(1, 2)
        self.most_time = (time * sites.max_utilisation[:, None])[:, plants].astype(REAL) + TINY
        self.least_time = (least.clip(min=0) * (point[:, : len(sites.names), None] > SLIVER))[
            :, plants
        ].astype(REAL)
        self.room = installed[:, warehouses].astype(REAL) + TINY
        self.offer_price = dense.offer_price[periods]
        self.offer_capacity = dense.offer_capacity[periods] + TINY
        self.demand = dense.demand[periods]

        self.is_first = (np.array(periods) == state.period)[:, None, None]
        self.known = (state.stock[warehouses] * self.is_first).astype(REAL)
        prices = (stock_prices[:, warehouses] / dense.money).astype(REAL)
        self.waiting = REAL(1 / (1 + network.finance.interest_rate))
        borders = [*periods, periods[-1] + 1]
        self.is_shared = (np.array(borders) > state.period) & (np.array(borders) < network.periods)
        self.stock_price = prices[borders]
        self.level = price_level(network, stock_prices[borders]) / dense.money
        self.nothing_to_open = REAL(FAR) * (self.is_first & (self.known == 0))
        self.held = np.zeros((len(periods), *self.demand.shape[2:]), REAL)
        self.per_time = dense.time.max(axis=1) + REAL(TINY)
        self._watch_lanes(point[:, warehouses], available[:, warehouses])

    def _watch_lanes(self, openness: Floats, available: Floats) -> None:
        """A row for each (period, customer, warehouse) worth watching, a column for each (f, t)."""
        dense = self.dense
        (periods, warehouses), customers = openness.shape, len(dense.nearest)
        ranked = openness[:, dense.nearest]
        k, c, self.rank = np.nonzero(np.cumsum(ranked, axis=2) - ranked < COVER)
        w, lanes = dense.nearest[c, self.rank], np.arange(len(k))
        self.origin, self.destination = k * warehouses + w, k * customers + c
        ones = np.ones(len(k), REAL)
        self.by_origin = sparse.csr_array(
            (ones, (self.origin, lanes)), (periods * warehouses, len(k))
        )
        self.by_destination = sparse.csr_array(
            (ones, (self.destination, lanes)), (periods * customers, len(k))
        )
        margin = dense.worth[self.periods][k, c] - dense.delivery[c, w, :, None]
        share = (openness[..., None] * available).astype(REAL)[k, w, None]
        self.margin = margin.reshape(len(k), -1)
        self.share = np.broadcast_to(share, margin.shape).reshape(len(k), -1)
        self.reach = self.share * self.demand[k, c].reshape(len(k), -1)

    def costs(self, prices: Prices, softness: float) -> Costs:
        """Follow the cost of a unit downstream, from the suppliers to the warehouse shelf."""
        dense = self.dense
        offers = (self.offer_price + prices["supply"]).swapaxes(0, 1)[:, :, None]
        material, offer_share = _softmin(offers + dense.inbound, softness)
        gate = dense.production + dense.bom @ material + dense.time * prices["plant"][:, :, None]
        landed, plant_share = _softmin(self._arrivals(gate, prices), softness)
        holding = dense.storage + dense.volume[:, None] * prices["volume"][:, :, None]
        held = self._stock_prices(prices)[:-1] + prices["known"] + self.nothing_to_open
        held += dense.volume * prices["room"][..., None]
        value, stock_share = np.empty_like(landed), np.empty_like(landed)
        for t in range(value.shape[-1]):
            value[..., t], shares = _softmin(np.array([held, landed[..., t]]), softness)
            stock_share[..., t], held = shares[0], value[..., t] + holding[..., t]
        return Costs(material, offer_share, gate, plant_share, value, stock_share, held)

    def _stock_prices(self, prices: Prices) -> Array:
        """border w f: before each period, and after the last."""
        base = _closed(prices["stock"]) if "stock" in prices else self.stock_price
        return base + _closed(prices["premium"])[:, None]

    def moderate_stock_prices(self, prices: Prices) -> Array:
        """k w f. Where no stock moves, many prices balance, and an extreme one would let another
        design profit from it. So none is left above the cost of fresh goods."""
        costs = self.costs(prices, 1e-9)
        fresh = self._arrivals(costs.gate, prices).min(axis=0)[..., 0]
        held = np.roll(costs.closing, 1, axis=0) / self.waiting
        return (
            self._stock_prices(prices)[:-1]
            .clip(np.minimum(fresh, held), fresh)
            .clip(max=self.dense.worth.max())
        )

    def _arrivals(self, gate: Array, prices: Prices) -> Array:
        """i k w f t: a unit's cost on arrival from each plant."""
        cost = self.dense.cycle * np.repeat(prices["volume"][:, :, None], gate.shape[2], axis=2)
        cost += self.dense.trunk
        cost += gate.swapaxes(0, 1)[:, :, None]
        return cost

    def _lane_gains(self, value: Array) -> Array:
        return self.margin - value.reshape(-1, self.margin.shape[1])[self.origin]

    def step(self, prices: Prices, softness: float) -> tuple[Prices, Prices]:
        """Follow the sales upstream to the loads. Returns new prices, and the weight of each."""
        dense, costs = self.dense, self.costs(prices, softness)
        gain = self._lane_gains(costs.value)
        gain -= prices["demand"].reshape(-1, gain.shape[1])[self.destination]
        flow = _sigmoid(gain, softness)
        flow *= self.reach
        sold = (self.by_destination @ flow).reshape(self.demand.shape)
        received = (self.by_origin @ flow).reshape(costs.value.shape)

        next_price = self._stock_prices(prices)[1:]
        filled = _sigmoid(self.waiting * next_price - costs.closing, softness)
        opening = self.room[..., None] / dense.volume * filled
        stock = np.empty_like(received)
        for t in reversed(range(stock.shape[-1])):
            stock[..., t] = opening
            needed = received[..., t] + opening
            opening = needed * costs.stock_share[..., t]
            received[..., t] = needed - opening

        self.held += (stock.sum(axis=1) - self.held) / 8  # smooths the swings of the last steps
        trunk, inbound = costs.plant_share, costs.offer_share
        trunk *= received
        made = trunk.sum(axis=2).swapaxes(0, 1)
        trunk *= dense.cycle
        inbound *= dense.bom.T @ made
        ordered, time = inbound.sum(axis=2).swapaxes(0, 1), (made * dense.time).sum(axis=2)
        stored, cycle = dense.volume @ stock, trunk.sum(axis=0).sum(axis=2)
        # A unit in stock takes far more room than one passing through, so its rent moves slower.
        bulk = stored * dense.volume.max() + cycle * dense.cycle.max() + REAL(TINY)
        per_volume = bulk / (stored + cycle + REAL(TINY))

        def move(load: np.ndarray, capacity: np.ndarray) -> Array:
            pressure = np.log((load + REAL(TINY)) / (capacity + REAL(TINY)))
            return REAL(softness) * np.minimum(np.maximum(pressure, -LONGEST_STEP), LONGEST_STEP)

        def rent(name: str, change: np.ndarray) -> Array:
            return np.maximum(prices[name] + change, 0)

        subsidy = np.minimum(prices["plant"] + move(time, self.least_time) / self.per_time, 0)
        stepped = {
            "supply": rent("supply", move(ordered, self.offer_capacity) / 2),
            "plant": rent("plant", move(time, self.most_time) / self.per_time) + subsidy,
            "volume": rent(
                "volume",
                move(stored + cycle, self.room[..., None]) / (2 * per_volume),
            ),
            "room": rent(
                "room",
                move((opening * dense.volume).sum(axis=2), self.room_before) / dense.volume.max(),
            ),
            "known": (prices["known"] + move(opening, self.known)) * (self.known > 0),
            "demand": rent("demand", move(sold, self.demand)),
        }
        stepped["room"] *= ~self.is_first[..., 0]
        passed_on = np.roll(stock[..., -1], 1, axis=0)
        if "stock" in prices:
            stepped["stock"] = (prices["stock"] + move(opening, passed_on) / 2) * ~self.is_first
        excess = move(opening.sum(axis=1), passed_on.sum(axis=1)) * 0.5
        excess[0] = 0  # nobody here passes stock to the first of these periods
        stepped["premium"] = prices["premium"] + excess
        return stepped, {"supply": ordered, "plant": time, "volume": bulk, "demand": self.demand}

    def pricings(self, prices: Prices) -> list[Pricing]:
        """Sharpen the prices into multipliers for the rows of `PeriodProblem`."""
        dense, network = self.dense, self.network
        costs = self.costs(prices, 1e-9)
        # A plant that is nowhere the cheapest can charge less rent and still change no value.
        excess = (self._arrivals(costs.gate, prices) - costs.value) / (
            dense.time[:, None, None] + REAL(TINY)
        )
        spare = excess.min(axis=(2, 3)).swapaxes(0, 1).clip(0, prices["plant"].clip(min=0))
        rent, gate = prices["plant"] - spare, costs.gate - dense.time * spare[:, :, None]
        demand = prices["demand"].clip(*self._demand_price_range(costs.value))

        def by_site(values: Array, sites: np.ndarray) -> Array:
            """k site ... t → k t every site ..."""
            values = np.moveaxis(values, -1, 1)
            full = np.zeros((*values.shape[:2], network.site_count, *values.shape[3:]), REAL)
            full[:, :, sites] = values
            return full

        families = {
            "demand": np.moveaxis(demand, -1, 1),
            "supply": prices["supply"][:, dense.slot, network.supply.material].swapaxes(1, 2),
            "materials": by_site(costs.material, dense.plants),
            "shipped": by_site(gate, dense.plants),
            "max_utilisation": by_site(rent.clip(min=0), dense.plants),
            "min_utilisation": by_site(rent.clip(max=0), dense.plants),
            "balance": by_site(costs.value, dense.warehouses),
            "volume": by_site(prices["volume"], dense.warehouses),
        }
        level = np.where(self.is_shared[:, None], self.level + _closed(prices["premium"]), np.nan)
        families["stock_level"] = np.stack([level[:-1], self.waiting * level[1:]], axis=1)
        held = self.held.swapaxes(1, 2)
        return [
            Pricing({name: value[k] * dense.money for name, value in families.items()}, held[k])
            for k in range(len(self.periods))
        ]

    def _demand_price_range(self, value: Array) -> tuple[Array, Array]:
        """The best demand price is the gain of the lane on which the demand runs out."""
        gain = self._lane_gains(value).clip(min=0)
        shape = (self.by_destination.shape[0], gain.shape[1], self.rank.max() + 2)
        gains, shares = np.zeros(shape, REAL), np.full(shape, 2, REAL)
        gains[self.destination, :, self.rank], shares[self.destination, :, self.rank] = (
            gain,
            self.share,
        )
        order = np.argsort(-gains, axis=2)
        gains = np.take_along_axis(gains, order, axis=2)
        filled = np.take_along_axis(shares, order, axis=2).cumsum(axis=2)
        low, high = (
            np.take_along_axis(gains, (filled >= level).argmax(axis=2)[..., None], axis=2)
            for level in (1.05, 0.999)
        )
        return low.reshape(self.demand.shape), high.reshape(self.demand.shape)


def _closed(prices: Array) -> Array:
    """With a row for the border after the last period."""
    return np.concatenate([prices, 0 * prices[:1]])


def _softmin(costs: Array, softness: float) -> tuple[Array, Array]:
    """Over the first axis: the softened least cost, and each alternative's share. Overwrites."""
    least = costs.min(axis=0)
    costs -= least
    costs *= REAL(-1 / softness)
    np.exp(np.maximum(costs, -20, out=costs), out=costs)
    total = costs.sum(axis=0)
    costs *= 1 / total
    return least - REAL(softness) * np.log(total), costs


def _sigmoid(gain: Array, softness: float) -> Array:
    """The softened share of a flow that goes ahead, given what a unit gains. Overwrites."""
    gain *= REAL(-1 / softness)
    np.exp(np.clip(gain, -20, 20, out=gain), out=gain)
    gain += 1
    return np.reciprocal(gain, out=gain)
