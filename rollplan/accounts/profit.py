"""A period's revenue and operating costs, from its design and flows alone."""

import numpy as np

from rollplan.model.arrays import Bools, Floats
from rollplan.model.network import Network
from rollplan.model.shipments import Shipments
from rollplan.model.state import Earnings


def period_earnings(
    network: Network, period: int, active: Bools, shipments: Shipments, opening_stock: Floats
) -> Earnings:
    """Price one period's [subperiod, lane] shipments at that period's prices."""
    market, sites = network.market, network.sites
    sold, demand = shipments.sold(network), market.demand[period]
    held = shipments.closing_stock(network, opening_stock) + shipments.cycle_stock(network, period)
    # A float's last digits are no shortage, however dear one is.
    unmet = np.where(demand - sold > 1e-11 * demand, demand - sold, 0.0)
    return Earnings(
        revenue=float((sold * market.price[period]).sum()),
        materials=float((shipments.orders(network) * network.supply.price[period]).sum()),
        transport=float((shipments.units * network.lanes.cost[period]).sum()),
        production=float((shipments.made(network) * sites.making_cost[period]).sum()),
        storage=float((held.clip(min=0) * sites.holding_cost[period]).sum()),
        shortage=float((unmet * market.shortage_cost[period]).sum()),
        fixed_cost=float(network.fixed_cost[period] @ active),
    )
