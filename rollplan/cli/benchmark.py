"""`rollplan benchmark`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rollplan.cli import options
from rollplan.cli.printing import print_table, say, warn
from rollplan.cli.progress import status_line
from rollplan.errors import InputError

if TYPE_CHECKING:
    from rollplan.benchmark.measurement import Measurement


def benchmark(
    scenarios: Annotated[
        list[Path] | None,
        typer.Argument(metavar="SCENARIO...", help="With none, the runs in --out are printed."),
    ] = None,
    time_limit: options.TimeLimit = 60.0,
    gap: options.Gap = 1e-4,
    methods: Annotated[
        str, typer.Option(metavar="A,B", help="The planners to compare.")
    ] = "lagrangian,mip,paper",
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="The back end of mip: highs or scip.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Add each run to this folder, and print all it holds."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Measure again the runs that --out already holds.")
    ] = False,
) -> None:
    """Compare the planning methods at equal time limits."""
    from rollplan.benchmark.measurement import measure
    from rollplan.benchmark.store import is_stored, schedule, store, stored
    from rollplan.planning import Limits

    earlier = list(stored(out)) if out else []
    if not scenarios and not earlier:
        raise InputError("Name at least one scenario, or an --out folder that holds earlier runs.")
    chosen = [method.strip() for method in methods.split(",") if method.strip()]
    asked = schedule(scenarios or [], chosen, Limits(time_limit, gap), solver)
    due = [(path, run) for path, run in asked if overwrite or not (out and is_stored(out, run))]
    if len(due) < len(asked):
        kept = len(asked) - len(due)
        warn(f"{out} already holds {kept} of these runs; --overwrite measures them again.")
    if out:
        out.mkdir(parents=True, exist_ok=True)

    measured = []
    try:
        with status_line(f"Runs to measure: {len(due)}") as show:
            for number, (path, run) in enumerate(due, 1):
                show(f"Run {number} of {len(due)}: {run.scenario}, {run.label}")
                measured.append(measure(path, run))
                if out:
                    store(out, measured[-1])
    finally:  # after Ctrl-C, too, what was measured is shown
        _print(list(stored(out)) if out else measured)


def _print(runs: list["Measurement"]) -> None:
    from rollplan.benchmark.scores import table_rows
    from rollplan.benchmark.text import LEGEND, terminal_table

    rows = table_rows(runs)
    for heading, headers, body in terminal_table(rows):
        say(heading, "bold")
        print_table(headers, body)
        say()
    if rows:
        say(LEGEND)
    for run in runs:
        if run.message:
            warn(f"{run.scenario}, {run.label}, {run.outcome}: {run.message}")
