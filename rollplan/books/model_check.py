"""How well the scenario's rates reproduce the books, given what was really shipped."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rollplan.accounts.ledger import LEVY_COLUMNS
from rollplan.accounts.profit import period_earnings
from rollplan.books.trade import shipments_of
from rollplan.model.network import Network
from rollplan.model.past import Past
from rollplan.model.state import Earnings

COLUMNS = ["period", "line", "modelled", "booked", "difference"]


def model_check(network: Network, past: Past, flows: pd.DataFrame) -> pd.DataFrame:
    """A row for each line of each period that has flows. Costs are positive."""
    through, demand = past.state.period, network.market.demand.copy()
    np.copyto(demand[:through], past.sales.demand, where=~np.isnan(past.sales.demand))
    network = replace(network, market=replace(network.market, demand=demand))
    shipments, stock, rows = shipments_of(network, flows, through), network.sites.initial_stock, []
    for k, closed in enumerate(past.state.closed):
        earned = period_earnings(network, k, past.active[k], shipments[k], stock)
        stock = shipments[k].closing_stock(network, stock)[-1].clip(min=0)
        costs = (network.sites.closing_cost[k, s] for s, when in past.state.closings if when == k)
        closing, interest = sum(costs), network.finance.credit_rate * closed.settled.debt
        pairs = zip(Earnings._fields, earned, closed.earned, strict=True)
        lines = {
            **{
                line: [modelled, booked]
                for line, modelled, booked in pairs
                if modelled or booked or line not in LEVY_COLUMNS
            },
            "closing_cost": [closing, closed.closing_cost],
            "interest": [interest, closed.settled.interest],
            "other": [0.0, closed.other],
            "operating_profit": [
                earned.before_interest - closing - interest,
                closed.settled.operating_profit,
            ],
        }
        if (flows["period"] == k + 1).any():
            rows += [(k + 1, line, *pair, pair[0] - pair[1]) for line, pair in lines.items()]
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[2:], float))
