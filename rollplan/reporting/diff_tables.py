"""B against A, from their results: the change in NPV, and what differs in inputs and projects."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rollplan.accounts.appraisal import (
    CashFlows,
    Difference,
    Estimate,
    Gain,
    gain_figures,
    rates_of_return,
)
from rollplan.errors import InputError
from rollplan.model.calendar import Calendar
from rollplan.reporting.bridge import OPERATING
from rollplan.reporting.record import check_has_a_plan, expected_ledger, likeliest_tables
from rollplan.reporting.results import Results, make_results
from rollplan.reporting.wording import count, percent
from rollplan.scenario import Scenario
from rollplan.scenario.inputs import differing_inputs
from rollplan.sheets.timeline import label_key

MAPPED = ("places", "links", "design", "sales")  # the tables that a map is drawn from


class Basis(NamedTuple):
    """What two results must share."""

    periods: int
    calendar: Calendar
    currency: str

    def __str__(self) -> str:
        labels = self.calendar.periods
        return f"{labels[0]} to {labels[-1]}" if labels else count(self.periods, "period")


def check_alike(a: Basis, b: Basis) -> None:
    labels = zip(a.calendar.periods, b.calendar.periods, strict=False)
    if a.periods != b.periods or any(label_key(x) != label_key(y) for x, y in labels):
        raise InputError(f"A spans {a} and B {b}, so their figures do not compare.")
    if a.currency and b.currency and a.currency.casefold() != b.currency.casefold():
        raise InputError(f"A is in {a.currency} and B in {b.currency}, so they do not compare.")


def basis_of(side: Scenario | Results) -> Basis:
    if isinstance(side, Scenario):
        return Basis(side.network.periods, side.network.calendar, side.network.currency)
    check_has_a_plan(side)
    return Basis(int(side.ledger["period"].max()), side.calendar, side.currency)


class _Side:
    def __init__(self, results: Results, is_after_tax: bool) -> None:
        self.results, self.ledger, summary = results, expected_ledger(results), results.summary
        if "npv_flows" in results.tables:
            capex, trade, tax, left = (
                results.npv_flows[["capex", "trade", "tax", "left"]].to_numpy().T
            )
            self.flows = CashFlows(capex, trade, tax, left, summary["profit_lag"])
            self.rate = float(summary["discount_rate"])
        else:
            self.flows, self.rate = _as_released(self.ledger, summary["budget_rule"])
        own = "realised_npv" if results.kind == "simulate" else "npv"
        value = summary["after_tax_npv" if is_after_tax else own]
        bound = summary.get("bound") if results.terms.is_after_tax == is_after_tax else None
        self.estimate = Estimate(value, value if results.kind == "simulate" else bound)
        self.is_after_tax = is_after_tax

    def by_account(self) -> "pd.Series[float]":
        """Present values, which sum to its NPV."""
        flows, ledger, growth = self.flows, self.ledger, 1 + self.rate
        start = growth ** -np.arange(len(ledger), dtype=float)
        lines = pd.concat([ledger["revenue"], -ledger[OPERATING[2:]]], axis=1)
        lines["other"] = ledger["operating_profit"] - lines.sum(axis=1)
        lines["working_capital"] = flows.trade - ledger["operating_profit"]
        lines["tax"] = -flows.tax * self.is_after_tax
        present = lines.mul(start / growth**flows.lag, axis=0).sum()
        present["capex"] = -start @ flows.capex
        present["residual_value"] = start @ ledger["residual_value"].to_numpy() / growth
        present["working_capital"] += start @ flows.left / growth - present["residual_value"]
        return present

    def dates(self) -> "pd.Series[float]":
        """When each project is in service, and each closing takes place."""
        tables = likeliest_tables(self.results, ("projects", "closings"))
        opened = tables["projects"].assign(change="opening", period=lambda t: t["in_service"])
        both = pd.concat([opened, tables["closings"].assign(change="closing", option="")])
        return both.set_index(["facility", "option", "change"])["period"].astype(float)


def _as_released(ledger: pd.DataFrame, budget_rule: str) -> tuple[CashFlows, float]:
    """Results that hold no cash flows knew no working capital, and their rate shows in NPV."""
    capex = ledger["capex"].shift(-(budget_rule == "paper"), fill_value=0.0).to_numpy()
    trade, tax, left = ledger[["operating_profit", "tax", "residual_value"]].to_numpy().T
    flows, present = CashFlows(capex, trade, tax, left, 0.0), ledger["discounted_income"].to_numpy()
    if telling := [k for k in range(1, len(ledger)) if present[k] and not left[k]]:
        return flows, float(((trade - capex) / present)[telling[0]] ** (1 / telling[0]) - 1)
    dated = np.zeros(2 * len(ledger) + 1)
    dated[-3:] = (trade - capex)[-1], 0.0, left[-1]
    dated[0] -= present[-1]
    return flows, max(rates_of_return(dated), default=0.0)


def diff_of(a: Results, b: Results) -> Results:
    check_alike(basis_of(a), basis_of(b))
    is_after_tax = a.terms.is_after_tax and b.terms.is_after_tax
    one, other = sides = _Side(a, is_after_tax), _Side(b, is_after_tax)
    gain = Gain(Difference.between(one.estimate, other.estimate), one.flows, other.flows)
    accounts = pd.concat({"a": one.by_account(), "b": other.by_account()}, axis=1)
    dates = pd.concat({"a": one.dates(), "b": other.dates()}, axis=1)
    tables = {
        "bridge": accounts.assign(change=accounts["b"] - accounts["a"]).reset_index(
            names="account"
        ),
        "added": gain.table(),
        "project_changes": dates[dates["a"].fillna(0) != dates["b"].fillna(0)].reset_index(),
    }
    if "inputs" in a.tables and "inputs" in b.tables:
        tables["inputs"] = differing_inputs(a.inputs, b.inputs)
    for label, results in (("a", a), ("b", b)):
        if "places" in results.tables and len(results.sales):
            tables |= {f"{label}_{name}": results.tables[name] for name in MAPPED}
    labelled = a if a.calendar.periods else b
    summary = {
        "scenario": a.name if a.name == b.name else f"{b.name} against {a.name}",
        "currency": a.currency or b.currency,
        "objective": "cost" if a.terms.is_cost and b.terms.is_cost else "profit",
        **({"period_labels": labelled.calendar.periods} if labelled.calendar.periods else {}),
        **({"maximise": "after_tax_npv"} if is_after_tax else {}),
        **{
            label: {"scenario": side.results.name, "kind": side.results.kind}
            | dict(zip(("npv", "bound"), side.estimate, strict=True))
            for label, side in zip("ab", sides, strict=True)
        },
        **gain_figures(gain, "npv_change"),
        "warnings": _warnings(one, other),
    }
    return make_results("diff", summary, tables)


def _warnings(one: _Side, other: _Side) -> list[str]:
    a, b = one.results, other.results
    runs = [each.summary for each in (a, b) if each.kind == "simulate"]
    worlds = {(run["seed"], run["replication"], run.get("future")) for run in runs}
    rates = f"{percent(one.rate, 2)} and {percent(other.rate, 2)}"
    warnings = {
        "Only one of the two names its currency.": bool(a.currency) != bool(b.currency),
        "Only one of the two names its periods.": bool(a.calendar.periods)
        != bool(b.calendar.periods),
        f"They are discounted at different rates, {rates}.": abs(one.rate - other.rate) > 1e-9,
        "Only one of the two has prices.": a.terms.is_cost != b.terms.is_cost,
        "Only one maximises NPV after tax, so both are shown before tax. That one "
        "might earn more before tax if it tried.": a.terms.is_after_tax != b.terms.is_after_tax,
        "One is a plan, and the other what a run realised.": len(runs) == 1,
        "The runs differ in their seed or future, so part of this may be luck.": len(worlds) > 1,
        "A hedged plan's money is the mean of its futures, and its projects are those of the "
        "likeliest.": a.is_hedged or b.is_hedged,
    }
    return [text for text, holds in warnings.items() if holds]
