"""`rollplan report` and `rollplan bridge`: both read stored results, and solve nothing."""

from pathlib import Path
from typing import Annotated

import typer

from rollplan.cli import options
from rollplan.cli.printing import console, print_json, say

Stored = Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")]
FIGURE_WIDTH = 7


def report(folder: Stored, workbook: options.Workbook = False) -> None:
    """Rebuild report.html from stored results."""
    from rollplan.reporting import folder as stored

    results = stored.read_results(folder)
    stored.write_report(results, folder / stored.REPORT)
    say(f"Wrote {folder / stored.REPORT}")
    if workbook:
        stored.write_results_workbook(results, folder / stored.WORKBOOK)
        say(f"Wrote {folder / stored.WORKBOOK}")


def bridge(
    folder: Stored,
    against: Annotated[
        str,
        typer.Option(metavar="PLAN", help="first, or latest: for each period, its own plan."),
    ] = "first",
    as_json: Annotated[bool, typer.Option("--json", help="Print the bridge as JSON.")] = False,
) -> None:
    """Explain a simulation's or a review's difference from its plan.

    Each part is signed as its effect on profit, so a cost above plan is negative.
    """
    from rollplan.cli.printing import print_table
    from rollplan.reporting import views
    from rollplan.reporting.folder import read_results
    from rollplan.reporting.results import stored_bridge
    from rollplan.reporting.wording import amount

    results = read_results(folder)
    found = stored_bridge(results, against)
    if as_json:
        by_period = found.by_period.to_dict("records")
        print_json({"against": against, "npv": found.npv.to_dict(), "by_period": by_period})
        return
    taxed = results.terms.either(f", {results.terms.tax} tax", "")
    plan = "plan of record" if results.kind == "review" else f"{against} plan"
    say(f"{results.name}: realised against the {plan}{taxed}", "bold")
    table = views.bridge(found, results.terms, figure=amount)
    # A long horizon is printed in blocks that fit the terminal.
    label_width = max(len(row[0]) for row in table.rows)
    block = max(1, (console().width - label_width) // (FIGURE_WIDTH + 1))
    for start in range(1, len(table.headers), block):
        header, *rows = ([r[0], *r[start : start + block]] for r in (table.headers, *table.rows))
        say()
        print_table(header, [row for row in rows if any(row[1:])])
