"""A period's revenue and operating costs, from its design and flows alone."""

from rollplan.model.arrays import Bools, Floats
from rollplan.model.network import Network
from rollplan.model.shipments import Shipments
from rollplan.model.state import Earnings


def period_earnings(
    network: Network, period: int, active: Bools, shipments: Shipments, opening_stock: Floats
) -> Earnings:
    """Price one period's [subperiod, lane] shipments at that period's prices."""
    market, sites = network.market, network.sites
    sold = shipments.sold(network)
    held = shipments.closing_stock(network, opening_stock) + shipments.cycle_stock(network)
    transport = (
        (shipments.inbound * network.inbound.cost).sum()
        + (shipments.trunk * network.trunk.cost).sum()
        + (shipments.delivery * network.delivery.cost).sum()
    )
    unmet = (market.demand[period] - sold).clip(min=0)
    return Earnings(
        revenue=float((sold * market.price[period]).sum()),
        materials=float((shipments.orders(network) * network.supply.price[period]).sum()),
        transport=float(transport),
        production=float((shipments.made(network) * sites.production_cost).sum()),
        storage=float((held.clip(min=0) * sites.storage_cost).sum()),
        shortage=float((unmet * market.shortage_cost[period]).sum()),
        fixed_cost=float(network.assets.operating_cost @ active),
    )
