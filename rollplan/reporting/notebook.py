"""How a plan, a run or a study shows in a notebook: the report's opening and its main table."""

from rollplan.reporting.document import render
from rollplan.reporting.kinds import opening, overview
from rollplan.reporting.results import Result, results_of


def notebook_html(result: Result) -> str:
    results = results_of(result)
    table = overview(results)
    return render("notebook.html.j2", title=results.name, opening=opening(results), overview=table)


def attach_display(*kinds: type) -> None:
    """Give these classes their notebook display, so that they need not import `reporting`."""
    for kind in kinds:
        kind._repr_html_ = notebook_html  # type: ignore[attr-defined]
