"""What a firm's books say of its closed periods, as arrays."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Bools, Floats
from rollplan.model.conditions import Conditions
from rollplan.model.network import Network
from rollplan.model.state import State


class Sales(NamedTuple):
    """[period, subperiod, customer, product], and NaN where a figure is not known."""

    sold: Floats
    price: Floats
    demand: Floats

    @classmethod
    def unknown(cls, network: Network, periods: int) -> "Sales":
        return cls(*np.full((3, periods, *network.market.demand.shape[1:]), np.nan))


@dataclass(frozen=True, eq=False)
class Past:
    """Where a run starts. Its arrays span the closed periods, of which there may be none."""

    state: State
    hired: Bools  # [asset]: the public warehouses on hire at the end
    active: Bools  # [period, asset]
    sales: Sales
    inferred_demand: Floats | None = None  # from the sales, for where none is booked

    @classmethod
    def none(cls, network: Network) -> "Past":
        state, active = State.initial(network), np.zeros((0, network.asset_count), dtype=bool)
        return cls(state, state.owned & network.is_hired, active, Sales.unknown(network, 0))

    def accepted_by(self, network: Network) -> Network:
        """Whatever the scenario says, a site that closed could close, and the stock fits."""
        sites, assets, excess = network.sites, network.assets, self.overfill(network)
        cost = sites.closing_cost.copy()
        for site, period in self.state.closings:
            cost[period, site] = np.nan_to_num(cost[period, site], posinf=0.0)
        if np.array_equal(cost, sites.closing_cost) and not excess.any():
            return network
        room = assets.capacity + np.pad(excess, (0, network.asset_count - network.site_count))
        return replace(
            network,
            sites=replace(sites, closing_cost=cost, max_capacity=sites.max_capacity + excess),
            assets=replace(assets, capacity=room),
        )

    def overfill(self, network: Network) -> Floats:
        """[site]: the volume of stock beyond its capacity."""
        held = (self.state.stock * network.stock_volume).sum(axis=1)
        room = network.installed(self.state.ready_in <= self.state.period)
        return np.where(held > room * (1 + 1e-6), held - room, 0.0)

    def seen_in(self, outlook: Network) -> Conditions:
        """The closed periods, step by step. Where the books are silent, the forecast held."""
        seen = Conditions.of(outlook).at(slice(self.state.period * outlook.subperiods)).copy()
        for cells, known in (
            (seen.demand, self.inferred_demand),
            (seen.demand, self.sales.demand),
            (seen.price, self.sales.price),
        ):
            if known is not None:
                known = known.reshape(cells.shape)
                np.copyto(cells, known, where=~np.isnan(known))
        return seen
