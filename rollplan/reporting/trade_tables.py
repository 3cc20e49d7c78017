"""Sales and stock in full, from which books are written and a later review splits revenue."""

import numpy as np
import pandas as pd

from rollplan.accounts.plan import Plan
from rollplan.model.arrays import Bools, Floats, ratio
from rollplan.model.network import Network
from rollplan.model.past import Past
from rollplan.model.scales import holds_stock
from rollplan.reporting.unit_costs import unit_costs


def sales_detail(plan: Plan, past: Past | None = None) -> pd.DataFrame:
    """A booked period has its totals, under subperiod 0, if the books have sales."""
    network, market, first = plan.network, plan.network.market, plan.state.period
    is_traded = market.demand.any(axis=(0, 1))
    figures = {
        "quantity": plan.shipments.sold(network),
        "price": market.price,
        "demand": market.demand,
        "unit_cost": unit_costs(plan)[:, None, None],
    }
    is_open = (np.arange(network.periods) >= first)[:, None, None, None]
    table = _rows(network, np.broadcast_to(is_open & is_traded, market.demand.shape), figures)
    if not past:
        return table
    sold, price, demand = past.sales
    inferred = np.nan * sold if past.inferred_demand is None else past.inferred_demand
    sums = {"quantity": sold, "price": sold * price, "demand": demand, "inferred_demand": inferred}
    sums = {name: cells.sum(axis=1, keepdims=True) for name, cells in sums.items()}
    sums["price"] = ratio(sums["price"], sums["quantity"], price.mean(axis=1, keepdims=True))
    is_listed = ~np.isnan(sums["quantity"]) & (is_traded | (sums["quantity"] != 0))
    booked = _rows(network, is_listed, sums).assign(subperiod=0)
    both = pd.concat([part for part in (booked, table) if len(part)] or [table], ignore_index=True)
    return both.reindex(columns=[*table, "inferred_demand"])


def _rows(network: Network, is_listed: Bools, figures: dict[str, Floats]) -> pd.DataFrame:
    period, subperiod, customer, product = np.nonzero(is_listed)
    return pd.DataFrame(
        {
            "period": period + 1,
            "subperiod": subperiod + 1,
            "customer": np.array(network.market.customers, dtype=object)[customer],
            "product": np.array(network.goods.products, dtype=object)[product],
            **{n: np.broadcast_to(x, is_listed.shape)[is_listed] for n, x in figures.items()},
        }
    )


def stock_table(plan: Plan) -> pd.DataFrame:
    """What each site holds at the end of each subperiod, from the last closed one on."""
    network, stock = plan.network, plan.stock
    step = np.arange(network.periods * network.subperiods).reshape(-1, network.subperiods, 1, 1)
    is_known = step >= plan.state.period * network.subperiods - 1
    period, subperiod, site, product = at = np.nonzero(holds_stock(network, stock) & is_known)
    return pd.DataFrame(
        {
            "period": period + 1,
            "subperiod": subperiod + 1,
            "facility": np.array(network.sites.names, dtype=object)[site],
            "product": np.array(network.goods.products, dtype=object)[product],
            "quantity": stock[at],
        }
    )
