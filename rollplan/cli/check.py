"""`rollplan check`"""

import math
from pathlib import Path
from typing import Annotated

import typer

from rollplan.cli.options import ScenarioPath, Settings, load_books, load_scenario
from rollplan.cli.printing import print_json, print_table, say


def check(
    scenario: ScenarioPath,
    books: Annotated[
        Path | None, typer.Argument(metavar="[BOOKS]", help="Real accounts to check against it.")
    ] = None,
    settings: Settings = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the same as JSON.")] = False,
    named_books: Annotated[
        Path | None, typer.Option("--books", metavar="FILE", help="The same as BOOKS.")
    ] = None,
) -> None:
    """List every error in a scenario or its books, and show what was understood."""
    from rollplan.reporting import books_readback, readback
    from rollplan.reporting.wording import count

    checked = load_scenario(scenario, settings)
    path = books or named_books
    booked = load_books(path, checked, with_remarks=False) if path else None
    figures = readback.figures(checked.network)
    remarks, readings = readback.remarks(checked, figures), checked._interpretations
    readings += booked._interpretations if booked else ()
    if as_json:
        counts = readback.counts(checked)
        sizes = {f"{noun}s".replace(" ", "_"): number for noun, number in counts.items()}
        print_json(
            {
                "name": checked.name,
                **sizes,
                "warnings": list(checked.warnings),
                "by_period": figures.astype(object)
                .where(figures.abs() < math.inf, None)
                .to_dict("records"),
                "remarks": remarks,
                "interpretations": list(readings),
            }
            | ({"books": books_readback.as_json(booked)} if booked else {})
        )
        return
    warnings = f", with {count(len(checked.warnings), 'warning')}" if checked.warnings else ""
    say(f"{checked.name} is valid{warnings}.", "bold")
    say(readback.describe_size(checked))
    currency = f", in units and {checked.network.currency}" if checked.network.currency else ""
    say(f"\nEach period's totals at full demand{currency}", "bold")
    overview = readback.overview(checked.network, figures)
    print_table(overview.headers, overview.rows)
    say("\n" + "\n".join(remarks))
    if booked:
        last, ledger = (
            checked.network.calendar.name(booked.closed_through),
            books_readback.ledger(booked),
        )
        say(f"\nThe books are valid, and closed through {last}.", "bold")
        print_table(ledger.headers, ledger.rows)
        say("\n" + "\n".join(books_readback.sentences(booked)))
    if readings:
        say("\nHow the files were read", "bold")
        for reading in readings:
            say(f"  {reading}")
