"""The variance bridge: why realised profit differed from the plan."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rollplan.accounts.plan import Plan
from rollplan.errors import InputError
from rollplan.model.state import Earnings
from rollplan.simulation.run import Run

BASELINES = ("first", "latest")
LABELS = {
    "volume_and_mix": "Volume and mix",
    "price": "Selling prices",
    "materials": "Materials",
    "production": "Production",
    "transport": "Transport",
    "storage": "Storage",
    "shortage": "Shortage cost",
    "fixed_cost": "Fixed cost",
    "closing_cost": "Closings",
    "interest": "Interest",
    "capex": "Capex",
    "residual_value": "Residual value",
}
BELOW_PROFIT = ["capex", "residual_value"]
OPERATING = [part for part in LABELS if part not in BELOW_PROFIT]
NOISE = 1e-9  # of the largest figure in a bridge


@dataclass(frozen=True, eq=False)
class Bridge:
    """Each part is signed as its effect: a cost above plan is negative.

    In `by_period`, `planned_profit` and the operating parts sum to `realised_profit`; `capex` and
    `residual_value` follow, as they count in NPV only. In `npv`, `planned_npv` and every
    discounted part sum to `realised_npv`.
    """

    by_period: pd.DataFrame
    npv: "pd.Series[float]"

    def causes(self) -> "pd.Series[float]":
        """The parts of the NPV bridge that are not zero."""
        parts = self.npv[list(LABELS)]
        return parts[parts.abs() > NOISE * self.npv.abs().max()]

    def _repr_html_(self) -> str:
        index = "period_label" if "period_label" in self.by_period else "period"
        rows = [self.by_period.set_index(index), self.npv.to_frame("NPV").T]
        order = [
            "planned_npv",
            "planned_profit",
            *OPERATING,
            "realised_profit",
            *BELOW_PROFIT,
            "realised_npv",
        ]
        return pd.concat(rows)[order].T.to_html(float_format="{:,.0f}".format, na_rep="")


def check_baseline(against: str) -> None:
    if against not in BASELINES:
        raise InputError(f"A bridge is against 'first' or 'latest', not {against!r}.")


def variance_bridge(run: Run, against: str = "first") -> Bridge:
    """Compare each period with the first plan, or with the latest plan made by its start."""
    check_baseline(against)
    plans = run.plans if against == "latest" else run.plans[:1] * len(run.plans)
    table = pd.DataFrame([_period(plan, run.realised, k) for k, plan in enumerate(plans)])
    discount = run.realised.books.discount
    planned = np.array([plan.books.income[k] for k, plan in enumerate(plans)])
    npv = {
        "planned_npv": discount @ planned,
        **{part: discount @ table[part].to_numpy() for part in LABELS},
        "realised_npv": run.realised_npv,
    }
    # Programs may read the first release's columns by position.
    table["closing_cost"], npv["closing_cost"] = table.pop("closing_cost"), npv.pop("closing_cost")
    return Bridge(table, pd.Series(npv, dtype=float))


def _period(plan: Plan, realised: Plan, period: int) -> dict[str, float]:
    planned, actual = _lines(plan, period), _lines(realised, period)
    change = {name: actual[name] - planned[name] for name in planned}
    # Units really sold, at the change in price; the rest of revenue is at planned prices.
    sold = realised.shipments[period].sold(realised.network)
    dearer = realised.network.market.price[period] - plan.network.market.price[period]
    change["price"] = float((sold * dearer).sum())
    change["volume_and_mix"] = change["revenue"] - change["price"]
    return {
        "period": period + 1,
        "planned_profit": plan.books.operating_profit[period],
        **{part: change[part] for part in OPERATING},
        "realised_profit": realised.books.operating_profit[period],
        **{part: change[part] for part in BELOW_PROFIT},
    }


def _lines(plan: Plan, period: int) -> dict[str, float]:
    """What each ledger line adds to one period's income."""
    books = plan.books
    earnings = books.earnings[period]
    charged = period + (books.finance.budget_rule == "paper")  # that rule charges a period early
    return {
        "revenue": earnings.revenue,
        **{name: -getattr(earnings, name) for name in Earnings._fields[1:]},
        "closing_cost": -books.closing_cost[period],
        "interest": -books.finance.credit_rate * books.debt[period],
        "capex": -np.append(books.capex, 0.0)[charged],
        "residual_value": books.residual_value[period],
    }
