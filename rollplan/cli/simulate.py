"""`rollplan simulate`."""

from dataclasses import replace
from typing import Annotated

import typer

from rollplan.cli import options
from rollplan.cli.process import INTERRUPTED, held_interrupts
from rollplan.cli.progress import search_status, status_line


def simulate(
    scenario: options.ScenarioPath,
    out: options.Out = None,
    policy: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="Who decides: rolling, hedged, static, myopic, none, hindsight, a table of "
            "decisions (FILE.csv) or your own class (FILE.py:Class).",
        ),
    ] = "rolling",
    seed: options.Seed = 0,
    replication: Annotated[
        int, typer.Option(metavar="N", help="Replay this replication of a study with that seed.")
    ] = 0,
    future: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The future that comes true. [default: drawn by the seed]"
        ),
    ] = None,
    forecast: options.Forecast = "adaptive",
    look_ahead: Annotated[
        int | None,
        typer.Option(metavar="PERIODS", help="How far rolling plans ahead. [default: to the end]"),
    ] = None,
    method: options.Method = "lagrangian",
    time_limit: options.TimeLimit = 15.0,
    gap: options.Gap = 0.005,
    settings: options.Settings = None,
    workbook: options.Workbook = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    books: options.BooksPath = None,
) -> None:
    """Live through the horizon, replanning each period.

    Shows planned beside realised profit, and why they differ.
    """
    from rollplan import simulation
    from rollplan.cli.run_summary import check_out, finish
    from rollplan.reporting.results import results_of

    check_out(out, overwrite=overwrite)
    loaded = options.load_scenario(scenario, settings)
    booked = options.load_books(books, loaded) if books else None
    periods, has_prices = loaded.network.periods, loaded.network.has_prices
    with status_line(f"Simulating {loaded.name}") as show:
        run = simulation.simulate(
            loaded,
            policy=policy,
            seed=seed,
            replication=replication,
            method=method,
            time_limit=time_limit,
            gap=gap,
            forecast=forecast,
            look_ahead=look_ahead,
            future=future,
            books=booked,
            on_progress=lambda epoch, step: show(
                f"{loaded.network.calendar.name(epoch)} ({epoch}/{periods})  "
                f"{search_status(step, has_prices)}"
            ),
        )
        show("measuring the causes")
        try:
            results, is_interrupted = results_of(run), False
        except KeyboardInterrupt:  # the run itself is finished, and worth keeping
            results, is_interrupted = (
                results_of(replace(run, trace_causes=None, _baseline=None, _carry_on=None)),
                True,
            )
    with held_interrupts():
        finish(results, out, overwrite=overwrite, workbook=workbook, as_json=as_json)
    if is_interrupted:
        raise typer.Exit(INTERRUPTED)
