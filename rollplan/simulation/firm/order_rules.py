"""Which orders the firm may place at an epoch, and why not the others."""

from dataclasses import replace

import numpy as np

from rollplan.accounts.ledger import ROUNDING
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.simulation.log import figure


def with_order(network: Network, state: State, asset: int) -> State:
    ordered_in, ready_in = state.ordered_in.copy(), state.ready_in.copy()
    ordered_in[asset] = state.period
    ready_in[asset] = state.period + network.assets.lead_time[asset]
    return replace(state, ordered_in=ordered_in, ready_in=ready_in)


def obstacle(network: Network, state: State, asset: int) -> str | None:
    """What, money aside, stands in the way of ordering or hiring the asset now."""
    assets = network.assets
    ready = state.period + int(assets.lead_time[asset])
    if state.owned[asset]:
        if not network.is_hired[asset]:
            return "it has been bought already"
        ready = max(state.period, int(state.ready_in[asset]))
    elif ready >= network.periods:
        return "it would not be ready before the horizon ends"
    in_service = slice(ready, ready + 1 if network.is_hired[asset] else None)
    if (forbidden := np.flatnonzero(assets.forbidden[in_service, asset])).size:
        return f"the scenario forbids it in period {ready + forbidden[0] + 1}"
    return _option_obstacle(network, state, asset, ready) if network.is_option[asset] else None


def _option_obstacle(network: Network, state: State, asset: int, ready: int) -> str | None:
    site = network.assets.site[asset]
    name, sites = network.sites.names[site], network.sites
    others = state.owned & network.is_option & (network.assets.site == site)
    if state.ready_in[site] >= ready:
        return f"{name} must be in service in the period before its option is"
    if others.sum() >= sites.max_options[site]:
        return f"{name} may have at most {sites.max_options[site]:.0f} of its options"
    if (state.ready_in[others] == ready).any():
        return f"{name} gets another option in period {ready + 1}, and can add one a period"
    capacity = network.installed(state.owned)[site] + network.assets.capacity[asset]
    if capacity * (1 - ROUNDING) > sites.max_capacity[site]:
        return f"{name} would pass its maximum capacity of {figure(sites.max_capacity[site])}"
    return None
