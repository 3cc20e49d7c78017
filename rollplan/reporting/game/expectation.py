"""What the coming period would bring, by all that a player knows."""

from dataclasses import dataclass

from rollplan.accounts.profit import period_earnings
from rollplan.errors import NoPlanError
from rollplan.model.arrays import Bools
from rollplan.model.network import Network
from rollplan.planning import operate
from rollplan.planning.flows.routine import Routine
from rollplan.simulation import Epoch

SECONDS = 2.0  # for whole orders and sources, which only refine the figure


@dataclass(frozen=True)
class Trading:
    demand: float
    sold: float
    revenue: float
    profit: float  # operating


def informed_forecast(epoch: Epoch) -> Network:
    """The planners' forecast ignores named futures, even once some have been ruled out."""
    prospects = epoch._prospects
    if len(epoch.futures) in (0, (prospects.futures.probability > 0).sum()):
        return epoch.forecast
    left = prospects.possible(epoch.forecast, epoch.state).expected_conditions
    return left.imposed_on(epoch.forecast)


def trading_with(epoch: Epoch, network: Network, active: Bools) -> Trading | None:
    """The best operations of its period with these assets. Its profit is before interest."""
    period, stock = epoch.state.period, epoch.state.stock
    routine = Routine(epoch._prospects.futures.networks[0])  # which has the models already
    try:
        done = operate(
            network, period, 0, active, stock, 0 * stock, SECONDS, routine=routine
        ).shipments
    except NoPlanError:
        return None
    earned = period_earnings(network, period, active, done, stock)
    demand, sold = float(network.market.demand[period].sum()), float(done.sales.sum())
    return Trading(demand, sold, float(earned.revenue), float(earned.before_interest))
