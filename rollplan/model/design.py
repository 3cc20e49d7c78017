"""A design says what is in service, by [period, asset]. Its dates follow from it."""

import numpy as np
import pandas as pd

from rollplan.model.arrays import Bools, Ints
from rollplan.model.network import Network
from rollplan.model.state import NEVER, State


def commitments(network: Network, state: State, active: Bools) -> tuple[Ints, Ints]:
    """When each asset is ordered and when it is ready, under a [period, asset] design."""
    ahead = active[state.period :]
    new = ahead.any(axis=0) & ~state.owned
    ready_in = np.where(new, state.period + ahead.argmax(axis=0), state.ready_in)
    return np.where(new, ready_in - network.assets.lead_time, state.ordered_in), ready_in


def standing_design(network: Network, state: State) -> Bools:
    """[period, asset]: what is in service if nothing more is built or hired."""
    return (np.arange(network.periods)[:, None] >= state.ready_in) & ~network.is_hired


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


def projects_table(network: Network, ordered_in: Ints, ready_in: Ints) -> pd.DataFrame:
    """A row for every asset bought, or first hired, within the horizon."""
    bought = np.flatnonzero((ordered_in >= 0) & (ordered_in != NEVER))
    bought = bought[np.argsort(ordered_in[bought], kind="stable")]
    assets = network.assets
    return pd.DataFrame(
        {
            "facility": [network.sites.names[site] for site in assets.site[bought]],
            "option": [assets.option[asset] for asset in bought],
            "committed": ordered_in[bought] + 1,
            "in_service": ready_in[bought] + 1,
            "capacity": assets.capacity[bought],
            "capex": assets.cost[bought],
        }
    )
