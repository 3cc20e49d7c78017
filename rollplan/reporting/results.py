"""Results as they are stored: a summary and named tables, whatever produced them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rollplan.accounts.appraisal import CashFlows
from rollplan.accounts.hedged_plan import HedgedPlan
from rollplan.accounts.ledger import Ledger
from rollplan.accounts.plan import Plan
from rollplan.accounts.statements import goes_beyond_cash
from rollplan.errors import InputError
from rollplan.model.calendar import Calendar
from rollplan.planning.carrying_on import gain_summary
from rollplan.planning.diagnosis import explain_empty
from rollplan.questions.inquiry import Answer
from rollplan.reporting.bridge import Bridge, check_baseline
from rollplan.reporting.review_tables import review_tables
from rollplan.reporting.tables import plan_tables, run_tables, with_labels
from rollplan.reporting.terms import Terms, terms_for
from rollplan.reporting.tree_tables import tree_summary, tree_tables
from rollplan.scenario import Scenario
from rollplan.scenario.inputs import inputs_table
from rollplan.simulation.review import Review
from rollplan.simulation.run import Run
from rollplan.studies.statistics import with_goal_first
from rollplan.studies.study import Study

FORMAT = 1
_BUDGET_COST = ("budget_cost", "budget_cost_range")
_OF_THE_PLAN = ("ledger", "design", "projects", "closings")  # that an answer keeps


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """`summary` is summary.json. Each CSV file is a table, and an attribute too: `.ledger`."""

    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]

    @property
    def kind(self) -> str:
        """The command that gives such results, such as plan, simulate or explain."""
        return str(self.summary["kind"])

    @property
    def name(self) -> str:
        return str(self.summary["name" if self.is_study else "scenario"])

    @property
    def currency(self) -> str:
        return str(self.summary["currency"])

    @property
    def calendar(self) -> Calendar:
        return _calendar(self.summary)

    @property
    def terms(self) -> Terms:
        return terms_for(self.summary.get("objective") != "cost", "maximise" in self.summary)

    @property
    def is_study(self) -> bool:
        return self.kind in ("compare", "sweep")

    @property
    def is_hedged(self) -> bool:
        """Whether it is a plan for several futures."""
        return self.kind == "plan" and "tree" in self.tables

    @property
    def is_against_baseline(self) -> bool:
        return bool(self.summary.get("as_told"))

    @property
    def _first_plan(self) -> str:
        """What a run is told against."""
        return "baseline" if self.is_against_baseline else "first plan"

    def _earlier(self, table: str) -> pd.DataFrame | None:
        """The `ledger`, `design` or `projects` of the plan that these results are set against."""
        if self.is_against_baseline:
            return self.tables[f"baseline_{table}"]
        if self.kind != "simulate":
            return self.tables.get(f"record_{table}")
        stacked = self.tables[f"epoch_{table.rstrip('s')}s"]
        return stacked[stacked["epoch"] == self.epochs["epoch"].min()]

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"These results have no table {name!r}: {', '.join(tables)}")
        return tables[name]

    def __repr__(self) -> str:
        return f"Results({self.kind} of {self.name!r}, tables: {', '.join(self.tables)})"


Result = Plan | Run | Review | Study | Results


def results_of(result: Result | Answer) -> Results:
    if isinstance(result, Results):
        return result
    if isinstance(result, Answer):
        plan = results_of(result.plan)
        kept = plan.tables if result.kind == "plan" else {n: plan.tables[n] for n in _OF_THE_PLAN}
        unasked = () if result.kind == "plan" else (*gain_summary("not found"), *_BUDGET_COST)
        summary = {key: x for key, x in plan.summary.items() if key not in unasked}
        summary |= {**result.summary, "kind": result.kind}
        return Results(_as_json(summary), {**result.tables, **kept})
    if isinstance(result, Plan):
        summary = _about(result) | _plan_summary(result) | gain_summary(result._gain)
        if isinstance(result, HedgedPlan):
            summary, tables = summary | tree_summary(result), tree_tables(result)
        else:
            tables = plan_tables(result)
        return make_results("plan", summary, tables | _appraisal(result, result.books))

    if isinstance(result, Run):
        told = result if result.has_whole_plan else result._against_baseline
        extra = {"note": _why_empty(told.plans[0])}
        summary = _about(result.plans[0]) | result.summary | extra
        return make_results(
            "simulate", summary, run_tables(result) | _appraisal(result, result.realised.books)
        )

    if isinstance(result, Review):
        summary = _about(result.plan) | _plan_summary(result.plan) | result.summary
        flows = {"npv_flows": CashFlows.of(result.plan.books).table()}
        return make_results("review", summary, review_tables(result) | flows)

    if isinstance(result, Study):
        tables = {name: getattr(result, name) for name in ("runs", "statistics", "differences")}
        return make_results(result.kind, result.summary, tables)
    raise InputError(f"Expected a plan, a run, a study or results, not {type(result).__name__}.")


def _appraisal(result: Plan | Run, books: Ledger) -> dict[str, pd.DataFrame]:
    """What it adds to carrying on, and what `diff` needs of it."""
    tables = {"npv_flows": CashFlows.of(books).table()}
    if not isinstance(result._gain, str):
        tables["added"] = result._gain.table()
    if isinstance(result._scenario, Scenario):
        tables["inputs"] = inputs_table(result._scenario)
    return tables


def as_told(results: Results) -> Results:
    return _against_baseline(_with_goal_first(results))


def _with_goal_first(results: Results) -> Results:
    """Where NPV after tax is maximised, it changes places with that before tax."""
    if not results.terms.is_after_tax or "goal_first" in results.summary:
        return results
    summary, tables = {**results.summary, "goal_first": True}, dict(results.tables)
    own = "realised_npv" if results.kind == "simulate" else "npv"
    for before, after in ((own, "after_tax_npv"), ("planned_npv", "planned_after_tax_npv")):
        if after in summary:
            summary[before], summary[after] = summary[after], summary[before]
    for name in {"futures", "epochs"} & set(tables):
        tables[name] = tables[name].rename(columns={"npv": "after_tax_npv", "after_tax_npv": "npv"})
    if results.is_study:
        tables["runs"] = with_goal_first(results.runs)
        tables["statistics"] = results.statistics.assign(
            after_tax_npv=lambda t: t["before_tax_npv"]
        )
    return Results(summary, tables)


def _against_baseline(results: Results) -> Results:
    """Where the policy made no plan for the whole forecast, the baseline takes its place."""
    if "baseline_ledger" not in results.tables or results.is_against_baseline:
        return results
    tables, summary = dict(results.tables), results.summary
    for name in ("capacity", "causes", "project_changes"):
        tables.pop(name, None)
        if f"baseline_{name}" in tables:
            tables[name] = tables[f"baseline_{name}"]
    for name in ("bridge", "bridge_npv", "bridge_margin"):
        latest = tables[name][tables[name]["against"] == "latest"]
        tables[name] = pd.concat([tables[f"baseline_{name}"], latest])
    return Results({**summary, "planned_npv": summary["baseline_npv"], "as_told": True}, tables)


def stored_bridge(results: Results, against: str = "first") -> Bridge:
    check_baseline(against)
    if "bridge_npv" not in results.tables:
        needed = "A bridge needs the results of simulate or review"
        raise InputError(f"{needed}; these are of {results.kind}.")

    def stored(name: str) -> pd.DataFrame:
        table = results.tables[name]
        if "against" in table:  # a review has only the plan of record
            table = table[table["against"] == against].drop(columns="against")
        return table.reset_index(drop=True)

    margin = stored("bridge_margin") if "bridge_margin" in results.tables else None
    return Bridge(stored("bridge"), stored("bridge_npv").iloc[0].astype(float).rename(None), margin)


def make_results(
    kind: str, summary: Mapping[str, object], tables: dict[str, pd.DataFrame]
) -> Results:
    return Results(
        _as_json({"format": FORMAT, "kind": kind, **summary}),
        with_labels(tables, _calendar(summary)),
    )


def _calendar(summary: Mapping[str, Any]) -> Calendar:
    return Calendar(*(tuple(summary.get(f"{key}_labels", ())) for key in ("period", "subperiod")))


def _about(plan: Plan) -> dict[str, object]:
    network, calendar = plan.network, plan.network.calendar
    labels = {"period_labels": calendar.periods, "subperiod_labels": calendar.subperiods}
    return {
        "scenario": network.name,
        "currency": network.currency,
        "budget_rule": network.finance.budget_rule,
        "objective": "profit" if network.has_prices else "cost",
        **{key: names for key, names in labels.items() if names},
        **({"maximise": "after_tax_npv"} if network.finance.maximises_after_tax else {}),
        "beyond_cash": goes_beyond_cash(network),
        "subperiods": network.subperiods,
        "discount_rate": network.finance.interest_rate,
        "profit_lag": network.finance.profit_lag,
    }


def _plan_summary(plan: Plan) -> dict[str, object]:
    search = plan.search
    return {
        "npv": plan.npv,
        "bound": plan.bound,
        "gap": plan.gap,
        "status": plan.status,
        "stop_reason": search.stop_reason,
        "method": search.method,
        "seconds": search.seconds,
        "budget_multipliers": search.budget_multipliers,
        "budget_cost": plan.budget_cost,
        "budget_cost_range": plan.budget_cost_range,
        **plan.books.figures(),
        "note": _why_empty(plan),
        "finished_by": search.finished_by,
        "notes": [*search.concessions, *search.notes],
    }


def _why_empty(plan: Plan) -> str | None:
    """A hedged plan may well do nothing in its likeliest future."""
    is_over = plan.state.period == plan.network.periods
    return None if is_over or isinstance(plan, HedgedPlan) else explain_empty(plan)


def _as_json(value: Any) -> Any:
    """Plain Python values, with None for what JSON cannot hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
