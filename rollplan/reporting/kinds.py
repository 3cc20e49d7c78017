"""How each kind of result is told, drawn and laid out. A new kind is one more row of `KINDS`."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from rollplan.reporting import charts, narrative, review_report, sections, tree_report, views
from rollplan.reporting import diff_report as diff
from rollplan.reporting import question_report as why
from rollplan.reporting import sensitivity_report as what_if
from rollplan.reporting.charts.style import Spec
from rollplan.reporting.page import Page, Table
from rollplan.reporting.results import Results, as_told
from rollplan.reporting.review_narrative import review_opening
from rollplan.reporting.study_narrative import study_opening
from rollplan.reporting.study_report import study_page


class Kind(NamedTuple):
    opening: Callable[[Results], list[str]]
    overview: Callable[[Results], Table]  # the one table to show if only one is shown
    page: Callable[[Results, list[str]], Page]  # given its opening
    charts: Callable[[Results], dict[str, Spec]]  # those that have something to show


_STUDY = Kind(study_opening, views.statistics, study_page, charts.of_study)
KINDS = {
    "plan": Kind(narrative.plan_opening, views.by_period, sections.plan_page, charts.of_plan),
    "hedged": Kind(
        tree_report.tree_opening, tree_report.decisions_table, sections.tree_page, charts.of_tree
    ),
    "simulate": Kind(narrative.run_opening, views.by_period, sections.run_page, charts.of_run),
    "review": Kind(
        review_opening, review_report.overview, review_report.review_page, charts.of_review
    ),
    "compare": _STUDY,
    "sweep": _STUDY,
    "diff": Kind(diff.diff_opening, diff.accounts_table, diff.diff_page, charts.of_diff),
    "explain": Kind(
        why.explain_opening, why.in_figures(why.explain_table), why.explain_page, charts.of_explain
    ),
    "alternatives": Kind(
        why.alternatives_opening,
        why.alternatives_table,
        sections.alternatives_page,
        charts.of_alternatives,
    ),
    "sensitivity": Kind(
        what_if.tornado_opening,
        why.in_figures(what_if.tornado_table),
        what_if.tornado_page,
        charts.of_tornado,
    ),
    "break_even": Kind(
        what_if.break_even_opening,
        what_if.break_even_table,
        what_if.break_even_page,
        charts.of_break_even,
    ),
}


def kind_name(results: Results) -> str:
    by_table = (name for name in ("alternatives", "break_even") if name in results.tables)
    return "hedged" if results.is_hedged else next(by_table, results.kind)


def opening(results: Results) -> list[str]:
    return [*narrative.overdraft(results), *KINDS[kind_name(results)].opening(as_told(results))]


def overview(results: Results) -> Table:
    return KINDS[kind_name(results)].overview(as_told(results))


def page(results: Results) -> Page:
    shown = KINDS[kind_name(results)].page(as_told(results), opening(results))
    label = results.summary.get("label")  # which run of a study in the browser this is
    return replace(shown, label=label) if label else shown


def chart_specs(results: Results) -> dict[str, Spec]:
    return KINDS[kind_name(results)].charts(as_told(results))
