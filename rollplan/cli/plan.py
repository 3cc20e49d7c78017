"""`rollplan plan`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from rollplan.cli import options
from rollplan.cli.printing import warn
from rollplan.cli.process import INTERRUPTED, held_interrupts
from rollplan.cli.progress import search_status, status_line
from rollplan.cli.questions import answer
from rollplan.errors import InputError


def plan(
    scenario: options.ScenarioPath,
    out: options.Out = None,
    method: options.Method = "lagrangian",
    time_limit: options.TimeLimit = 60.0,
    gap: options.Gap = 1e-4,
    solver: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The back end of --method mip: highs or scip."),
    ] = None,
    design: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Price this design: a table in the form of design.csv."),
    ] = None,
    hedge: Annotated[
        bool, typer.Option("--hedge", help="Plan for all the futures, not for one forecast.")
    ] = False,
    alternatives: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Also find the next N sets of projects, in a time limit each."
        ),
    ] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    settings: options.Settings = None,
    workbook: options.Workbook = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Plan the whole horizon once, on the forecast.

    Ctrl-C stops the search and keeps the best plan so far.
    """
    from rollplan import api
    from rollplan.cli.run_summary import check_out, finish
    from rollplan.reporting.results import results_of

    check_out(out, overwrite=overwrite)
    loaded = options.load_scenario(scenario, settings)
    if alternatives is not None:
        if design or hedge or solver:
            raise InputError(
                "--alternatives cannot be combined with --design, --hedge or --solver."
            )
        ask = partial(api.alternatives, loaded, alternatives)
        ask = partial(ask, method=method, time_limit=time_limit, gap=gap)
        return answer(
            ask, out, workers, scheduler, overwrite=overwrite, workbook=workbook, as_json=as_json
        )
    if workers or scheduler:
        raise InputError(
            "One plan is not shared out. --workers and --scheduler serve --alternatives."
        )
    if design is not None:
        for warning in loaded.with_design(design)._reading_warnings[
            len(loaded._reading_warnings) :
        ]:
            warn(warning)
    with status_line(f"Planning {loaded.name}") as show:
        found = api.plan(
            loaded,
            method=method,
            time_limit=time_limit,
            gap=gap,
            solver=solver,
            design=design,
            hedge=hedge,
            on_progress=lambda step: show(search_status(step, loaded.network.has_prices)),
        )
    with held_interrupts():
        finish(results_of(found), out, overwrite=overwrite, workbook=workbook, as_json=as_json)
    if found.search.stop_reason == "interrupted":
        raise typer.Exit(INTERRUPTED)
