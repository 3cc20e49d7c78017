"""Every chart of a report, by name, as a Plotly specification."""

from rollplan.reporting.charts import growth, money, search, studies, tree
from rollplan.reporting.charts.network_map import network_map
from rollplan.reporting.charts.style import Spec
from rollplan.reporting.results import Results, stored_bridge


def chart_specs(results: Results) -> dict[str, Spec]:
    """The charts that these results have something to show in."""
    if results.is_study:
        return _study_charts(results)
    if results.is_hedged:
        return {
            "tree": tree.decisions(results),
            "futures": tree.outcomes(results),
            "profit": tree.profits(results),
            "gap": search.convergence(results),
        }
    charts = {"causes": money.by_cause(results)} if "causes" in results.tables else {}
    charts["profit"] = money.profit(results)
    if results.kind == "simulate":
        first = stored_bridge(results)
        if first.margin is not None:
            charts["bridge_margin"] = money.by_account(first, results, at_margin=True)
        charts["bridge"] = money.by_account(first, results)
        if len(results.epochs) > 1:
            charts["bridge_latest"] = money.by_account(stored_bridge(results, "latest"), results)
    if not results.terms.is_cost or results.ledger[["budget", "capex"]].fillna(0).any(axis=None):
        charts["budget"] = money.budget(results)
    if len(growth.timeline_assets(results)):
        charts["timeline"] = growth.timeline(results)
    charts |= {"capacity": growth.capacity(results), "map": network_map(results)}
    if results.kind == "simulate":
        charts["gap"] = search.epochs(results)
    elif results.history[["npv", "bound"]].notna().any(axis=None):
        charts["gap"] = search.convergence(results)
    return charts


def _study_charts(results: Results) -> dict[str, Spec]:
    if not results.statistics["runs"].any():
        return {}
    charts = {
        f"sweep:{parameter}": studies.sweep_curve(results, parameter)
        for parameter in results.summary["parameters"]
    }
    if results.kind == "compare" or results.statistics["runs"].max() > 1:
        charts["distributions"] = studies.distributions(results)
    if len(results.differences):
        charts["differences"] = studies.differences(results)
    return charts
