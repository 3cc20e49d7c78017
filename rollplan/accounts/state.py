"""Where the firm stands at an epoch, and what a design commits it to from there."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rollplan.accounts.earnings import Earnings
from rollplan.scenario.network import Bools, Floats, Ints, Network

BEFORE = -1  # the period in which an existing asset was ordered and became ready
NEVER = 10**6  # the period of an asset that has not been ordered


@dataclass(frozen=True, eq=False)
class State:
    """All that has happened before the epoch of `period`."""

    ordered_in: Ints  # [asset]: the period in which it was paid for
    ready_in: Ints  # [asset]: its first period in service; still ahead while it is being built
    stock: Floats  # [site, product]
    earnings: tuple[Earnings, ...] = ()  # of each finished period

    @classmethod
    def initial(cls, network: Network) -> "State":
        since = np.where(network.assets.existing, BEFORE, NEVER)
        return cls(since, since.copy(), network.sites.initial_stock)

    @property
    def period(self) -> int:
        return len(self.earnings)

    @property
    def owned(self) -> Bools:
        return self.ordered_in != NEVER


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
