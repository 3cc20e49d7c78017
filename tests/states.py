"""A firm's state, from its dates and what its closed periods earned."""

from dataclasses import replace

from rollplan.accounts.ledger import close_periods
from rollplan.model.design import with_orders
from rollplan.model.state import State


def state_after(network, ordered_in, ready_in, stock, earnings, closings=()):
    state = with_orders(network, State.initial(network), ordered_in, ready_in)
    return close_periods(network, replace(state, stock=stock, closings=closings), earnings)
