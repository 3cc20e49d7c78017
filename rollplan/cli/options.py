"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rollplan.cli.printing import warn
from rollplan.errors import InputError

if TYPE_CHECKING:
    from rollplan.books.books import Books
    from rollplan.scenario import Scenario

ScenarioPath = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="A scenario: a folder, .xlsx or .yaml file.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a setting, such as tax_rate=0.3 or uncertainty.demand_noise=0.1. "
        "May be repeated.",
    ),
]
Json = Annotated[
    bool, typer.Option("--json", help="Print summary.json, and nothing else, on standard output.")
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Where results go. [default: new, under results/]"),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results in --out.")]
Workbook = Annotated[bool, typer.Option("--workbook", help="Also write results.xlsx.")]
Method = Annotated[
    str, typer.Option("--method", metavar="NAME", help="The planner: lagrangian, mip or paper.")
]
TimeLimit = Annotated[
    float, typer.Option("--time-limit", metavar="SECONDS", help="Wall-clock time for each plan.")
]
Gap = Annotated[
    float,
    typer.Option(
        "--gap", metavar="FRACTION", help="Stop a plan once (bound - NPV) / |bound| is this small."
    ),
]
Forecast = Annotated[
    str,
    typer.Option(
        metavar="KIND",
        help="adaptive learns levels and trends from what happens, level only levels, and given "
        "nothing.",
    ),
]
BooksPath = Annotated[
    Path | None,
    typer.Option("--books", metavar="FILE", help="Real accounts: start where they end."),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Local processes. [default: one a core]")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
]
Seed = Annotated[int, typer.Option("--seed", metavar="N", help="Chooses the random world.")]


def overrides(settings: list[str] | None) -> dict[str, object]:
    """`--set` pairs by key. Values stay text, for the scenario's reader to interpret."""
    found: dict[str, object] = {}
    for pair in settings or ():
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not key or not equals:
            raise InputError(f"--set {pair}: write KEY=VALUE, such as --set tax_rate=0.3")
        found[key] = _collection(pair, value) if value.startswith(("[", "{")) else value
    return found


def load_scenario(path: Path, settings: list[str] | None = None) -> "Scenario":
    """Load a scenario with its `--set` overrides, and show its warnings on standard error."""
    from rollplan.scenario import load

    if (path / "manifest.json").is_file() and (path / "summary.json").is_file():
        raise InputError(f"{path} holds results. Give the scenario that they came from.")
    scenario = load(path, overrides(settings))
    for warning in scenario.warnings:
        warn(warning)
    return scenario


def load_books(path: Path, scenario: "Scenario", *, with_remarks: bool = True) -> "Books":
    from rollplan.books.books import load_books

    books = load_books(path, scenario)
    for warning in (*books.warnings, *books.remarks * with_remarks):
        warn(warning)
    return books


def _collection(pair: str, value: str) -> object:
    from rollplan.sheets.yaml_text import parse_yaml

    try:
        return parse_yaml(value, "--set")
    except InputError:
        raise InputError(f"--set {pair}: write a list as [1000, 500]") from None
