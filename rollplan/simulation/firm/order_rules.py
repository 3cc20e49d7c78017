"""What the firm may order or close at an epoch, and why not the rest."""

import numpy as np

from rollplan.accounts.ledger import ROUNDING
from rollplan.model.arrays import Bools
from rollplan.model.design import standing_design, with_orders
from rollplan.model.network import Network
from rollplan.model.state import NEVER, State
from rollplan.simulation.log import figure


def with_order(network: Network, state: State, asset: int) -> State:
    ordered_in, ready_in = state.ordered_in.copy(), state.ready_in.copy()
    ordered_in[asset] = state.period
    ready_in[asset] = state.period + network.assets.lead_time[asset]
    return with_orders(network, state, ordered_in, ready_in)


def obstacle(network: Network, state: State, asset: int, hired: Bools) -> str | None:
    """What, money aside, stands in the way of ordering or hiring the asset now."""
    assets = network.assets
    ready = state.period + int(assets.lead_time[asset])
    if state.closed_in(network)[asset] != NEVER:
        return f"{network.sites.names[assets.site[asset]]} has closed for good"
    if state.owned[asset]:
        if not network.is_hired[asset]:
            return "it has been bought already"
        ready = max(state.period, int(state.ready_in[asset]))
    elif ready >= network.periods:
        return "it would not be ready before the horizon ends"
    # What can be given up again is barred only by the period in which it would arrive.
    during = slice(ready, ready + 1 if (network.is_hired | network.is_closable)[asset] else None)
    if (forbidden := np.flatnonzero(assets.forbidden[during, asset])).size:
        return f"the scenario forbids it in {network.calendar.name(ready + forbidden[0] + 1)}"
    if network.is_option[asset]:
        return _option_obstacle(network, state, asset, ready)
    return _limit_obstacle(network, state, asset, ready, hired)


def closing_obstacle(network: Network, state: State, asset: int) -> str | None:
    """What stands in the way of closing it now, but for the number of sites left."""
    period, assets = state.period, network.assets
    if network.is_option[asset]:
        return "an option closes only with its site"
    if network.is_hired[asset]:
        return "a public warehouse is released instead"
    if np.isinf(network.sites.closing_cost[period, asset]):
        return "it has no closing_cost"
    if state.closed_in(network)[asset] != NEVER:
        return "it has closed already"
    if state.ready_in[asset] >= period:
        return "it has not been in service yet"
    if (needed := np.flatnonzero(assets.required[period:, assets.site == asset].any(axis=1))).size:
        return f"the scenario requires it in {network.calendar.name(period + needed[0] + 1)}"
    if units := state.stock[asset].sum():
        return f"it still holds {figure(units)} units"
    return None


def in_service(network: Network, state: State, hired: Bools) -> Bools:
    """[period, asset]: what stands or is hired, if nothing more changes."""
    ready = np.arange(network.periods)[:, None] >= state.ready_in
    return standing_design(network, state) | hired & ready


def _limit_obstacle(
    network: Network, state: State, site: int, ready: int, hired: Bools
) -> str | None:
    """Later periods count only the sites that cannot make way by then."""
    limits, period = network.site_limits, np.arange(network.periods)[:, None]
    can_leave = network.is_hired | np.isfinite(network.sites.closing_cost)[:, network.assets.site]
    design = in_service(network, state, hired)
    design[ready:, site] = True
    arrives = np.where(np.arange(network.asset_count) == site, ready, state.ready_in)
    design &= (period == state.period) | (period == arrives) | ~can_leave
    over = (
        (limits.counts(design) > limits.at_most)
        & limits.members[:, site]
        & design[:, [site]]
        & (period >= ready)
    )
    for k, group in np.argwhere(over)[:1].tolist():
        most, name = limits.at_most[k, group], limits.groups[group]
        return (
            f"at most {most:g} {name} site(s) may be in service in {network.calendar.name(k + 1)}"
        )
    return None


def _option_obstacle(network: Network, state: State, asset: int, ready: int) -> str | None:
    site = network.assets.site[asset]
    name, sites = network.sites.names[site], network.sites
    others = state.owned & network.is_option & (network.assets.site == site)
    if state.ready_in[site] >= ready:
        return f"{name} must be in service in the period before its option is"
    if others.sum() >= sites.max_options[site]:
        return f"{name} may have at most {sites.max_options[site]:.0f} of its options"
    if (state.ready_in[others] == ready).any():
        when = network.calendar.name(ready + 1)
        return f"{name} gets another option in {when}, and can add one a period"
    capacity = network.installed(state.owned)[site] + network.assets.capacity[asset]
    if capacity * (1 - ROUNDING) > sites.max_capacity[site]:
        return f"{name} would pass its maximum capacity of {figure(sites.max_capacity[site])}"
    return None
