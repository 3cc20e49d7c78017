"""A firm's state, from its dates and what its closed periods earned."""

from dataclasses import replace

from rollplan.accounts.ledger import close_periods
from rollplan.accounts.profit import holdings_after
from rollplan.model.design import with_orders
from rollplan.model.state import State


def state_after(network, ordered_in, ready_in, stock, earnings, closings=(), moving=None):
    """`moving` is the value in transit at each period's end."""
    moving = [0.0] * len(earnings) if moving is None else moving
    held = [holdings_after(network, *each, 0.0) for each in zip(earnings, moving, strict=True)]
    state = with_orders(network, State.initial(network), ordered_in, ready_in)
    return close_periods(
        network, replace(state, stock=stock, closings=closings), zip(earnings, held, strict=True)
    )
