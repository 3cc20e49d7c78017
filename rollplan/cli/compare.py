"""`rollplan compare` and `rollplan sweep`."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from rollplan.cli import options
from rollplan.errors import InputError

TIME_LIMIT, GAP = 120.0, 0.01

Policies = Annotated[
    str,
    typer.Option(
        metavar="A,B",
        help="Any of rolling, rolling:PERIODS, static, myopic, none, hindsight, a table of "
        "decisions (FILE.csv) and your own class (FILE.py:Class).",
    ),
]
Replications = Annotated[
    int | None,
    typer.Option(metavar="N", help="Worlds to draw. [default: 20, or 1 if nothing is random]"),
]
Causes = Annotated[
    bool, typer.Option("--causes", help="Also measure why each run departed from its plan.")
]
Regret = Annotated[
    bool | None,
    typer.Option(
        "--regret/--no-regret",
        show_default=False,
        help="Also solve each world with hindsight. [default: with two or more policies]",
    ),
]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="Where results go. A stopped study there is resumed. [default: new, under results/]",
    ),
]


def compare(
    scenarios: Annotated[
        list[Path],
        typer.Argument(metavar="SCENARIO...", help="Scenarios: folders, .xlsx or .yaml files."),
    ],
    out: Out = None,
    policies: Policies = "rolling,static,hindsight",
    replications: Replications = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    forecast: options.Forecast = "adaptive",
    regret: Regret = None,
    causes: Causes = False,
    method: options.Method = "lagrangian",
    time_limit: options.TimeLimit = TIME_LIMIT,
    gap: options.Gap = GAP,
    settings: options.Settings = None,
    workbook: options.Workbook = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    books: options.BooksPath = None,
) -> None:
    """Compare policies and scenarios in the same random worlds.

    Shows how much each earns, how bad it can get, and whether the differences are real.
    """
    from rollplan import studies
    from rollplan.cli.study_summary import conduct

    loaded = [options.load_scenario(path, settings) for path in scenarios]
    names = [scenario.name for scenario in loaded]
    labels = [str(p) if names.count(n) > 1 else n for n, p in zip(names, scenarios, strict=True)]
    if len(set(labels)) < len(labels):
        raise InputError("The same scenario is given twice.")
    study = partial(
        studies.compare,
        dict(zip(labels, loaded, strict=True)),
        policies=_items(policies),
        replications=replications,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        forecast=forecast,
        regret=regret,
        causes=causes,
        method=method,
        time_limit=time_limit,
        gap=gap,
        books=books,
    )
    if books:  # each scenario reads them by its own rules, with the same warnings
        options.load_books(books, loaded[0])
    label = f"{names[0]} compare"
    conduct(study, label, out, overwrite=overwrite, workbook=workbook, as_json=as_json)


def sweep(
    scenario: options.ScenarioPath,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B",
            help="A setting's values, such as dividend_share=0,0.3 or seed_money=2e6,4e6. "
            "May be repeated.",
        ),
    ] = None,
    scale: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN=A,B",
            help="Factors for demand, a column or a setting: demand=0.8,1.2, lanes.cost=1,2 or "
            "'supply.price[Tomato]=1,2'. "
            "May be repeated.",
        ),
    ] = None,
    out: Out = None,
    policies: Policies = "rolling",
    replications: Replications = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    forecast: options.Forecast = "adaptive",
    regret: Regret = None,
    causes: Causes = False,
    method: options.Method = "lagrangian",
    time_limit: options.TimeLimit = TIME_LIMIT,
    gap: options.Gap = GAP,
    settings: options.Settings = None,
    workbook: options.Workbook = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    books: options.BooksPath = None,
) -> None:
    """Run a scenario over a grid of settings and scale factors.

    Every combination is run. The tidy table is statistics.csv.
    """
    from rollplan import studies
    from rollplan.cli.study_summary import conduct

    if not vary and not scale:
        raise InputError(
            "Say what to sweep, such as --vary dividend_share=0,0.3 or --scale demand=0.8,1,1.2"
        )
    loaded = options.load_scenario(scenario, settings)
    study = partial(
        studies.sweep,
        loaded,
        settings=_axes("--vary", vary),
        scale=_axes("--scale", scale),
        policies=_items(policies),
        replications=replications,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        forecast=forecast,
        regret=regret,
        causes=causes,
        method=method,
        time_limit=time_limit,
        gap=gap,
        books=options.load_books(books, loaded) if books else None,
    )
    label = f"{loaded.name} sweep"
    conduct(study, label, out, overwrite=overwrite, workbook=workbook, as_json=as_json)


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _axes(flag: str, pairs: list[str] | None) -> dict[str, list]:
    """Values stay text, for the scenario's reader. A value in brackets is a list."""
    axes: dict[str, list] = {}
    for pair in pairs or ():
        key, _, values = (part.strip() for part in pair.partition("="))
        if not key or not _items(values):
            raise InputError(f"{flag} {pair}: write a name and its values, as in NAME=1,2,3")
        if key in axes:
            raise InputError(f"{flag} names {key} twice; list its values once, with commas.")
        lists = re.findall(r"\[([^\]]*)\]|([^,\s][^,]*)", values)
        axes[key] = [single.strip() or _items(several) for several, single in lists]
    return axes
