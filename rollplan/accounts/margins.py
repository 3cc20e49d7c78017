"""Where the money is made: each period's costs, followed along the goods to the sales.

A pool is one item at one site in one subperiod. All that leaves it bears its average cost.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rollplan.accounts.ledger import Ledger
from rollplan.accounts.profit import lanes_in_use
from rollplan.accounts.workload import workload
from rollplan.model.arrays import Bools, Floats, Ints, ratio, totals
from rollplan.model.network import Network
from rollplan.model.scales import holds_stock
from rollplan.model.shipments import Shipments
from rollplan.model.unit_costs import flow_costs

OUTSIDE = -1  # where goods come from, or go when they are sold
LEAK = 1e-13  # of a pool's cost, so that goods which only circle have a finite one
FIGURES = ["sold", "revenue", "variable_cost", "fixed_cost"]
KINDS = ("sale", "stock", "unallocated")


class _Moves(NamedTuple):
    """Units that leave one pool for another, and the [move, variable or fixed] cost that adds."""

    tail: Ints
    head: Ints
    units: Floats
    cost: Floats
    sale: Ints  # its cell of [period, customer, product], or OUTSIDE
    kept: Ints  # its cell of [period, product] if it is a period's closing stock, or OUTSIDE


def margins_table(
    network: Network, first: int, active: Bools, shipments: Shipments, stock: Floats, books: Ledger
) -> pd.DataFrame:
    """As margins.csv. Periods before `first` have no flows, and so stay unallocated."""
    market, products = network.market, np.array(network.goods.products, dtype=object)
    sold = shipments.sold(network)
    sales, held = np.zeros((sold[:, 0].size, 2)), np.zeros((network.periods * len(products), 2))
    periods = range(first, network.periods)
    if each := [m for k in periods for m in _moves(network, k, active[k], shipments[k], stock[k])]:
        moves = _Moves._make(map(np.concatenate, zip(*each, strict=True)))
        borne = _costs_borne(moves)
        for sums, cell in ((sales, moves.sale), (held, moves.kept)):
            np.add.at(sums, cell[cell != OUTSIDE], borne[cell != OUTSIDE])

    figures = np.column_stack(
        [sold.sum(axis=1).ravel(), (sold * market.price).sum(1).ravel(), sales]
    )
    period, customer, product = np.nonzero(sold.sum(axis=1))
    of_sales = _rows("sale", period, figures[figures[:, 0] != 0]).assign(
        customer=np.array(market.customers, dtype=object)[customer], product=products[product]
    )
    dust = 1e-10 * np.abs(books.lines[:, :9]).max(initial=0)
    change = np.diff(held.reshape(network.periods, -1, 2), axis=0, prepend=0)
    period, product = at = np.nonzero(np.abs(change).sum(axis=2) > dust)
    of_stock = _rows("stock", period, np.pad(change[at], ((0, 0), (2, 0))))
    rows = [of_sales, of_stock.assign(product=products[product])]

    fixed = books["fixed_cost"] + books["closing_cost"] + books["interest"]
    revenue = books["revenue"] + books["other"]
    rest = np.column_stack([0 * fixed, revenue, revenue - fixed - books.operating_profit, fixed])
    for part in rows:
        np.subtract.at(rest[:, 1:], part["period"] - 1, part[FIGURES[1:]].to_numpy())
    rest[np.abs(rest) <= dust] = 0.0
    rows.append(_rows("unallocated", np.flatnonzero(rest.any(axis=1)), rest[rest.any(axis=1)]))
    table = pd.concat(rows).sort_values("period", kind="stable", ignore_index=True)
    table.insert(7, "margin", table["revenue"] - table["variable_cost"] - table["fixed_cost"])
    return table


def _rows(kind: str, period: Ints, figures: Floats) -> pd.DataFrame:
    names = {"period": period + 1, "customer": kind, "product": ""}
    return pd.DataFrame(names | dict(zip(FIGURES, figures.T, strict=True)) | {"kind": kind})


def _costs_borne(moves: _Moves) -> Floats:
    """[move, variable or fixed]: its own cost, and its share of its pool's."""
    pools, ends = np.unique([OUTSIDE, *moves.tail, *moves.head], return_inverse=True)
    tail, head = ends[1:].reshape(2, -1)
    count, leaving = len(pools), totals(moves.units, tail, len(pools))
    share = ratio(moves.units, leaving[tail] * (1 + LEAK), 0.0) * (moves.tail != OUTSIDE)
    passed_on = sparse.csc_array((share, (head, tail)), (count, count))
    added = totals(moves.cost.T, head, count).T
    pooled = spsolve(sparse.identity(count, format="csc") - passed_on, added).reshape(count, 2)
    return np.asarray(moves.cost + share[:, None] * pooled[tail])


def _moves(
    network: Network, period: int, active: Bools, moved: Shipments, stock: Floats
) -> list[_Moves]:
    lanes, goods, sites = network.lanes, network.goods, network.sites
    materials, products, count = len(goods.materials), len(goods.products), network.site_count
    made, stock = moved.made(network).clip(min=0), stock * holds_stock(network, stock)
    making, leaving = _site_charges(network, period, active, moved, made, stock[-1])

    def pool(step: Ints, node: Ints, item: Ints) -> Ints:
        cell = ((period * network.subperiods + step) * count + node) * len(goods.items) + item
        return np.where(node < count, cell, OUTSIDE)

    def moves(tail: Ints, head: Ints, units: Floats, each: Floats) -> _Moves:
        nowhere = np.full(len(units), OUTSIDE)
        return _Moves(tail, head, units, units[:, None] * each, nowhere, nowhere)

    step, lane = at = np.nonzero(moved.units > 0)
    origin, destination, item = (
        lanes.origin[lane],
        lanes.destination[lane],
        network.lane_items[lane],
    )
    each = np.zeros((len(lane), 2))
    each[origin < count] = leaving[origin[origin < count], lanes.good[lane[origin < count]]]
    each[:, 0] += _lane_costs(network, period, moved)[at]
    customer = destination - count - len(network.supply.suppliers)
    cell = (period * len(network.market.customers) + customer) * products + item - materials
    ends = pool(step, origin, item), pool(step, destination, item)
    found = [
        moves(*ends, moved.units[at], each)._replace(sale=np.where(customer < 0, OUTSIDE, cell))
    ]

    step, site, product = at = np.nonzero(made)
    output, recipes = pool(step, site, materials + product), np.hstack([goods.bom, goods.parts])
    found.append(moves(np.full(len(site), OUTSIDE), output, made[at], making[at]))
    n, item = np.nonzero(recipes[product])
    used = made[at][n] * recipes[product[n], item]
    found.append(moves(pool(step[n], site[n], item), output[n], used, np.zeros(2)))

    step, site, product = at = np.nonzero(stock)
    is_last = step == network.subperiods - 1
    each = leaving[site, product] * is_last[:, None]
    each[:, 0] += sites.holding_cost[period, site, product]
    ends = pool(step, site, materials + product), pool(step + 1, site, materials + product)
    kept = np.where(is_last, period * products + product, OUTSIDE)
    return [*found, moves(*ends, stock[at], each)._replace(kept=kept)]


def _lane_costs(network: Network, period: int, moved: Shipments) -> Floats:
    """[subperiod, lane]: of a unit, with its share of a lane's fixed charge."""
    cost, terms = flow_costs(network, period), network.lanes.terms
    if terms.charge.size:
        carried, is_used = lanes_in_use(network, moved)
        each = ratio(terms.charge[period] * is_used, carried, 0.0)
        np.add.at(cost.T, terms.lane, each.T[terms.sum])
    return cost


def _site_charges(
    network: Network, period: int, active: Bools, moved: Shipments, made: Floats, closing: Floats
) -> tuple[Floats, Floats]:
    """[..., site, product, variable or fixed]: for a unit made in each subperiod, and for one that
    leaves a warehouse or ends the period there. Plants go by time, and warehouses by volume."""
    sites, footprints, count = network.sites, network.footprints, network.site_count
    at_plant, time = sites.is_plant[:, None], sites.making_time[period]
    units = np.where(at_plant, made.sum(axis=0), moved.dispatched(network).sum(axis=0) + closing)
    weight = np.where(at_plant, time, network.goods.volume)
    weight = np.where((units * weight).any(axis=1, keepdims=True), weight, 1.0)
    share = ratio(weight, (units * weight).sum(axis=1, keepdims=True), 0.0)
    levied = active[:count] * (footprints.by_site @ footprints.price[period])
    fixed = totals(network.fixed_cost[period] * active, network.assets.site, count)
    charge = share[..., None] * np.column_stack([levied, fixed])[:, None]

    making = np.tile(charge * at_plant[..., None], (len(made), 1, 1, 1))
    making[..., 0] += network.making_cost[period]
    if network.has_workload:
        work = workload(network, period, active, made)
        rate = ratio(work.overtime * work.overtime_cost, work.used, 0.0)
        extra = rate[..., None] * np.vstack([time, network.resources.time])
        owner = np.append(np.arange(count), network.resources.site)
        np.add.at(making[..., 0].swapaxes(0, 1), owner, extra.swapaxes(0, 1))
    return making, charge * ~at_plant[..., None]
