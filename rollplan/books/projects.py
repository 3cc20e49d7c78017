"""What the booked projects and stock make of the firm's sites."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rollplan.model.arrays import Bools, Floats
from rollplan.model.design import standing_design
from rollplan.model.network import Network
from rollplan.model.state import NEVER, State


class Works(NamedTuple):
    state: State  # with no period closed yet
    active: Bools  # [closed period, asset]
    hired: Bools  # [asset], at the end
    paid: Floats  # [closed period]


def assets_of(network: Network, table: pd.DataFrame) -> "pd.Series[int]":
    """Each row's asset, or −1 if the network has none of that name."""
    sites = np.array(network.sites.names, dtype=object)[network.assets.site]
    known = pd.MultiIndex.from_arrays([sites, network.assets.option])
    named = pd.MultiIndex.from_arrays([table["facility"], table["option"].fillna("")])
    return pd.Series(known.get_indexer(named), table.index)


def works_of(network: Network, projects: pd.DataFrame, through: int) -> Works:
    start, assets = State.initial(network), network.assets
    ordered_in, ready_in, price = start.ordered_in.copy(), start.ready_in.copy(), start.price.copy()
    unpaid, paid = np.zeros(network.asset_count), np.zeros(through)
    paid[0], due = start.still_to_pay, start.unpaid.copy()
    period, closings = np.arange(through + 1), []
    on_hire = np.tile(start.owned, (through + 1, 1))  # the last row is for the books' end

    rows = projects.assign(asset=assets_of(network, projects)).query("asset >= 0")
    for row in rows.sort_values(["asset", "committed"], na_position="first").to_dict("records"):
        asset, still = row["asset"], _or(row["still_to_pay"], 0.0)
        committed, site = int(_or(row["committed"], 1)) - 1, assets.site[asset]
        is_new, is_option = ordered_in[asset] == NEVER, network.is_option[asset]
        if is_new:
            ordered_in[asset] = committed
            after_its_site = ready_in[site] + 1 if is_option and ready_in[site] != NEVER else 0
            ready_in[asset] = max(network.due_in[committed, asset], after_its_site)
        if is_new or assets.under_way[asset]:
            ready_in[asset] = _or(row["in_service"], ready_in[asset] + 1) - 1
        listed = network.capex[committed, asset] if is_new else due[asset]
        spent = _or(row["paid"], max(listed - still, 0.0))
        paid[0] -= due[asset]
        paid[committed] += spent
        price[asset] += spent + still - due[asset]
        unpaid[asset], due[asset] = unpaid[asset] + still, 0.0
        closed = int(_or(row["closed"], NEVER + 1)) - 1
        if network.is_hired[asset]:
            on_hire[committed:, asset] = period[committed:] < closed
        elif closed != NEVER:
            closings.append((asset, closed))
            ready_in[asset] = min(ready_in[asset], closed)  # given up before it was ready

    # An option serves only with its site, which may have been late.
    waits = network.is_option & (ordered_in != NEVER)
    ready_in = np.where(waits, np.maximum(ready_in, ready_in[assets.site]), ready_in)
    state = State(ordered_in, ready_in, price, unpaid, start.stock, closings=tuple(closings))
    on_hire &= network.is_hired
    active = (
        standing_design(network, state)[:through] | (on_hire & (period[:, None] >= ready_in))[:-1]
    )
    return Works(state, active, on_hire[-1], paid)


def with_stock(network: Network, works: Works, stock: pd.DataFrame) -> Works:
    held = np.zeros(works.state.stock.shape)
    site = pd.Index(network.sites.names).get_indexer(pd.Index(stock["facility"]))
    product = pd.Index(network.goods.products).get_indexer(pd.Index(stock["product"]))
    known = (site >= 0) & (product >= 0)
    np.add.at(held, (site[known], product[known]), stock["quantity"].to_numpy(float)[known])
    held *= works.active[-1, : network.site_count, None]
    return works._replace(state=replace(works.state, stock=held))


def _or(cell: Any, otherwise: Any) -> Any:
    return otherwise if pd.isna(cell) else cell
