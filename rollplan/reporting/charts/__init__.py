"""Every chart of a report, by name, as a Plotly specification."""

from rollplan.reporting.accounts_report import has_statements
from rollplan.reporting.charts import answers, growth, money, search, studies, sweeps, tree
from rollplan.reporting.charts.network_map import network_map
from rollplan.reporting.charts.style import Spec
from rollplan.reporting.diff_report import account_changes
from rollplan.reporting.diff_tables import MAPPED
from rollplan.reporting.gain_report import has_gain
from rollplan.reporting.margin_report import by_customer
from rollplan.reporting.results import Results, stored_bridge
from rollplan.reporting.study_narrative import yardstick


def of_plan(results: Results) -> dict[str, Spec]:
    charts = {"profit": money.profit(results), **_of_network(results), **_of_search(results)}
    return charts | _of_earnings(results)


def _of_earnings(results: Results) -> dict[str, Spec]:
    charts = {"added": answers.added(results)} if has_gain(results) else {}
    return charts | ({"margins": answers.margins(results)} if len(by_customer(results)) else {})


def of_alternatives(results: Results) -> dict[str, Spec]:
    own = {"alternatives": answers.alternatives(results)} if len(results.alternatives) > 1 else {}
    return own | of_plan(results)


def of_explain(results: Results) -> dict[str, Spec]:
    return {"explain": answers.explain(results)} if len(results.explain) else {}


def of_tornado(results: Results) -> dict[str, Spec]:
    return {"tornado": answers.tornado(results)} if len(results.sensitivity) else {}


def of_break_even(results: Results) -> dict[str, Spec]:
    return {"break_even": answers.break_even(results)} if len(results.break_even) else {}


def of_diff(results: Results) -> dict[str, Spec]:
    a, b = (results.summary[side]["npv"] for side in "ab")
    steps = account_changes(results)
    charts = {"bridge": money.waterfall(a, steps, b, results, "A", "B", results.terms.heading)}
    dates = results.project_changes[["a", "b"]]
    last_apart = dates.max(axis=1, skipna=False).max(skipna=False) - 1  # NaN if they end apart
    for side in (side for side in "ab" if f"{side}_places" in results.tables):
        tables = {name: results.tables[f"{side}_{name}"] for name in MAPPED}
        charts[f"map_{side}"] = network_map(Results(results.summary, tables), last_apart)
    return charts | _of_earnings(results)


def of_tree(results: Results) -> dict[str, Spec]:
    return {
        "tree": tree.decisions(results),
        "futures": tree.outcomes(results),
        "profit": tree.profits(results),
        "gap": search.convergence(results),
    } | _of_earnings(results)


def of_run(results: Results) -> dict[str, Spec]:
    charts = {"causes": money.by_cause(results)} if "causes" in results.tables else {}
    charts["profit"], first = money.profit(results), stored_bridge(results)
    if first.margin is not None:
        charts["bridge_margin"] = money.by_account(first, results, at_margin=True)
    charts["bridge"] = money.by_account(first, results)
    if len(results.epochs) > 1:
        charts["bridge_latest"] = money.by_account(stored_bridge(results, "latest"), results)
    return charts | _of_network(results) | {"gap": search.epochs(results)} | _of_earnings(results)


def of_review(results: Results) -> dict[str, Spec]:
    charts = {"bridge": money.by_booked_account(results), "profit": money.booked_profit(results)}
    if "bridge_margin" in results.tables:
        charts["bridge_margin"] = money.by_booked_account(results, at_margin=True)
    return charts | _of_network(results) | _of_search(results)


def _of_network(results: Results) -> dict[str, Spec]:
    charts, is_over = {}, results.capacity.empty
    if not results.terms.is_cost or results.ledger[["budget", "capex"]].fillna(0).any(axis=None):
        charts["budget"] = money.budget(results)
    if has_statements(results):
        charts["cash"] = money.cash(results)
    if len(growth.timeline_assets(results)):
        charts["timeline"] = growth.timeline(results)
    if is_over:
        return {name: chart for name, chart in charts.items() if name != "budget"}
    return charts | {"capacity": growth.capacity(results), "map": network_map(results)}


def _of_search(results: Results) -> dict[str, Spec]:
    has_steps = results.history.reindex(columns=["npv", "bound"]).notna().any(axis=None)
    return {"gap": search.convergence(results)} if has_steps else {}


def of_study(results: Results) -> dict[str, Spec]:
    if not results.statistics["runs"].any():
        return {}
    parameters = results.summary["parameters"]
    charts = {f"sweep:{name}": sweeps.curves(results, name) for name in parameters}
    if yardstick(results) == "baseline":
        charts |= {
            f"shortfall:{name}": sweeps.curves(results, name, of_shortfall=True)
            for name in parameters
        } or {"shortfall": studies.shortfalls(results)}
    if results.kind == "compare" or results.statistics["runs"].max() > 1:
        charts["distributions"] = studies.distributions(results)
    if len(results.differences):
        charts["differences"] = studies.differences(results)
    return charts
