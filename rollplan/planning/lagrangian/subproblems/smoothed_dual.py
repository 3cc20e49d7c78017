"""How goods flow at given prices when every choice is softened, and which way each price must move.

Axes are those of `dense_network`; k runs over the periods being priced.
"""

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints, finite, ratio, share_of
from rollplan.model.sourcing import delivery_shares
from rollplan.model.state import State
from rollplan.planning.lagrangian.subproblems.dense_network import FAR, REAL, Array, DenseNetwork
from rollplan.planning.lagrangian.subproblems.period import perturbed, price_level
from rollplan.planning.lagrangian.subproblems.soft_choices import sigmoid
from rollplan.planning.lagrangian.subproblems.unit_costs import SHARP, Costs, Prices, UnitCosts
from rollplan.planning.lagrangian.subproblems.watched_lanes import WatchedLanes
from rollplan.planning.lagrangian.tuning import LONGEST_STEP, SLIVER

TINY = 1e-12


class SmoothedDual:
    def __init__(
        self,
        dense: DenseNetwork,
        state: State,
        design: Floats,
        periods: list[int],
        stock_prices: Floats,
        fines: Floats,
        extra_lanes: Bools,
    ) -> None:
        self.network, self.dense, self.periods, self.fines = dense.network, dense, periods, fines
        network, warehouses = self.network, dense.warehouses
        self.demand, self.penalty = dense.demand[periods], dense.penalty(periods, fines)
        self.worth = dense.price[periods] + self.penalty
        self.unit_costs = UnitCosts(dense, periods, 4 * (self.worth.max() + 1))
        point = perturbed(dense.ceilings, design)
        available = network.sites.availability[periods].clip(min=SLIVER)
        self._install(point, available.swapaxes(1, 2))
        share = delivery_shares(network, network.sites.availability[periods]).clip(min=SLIVER)
        share *= network.lanes.at_nodes(point[periods, : network.site_count], 1.0)[:, None]
        self.sales = WatchedLanes(
            dense, periods, self.worth, share.swapaxes(1, 2)[:, dense.origins], extra_lanes
        )

        self.is_first = (np.array(periods) == state.period)[:, None, None]
        self.known = (state.stock[warehouses] * self.is_first).astype(REAL)
        self.waiting = REAL(1 / (1 + network.finance.interest_rate))
        borders = [*periods, periods[-1] + 1]
        self.is_shared = (np.array(borders) > state.period) & (np.array(borders) < network.periods)
        self.stock_price = (stock_prices[borders][:, warehouses] / dense.money).astype(REAL)
        self.level = price_level(network, stock_prices[borders]) / dense.money
        could_hold = dense.ceilings.stock[np.subtract(periods, 1)][:, warehouses] > 0
        self.nothing_to_open = REAL(FAR) * np.where(self.is_first, self.known == 0, ~could_hold)
        self.held = np.zeros((len(periods), *self.demand.shape[2:]), REAL)
        self.sold = np.zeros_like(self.demand)
        self.per_time = np.where(
            self.unit_costs.time.any(axis=2), self.unit_costs.time.max(axis=2), 1
        )
        self.bulkiest = dense.volume.max() or REAL(1)

    def _install(self, point: Floats, available: Floats) -> None:
        """Each capacity under a [period, asset] design, as far as it can be filled."""
        network, dense, ceilings, periods = (
            self.network,
            self.dense,
            self.dense.ceilings,
            self.periods,
        )
        sites, assets, plants, warehouses = (
            network.sites,
            network.assets,
            dense.plants,
            dense.warehouses,
        )
        most_used = np.where(sites.is_plant, sites.max_utilisation, 1.0)[assets.site]
        usable = np.minimum(share_of(assets.capacity, most_used), ceilings.load[:, assets.site])
        every_period = network.installed(point, usable)
        installed, is_open = every_period[periods], point[periods, : network.site_count, None]
        least = network.installed(point[periods], finite(assets.capacity)) * sites.min_utilisation
        least = least[..., None] * available - sites.excused_time[periods].swapaxes(1, 2)
        passing = (ceilings.passing[periods] @ network.goods.volume)[:, assets.site]
        throughput = network.installed(point[periods], np.minimum(assets.throughput, passing))
        most_held = np.minimum(
            ratio(installed[..., None], network.goods.volume), ceilings.stock[periods] * is_open
        )

        def at(places: Ints, amount: Floats) -> Array:
            return amount[:, places].astype(REAL)

        self.most_time = at(plants, installed[..., None] * available)
        self.least_time = at(plants, least.clip(min=0) * (is_open > SLIVER))
        self.room, self.most_held = at(warehouses, installed), at(warehouses, most_held)
        self.room_before = at(warehouses, every_period[np.subtract(periods, 1)])
        self.throughput = at(warehouses, throughput[..., None] * available)
        self.is_limited = np.isfinite(assets.throughput[warehouses, None])
        # Goods that take no time or room pay a toll instead, which keeps them from closed sites.
        self.most_made = at(plants, ceilings.made[periods] * is_open)[..., None]
        self.is_timeless = (self.unit_costs.time == 0) & (self.most_made > 0)
        self.most_passed = at(warehouses, ceilings.passing[periods] * is_open)[..., None]
        self.lane_capacity = (
            network.lanes.limits.capacity[periods, :, None].clip(max=1e30).astype(REAL)
        )

    def costs(self, prices: Prices, softness: float) -> Costs:
        opening = self._stock_prices(prices)[:-1] + prices["known"] + self.nothing_to_open
        opening += self.dense.volume * prices["room"][..., None]
        return self.unit_costs.at(prices, opening, softness)

    def _stock_prices(self, prices: Prices) -> Array:
        """border w f: before each period, and after the last."""
        base = with_last_border(prices["stock"]) if "stock" in prices else self.stock_price
        return base + with_last_border(prices["premium"])[:, None]

    def moderate_stock_prices(self, prices: Prices) -> Array:
        """k w f. Where no stock moves, many prices balance, and an extreme one would let another
        design profit from it. So none is left above the cost of fresh goods."""
        costs = self.costs(prices, SHARP)
        fresh = self.unit_costs.at(prices, np.full_like(self.known, FAR), SHARP).value[..., 0]
        held = np.roll(costs.closing, 1, axis=0) / self.waiting
        return (
            self._stock_prices(prices)[:-1]
            .clip(np.minimum(fresh, held), fresh)
            .clip(max=self.worth.max())
        )

    def step(self, prices: Prices, softness: float) -> tuple[Prices, Prices]:
        """Follow the sales upstream to the loads. Returns new prices, and the weight of each."""
        dense, sales, costs, unit = (
            self.dense,
            self.sales,
            self.costs(prices, softness),
            self.unit_costs,
        )
        gain = sales.gains(costs.offered, costs.tolls)
        gain -= prices["demand"].reshape(-1, sales.width)[sales.destination]
        flow = sigmoid(gain, softness)
        flow *= sales.reach
        self.sold = (sales.by_destination @ flow).reshape(self.demand.shape)
        direct, shipped = np.split(
            (sales.by_origin @ flow).reshape(costs.offered.shape), [len(dense.sources)], axis=1
        )
        filled = sigmoid(self.waiting * self._stock_prices(prices)[1:] - costs.closing, softness)
        opening, stock, received, moved = self._trace_back(costs, shipped, self.most_held * filled)
        self.held += (stock.sum(axis=1) - self.held) / 8  # smooths the swings of the last steps
        trunk, inbound = costs.source_share, costs.offer_share
        trunk *= received
        made, bought = np.split(
            trunk.sum(axis=2).swapaxes(0, 1) + direct, [len(dense.plants)], axis=1
        )
        inbound *= dense.bom.T @ made
        carried = self._carried(flow, inbound=inbound, trunk=trunk, transfer=moved)
        trunk *= unit.cycle
        ordered, time = inbound.sum(axis=2).swapaxes(0, 1), (made * unit.time).sum(axis=2)
        stored, cycle = dense.volume @ stock, trunk.sum(axis=0).sum(axis=2)
        passed, longest_stay = np.zeros_like(shipped), unit.cycle.max(initial=0)
        if dense.hops:
            passed, longest_stay = (
                moved.sum(axis=2).swapaxes(0, 1),
                max(longest_stay, unit.transfer_cycle.max()),
            )
            cycle += (moved * unit.transfer_cycle).sum(axis=(0, 3))
        # A unit in stock takes far more room than one passing through, so its rent moves slower.
        bulk = stored * self.bulkiest + cycle * longest_stay + REAL(TINY)
        per_volume = bulk / (stored + cycle + REAL(TINY))

        def move(load: np.ndarray, capacity: np.ndarray) -> Array:
            pressure = np.log(load + REAL(TINY)) - np.log(capacity + REAL(TINY))
            return REAL(softness) * np.minimum(np.maximum(pressure, -LONGEST_STEP), LONGEST_STEP)

        def rent(name: str, change: np.ndarray) -> Array:
            return np.maximum(prices[name] + change, 0)

        subsidy = np.minimum(prices["plant"] + move(time, self.least_time) / self.per_time, 0)
        taken_over = (opening * dense.volume).sum(axis=2)
        stepped = {
            "supply": rent("supply", move(ordered, dense.offer_capacity[self.periods]) / 2),
            "plant": rent("plant", move(time, self.most_time) / self.per_time) + subsidy,
            "volume": rent("volume", move(stored + cycle, self.room[..., None]) / (2 * per_volume)),
            "room": rent("room", move(taken_over, self.room_before) / self.bulkiest)
            * ~self.is_first[..., 0],
            "known": (prices["known"] + move(opening, self.known)) * (self.known > 0),
            "demand": rent("demand", move(self.sold, self.demand)),
        }
        weights = {"supply": ordered, "plant": time, "volume": bulk, "demand": self.demand}
        if self.is_limited.any():
            weights["throughput"] = volume = dense.volume @ (shipped + passed)
            stepped["throughput"] = (
                rent("throughput", move(volume, self.throughput) / self.bulkiest) * self.is_limited
            )
        if len(dense.sellers):
            weights["bought"], stepped["bought"] = (
                bought,
                rent("bought", move(bought, dense.seller_capacity[self.periods])),
            )
        if carried.size:
            weights["lane"], stepped["lane"] = (
                carried,
                rent("lane", move(carried, self.lane_capacity) / 2),
            )
        if self.is_timeless.any():
            stepped["made"] = rent("made", move(made, self.most_made)) * self.is_timeless
        if dense.hops and not dense.volume.all():
            stepped["passed"] = (
                rent("passed", move(passed, self.most_passed)) * (dense.volume == 0)[:, None]
            )
        passed_on = np.roll(stock[..., -1], 1, axis=0)
        if "stock" in prices:
            stepped["stock"] = (prices["stock"] + move(opening, passed_on) / 2) * ~self.is_first
        excess = move(opening.sum(axis=1), passed_on.sum(axis=1)) * 0.5
        excess[0] = 0  # nobody here passes stock to the first of these periods
        stepped["premium"] = prices["premium"] + excess
        return stepped, weights

    def _trace_back(
        self, costs: Costs, shipped: Array, held: Array
    ) -> tuple[Array, Array, Array, Array]:
        """From sales and closing stock to opening stock, stock, receipts and transfers."""
        stock, received = np.empty_like(shipped), np.empty_like(shipped)
        moved = np.zeros((len(self.unit_costs.transfer), *shipped.shape), REAL)
        for t in reversed(range(stock.shape[-1])):
            stock[..., t], needed, own = held, shipped[..., t] + held, REAL(0)
            for share in reversed(costs.hub_shares[t] if costs.hub_shares else []):
                parts = share * needed
                moved[..., t] += parts[1:]
                own, needed = own + parts[0], parts[1:].sum(axis=2).swapaxes(0, 1)
            needed += own
            held = needed * costs.stock_share[..., t]
            received[..., t] = needed - held
        return held, stock, received, moved

    def _carried(self, sales: Array, **flows: Array) -> Array:
        """k limit t"""
        dense, count, length = self.dense, len(self.periods), self.network.subperiods
        if not dense.limits.shape[0]:
            return np.zeros((count, 0, length), REAL)
        carried = np.zeros((dense.limits.shape[1], count, length), REAL)
        carried[dense.limited["sales"].rows] = sales.reshape(self.sales.shape)[self.sales.limited]
        for name, flow in flows.items():
            rows, first, second, good = dense.limited[name]
            carried[rows] = flow[first, :, second, good]
        return (
            (dense.limits @ carried.reshape(len(carried), -1))
            .reshape(-1, count, length)
            .swapaxes(0, 1)
        )


def with_last_border(prices: Array) -> Array:
    """With a row for the border after the last period."""
    return np.concatenate([prices, 0 * prices[:1]])
