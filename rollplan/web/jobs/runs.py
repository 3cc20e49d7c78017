"""A study's work: reading a scenario back, and simulating or comparing it."""

import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Any

from rollplan import api
from rollplan.errors import InputError
from rollplan.reporting import readback, views
from rollplan.reporting.kinds import page
from rollplan.reporting.page import Table
from rollplan.reporting.results import Results, as_told, results_of
from rollplan.scenario import Scenario
from rollplan.simulation import runner
from rollplan.simulation.firm.policies import POLICIES
from rollplan.studies import comparison
from rollplan.studies.grid import DEMAND, SEED_MONEY, varied
from rollplan.web.jobs.uploads import Given, keep, load_kept

SETTINGS = {
    SEED_MONEY: "Seed money",
    "budget_rule": "Budget rule",
    "interest_rate": "Discount rate",
    "tax_rate": "Tax rate",
    "dividend_share": "Dividend share",
    "credit_limit": "Credit limit",
    "credit_rate": "Credit rate",
    DEMAND: "Demand, times",
    "uncertainty.demand_noise": "Demand noise",
    "uncertainty.demand_shock": "Demand shock",
    "risk_aversion": "Risk aversion",
}
RESULTS, ARCHIVE, PROGRESS = "results", "results.zip", "progress"


@dataclass(frozen=True)
class StoredTable(Table):
    left: list[int] = field(default_factory=list)
    totals: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Reading:
    """What `rollplan check` prints, and the settings as the files have them."""

    name: str
    size: str
    currency: str
    warnings: list[str]
    overview: StoredTable
    remarks: list[str]
    interpretations: list[str]
    settings: dict[str, str]


@dataclass(frozen=True)
class Request:
    kind: str  # simulate or compare
    policies: list[str]
    seed: int
    replications: int | None
    time_limit: int | None
    changes: dict[str, str]


@dataclass(frozen=True)
class Digest:
    """The top of a report, and the figures by which two runs are set side by side."""

    opening: list[str]
    cards: list[tuple[str, str]]
    figures: dict[str, float]
    table: StoredTable


def read_back(given: Given, home: Path) -> Reading:
    keep(given, home)
    scenario = load_kept(home)
    figures = readback.figures(scenario.network)
    return Reading(
        name=scenario.name,
        size=readback.describe_size(scenario),
        currency=scenario.network.currency,
        warnings=list(scenario.warnings),
        overview=_stored(readback.overview(scenario.network, figures)),
        remarks=readback.remarks(scenario, figures),
        interpretations=list(scenario._interpretations),
        settings={key: _stated(scenario, key) for key in SETTINGS},
    )


def check(home: Path, request: Request) -> None:
    _changed(home, request)


def conduct(home: Path, folder: Path, request: Request) -> Digest:
    scenario = _changed(home, request)
    periods, calendar = scenario.network.periods, scenario.network.calendar
    folder.mkdir(parents=True, exist_ok=True)

    def tell(done: float, total: float, doing: str) -> None:
        with suppress(OSError):
            (folder / PROGRESS).write_text(f"{done / (total + 1):.3f} {doing}", encoding="utf-8")

    if request.kind == "simulate":
        run = api.simulate(
            scenario,
            policy=request.policies[0],
            seed=request.seed,
            time_limit=request.time_limit or runner.DEFAULT_TIME_LIMIT,
            on_progress=lambda k, _: tell(k - 0.5, periods, f"Planning {calendar.name(k)}"),
        )
        tell(periods, periods, "Measuring the causes and writing the report")
        results = results_of(run)
    else:
        study = comparison.compare(
            scenario,
            policies=request.policies,
            replications=request.replications,
            seed=request.seed,
            time_limit=request.time_limit or comparison.DEFAULT_TIME_LIMIT,
            out=folder / "journal",  # from which it goes on after a restart
            on_progress=lambda done, total: tell(done, total, f"{done} of {total} runs done"),
        )
        results = results_of(study)
    api.save_results(results, folder / RESULTS, overwrite=True, workbook=True)
    shutil.make_archive(str(folder / RESULTS), "zip", folder / RESULTS)
    return _digest(results)


def _changed(home: Path, request: Request) -> Scenario:
    # Any other name of a policy could be a file or a module.
    if not request.policies or not set(request.policies) <= set(POLICIES):
        raise InputError(f"Choose a policy from {', '.join(POLICIES)}.")
    scenario = load_kept(home)
    settings: dict[str, object] = dict(request.changes)
    scale: dict[str, Any] = {DEMAND: settings.pop(DEMAND)} if DEMAND in settings else {}
    return varied(scenario, settings, scale) if request.changes else scenario


def _stated(scenario: Scenario, key: str) -> str:
    if key == DEMAND:
        return "1"
    if key == SEED_MONEY:
        return f"{scenario.network.finance.investment[0]:.12g}"
    value: object = reduce(getattr, key.split("."), scenario.settings)
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _digest(results: Results) -> Digest:
    results = as_told(results)
    shown, terms, summary = page(results), results.terms, results.summary
    if results.is_study:
        rows = results.statistics[["policy", "mean_npv"]].dropna().to_numpy()
        figures = {f"Mean {terms.measure}, {policy}": terms.shown(npv) for policy, npv in rows}
    else:
        figures = {
            f"Realised {terms.measure}": terms.shown(summary["realised_npv"]),
            f"Planned {terms.measure}": terms.shown(summary["planned_npv"]),
            **({} if terms.is_cost else {"Realised NPV after tax": summary["after_tax_npv"]}),
            "Invested": results.ledger["capex"].sum(),
            "Units delivered": results.sales["sold"].sum(),
        }
    tables = (table for section in shown.sections for table in section.tables if table.rows)
    overview = next(tables, Table([], [])) if results.is_study else views.by_period(results)
    return Digest(
        list(shown.opening),
        list(shown.cards),
        {name: float(value) for name, value in figures.items()},
        _stored(overview),
    )


def _stored(table: Table) -> StoredTable:
    rows = [[str(cell) for cell in row] for row in table.rows]
    return StoredTable(list(table.headers), rows, table.title, list(table.left), list(table.totals))
