"""What a unit of each activity costs, and the money that it ties up."""

import numpy as np

from rollplan.model.arrays import Floats
from rollplan.model.network import Network


def handling_costs(network: Network, periods: int | slice = slice(None)) -> Floats:
    """[..., lane]: transport, and the storage of the cycle stock that a unit leaves."""
    lanes, holding = network.lanes, network.sites.holding_cost[periods]
    cost, (lane, warehouse, product) = lanes.cost[periods].copy(), lanes.receipts
    cost[..., lane] += holding[..., warehouse, product] * lanes.cycle_stock[periods][..., lane]
    return cost


def duties(network: Network, period: int) -> Floats:
    """[subperiod, member of a tariff]: its rate on the supplier's price, or on the stock value."""
    lanes, lane = network.lanes, network.duties.lane
    own = network.goods.stock_value[network.lane_items[lane]] * network.finance.cost_index[period]
    value, is_bought = np.tile(own, (network.subperiods, 1)), lanes.offer[lane] >= 0
    value[:, is_bought] = network.supply.price[period][:, lanes.offer[lane[is_bought]]].clip(min=0)
    return value * network.duties.rate[period][:, network.duties.tariff]


def lane_footprints(network: Network, period: int) -> Floats:
    """[subperiod, lane, footprint]: of moving a unit, and of buying it."""
    lanes, footprints = network.lanes, network.footprints
    each = footprints.by_lane[period][None].repeat(network.subperiods, axis=0)
    each[:, lanes.purchases] += footprints.by_offer[period][:, lanes.offer[lanes.purchases]]
    return each


def levies(network: Network, period: int) -> Floats:
    """[subperiod, lane]: duty, and the price of footprints."""
    levied = lane_footprints(network, period) @ network.footprints.price[period]
    levied[:, network.duties.lane] += duties(network, period)
    return levied


def flow_costs(network: Network, period: int, first: int = 0) -> Floats:
    """[subperiod from `first` on, lane]: all of these, and the price of what is bought."""
    lanes, price = network.lanes, network.supply.price[period, first:]
    cost = np.tile(handling_costs(network, period), (len(price), 1))
    cost[:, lanes.purchases] += price[:, lanes.offer[lanes.purchases]]
    return cost + levies(network, period)[first:] if network.has_levies else cost


def tied_up(network: Network, period: int, first: int = 0) -> Floats:
    """[subperiod from `first` on, lane]: what a unit adds to the period's working capital."""
    lanes, finance, when = network.lanes, network.finance, np.s_[period, first:]
    tied = np.zeros((network.subperiods - first, len(lanes))) + lanes.in_transit[period]
    bought, (sold, customer, product) = lanes.purchases, lanes.sales
    tied[:, bought] -= finance.payable_share * network.supply.price[when][:, lanes.offer[bought]]
    tied[:, sold] += finance.receivable_share * network.market.price[when][:, customer, product]
    return tied


def charged_costs(network: Network, period: int, first: int = 0) -> Floats:
    """`flow_costs`, with the capital charge on the money that each unit ties up."""
    cost = flow_costs(network, period, first)
    if network.ties_up_money:
        cost += network.finance.capital_charge[period] * tied_up(network, period, first)
    return cost
