"""The network as the rows of single-precision arrays, with a column for each subperiod to come.

An activity is a row that goods pass through at a cost: an offer, a lane, making, holding. A limit
is a row with a price, which the activities that use it pay. Money is counted in `Routes.money`.
"""

import math
from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Floats, Ints, ratio
from rollplan.model.lanes import Role
from rollplan.model.margins import handling_costs, typical_cost
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.planning.benders.subproblems.ascent.kernels import FAR, REAL, Array, add_product
from rollplan.planning.benders.vectors import padded
from rollplan.planning.formulation.ceilings import Ceilings

MOST_HOPS, WIDEST_MARGIN = 4, 50


class Rows:
    """Named blocks of rows, each with a shape."""

    def __init__(self, **shapes: tuple[int, ...]) -> None:
        ends = np.cumsum([0, *map(math.prod, shapes.values())]).tolist()
        self.shapes, self.count = shapes, ends[-1]
        self._spans = {name: slice(*ends[n : n + 2]) for n, name in enumerate(shapes)}

    def __getitem__(self, name: str) -> slice:
        return self._spans[name]

    def index(self, name: str) -> Ints:
        return np.arange(self.count)[self[name]].reshape(self.shapes[name])


class Terms(NamedTuple):
    """A sparse matrix whose entries vary over time."""

    rows: Ints
    columns: Ints
    weights: Array

    def add(self, sums: Array, values: Array) -> None:
        add_product(sums, self.rows, self.columns, self.weights, values)

    def add_transposed(self, sums: Array, values: Array) -> None:
        add_product(sums, self.columns, self.rows, self.weights, values)


class Leg(NamedTuple):
    """Lanes in the order of their heads."""

    lane: Ints
    first: Ints  # [head]: where its lanes start, and then where the last end
    head: Ints


class Routes:
    def __init__(self, ceilings: Ceilings, first_period: int) -> None:
        self.ceilings, self.network = ceilings, ceilings.network
        network, lanes = self.network, self.network.lanes
        self.periods = np.arange(first_period, network.periods)
        self.steps, self.money = len(self.periods) * network.subperiods, _money(network)
        self.width = padded(self.steps)  # the spare columns have no demand, and no prices
        is_plant = network.sites.is_plant
        self.plants, self.warehouses = np.flatnonzero(is_plant), np.flatnonzero(~is_plant)
        self.rank = np.where(is_plant, np.cumsum(is_plant), np.cumsum(~is_plant)) - 1
        (products, materials), offers = network.goods.bom.shape, len(network.supply.material)
        plants, warehouses = len(self.plants), len(self.warehouses)
        made, stocked, wanted = (
            (count, products) for count in (plants, warehouses, len(network.market.customers))
        )

        lane, site, good = lanes.inputs
        self.inbound = _leg(lane, (self.rank[site], good), (plants, materials))
        lane, site, good = lanes.receipts
        self.receipts = _leg(lane, (self.rank[site], good), stocked)
        self.sales = _leg(lanes.sales.lane, lanes.sales[1:], wanted)
        self._lay_out_docks()
        self.activities = Rows(
            offer=(offers,),
            outside=(1,),
            inbound=self.inbound.lane.shape,
            material=(plants, materials),
            making=made,
            receipts=self.receipts.lane.shape,
            stored=stocked,
            holding=stocked,
            opening=stocked,
            border=stocked,
            dock=self.dock_lane.shape,
        )
        self.limits = Rows(
            demand=wanted,
            supply=(offers,),
            plant=(plants,),
            idle=(plants,),
            volume=(warehouses,),
            throughput=(warehouses,),
            lane=lanes.limits.capacity.shape[1:],
            made=made,
            passed=stocked,
            room=(warehouses,),
            known=stocked,
            premium=(products,),
            stock=stocked,
        )
        self._lay_out_costs()
        self._lay_out_uses()

    def over_time(self, values: Floats, by_subperiod: bool = False) -> Array:
        """[period, subperiod if `by_subperiod`, ...] values as rows."""
        values = values[self.periods[0] :]
        rows = values.reshape(self.steps if by_subperiod else len(values), -1).T
        return self.widened(rows if by_subperiod else rows.repeat(self.network.subperiods, axis=1))

    def widened(self, rows: Floats | Array) -> Array:
        wide = np.zeros((len(rows), self.width), REAL)
        wide[:, : self.steps] = rows
        return wide

    def every_period(self, subperiod: int) -> tuple[slice, slice]:
        """The columns a period apart, from this one on."""
        return np.s_[:, subperiod : self.steps : self.network.subperiods]

    def by_period(self, rows: Array, shape: tuple[int, ...]) -> Array:
        """Rows as [period to come, subperiod, ...] values."""
        return rows[:, : self.steps].T.reshape(len(self.periods), self.network.subperiods, *shape)

    def penalty(self, fines: Floats) -> Array:
        """What a unit short costs, with each period's fine as its ceiling."""
        market, fine = self.network.market, fines[:, None, None, None]
        cost = np.minimum(market.shortage_cost, fine) + fine * market.must_serve
        return self.over_time(cost / self.money, by_subperiod=True)

    def tails(self, lane: Ints) -> Ints:
        """The activity that gives each lane its goods."""
        lanes, index = self.network.lanes, self.activities.index
        role, tail = lanes.role[lanes.origin[lane]], np.full(len(lane), index("outside")[0])
        tail[role == Role.SUPPLIER] = index("offer")[lanes.offer[lane[role == Role.SUPPLIER]]]
        for kind, name in ((Role.PLANT, "making"), (Role.WAREHOUSE, "stored")):
            own = lane[role == kind]
            tail[role == kind] = index(name)[self.rank[lanes.origin[own]], lanes.good[own]]
        return tail

    def _lay_out_docks(self) -> None:
        """Lanes to customers are many, so those of one origin and product share an activity. A
        lane with a limit has its own."""
        lanes, lane = self.network.lanes, self.sales.lane
        shared = lanes.origin[lane] * len(self.network.goods.products) + lanes.good[lane]
        key = np.where(np.isin(lane, lanes.limits.lane), -1 - lane, shared)
        _, example, self.dock = np.unique(key, return_index=True, return_inverse=True)
        self.dock_lane = lane[example]

    def _lay_out_costs(self) -> None:
        network, sites, rows, money = self.network, self.network.sites, self.activities, self.money
        moving = np.where(network.lanes.capacity > 0, handling_costs(network) / money, FAR)
        self.offered = np.minimum(network.supply.capacity, self.ceilings.ordered[:, None])
        self.cost = cost = np.zeros((rows.count, self.width), REAL)
        price = np.where(self.offered > 0, network.supply.price / money, FAR)
        cost[rows["offer"]] = self.over_time(price, by_subperiod=True)
        cost[rows["inbound"]] = self.over_time(moving[:, self.inbound.lane])
        cost[rows["making"]] = self.over_time(sites.making_cost[:, self.plants] / money)
        cost[rows["receipts"]] = self.over_time(moving[:, self.receipts.lane])
        cost[rows["holding"]] = self.over_time(sites.holding_cost[:, self.warehouses] / money)
        self.delivery = self.over_time(moving[:, self.sales.lane])
        self.demand = self.over_time(network.market.demand, by_subperiod=True)
        self.price = self.over_time(network.market.price / money, by_subperiod=True)
        self.inbound_tail, self.receipt_tail = map(
            self.tails, (self.inbound.lane, self.receipts.lane)
        )
        self.recipe = self._terms(
            (rows.index("making")[..., None], rows.index("material")[:, None], network.goods.bom)
        )
        self.loading = self._terms((rows.index("dock"), self.tails(self.dock_lane), 1.0))
        self.hops = _hops(network, moving[self.periods[0]])

    def _lay_out_uses(self) -> None:
        """Each limit is counted in `size`, the most that a unit of any activity takes of it."""
        network, lanes, volume = self.network, self.network.lanes, self.network.goods.volume
        activity, limit = self.activities.index, self.limits.index
        time = network.sites.making_time[:, self.plants]
        of_lane = np.zeros(len(lanes), dtype=int)
        for name, lane in (
            ("inbound", self.inbound.lane),
            ("receipts", self.receipts.lane),
            ("dock", self.dock_lane),
        ):
            of_lane[lane] = activity(name)
        received, transfers = lanes.receipts, lanes.legs["transfer"]
        sent = np.intersect1d(lanes.dispatches.lane, np.append(transfers, self.dock_lane))
        sent = sent[np.isfinite(network.assets.throughput[lanes.origin[sent]])]
        uses = self._terms(
            (activity("offer"), limit("supply"), 1.0),
            (activity("making"), limit("plant")[:, None], time),
            (activity("making"), limit("idle")[:, None], time),
            (activity("making"), limit("made"), 1.0 * (time == 0)),
            (activity("holding"), limit("volume")[:, None], volume),
            (
                of_lane[received.lane],
                limit("volume")[self.rank[received.place]],
                lanes.cycle_stock[:, received.lane] * volume[received.good],
            ),
            (
                of_lane[sent],
                limit("throughput")[self.rank[lanes.origin[sent]]],
                volume[lanes.good[sent]],
            ),
            (
                of_lane[transfers],
                limit("passed")[self.rank[lanes.origin[transfers]], lanes.good[transfers]],
                1.0 * (volume[lanes.good[transfers]] == 0),
            ),
            (of_lane[lanes.limits.lane], limit("lane")[lanes.limits.limit], 1.0),
            (activity("opening"), limit("room")[:, None], volume),
            (activity("opening"), limit("known"), 1.0),
            (activity("border"), limit("premium"), 1.0),
            (activity("border"), limit("stock"), 1.0),
        )
        size = np.zeros(self.limits.count, REAL)
        np.maximum.at(size, uses.columns, uses.weights.max(axis=1))
        self.is_used, self.size = size > 0, np.where(size > 0, size, REAL(1))[:, None]
        self.uses = uses._replace(weights=uses.weights / self.size[uses.columns])
        self.squared_uses = uses._replace(weights=self.uses.weights**2)

    def _terms(self, *blocks: tuple[Ints, Ints, Floats | float]) -> Terms:
        """From rows, columns and weights that broadcast; the weights may be by period first."""
        parts = []
        for rows, columns, weights in blocks:
            rows, columns = np.broadcast_arrays(rows, columns)
            spread = self.over_time(np.broadcast_to(weights, (self.network.periods, *rows.shape)))
            present = spread.any(axis=1)
            parts.append((rows.ravel()[present], columns.ravel()[present], spread[present]))
        return Terms(*map(np.concatenate, zip(*parts, strict=True)))


def _leg(lane: Ints, end: tuple[Ints, ...], shape: tuple[int, int]) -> Leg:
    head = end[0] * shape[1] + end[1]
    order = np.argsort(head, kind="stable")
    return Leg(lane[order], np.searchsorted(head[order], range(math.prod(shape) + 1)), head[order])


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


def _hops(network: Network, moving: Floats) -> int:
    """The most transfers in a row on any cheapest way between two warehouses."""
    lanes, lane = network.lanes, network.lanes.legs["transfer"]
    if not len(lane):
        return 0
    direct = np.full((network.site_count, network.site_count), float(FAR))
    np.minimum.at(direct, (lanes.origin[lane], lanes.destination[lane]), moving[lane])
    least, hops = np.where(np.eye(len(direct)), 0.0, direct), 1
    while hops < MOST_HOPS:
        further = np.array([(row[:, None] + direct).min(axis=0) for row in least])
        if not (further < least * (1 - 1e-3)).any():
            break
        least, hops = np.minimum(least, further), hops + 1
    return hops
