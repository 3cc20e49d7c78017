"""The activities as rows of single-precision arrays, with a column for each subperiod to come.

Goods pass through the balances level by level. Money is counted in `Routes.money`.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rollplan.model.activities import NOWHERE, Activities
from rollplan.model.arrays import Floats, Ints, ratio, totals
from rollplan.model.margins import typical_cost
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.model.statement import statement_of
from rollplan.model.unit_costs import charged_costs
from rollplan.planning.benders.subproblems.ascent.kernels import FAR, REAL, Array, add_product
from rollplan.planning.benders.vectors import padded
from rollplan.planning.formulation.big_m import BigM

MOST_HOPS = 4  # transfers in a row that the ascent follows; the final duals allow any number
WIDEST_MARGIN = 50  # typical unit costs; where a sale earns more, its cost hardly matters


def spans(**counts: int) -> dict[str, slice]:
    """Named blocks of rows, one after another."""
    ends = itertools.pairwise(itertools.accumulate(counts.values(), initial=0))
    return {name: slice(*own) for name, own in zip(counts, ends, strict=True)}


class Matrix(NamedTuple):
    """A sparse one, whose entries vary over time."""

    rows: Ints
    columns: Ints
    weights: Array

    def add(self, sums: Array, values: Array) -> None:
        add_product(sums, self.rows, self.columns, self.weights, values)

    def add_transposed(self, sums: Array, values: Array) -> None:
        add_product(sums, self.columns, self.rows, self.weights, values)


class Level(NamedTuple):
    """Balances that depend only on earlier levels, and on transfers between each other."""

    balances: slice  # of all rows
    stores: slice | None  # the same among the balances that hold stock, if these do
    feeders: slice  # of all rows: the activities that feed them, in the order of the balances
    first: Ints  # [balance]: where its feeders start, and then where the last end
    tail: Ints  # [feeder]: the row that gives it its goods
    recipes: Matrix  # the goods that feeders are made of
    hops: int


class Routes:
    def __init__(self, big_m: BigM, first_period: int) -> None:
        self.big_m, self.network = big_m, big_m.network
        network, does = self.network, statement_of(self.network).activities
        self.does, self.periods = does, np.arange(first_period, network.periods)
        self.steps, self.money = len(self.periods) * network.subperiods, _money(network)
        self.width = padded(self.steps)  # the spare columns have no demand, and no duals

        group, depth = _depths(network, does)
        # Where goods can circle among sites, all count as stores if one does.
        stores = np.isin(group, group[does.of_products[does.is_stored]])
        inputs = np.concatenate([does.feeds, *(takes.row for takes in does.takes)])
        used = np.unique(inputs[inputs != NOWHERE])
        self.balances = used[np.lexsort((depth[used], stores[used]))]
        self.site, item = np.divmod(self.balances[stores[self.balances]], does.balances.shape[1])
        self.product = item - len(network.goods.materials)  # these two, of each that holds stock
        self._row_of_balance = np.zeros(does.balances.size + 1, dtype=int)  # the last: nowhere
        self._row_of_balance[self.balances] = 1 + np.arange(len(used))
        feeders = np.flatnonzero(does.feeds != NOWHERE)
        feeders = feeders[np.argsort(self._row_of_balance[does.feeds[feeders]], kind="stable")]
        self._lay_out_sales()
        held = len(self.site)
        self.rows = spans(
            nowhere=1,
            passing=len(used) - held,
            stored=held,
            feeder=len(feeders),
            holding=held,
            opening=held,
            border=held,
            dock=len(self.dock_lane),
        )
        self.row_of = np.full(does.count, NOWHERE)  # [activity]
        self.row_of[feeders] = self.index("feeder")
        self.row_of[does.stock[self.site, self.product]] = self.index("holding")
        self.row_of[does.flow[self.dock_lane]] = self.index("dock")
        self._lay_out_costs(feeders)
        self.levels = self._levels(feeders, (2 * depth + stores)[self.balances])

    def index(self, name: str) -> Ints:
        return np.arange(self.rows[name].start, self.rows[name].stop)

    def over_time(self, values: Any) -> Array:
        """[period, subperiod, ...] values as rows. An axis of length 1 stands for all."""
        shape = len(self.periods), self.network.subperiods, int(np.prod(values.shape[2:]))
        ahead = values[self.periods[0] :] if len(values) > 1 else values
        wide = np.zeros((shape[2], self.width), REAL)
        by_step = np.broadcast_to(ahead.reshape(*ahead.shape[:2], shape[2]), shape)
        wide[:, : self.steps] = by_step.reshape(self.steps, shape[2]).T
        return wide

    def every_period(self, subperiod: int) -> tuple[slice, slice]:
        """The columns a period apart, from this one on."""
        return np.s_[:, subperiod : self.steps : self.network.subperiods]

    def by_period(self, rows: Array) -> Array:
        """Rows as [period to come, subperiod, row] values."""
        return rows[:, : self.steps].T.reshape(
            len(self.periods), self.network.subperiods, len(rows)
        )

    def penalty(self, penalties: Floats) -> Array:
        """What a unit short costs, with each period's penalty as its ceiling."""
        market, most = self.network.market, penalties[:, None, None, None]
        cost = np.minimum(market.shortage_cost, most) + most * market.must_serve
        return self.over_time(cost / self.money)

    def _lay_out_sales(self) -> None:
        """Lanes to customers are many. Those that take one product from one origin, and use the
        same of every limit, share a row: their dock."""
        lanes, does, random = self.network.lanes, self.does, np.random.default_rng(0)
        lane, customer, product = lanes.sales
        cell = customer * does.short.shape[1] + product
        order = np.argsort(cell, kind="stable")
        self.sales = lane = lane[order]
        self.first_sale = np.searchsorted(cell[order], np.arange(does.short.size + 1))
        signature = np.zeros(does.count)
        for limit in (own for name, own in self.big_m.limits.items() if name != "demand"):
            marks = random.random(limit.size) * np.isfinite(limit.by_row).any(axis=(0, 1))
            for row, activity, amount in limit.uses:
                mixed = (amount * random.random((*amount.shape[:2], 1))).sum(axis=(0, 1))
                signature += totals(mixed * marks[row], activity, does.count)
        kinds = np.unique(signature[does.flow[lane]], return_inverse=True)[1]
        key = (kinds * len(lanes.role) + lanes.origin[lane]) * does.short.shape[1] + lanes.good[
            lane
        ]
        _, example, self.dock = np.unique(key, return_index=True, return_inverse=True)
        self.dock_lane = lane[example]

    def _lay_out_costs(self, feeders: Ints) -> None:
        network, sites, does, money = self.network, self.network.sites, self.does, self.money
        moving = np.array([charged_costs(network, k) for k in range(network.periods)], REAL) / money
        if network.lanes.terms.charge.any():
            moving += (
                np.array([self.big_m.spread_charges(k) for k in range(len(moving))])[:, None]
                / money
            )
        np.copyto(moving, FAR, where=~network.lanes.is_open[:, None])
        self.cost = cost = np.zeros((self.rows["dock"].stop, self.width), REAL)
        lane, made = feeders[feeders < len(does.flow)], np.isin(does.made, feeders)
        cost[self.row_of[lane]] = self.over_time(moving[..., lane])
        making = np.where(network.is_kept_at_plant & ~sites.makes, FAR, network.making_cost / money)
        cost[self.row_of[does.made[made]]] = self.over_time(making[:, None, made])
        holding = np.where(sites.stores, sites.holding_cost / money, FAR)
        cost[self.rows["holding"]] = self.over_time(holding[:, None, self.site, self.product])
        self.delivery = self.over_time(moving[..., self.sales])
        self.demand = self.over_time(network.market.demand)
        self.price = self.over_time(network.market.price / money)
        tails = self._row_of_balance[does.tail[self.dock_lane]]
        self.loading = Matrix(self.index("dock"), tails, np.ones((len(tails), self.width), REAL))

    def _levels(self, feeders: Ints, key: Ints) -> list[Level]:
        """`key` tells the level of each of the `balances`."""
        does, rows, levels = self.does, self.rows, {}
        head, recipes = self._row_of_balance[does.feeds[feeders]], does.recipes
        tail = self._row_of_balance[np.append(does.tail, NOWHERE)[feeders.clip(max=len(does.tail))]]
        for start, end in itertools.pairwise(
            1 + np.flatnonzero(np.diff(key, prepend=-1, append=-1))
        ):
            first = np.searchsorted(head, np.arange(start, end + 1))
            own, stored = slice(first[0], first[-1]), rows["stored"].start
            block = slice(rows["feeder"].start + own.start, rows["feeder"].start + own.stop)
            term = np.isin(recipes.column, feeders[own])
            inputs, weights = self._row_of_balance[recipes.row[term]], recipes.amount[..., term]
            inner = (tail[own] >= start) & (tail[own] < end)
            ends = tail[own][inner] - start, head[own][inner] - start
            levels[key[start - 1]] = Level(
                slice(start, end),
                slice(start - stored, end - stored) if start >= stored else None,
                block,
                first - first[0],
                tail[own],
                Matrix(self.row_of[recipes.column[term]], inputs, self.over_time(weights)),
                _hops(*ends, self.cost[block][inner, 0], int(end - start)),
            )
        return [levels[order] for order in sorted(levels)]


def _depths(network: Network, does: Activities) -> tuple[Ints, Ints]:
    """[balance]: its group, and the longest chain of groups that leads to it. Like sites that trade
    an item are one group."""
    lanes, size, recipes = network.lanes, does.balances.size, does.recipes
    lane = np.flatnonzero((does.tail != NOWHERE) & (does.feeds[does.flow] != NOWHERE))
    tail = np.append(does.tail[lane], recipes.row)
    head = does.feeds[np.append(does.flow[lane], recipes.column)]
    both = np.flatnonzero(lanes.role[lanes.origin[lane]] == lanes.role[lanes.destination[lane]])
    ends = np.append(tail, head[both]), np.append(head, tail[both])
    links = sparse.csr_array((np.ones(len(ends[0])), ends), (size, size))
    group, depth = csgraph.connected_components(links, connection="strong")[1], np.zeros(size, int)
    tail, head = (group[end][group[tail] != group[head]] for end in (tail, head))
    while (depth[head] <= depth[tail]).any():
        np.maximum.at(depth, head, depth[tail] + 1)
    return group, depth[group]


def _hops(tail: Ints, head: Ints, cost: Array, count: int) -> int:
    """The most transfers in a row on any cheapest way between two of a level's balances."""
    if not len(tail):
        return 0
    ways = sparse.csr_array((cost.astype(float) + 1e-3, (tail, head)), (count, count))
    before = csgraph.shortest_path(ways, return_predecessors=True)[1]
    at, hops = before, 0
    while (at >= 0).any() and hops < MOST_HOPS:
        at, hops = np.where(at >= 0, np.take_along_axis(before, at.clip(min=0), 1), -1), hops + 1
    return hops


def _money(network: Network) -> float:
    """A typical unit's cost or its margin, whichever is less: duals must be finer than both."""
    market, cost, dearest = network.market, typical_cost(network), scales_of(network).dearest_unit
    worth = market.price + np.where(
        market.must_serve, dearest, market.shortage_cost.clip(max=dearest)
    )
    margin = max(
        float(ratio((market.demand * worth).sum(), market.demand.sum(), 0.0)) - cost, 0.05 * cost
    )
    return max(min(cost, margin), margin / WIDEST_MARGIN) or 1.0
