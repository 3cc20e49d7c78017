"""What plants and warehouses are worth in the books, as they age and close."""

import numpy as np

from rollplan.model.arrays import Floats, Ints, ratio
from rollplan.model.network import Network
from rollplan.model.state import NEVER, State


def unworn(network: Network, ready_in: np.ndarray, periods: int | Ints) -> Floats:
    """[..., asset]: the straight-line share of its price that is left once so many periods have
    closed. One with no lifetime does not wear."""
    lifetime, age = network.assets.lifetime, (periods - ready_in.clip(min=0)).clip(min=0)
    return ratio((lifetime - age).clip(min=0), lifetime, 1.0)


def residual_values(network: Network, price: Floats, ready_in: np.ndarray) -> Floats:
    """What is left at the horizon of each asset's price, were it in service from this period."""
    return price * unworn(network, ready_in, network.periods) * (network.assets.lifetime > 0)


def first_values(network: Network, state: State) -> Floats:
    """[asset]: its price, or for what the firm began with, its book value then."""
    return np.where(network.assets.existing, network.assets.book_value, state.price * state.owned)


def kept_values(network: Network, state: State) -> Floats:
    """[asset]: the residual value of what the firm owns and has not closed."""
    kept = state.closed_in(network) == NEVER
    return residual_values(network, first_values(network, state), state.ready_in) * kept


def written_off(network: Network, state: State) -> Floats:
    """[period]: wear, if the firm depreciates, and all that is left of a site as it closes."""
    if not (network.finance.depreciates or state.closings):
        return np.zeros(network.periods)
    closed = np.arange(network.periods + 1)[:, None]
    left = unworn(network, state.ready_in, closed * network.finance.depreciates)
    left = left * (closed <= state.closed_in(network))
    return -np.diff(left, axis=0) @ first_values(network, state) + 0.0
