"""A period's revenue, operating costs and closing balances, from its design and flows alone."""

import numpy as np

from rollplan.accounts.workload import footprint_totals, workload
from rollplan.model.arrays import Bools, Floats, totals
from rollplan.model.network import Network
from rollplan.model.scales import scales_of
from rollplan.model.shipments import Shipments
from rollplan.model.state import Earnings, Holdings
from rollplan.model.unit_costs import duties


def period_earnings(
    network: Network, period: int, active: Bools, shipments: Shipments, opening_stock: Floats
) -> Earnings:
    """Price one period's [subperiod, lane] shipments at that period's prices."""
    market, sites = network.market, network.sites
    sold, demand = shipments.sold(network), market.demand[period]
    held = shipments.closing_stock(network, opening_stock) + shipments.cycle_stock(network, period)
    # A float's last digits are no shortage, however dear one is.
    unmet = np.where(demand - sold > 1e-11 * demand, demand - sold, 0.0)
    made = shipments.made(network)
    return Earnings(
        revenue=float((sold * market.price[period]).sum()),
        materials=float((shipments.orders(network) * network.supply.price[period]).sum()),
        transport=float((shipments.units * network.lanes.cost[period]).sum())
        + _lane_charges(network, period, shipments),
        production=float((made * sites.making_cost[period]).sum())
        + _overtime(network, period, active, made),
        storage=float((held.clip(min=0) * sites.holding_cost[period]).sum()),
        shortage=float((unmet * market.shortage_cost[period]).sum()),
        fixed_cost=float(network.fixed_cost[period] @ active),
        **(_levies(network, period, active, shipments) if network.has_levies else {}),
    )


def lanes_in_use(network: Network, shipments: Shipments) -> tuple[Floats, Bools]:
    """[subperiod, sum of lanes with terms]: what it carries, and whether that is more than dust."""
    terms, unit = network.lanes.terms, scales_of(network).item[network.lane_items]
    units, count = shipments.units[:, terms.lane], terms.least.shape[1]
    return totals(units, terms.sum, count), totals(
        units / unit[terms.lane], terms.sum, count
    ) > 1e-9


def _lane_charges(network: Network, period: int, shipments: Shipments) -> float:
    charge = network.lanes.terms.charge[period]
    return float((lanes_in_use(network, shipments)[1] * charge).sum()) if charge.size else 0.0


def _overtime(network: Network, period: int, active: Bools, made: Floats) -> float:
    if not network.has_workload:
        return 0.0
    work = workload(network, period, active, made)
    return float((work.overtime * work.overtime_cost).sum())


def _levies(network: Network, period: int, active: Bools, moved: Shipments) -> dict[str, float]:
    left = footprint_totals(network, period, active, moved)
    return {
        "duty": float((moved.units[:, network.duties.lane] * duties(network, period)).sum()),
        "footprint_cost": float(left @ network.footprints.price[period]),
    }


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
