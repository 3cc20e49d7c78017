"""A hedged plan as tables: each future's own, its outcome, and the tree of decisions."""

import numpy as np
import pandas as pd

from rollplan.accounts.hedged_plan import HedgedPlan
from rollplan.accounts.plan import Plan
from rollplan.model.arrays import ratio
from rollplan.reporting.factory_tables import factory_tables
from rollplan.reporting.trade_tables import sales_detail, stock_table
from rollplan.reporting.wording import listing

BY_FUTURE = ("ledger", "design", "flows", "projects", "closings", "margins")


def tree_tables(plan: HedgedPlan) -> dict[str, pd.DataFrame]:
    return {
        "futures": _outcomes(plan),
        "tree": decision_tree(plan),
        **{name: getattr(plan, name) for name in BY_FUTURE},
        "history": plan.history,
        "sales_detail": plan._by_future(sales_detail),
        "stock": plan._by_future(stock_table),
        **plan.statements,
        **factory_tables(plan),
    }


def tree_summary(plan: HedgedPlan) -> dict[str, object]:
    futures, yardsticks = plan.futures, plan.yardsticks
    has_cash = plan.network.finance.budget_rule == "cash"
    rolling, hindsight = (
        None if npv is None else float(futures.probability @ npv)
        for npv in (yardsticks.rolling, yardsticks.hindsight)
    )
    return {
        "hedged": True,
        "lowest_cash": plan.ledger["closing_cash"].min() if has_cash else None,
        "futures": _outcomes(plan)[["future", "probability", "npv"]].to_dict("records"),
        "value_of_hedging": None if rolling is None else plan.books.value - rolling,
        "value_of_foresight": None if hindsight is None else hindsight - plan.books.value,
        "risk_aversion": futures.risk_aversion,
        "worst_fifth_npv": float(futures.cvar(plan.outcomes)),
        "risk_adjusted_npv": plan.value,
        "risk_adjusted_bound": plan.value_bound,
    }


def _outcomes(plan: HedgedPlan) -> pd.DataFrame:
    branches, yardsticks = plan.branches, plan.yardsticks
    sold = np.array([branch.shipments.sales.sum() for branch in branches])
    demand = np.array([branch.network.market.demand.sum() for branch in branches])
    return pd.DataFrame(
        {
            "future": plan.futures.names,
            "probability": plan.futures.probability,
            "npv": [branch.npv for branch in branches],
            "after_tax_npv": [branch.after_tax_npv for branch in branches],
            "rolling_npv": np.nan if yardsticks.rolling is None else yardsticks.rolling,
            "hindsight_npv": np.nan if yardsticks.hindsight is None else yardsticks.hindsight,
            "capex": [branch.books.capex.sum() for branch in branches],
            "fill_rate": ratio(sold, demand, 1.0).clip(max=1.0),
            "last_node": _node_numbers(plan)[-1],
        }
    )


def _node_numbers(plan: HedgedPlan) -> np.ndarray:
    """[period from the plan's first, future]: its row of the tree, from 1."""
    alike = plan.futures.at_epochs[plan.state.period : -1]
    keys = alike + len(plan.futures) * np.arange(len(alike))[:, None]
    return np.unique(keys, return_inverse=True)[1].reshape(keys.shape) + 1


def decision_tree(plan: HedgedPlan) -> pd.DataFrame:
    """A row for each epoch and each set of futures that cannot be told apart at it."""
    futures, numbers, rows = plan.futures, _node_numbers(plan), []
    for n, period in enumerate(range(plan.state.period, plan.network.periods)):
        for node in futures.deciding(period):
            members, branch = list(node.futures), plan.branches[node.first]
            chance = futures.probability[members]
            rows.append(
                {
                    "node": numbers[n, node.first],
                    "parent": numbers[n - 1, node.first] if n else 0,
                    "period": period + 1,
                    "futures": " or ".join(f"“{futures.names[f]}”" for f in members),
                    "probability": chance.sum(),
                    "npv": chance @ plan.outcomes[members] / chance.sum(),
                    "capex": branch.books.capex[period],
                    "decision": _decision(branch, period),
                }
            )
    return pd.DataFrame(rows)


def _decision(plan: Plan, period: int) -> str:
    """Such as `build Brno plant; release Lodz shed`, and empty where nothing changes."""
    network, state = plan.network, plan.state
    is_first, now = period == state.period, plan.active[period]
    before = network.assets.existing if is_first else plan.active[period - 1]
    hired, ordered = network.is_hired, plan.commitments[0] == period
    booked = hired & (plan.commitments[0] < period) & (plan.commitments[1] == period)
    changes = {
        "build": ordered & ~hired,
        "hire": hired & (ordered | now & ~before & ~booked),
        "release": hired & before & ~now,
        "close": (plan.dates.closed_in(network) == period) & ~network.is_option,
    }
    names = np.array([network.asset_name(a) for a in range(network.asset_count)], dtype=object)
    return "; ".join(
        f"{verb} {listing(list(names[assets]), len(names))}"
        for verb, assets in changes.items()
        if assets.any()
    )
