"""Booked sales and flows as arrays. A period's total is shared out as the forecast is."""

import numpy as np
import pandas as pd

from rollplan.model.arrays import Floats, Ints, ratio, totals
from rollplan.model.lanes import Role
from rollplan.model.network import Network
from rollplan.model.past import Sales
from rollplan.model.shipments import Shipments


def sales_of(network: Network, table: pd.DataFrame, through: int) -> Sales:
    """In a period that has rows, what has none was not sold."""
    market, table = network.market, table[table["period"] <= through]
    cell = sales_cells(network, table)
    known = (cell[1] <= network.subperiods) & (cell[2] >= 0) & (cell[3] >= 0)
    table, cell = table[known], tuple(axis[known] for axis in cell)
    forecast = market.demand[:through]
    share = ratio(forecast, forecast.sum(axis=1, keepdims=True), 1 / network.subperiods)

    def added(values: pd.Series) -> Floats:
        """With the whole period in the place before its subperiods."""
        sums = np.zeros((through, 1 + network.subperiods, *forecast.shape[2:]))
        np.add.at(sums, cell, np.nan_to_num(np.asarray(values, dtype=float)))
        return sums

    def shared(sums: Floats) -> Floats:
        return sums[:, 1:] + sums[:, :1] * share

    quantity, revenue = table["quantity"].astype(float), revenues(table)
    asked = ratio(added(table["price"]), added(table["price"].notna()), np.nan)
    price = ratio(added(revenue), added(quantity * revenue.notna()).clip(min=0), asked)
    # A price that was booked once is kept to its last digit.
    price = np.where(np.isclose(price, asked, 1e-12, 0), asked, price)
    usual = market.price[:through]
    season = ratio(usual, (usual * share).sum(axis=1, keepdims=True), 1.0)
    price = np.where(np.isnan(price[:, 1:]), price[:, :1] * season, price[:, 1:])
    is_known = added(table["demand"].notna()) > 0
    demand = shared(added(table["demand"].fillna(quantity))).clip(min=0)
    has_rows = np.isin(np.arange(through), cell[0])[:, None, None, None]
    return Sales(
        np.where(has_rows, shared(added(quantity)), np.nan),
        price.clip(min=0),
        np.where(is_known[:, 1:] | is_known[:, :1], demand, np.nan),
    )


def sales_cells(network: Network, table: pd.DataFrame) -> tuple[Ints, ...]:
    """Each row's period from 0, subperiod from 1 (0 for all), customer and product (−1 if none)."""
    return (
        *_times(table),
        pd.Index(network.market.customers).get_indexer(pd.Index(table["customer"])),
        pd.Index(network.goods.products).get_indexer(pd.Index(table["product"])),
    )


def revenues(sales: pd.DataFrame) -> "pd.Series[float]":
    """Of each row; NaN where it has neither revenue nor price."""
    return sales["revenue"].fillna(sales["quantity"] * sales["price"]).astype(float)


def lanes_of(network: Network, flows: pd.DataFrame) -> Ints:
    """Each row's lane: −1 where the scenario lacks it, and −2 where it needs a product. A row from
    a plant to itself is its output. Those are numbered after the lanes, the hidden ones first."""
    lanes, nodes, found = network.lanes, network.node_names, dict[tuple[str, ...], int]()
    made = np.hstack([network.hidden_output, np.nonzero(network.sites.makes.any(axis=0))])
    for n, (site, product) in enumerate(made.T.tolist(), len(lanes)):
        found.setdefault((nodes[site], nodes[site], network.goods.products[product]), n)
    for lane in np.flatnonzero(
        (lanes.role[lanes.origin] != Role.OUTSIDE) & (lanes.base == np.arange(len(lanes)))
    ).tolist():
        ends = nodes[lanes.origin[lane]], nodes[lanes.destination[lane]]
        found[*ends, network.goods.items[network.lane_items[lane]]] = lane
        found[*ends, ""] = -2 if (*ends, "") in found else lane
    keys = zip(flows["origin"], flows["destination"], flows["product"].fillna(""), strict=True)
    rows = np.array([found.get(key, -1) for key in keys], dtype=np.int64)
    is_open = np.pad(lanes.is_open, ((0, 0), (0, 1)), constant_values=True)
    return np.where(is_open[_times(flows)[0], rows.clip(-1, len(lanes))], rows, -1)


def shipments_of(network: Network, flows: pd.DataFrame, through: int) -> Shipments:
    """[closed period, subperiod, lane]"""
    lane, (period, subperiod) = lanes_of(network, flows), _times(flows)
    (site, product), first = network.hidden_output, len(network.lanes)
    known = (lane >= 0) & (lane < first + len(site))
    sums = np.zeros((through, 1 + network.subperiods, first + len(site)))
    quantity = flows["quantity"].to_numpy(float)
    np.add.at(sums, (period[known], subperiod[known], lane[known]), quantity[known])
    demand = network.market.demand[:through].sum(axis=(2, 3))
    share = ratio(demand, demand.sum(axis=1, keepdims=True), 1 / network.subperiods)
    moved = Shipments(network.lanes, sums[:, 1:] + sums[:, :1] * share[..., None])
    # Where the books do not say what plants made, it is the least that their shipments call for.
    for _ in range((network.goods.stages + 1) * (lane < first).all()):
        needed = (moved.made(network) - moved.kept_at_plants(network))[..., site, product]
        so_far = np.cumsum(np.vstack(list(needed)), axis=0)
        lacking = (so_far - network.sites.initial_stock[site, product]).clip(min=0)
        made = np.diff(np.maximum.accumulate(lacking), axis=0, prepend=0)
        moved.levels[..., first:] = made.reshape(needed.shape)
    return moved.at_best_prices(network, slice(through))


def _times(table: pd.DataFrame) -> tuple[Ints, Ints]:
    return table["period"].to_numpy(np.int64) - 1, table["subperiod"].fillna(0).to_numpy(np.int64)


def in_transit(network: Network, flows: pd.DataFrame, through: int) -> Floats:
    """[closed period]: the value that its flows leave on the road."""
    if flows.empty or not network.lanes.in_transit.any():
        return np.zeros(through)
    lane = np.asarray(lanes_of(network, flows))
    is_lane = (lane >= 0) & (lane < len(network.lanes))
    period, units = _times(flows)[0][is_lane], flows["quantity"].to_numpy(float)[is_lane]
    return totals(units * network.lanes.in_transit[period, lane[is_lane]], period, through)
