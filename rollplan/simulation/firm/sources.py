"""Each single-source customer's source for a period, and who steps in while it is down."""

import numpy as np

from rollplan.model.arrays import Bools, totals
from rollplan.model.margins import landed_costs
from rollplan.model.network import Network
from rollplan.model.shipments import Shipments
from rollplan.model.sourcing import NO_SOURCE, main_sources
from rollplan.simulation.log import Record, figure


class Sources:
    def __init__(self, outlook: Network, period: int, active: Bools, intended: Shipments) -> None:
        """A customer that is meant to get nothing has the cheapest source in service, in case."""
        lanes, self._period = outlook.lanes, period
        self._of = main_sources(outlook, intended.sales)
        lane, customer, product = lanes.sales
        origin, single = lanes.origin[lane], outlook.market.single_source
        is_open = (
            lanes.at_nodes(active[: outlook.site_count], True)[origin] & lanes.is_open[period, lane]
        )
        spare = np.flatnonzero(is_open & (single & (self._of == NO_SOURCE))[customer])
        cost = (
            landed_costs(outlook)[origin[spare], product[spare]] + lanes.cost[period, lane[spare]]
        )
        dearest_first = spare[np.argsort(-cost, kind="stable")]
        self._of[customer[dearest_first]] = origin[dearest_first]
        self._of[~single] = NO_SOURCE

    def down(self, forecast: Network, usual: Network) -> Bools:
        """[subperiod, customer]: its source has an outage. `usual` is the scenario as written."""
        supply, k = forecast.supply, self._period
        down = forecast.lanes.at_nodes(forecast.sites.availability[k] < 1, False)
        cut = (supply.capacity[k] < usual.supply.capacity[k]).astype(float)
        suppliers = slice(forecast.site_count, forecast.site_count + len(supply.suppliers))
        down[:, suppliers] = totals(cut, supply.supplier, len(supply.suppliers)) > 0
        return down[:, self._of] & (self._of != NO_SOURCE)

    def lanes(self, network: Network, down: Bools) -> Bools:
        """[subperiod, lane]: those that may be used."""
        allowed, (lane, customer, _) = (
            np.ones((len(down), len(network.lanes)), dtype=bool),
            network.lanes.sales,
        )
        is_own = network.lanes.origin[lane] == self._of[customer]
        allowed[:, lane] = is_own | ~network.market.single_source[customer] | down[:, customer]
        return allowed

    def report(self, network: Network, done: Shipments, record: Record) -> None:
        """Log each other source that delivered in one subperiod."""
        (lane, customer, _), names = network.lanes.sales, network.node_names
        origin, own = network.lanes.origin[lane], self._of[customer]
        stray = (done.sales > 0) & (own != NO_SOURCE) & (origin != own)
        for c, other in sorted(
            set(zip(customer[stray].tolist(), origin[stray].tolist(), strict=True))
        ):
            units, name = (
                float(done.sales[(customer == c) & (origin == other)].sum()),
                network.market.customers[c],
            )
            detail = f"{names[other]} stepped in for {names[self._of[c]]}"
            record(
                "source_changed", name, units, f"{detail}, and sent {name} {figure(units)} units."
            )
