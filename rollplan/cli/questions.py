"""`rollplan diff`, `rollplan explain` and `rollplan sensitivity`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rollplan.cli import options
from rollplan.cli.process import INTERRUPTED, held_interrupts
from rollplan.cli.progress import status_line
from rollplan.errors import InputError

if TYPE_CHECKING:
    from rollplan.reporting.results import Results

TIME_LIMIT, GAP = 30.0, 0.005
SIDE = "A scenario, or a folder of results."


def diff(
    a: Annotated[Path, typer.Argument(metavar="A", help=SIDE)],
    b: Annotated[Path, typer.Argument(metavar="B", help=SIDE)],
    out: options.Out = None,
    method: options.Method = "lagrangian",
    time_limit: options.TimeLimit = TIME_LIMIT,
    gap: options.Gap = GAP,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    settings: options.Settings = None,
    workbook: options.Workbook = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Is B better than A? Compare two plans or runs.

    Shows the change in NPV by account, its payback, and the inputs and projects that differ.
    """
    from rollplan import api
    from rollplan.reporting.folder import holds_results

    if settings and (holds_results(a) or holds_results(b)):
        raise InputError("--set changes both scenarios, and cannot change stored results.")
    sides = [
        path if holds_results(path) else options.load_scenario(path, settings) for path in (a, b)
    ]
    ask = partial(api.diff, *sides, method=method, time_limit=time_limit, gap=gap)
    answer(ask, out, workers, scheduler, overwrite=overwrite, workbook=workbook, as_json=as_json)


def explain(
    scenario: options.ScenarioPath,
    projects: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PROJECT]...",
            help="A site, or an option such as 'Brno plant (line 2)'. [default: all]",
            show_default=False,
        ),
    ] = None,
    chosen: Annotated[
        bool, typer.Option("--chosen", help="The projects in the plan, and any that are named.")
    ] = False,
    out: options.Out = None,
    method: options.Method = "lagrangian",
    time_limit: options.TimeLimit = TIME_LIMIT,
    gap: options.Gap = GAP,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    settings: options.Settings = None,
    workbook: options.Workbook = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Why this site, and why not that one?

    Forbids each chosen project and requires each other one, with the budget and without.
    Ctrl-C keeps what is finished.
    """
    from rollplan import api

    loaded = options.load_scenario(scenario, settings)
    ask = partial(api.explain, loaded, projects or (), chosen=chosen)
    ask = partial(ask, method=method, time_limit=time_limit, gap=gap)
    answer(ask, out, workers, scheduler, overwrite=overwrite, workbook=workbook, as_json=as_json)


def sensitivity(
    scenario: options.ScenarioPath,
    scale: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN",
            help="An input: demand, lanes.cost, tax_rate or 'supply.price[Tomato]'. May be "
            "repeated. [default: the main columns]",
        ),
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="SHARE", help="How far down and up. [default: 10%]")
    ] = None,
    break_even: Annotated[
        str | None,
        typer.Option(
            metavar="PROJECT", help="Find the factor for one --scale at which it enters or leaves."
        ),
    ] = None,
    out: options.Out = None,
    method: options.Method = "lagrangian",
    time_limit: options.TimeLimit = TIME_LIMIT,
    gap: options.Gap = GAP,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    settings: options.Settings = None,
    workbook: options.Workbook = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """What matters most, and what would change the plan?

    Plans with each input lower and higher, or finds a project's break-even.
    Ctrl-C keeps what is finished.
    """
    from rollplan import api

    loaded = options.load_scenario(scenario, settings)
    ask = partial(api.sensitivity, loaded, scale or (), by=by, break_even=break_even)
    ask = partial(ask, method=method, time_limit=time_limit, gap=gap)
    answer(ask, out, workers, scheduler, overwrite=overwrite, workbook=workbook, as_json=as_json)


def answer(
    ask: Callable[..., "Results"],
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    *,
    overwrite: bool,
    workbook: bool,
    as_json: bool,
) -> None:
    from rollplan.cli.run_summary import check_out, finish

    check_out(out, overwrite=overwrite)
    with status_line("Planning") as show:
        results = ask(
            workers=workers,
            scheduler=scheduler,
            on_progress=lambda done, total: show(f"{done:,}/{total:,} variants"),
        )
    with held_interrupts():
        finish(results, out, overwrite=overwrite, workbook=workbook, as_json=as_json)
    if results.summary.get("interrupted"):
        raise typer.Exit(INTERRUPTED)
