"""Where the firm stands at an epoch."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Bools, Floats, Ints
from rollplan.model.network import Network

BEFORE = -1  # the period in which an existing asset was ordered and became ready
NEVER = 10**6  # the period of an asset that has not been ordered


class Earnings(NamedTuple):
    revenue: float
    materials: float
    transport: float
    production: float
    storage: float
    shortage: float
    fixed_cost: float

    @property
    def before_interest(self) -> float:
        """And before closing costs, which follow from the state's dates as capex does."""
        return self.revenue - sum(self[1:])


@dataclass(frozen=True, eq=False)
class State:
    """All that has happened before the epoch of `period`."""

    ordered_in: Ints  # [asset]: the period in which it was paid for
    ready_in: Ints  # [asset]: its first period in service; still ahead while it is being built
    stock: Floats  # [site, product]
    earnings: tuple[Earnings, ...] = ()  # of each finished period
    closings: tuple[tuple[int, int], ...] = ()  # each site that has closed, and the period

    @classmethod
    def initial(cls, network: Network) -> "State":
        since = np.where(network.assets.existing, BEFORE, NEVER)
        return cls(since, since.copy(), network.sites.initial_stock)

    @property
    def period(self) -> int:
        return len(self.earnings)

    @property
    def owned(self) -> Bools:
        """Paid for, whether or not it has since closed."""
        return self.ordered_in != NEVER

    def closed_in(self, network: Network) -> Ints:
        """[asset]: the period at whose start its site closed."""
        periods = np.full(network.site_count, NEVER)
        for site, period in self.closings:
            periods[site] = period
        return periods[network.assets.site]
