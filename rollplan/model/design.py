"""A design says what is in service, by [period, asset]. Its dates follow from it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import Network
from rollplan.model.state import NEVER, State


def commitments(network: Network, state: State, active: Bools) -> tuple[Ints, Ints]:
    """When each asset is ordered and when it is ready, under a [period, asset] design."""
    ahead = active[state.period :]
    new = ahead.any(axis=0) & ~state.owned
    ready_in = np.where(new, state.period + ahead.argmax(axis=0), state.ready_in)
    return np.where(new, network.ordered_for(ready_in), state.ordered_in), ready_in


def with_orders(network: Network, state: State, ordered_in: Ints, ready_in: Ints) -> State:
    """The state with these dates. What it did not own is bought at the price of its day."""
    new = ~state.owned & (ordered_in != NEVER)
    price = np.where(new, list_prices(network, ordered_in), state.price)
    return replace(state, ordered_in=ordered_in, ready_in=ready_in, price=price)


def committed_to(network: Network, state: State, active: Bools) -> State:
    """The state with every order and closing of a [period, asset] design."""
    ordered_in, ready_in = commitments(network, state, active)
    period = np.arange(network.periods)[:, None]
    is_site = network.is_closable & ~network.is_option & (state.closed_in(network) == NEVER)
    idle = ~active & is_site & (period >= state.period) & (period > ready_in)
    closings = [(int(s), int(idle[:, s].argmax())) for s in np.flatnonzero(idle.any(axis=0))]
    state = with_orders(network, state, ordered_in, ready_in)
    return replace(state, closings=(*state.closings, *closings)) if closings else state


def standing_design(network: Network, state: State) -> Bools:
    """[period, asset]: what is in service if nothing more is built, hired or closed."""
    period = np.arange(network.periods)[:, None]
    return (period >= state.ready_in) & (period < state.closed_in(network)) & ~network.is_hired


def carried_on_design(network: Network, state: State, hired: Bools | None = None) -> Bools:
    """The standing design from now on, with the `hired` space: by default all that is owned."""
    period = np.arange(network.periods)[:, None]
    kept = (period >= state.ready_in) & network.is_hired & (True if hired is None else hired)
    return (standing_design(network, state) | kept) & (period >= state.period)


def pinned_to(network: Network, state: State, design: Bools) -> Network:
    """With decisions that leave only what is ahead of this design."""
    ahead = np.arange(network.periods)[:, None] >= state.period
    assets = replace(network.assets, required=design & ahead, forbidden=~design & ahead)
    return replace(network, assets=assets)


def passive_design(network: Network, state: State) -> Bools:
    """The standing design from now on, less the sites that are forbidden and can close."""
    assets, period = network.assets, np.arange(network.periods)[:, None]
    may_close = np.isfinite(network.sites.closing_cost) & (
        period > state.ready_in[: network.site_count]
    )
    closes = assets.forbidden[:, : network.site_count] & may_close & (period >= state.period)
    closed = np.logical_or.accumulate(closes)[:, assets.site]
    return standing_design(network, state) & ~closed & (period >= state.period)


def is_never_emptied(network: Network) -> Bools:
    """[site]: once it has been used, its stock rules leave it some stock, which keeps it open."""
    lanes, rules = network.lanes.departures, network.stock_rules
    if network.excused or not rules.has_floors:
        return np.zeros(network.site_count, dtype=bool)
    ships_its_last = lanes.place[rules.cover.min(axis=0)[lanes.place, lanes.good] == 0]
    has_floor = (rules.least.sum(axis=2) > 0).all(axis=0)
    return has_floor | ~np.isin(np.arange(network.site_count), ships_its_last)


def list_prices(network: Network, ordered_in: Ints) -> Floats:
    """[..., asset]: its capex, were it ordered in that period."""
    return network.assets.cost * network.finance.cost_index[ordered_in.clip(0, network.periods - 1)]


def design_table(network: Network, active: Bools) -> pd.DataFrame:
    """A row for every asset in service in every period, as in design.csv."""
    order = np.argsort(network.assets.site, kind="stable")
    period, position = np.nonzero(active[:, order])
    assets = order[position]
    return pd.DataFrame(
        {
            "period": period + 1,
            "facility": [network.sites.names[site] for site in network.assets.site[assets]],
            "option": [network.assets.option[asset] for asset in assets],
        }
    )


def projects_table(network: Network, state: State) -> pd.DataFrame:
    """A row for every asset bought, or first hired. One that was under way has `committed` 0."""
    ordered_in, ready_in, bought = state.ordered_in, state.ready_in, np.flatnonzero(state.bought)
    bought = bought[np.argsort(ordered_in[bought], kind="stable")]
    assets = network.assets
    paid_before = (assets.cost - assets.still_to_pay).clip(min=0) * assets.under_way
    return pd.DataFrame(
        {
            "facility": [network.sites.names[site] for site in assets.site[bought]],
            "option": [assets.option[asset] for asset in bought],
            "committed": ordered_in[bought] + 1,
            "in_service": ready_in[bought] + 1,
            "capacity": assets.capacity[bought],
            "capex": (state.price - paid_before)[bought],
        }
        | ({"still_to_pay": state.unpaid[bought]} if state.unpaid.any() else {})
    )


def closings_table(network: Network, state: State) -> pd.DataFrame:
    """A row for every site that closes within the horizon."""
    closings = sorted(state.closings, key=lambda closing: closing[::-1])
    sites, periods = np.array(closings, dtype=np.int64).reshape(-1, 2).T
    return pd.DataFrame(
        {
            "facility": np.array(network.sites.names, dtype=object)[sites],
            "period": periods + 1,
            "closing_cost": network.sites.closing_cost[periods, sites],
        }
    )


def free_design(network: Network, state: State) -> Bools:
    """[period, asset]: what stands, and every public warehouse that can be hired with no capex."""
    return passive_design(network, state) | widest_design(network, state) & network.is_hired & (
        state.owned | (network.assets.cost == 0)
    )


def widest_design(network: Network, state: State) -> Bools:
    """[period, asset]: everything as soon as it could be ready, whatever the budget and limits."""
    assets, period = network.assets, np.arange(network.periods)[:, None]
    ready = np.where(state.owned, state.ready_in, network.due_in[state.period :].min(axis=0))
    ready = np.where(
        network.is_option & ~state.owned, np.maximum(ready, ready[assets.site] + 1), ready
    )
    wide = (period >= ready) & (period < state.closed_in(network)) & ~assets.forbidden
    return wide & wide[:, assets.site] & (period >= state.period)


def only_design(network: Network, state: State) -> Bools | None:
    """The design, if what stands and the user's decisions leave no other."""
    assets, ahead = network.assets, np.arange(network.periods)[:, None] >= state.period
    stays = standing_design(network, state) & ~network.is_closable
    design = (assets.required | stays) & ahead
    return design if (design | assets.forbidden | ~ahead).all() else None
