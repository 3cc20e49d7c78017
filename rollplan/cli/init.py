"""`rollplan init`"""

import shlex
from typing import Annotated

import typer

from rollplan.cli.convert import Replace, Target
from rollplan.cli.printing import say


def init(
    target: Target,
    example: Annotated[
        str,
        typer.Option(
            "--example",
            metavar="NAME",
            help="starter, paper, demand-bust, supplier-outage, regional, depot-review, "
            "sell-to-grow, wait-or-build, a-year-later, growing-broke or before-the-tariff.",
        ),
    ] = "starter",
    overwrite: Replace = False,
) -> None:
    """Start a scenario from an example. A .xlsx target gets a note on every column."""
    from rollplan.examples.shipped import copy_example

    path = copy_example(example, target, overwrite=overwrite)
    say(f"Wrote the {example} example to {path}")
    say(f"Next: rollplan simulate {shlex.quote(str(path))}")
