"""The variance bridge: why realised profit differed from the plan."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rollplan.accounts.plan import Plan
from rollplan.errors import InputError
from rollplan.model.arrays import Floats
from rollplan.model.state import Earnings
from rollplan.reporting.terms import Terms
from rollplan.reporting.unit_costs import unit_costs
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
VARIABLE_COSTS = ["materials", "production", "transport", "storage"]
# These two split volume and the variable costs another way: selling less is then no saving.
MARGIN_LABELS = {"volume_at_margin": "Volume at planned margin", "unit_costs": "Unit costs"}
AT_MARGIN = [*MARGIN_LABELS, *(p for p in LABELS if p not in ("volume_and_mix", *VARIABLE_COSTS))]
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
    # By period, and with its `discount`: `volume_and_mix` and the four variable costs, restated as
    # `volume_at_margin` and `unit_costs`. The first release stored none.
    margin: pd.DataFrame | None = None

    @property
    def parts(self) -> "pd.Series[float]":
        """The parts in NPV, followed by those that restate some of them."""
        if self.margin is None:
            return self.npv[list(LABELS)]
        restated = self.margin["discount"] @ self.margin[list(MARGIN_LABELS)]
        return pd.concat([self.npv[list(LABELS)], restated])

    def causes(self, *, at_margin: bool = False) -> "pd.Series[float]":
        """The parts of the NPV bridge that are not zero."""
        parts = self.parts[AT_MARGIN if at_margin and self.margin is not None else list(LABELS)]
        return parts[parts.abs() > NOISE * self.npv.abs().max()]

    def _repr_html_(self) -> str:
        index = "period_label" if "period_label" in self.by_period else "period"
        rows = [self.by_period.set_index(index), self.npv.to_frame("NPV before tax").T]
        order = [
            "planned_npv",
            "planned_profit",
            *OPERATING,
            "realised_profit",
            *BELOW_PROFIT,
            "realised_npv",
        ]
        return pd.concat(rows)[order].T.to_html(float_format="{:,.0f}".format, na_rep="")


def part_labels(terms: Terms) -> dict[str, str]:
    at_cost = {"volume_at_margin": "Volume at planned cost"} if terms.is_cost else {}
    return LABELS | MARGIN_LABELS | at_cost


def check_baseline(against: str) -> None:
    if against not in BASELINES:
        raise InputError(f"A bridge is against 'first' or 'latest', not {against!r}.")


def variance_bridge(run: Run, against: str = "first") -> Bridge:
    """Compare each period with the first plan, or with the latest plan made by its start."""
    check_baseline(against)
    plans = run.plans if against == "latest" else run.plans[:1] * len(run.plans)
    return bridge_between(plans, run.realised)


def bridge_between(plans: Sequence[Plan], realised: Plan) -> Bridge:
    """Compare each period with its own entry of `plans`."""
    table = pd.DataFrame([_period(plan, realised, k) for k, plan in enumerate(plans)])
    discount = realised.books.discount
    planned = np.array([plan.books.income[k] for k, plan in enumerate(plans)])
    npv = {
        "planned_npv": discount @ planned,
        **{part: discount @ table[part].to_numpy() for part in LABELS},
        "realised_npv": realised.npv,
    }
    # Programs may read the first release's columns by position.
    table["closing_cost"], npv["closing_cost"] = table.pop("closing_cost"), npv.pop("closing_cost")
    flexed = _cost_of_extra_units(plans, realised)
    margin = table[["period"]].assign(
        volume_at_margin=table["volume_and_mix"] - flexed,
        unit_costs=table[VARIABLE_COSTS].sum(axis=1) + flexed,
        discount=discount,
    )
    return Bridge(table, pd.Series(npv, dtype=float), margin)


def _cost_of_extra_units(plans: Sequence[Plan], realised: Plan) -> Floats:
    """[period]: units sold beyond the plan, at its unit costs. What it never sells has its own."""
    costs = {plan: unit_costs(plan) for plan in {realised, *plans}}
    planned = np.array([costs[plan][k] for k, plan in enumerate(plans)])
    each = np.where(np.isnan(planned), np.nan_to_num(costs[realised]), planned)
    extra = [
        (realised.shipments[k].sold(plan.network) - plan.shipments[k].sold(plan.network))
        for k, plan in enumerate(plans)
    ]
    return (np.sum(extra, axis=(1, 2)) * each).sum(axis=1)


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
    charged = period + books.finance.charges_capex_early
    return {
        "revenue": earnings.revenue,
        **{name: -getattr(earnings, name) for name in Earnings._fields[1:]},
        "closing_cost": -books.closing_cost[period],
        "interest": -books.finance.credit_rate * books.debt[period],
        "capex": -np.append(books.capex, 0.0)[charged],
        "residual_value": books.residual_value[period],
    }
