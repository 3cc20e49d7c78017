"""A period's revenue, operating costs and closing balances, from its design and flows alone."""

import numpy as np

from rollplan.model.arrays import Bools, Floats
from rollplan.model.network import Network
from rollplan.model.shipments import Shipments
from rollplan.model.state import Earnings, Holdings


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


def period_trade(
    network: Network, period: int, active: Bools, shipments: Shipments, opening_stock: Floats
) -> tuple[Earnings, Holdings]:
    earned, stock = period_earnings(network, period, active, shipments, opening_stock), 0.0
    if network.goods.stock_value.any():
        stock = stock_value(network, shipments.closing_stock(network, opening_stock)[-1])
    moving = float((shipments.units * network.lanes.in_transit[period]).sum())
    return earned, holdings_after(network, earned, moving, stock)


def holdings_after(network: Network, earned: Earnings, moving: float, stock: float) -> Holdings:
    finance = network.finance
    unpaid = finance.receivable_share * earned.revenue, finance.payable_share * earned.materials
    return Holdings(*unpaid, moving, stock)


def opening_holdings(network: Network) -> Holdings:
    finance, stock = network.finance, stock_value(network, network.sites.initial_stock)
    return Holdings(finance.opening_receivables, finance.opening_payables, 0.0, stock)


def stock_value(network: Network, stock: Floats) -> float:
    """Of [site, product] units."""
    goods = network.goods
    return float((stock.clip(min=0) @ goods.stock_value[len(goods.materials) :]).sum())
