"""The network as dense single-precision arrays, for price updates that need no LP.

Axes are named k period, t subperiod, i plant, w warehouse, c customer, f product, r material,
j offer of that material and u supplier of products. A source s is a plant, such a supplier or the
outside; an origin o is a source or a warehouse. Money is counted in `DenseNetwork.money`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rollplan.model.arrays import Bools, Floats, Ints, ratio
from rollplan.model.lanes import Role
from rollplan.model.margins import handling_costs, typical_cost
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.planning.formulation.ceilings import Ceilings
from rollplan.planning.lagrangian.tuning import MOST_HOPS, WIDEST_MARGIN

Array = NDArray[np.float32]
REAL = np.float32
FAR = 1e9  # the cost of a route that does not exist


class LimitedLanes(NamedTuple):
    """Those of one dense array's lanes that have a capacity."""

    rows: Ints  # among all limited lanes
    first: Ints  # positions on the array's three axes that are not time
    second: Ints
    good: Ints


class DenseNetwork:
    def __init__(self, ceilings: Ceilings) -> None:
        self.ceilings, self.network = ceilings, ceilings.network
        network, sites, market = self.network, self.network.sites, self.network.market
        self.money = money = _money(network)
        self.unit_cost = max(typical_cost(network), money)  # in the scenario's money
        self.plants, self.warehouses = (
            np.flatnonzero(sites.is_plant),
            np.flatnonzero(~sites.is_plant),
        )
        self.bom = network.goods.bom.astype(REAL)  # f r
        self.volume = network.goods.volume.astype(REAL)  # f
        self.time = sites.making_time[:, self.plants, :, None].astype(REAL)  # k i f 1
        self.production = (sites.making_cost[:, self.plants, :, None] / money).astype(REAL)
        self.storage = (sites.holding_cost[:, self.warehouses, :, None] / money).astype(REAL)
        self.demand = np.moveaxis(market.demand, 1, -1).astype(REAL)  # k c f t
        self.price = np.moveaxis(market.price / money, 1, -1).astype(REAL)
        self._lay_out_offers()
        self._lay_out_lanes()

    def penalty(self, periods: list[int], fines: Floats) -> Array:
        """k c f t: what a unit short costs, with each period's fine as its ceiling."""
        market, fine = self.network.market, fines[periods, None, None, None]
        cost = np.minimum(market.shortage_cost[periods], fine) + fine * market.must_serve[periods]
        return np.moveaxis(cost / self.money, 1, -1).astype(REAL)

    def highest_worth(self, fines: Floats) -> float:
        """Of any sale, in the scenario's money."""
        return float((self.price + self.penalty(list(range(len(fines))), fines)).max()) * self.money

    def _lay_out_offers(self) -> None:
        network, supply, materials = self.network, self.network.supply, len(self.bom.T)
        self.is_raw = raw = supply.material < materials
        self.sellers, seller = np.unique(supply.supplier[~raw], return_inverse=True)
        self.slot = np.array(
            [(supply.material[:n] == item).sum() for n, item in enumerate(supply.material)],
            dtype=int,
        )
        self.slot[~raw], self.good = seller, supply.material - materials * ~raw
        capacity = np.minimum(supply.capacity, self.ceilings.ordered[:, None])
        price = np.where(capacity > 0, supply.price / self.money, FAR)

        def laid_out(values: Floats, among: Bools, shape: tuple[int, int], absent: float) -> Array:
            dense = np.full((network.periods, *shape, network.subperiods), absent, REAL)
            dense[:, self.slot[among], self.good[among]] = values[..., among].swapaxes(1, 2)
            return dense

        by_slot, by_seller = (
            (self.slot[raw].max(initial=0) + 1, materials),
            (len(self.sellers), len(self.volume)),
        )
        self.offer_price, self.offer_capacity = (
            laid_out(price, raw, by_slot, FAR),
            laid_out(capacity, raw, by_slot, 0),
        )  # k j r t
        self.seller_price, self.seller_capacity = (
            laid_out(price, ~raw, by_seller, FAR),
            laid_out(capacity, ~raw, by_seller, 0),
        )  # k u f t

    def _lay_out_lanes(self) -> None:
        network, lanes, products = self.network, self.network.lanes, len(self.volume)
        sources = np.append(self.plants, network.site_count + self.sellers)
        self.sources = sources if len(sources) else np.array([len(lanes.role) - 1])
        self.origins = np.append(self.sources, self.warehouses)
        origin, place = np.zeros((2, len(lanes.role)), dtype=int)
        origin[self.origins] = np.arange(len(self.origins))
        for role in (Role.PLANT, Role.WAREHOUSE, Role.CUSTOMER):
            place[lanes.role == role] = np.arange((lanes.role == role).sum())
        cost = np.where(lanes.capacity > 0, handling_costs(network) / self.money, FAR)
        limited, member = np.unique(lanes.limits.lane, return_inverse=True)
        shape = lanes.limits.capacity.shape[1], len(limited)
        self.limits = sparse.csr_array(
            (np.ones(len(member), REAL), (lanes.limits.limit, member)), shape
        )
        self.limited: dict[str, LimitedLanes] = {}

        def laid_out(
            name: str, lane: Ints, first: Ints, shape: tuple[int, int, int]
        ) -> tuple[Array, Array]:
            """The cost and the room that a unit takes, by (first, k, destination, good, 1)."""
            second, good, capped = (
                place[lanes.destination[lane]],
                lanes.good[lane],
                np.isin(lane, limited),
            )
            rows = np.searchsorted(limited, lane[capped])
            self.limited[name] = LimitedLanes(rows, first[capped], second[capped], good[capped])
            volume = 0.0 if name == "inbound" else self.volume[good]
            found = []
            for values, absent in ((cost[:, lane], FAR), (lanes.cycle_stock[:, lane] * volume, 0)):
                values = values[:1] if (values == values[0]).all() else values
                found.append(np.full((shape[0], len(values), *shape[1:], 1), absent, REAL))
                found[-1][first, :, second, good, 0] = values.T
            return found[0], found[1]

        warehouses, lane = len(self.warehouses), lanes.inputs.lane
        by_offer = self.offer_price.shape[1], len(self.plants), len(self.bom.T)
        self.inbound, _ = laid_out("inbound", lane, self.slot[lanes.offer[lane]], by_offer)
        lane = np.setdiff1d(lanes.receipts.lane, lanes.legs["transfer"])
        arrays = laid_out(
            "trunk", lane, origin[lanes.origin[lane]], (len(self.sources), warehouses, products)
        )
        self.trunk, self.cycle = (
            x.repeat(network.subperiods, axis=-1) for x in arrays
        )  # s k w f t
        lane = lanes.legs["transfer"]
        by_pair = warehouses * bool(len(lane)), warehouses, products
        self.transfer, self.transfer_cycle = laid_out(
            "transfer", lane, place[lanes.origin[lane]], by_pair
        )
        self.hops = _hops(self.transfer)
        lane, by_origin = (
            lanes.sales.lane,
            (len(self.origins), len(network.market.customers), products),
        )
        delivery, _ = laid_out("sales", lane, origin[lanes.origin[lane]], by_origin)
        self.delivery = np.ascontiguousarray(delivery[..., 0].transpose(1, 2, 0, 3))  # k c o f
        self.distance = self.delivery.min(axis=(0, 3))  # c o


def in_periods(array: Array, periods: list[int], axis: int) -> Array:
    """An array that is the same in every period has only one, and broadcasts."""
    return array if array.shape[axis] == 1 else array.take(periods, axis)


def _money(network: Network) -> float:
    """A typical unit's cost or its margin, whichever is less: prices must be finer than both."""
    market, cost, dearest = network.market, typical_cost(network), scales_of(network).dearest_unit
    worth = market.price + np.where(
        market.must_serve, dearest, market.shortage_cost.clip(max=dearest)
    )
    margin = max(
        float(ratio((market.demand * worth).sum(), market.demand.sum(), 0.0)) - cost, 0.05 * cost
    )
    return max(min(cost, margin), margin / WIDEST_MARGIN) or 1.0


def _hops(transfer: Array) -> int:
    """The most transfers in a row on any cheapest way between two warehouses."""
    if not transfer.size:
        return 0
    direct = transfer[:, 0, :, :, 0].min(axis=2).astype(np.float64)
    least, hops = np.where(np.eye(len(direct)), 0.0, direct), 1
    while hops < MOST_HOPS:
        further = np.array([(row[:, None] + direct).min(axis=0) for row in least])
        if not (further < least * (1 - 1e-3)).any():
            break
        least, hops = np.minimum(least, further), hops + 1
    return hops
