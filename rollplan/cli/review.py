"""`rollplan review` and `rollplan books`."""

from pathlib import Path
from typing import Annotated

import typer

from rollplan.cli import options
from rollplan.cli.printing import say, warn
from rollplan.cli.process import INTERRUPTED, held_interrupts
from rollplan.cli.progress import search_status, status_line
from rollplan.cli.report import Stored


def review(
    scenario: options.ScenarioPath,
    books: Annotated[
        Path,
        typer.Argument(metavar="BOOKS", help="The real accounts: a folder, .xlsx or .yaml file."),
    ],
    plan: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The plan of record: results of plan, review or simulate. "
            "[default: the scenario's own, from its first period]",
        ),
    ] = None,
    out: options.Out = None,
    forecast: options.Forecast = "given",
    method: options.Method = "lagrangian",
    time_limit: options.TimeLimit = 60.0,
    gap: options.Gap = 1e-4,
    settings: options.Settings = None,
    workbook: options.Workbook = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Set real books beside the plan, and replan from where they end.

    Shows why the plan was missed, what can be afforded now, and what to order.
    """
    from rollplan import api
    from rollplan.cli.run_summary import check_out, finish
    from rollplan.reporting.results import results_of

    check_out(out, overwrite=overwrite)
    loaded = options.load_scenario(scenario, settings)
    booked = options.load_books(books, loaded, with_remarks=as_json)
    with status_line(f"Reviewing {loaded.name}") as show:
        found = api.review(
            loaded,
            booked,
            plan=plan,
            forecast=forecast,
            method=method,
            time_limit=time_limit,
            gap=gap,
            on_progress=lambda step: show(search_status(step, loaded.network.has_prices)),
        )
    with held_interrupts():
        finish(results_of(found), out, overwrite=overwrite, workbook=workbook, as_json=as_json)
    if found.plan.search.stop_reason == "interrupted":
        raise typer.Exit(INTERRUPTED)


def books(
    folder: Stored,
    through: Annotated[
        str, typer.Option(metavar="PERIOD", help="The last period to close, such as 2027 or 1.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .xlsx or .yaml file, or a folder.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace earlier books.")] = False,
) -> None:
    """Write books from a plan or a run: a form to overwrite with real figures."""
    from rollplan.reporting.books_form import write_form
    from rollplan.reporting.folder import read_results

    for note in write_form(read_results(folder), through, out, overwrite=overwrite):
        warn(note)
    say(f"Wrote {out}")
    say("Overwrite its figures with the real ones, and remove any table that you have none for.")
    say("Totals and balances are empty, and follow from the lines unless you fill them in.")
