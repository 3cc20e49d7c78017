"""The variance bridge: why realised profit differed from the plan."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from rollplan.accounts.ledger import LEVY_COLUMNS, Ledger
from rollplan.accounts.plan import Plan
from rollplan.errors import InputError
from rollplan.model.arrays import Floats
from rollplan.model.finance import Finance
from rollplan.model.network import Network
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
    "duty": "Duty",
    "footprint_cost": "Footprints",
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
# Only where money is tied up, and where NPV after tax is maximised.
MONEY_LABELS = {"working_capital": "Working capital", "tax": "Tax"}
# Only real books have these.
BOOKED_LABELS = {"revenue": "Revenue, not split", "other": "Other", "unexplained": "Unexplained"}
VARIABLE_COSTS = ["materials", "production", "transport", "storage", *LEVY_COLUMNS]
# These two split volume and the variable costs another way: selling less is then no saving.
MARGIN_LABELS = {"volume_at_margin": "Volume at planned margin", "unit_costs": "Unit costs"}
RESTATED = ["volume_and_mix", *VARIABLE_COSTS]
AT_MARGIN = [*MARGIN_LABELS, *(part for part in LABELS if part not in RESTATED)]
NOISE = 1e-9  # of the largest figure in a bridge


@dataclass(frozen=True, eq=False)
class Bridge:
    """Each part is signed as its effect: a cost above plan is negative.

    In `by_period`, `planned_profit` and the operating parts sum to `realised_profit`; those
    `below_profit` follow, as they count in NPV only. In `npv`, `planned_npv` and every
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
        parts = self.npv[[*self.operating, *self.below_profit]]
        if self.margin is None:
            return parts
        return pd.concat([parts, self.margin["discount"] @ self.margin[list(MARGIN_LABELS)]])

    @property
    def operating(self) -> list[str]:
        """The parts that lead from planned to realised profit."""
        parts = (*list(BOOKED_LABELS)[:1], *OPERATING, *list(BOOKED_LABELS)[1:])
        return [part for part in parts if part in self.npv]

    @property
    def below_profit(self) -> list[str]:
        return [part for part in (*BELOW_PROFIT, *MONEY_LABELS) if part in self.npv]

    def causes(self, *, at_margin: bool = False) -> "pd.Series[float]":
        """The parts of the NPV bridge that are not zero."""
        is_restated = at_margin and self.margin is not None
        parts = self.parts
        parts = parts.drop(RESTATED if is_restated else list(MARGIN_LABELS), errors="ignore")
        parts = parts.loc[sorted(parts.index, key=lambda part: part not in MARGIN_LABELS)]
        return parts[parts.abs() > NOISE * self.npv.abs().max()]

    def _repr_html_(self) -> str:
        index = "period_label" if "period_label" in self.by_period else "period"
        name = f"NPV {'after' if 'tax' in self.npv else 'before'} tax"
        rows = [self.by_period.set_index(index), self.npv.to_frame(name).T]
        order = [
            "planned_npv",
            "planned_profit",
            *self.operating,
            "realised_profit",
            *self.below_profit,
            "realised_npv",
        ]
        return pd.concat(rows)[order].T.to_html(float_format="{:,.0f}".format, na_rep="")


def part_labels(terms: Terms) -> dict[str, str]:
    at_cost = {"volume_at_margin": "Volume at planned cost"} if terms.is_cost else {}
    return LABELS | MONEY_LABELS | BOOKED_LABELS | MARGIN_LABELS | at_cost


def check_baseline(against: str) -> None:
    if against not in BASELINES:
        raise InputError(f"A bridge is against 'first' or 'latest', not {against!r}.")


class Side(NamedTuple):
    """What was planned, or what was realised. Each has a row a period."""

    lines: pd.DataFrame  # what each adds to the period's income, and the operating profit
    sold: Floats  # [period, subperiod, customer, product]; NaN where revenue cannot be split
    price: Floats
    unit_cost: Floats  # [period, product]; NaN where it is not known

    @classmethod
    def of(cls, plan: Plan) -> "Side":
        network, sold = plan.network, plan.shipments.sold(plan.network)
        sold[: plan.state.period] = np.nan
        lines = effects(plan.books.table(), network.finance.charges_capex_early)
        lines = lines.assign(**money_effects(network, plan.books))
        return cls(lines, sold, network.market.price, unit_costs(plan))


def effects(ledger: pd.DataFrame, charges_capex_early: bool) -> pd.DataFrame:
    """The lines of a `Side`, from those of ledger.csv."""
    gains, costs = ["revenue", "residual_value", "operating_profit"], [*OPERATING[2:], "capex"]
    lines = pd.concat([ledger[gains], -ledger[costs]], axis=1).reset_index(drop=True)
    return lines.assign(capex=lines["capex"].shift(-charges_capex_early, fill_value=0.0))


def money_effects(network: Network, ledger: Ledger) -> dict[str, Floats]:
    """The further lines of a `Side`. Tax is without what the interest on term loans saves."""
    finance, lines = network.finance, {}
    is_booked = ledger.is_booked.any() and ledger.working_capital.any()
    if (
        network.ties_up_money
        or finance.opening_receivables
        or finance.opening_payables
        or is_booked
    ):
        back = finance.final_discount / ledger.discount
        lines["working_capital"] = back * ledger.released - ledger.tied_up
    return lines | ({"tax": -ledger.unlevered_tax} if finance.maximises_after_tax else {})


def variance_bridge(run: Run, against: str = "first") -> Bridge:
    """Compare each period with the first plan, or with the latest plan made by its start."""
    check_baseline(against)
    plans = run.plans if against == "latest" else run.plans[:1] * len(run.plans)
    sides = {plan: Side.of(plan) for plan in set(plans)}
    lines = pd.concat([sides[plan].lines.loc[[k]] for k, plan in enumerate(plans)])
    arrays = (np.array([sides[plan][n][k] for k, plan in enumerate(plans)]) for n in (1, 2, 3))
    realised = run.realised
    found = bridge_between(Side(lines, *arrays), Side.of(realised), realised.network.finance)
    # Programs may read the first release's columns by position.
    for part in ("closing_cost", *LEVY_COLUMNS):
        found.by_period[part], found.npv[part] = found.by_period.pop(part), found.npv.pop(part)
    return found


def bridge_between(planned: Side, realised: Side, finance: Finance) -> Bridge:
    discount = finance.discount[: len(realised.lines)]
    below = [part for part in (*BELOW_PROFIT, *MONEY_LABELS) if part in realised.lines]
    change, cells = realised.lines - planned.lines, (1, 2, 3)
    # Units really sold, at the change in price; the rest of revenue is at planned prices.
    price = (realised.sold * (realised.price - planned.price)).sum(axis=cells)
    is_split, revenue = ~np.isnan(price), change.pop("revenue")
    change["price"] = np.nan_to_num(price)
    change["volume_and_mix"] = (revenue - change["price"]).where(is_split, 0.0)
    if "unexplained" in change:
        change["revenue"] = revenue.where(~is_split, 0.0)
    parts = [part for part in ("revenue", *OPERATING, "other", "unexplained") if part in change]
    table = pd.DataFrame(
        {
            "period": change.index + 1,
            "planned_profit": planned.lines["operating_profit"],
            **{part: change[part] for part in parts},
            "realised_profit": realised.lines["operating_profit"],
            **{part: change[part] for part in below},
        }
    )

    def present(lines: pd.DataFrame, line: str) -> float:
        lag = {"capex": 0.0, "residual_value": 1.0}.get(line, finance.profit_lag)
        later = (1 + finance.interest_rate) ** (lag - finance.profit_lag)
        return float(discount @ lines[line].to_numpy()) / later

    first, last = (
        sum(present(side.lines, line) for line in ("operating_profit", *below))
        for side in (planned, realised)
    )
    steps = {part: present(table, part) for part in (*parts, *below)}
    npv = pd.Series({"planned_npv": first, **steps, "realised_npv": last}, dtype=float)

    # Units sold beyond the plan count at its unit costs. What it never sells has its own.
    each = np.where(np.isnan(planned.unit_cost), realised.unit_cost, planned.unit_cost)
    flexed = np.nansum((realised.sold - planned.sold).sum(axis=(1, 2)) * each, axis=1)
    margin = table[["period"]].assign(
        volume_at_margin=table["volume_and_mix"] - flexed,
        unit_costs=table[VARIABLE_COSTS].sum(axis=1) + flexed,
        discount=discount,
    )
    return Bridge(table, npv, margin)
