"""A study's work: reading a scenario back, and simulating, comparing or reviewing it."""

import hashlib
import shutil
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from rollplan import api
from rollplan.books.books import Books, load_books
from rollplan.errors import InputError
from rollplan.examples.shipped import copy_example, example_path
from rollplan.questions import inquiry
from rollplan.questions.explanation import asked_projects
from rollplan.questions.tornado import cases_of
from rollplan.reporting import readback
from rollplan.reporting.document import report_html
from rollplan.reporting.kinds import overview, page
from rollplan.reporting.page import Table
from rollplan.reporting.results import Results, as_told, results_of
from rollplan.reporting.wording import count, listing
from rollplan.scenario import Scenario
from rollplan.simulation import runner
from rollplan.simulation.firm.policies import POLICIES
from rollplan.simulation.world.draws import Draws
from rollplan.simulation.world.futures import true_future
from rollplan.studies import comparison
from rollplan.system.scratch import scratch_folder
from rollplan.web.jobs import settings
from rollplan.web.jobs.uploads import Given, keep, load_kept, read_kept

QUESTIONS = ("explain", "sensitivity")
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
    # A study that the second release stored lacks the rest.
    futures: list[str] = field(default_factory=list)
    parts: dict[str, str] = field(default_factory=dict)  # a hash of each table, and of the settings
    file: str = ""  # as it was uploaded


@dataclass(frozen=True)
class Request:
    kind: str  # simulate, compare, review, explain or sensitivity
    policies: list[str]
    seed: int
    replications: int | None
    time_limit: int | None
    changes: dict[str, str]
    future: str = ""  # that comes true in a simulation
    weighed: int = 0  # the futures of a comparison that runs each once
    books: str = ""  # the name of a review's upload
    upload: str = ""  # its folder
    record: int | None = None  # the run that is a review's plan of record
    about: list[str] = field(default_factory=list)  # the projects or the inputs of a question
    by: str = ""  # the share by which a tornado changes them

    @property
    def name(self) -> str:
        if self.kind == "explain":
            return f"Explanation of {listing(self.about) or 'the chosen projects'}"
        if self.kind == "sensitivity":
            return f"Sensitivity to {listing(self.about) or 'the main inputs'}, by {self.by}"
        if self.kind == "review":
            record = f"run {self.record}" if self.record else "the scenario's plan"
            return f"Review of {self.books} against {record}"
        kind = "Comparison of" if self.kind == "compare" else "Simulation with"
        parts = [f"{kind} {', '.join(self.policies)}", f"seed {self.seed}"]
        if self.weighed:
            parts[1] = f"{count(self.weighed, 'future')}, weighed"
        parts += [count(self.replications, "world")] if self.replications else []
        return "; ".join(parts + [f"future “{self.future}”"] * bool(self.future))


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
        settings={key: settings.stated(scenario, key) for key in settings.SETTINGS},
        futures=list(scenario.futures),
        parts=_parts(scenario),
        file="" if given.content is None else given.name,
    )


def _parts(scenario: Scenario) -> dict[str, str]:
    texts = {name: table.to_csv() for name, table in scenario.tables.items()}
    texts["settings"] = scenario.settings.model_dump_json()
    return {name: hashlib.sha256(text.encode()).hexdigest()[:16] for name, text in texts.items()}


def checked(home: Path, request: Request, books: Given | None) -> Request:
    """The request as it was understood, and as it will be run."""
    scenario = load_kept(home)
    if books:
        keep(books, home / request.upload)
        _books(home, request, scenario)
        return request
    if request.kind in QUESTIONS:
        request = replace(request, changes=settings.understood(scenario, request.changes))
        scenario = settings.changed(scenario, request.changes)
        if request.kind == "explain":
            asked_projects(scenario, request.about)
            return request
        factor = max(factor for _, factor in cases_of(scenario, request.about, request.by or None))
        return replace(request, by=f"{100 * (factor - 1):.6g}%")
    # Any other name of a policy could be a file or a module.
    if not request.policies or not set(request.policies) <= set(POLICIES):
        raise InputError(f"Choose a policy from {', '.join(POLICIES)}.")
    true_future(scenario, Draws(0, 0), request.future or None)  # refuses an unknown name
    request = replace(request, changes=settings.understood(scenario, request.changes))
    weighed = comparison.weighed_futures(settings.changed(scenario, request.changes))
    if request.kind == "compare" and weighed:
        return replace(request, replications=None, weighed=len(weighed))
    return request


def example_workbook(scratch: Path, name: str) -> bytes:
    with scratch_folder(scratch) as folder:
        return copy_example(name, folder / f"{example_path(name).name}.xlsx").read_bytes()


def books_form(run: Path) -> bytes:
    """The books of a run's first period, to be overwritten with real figures."""
    with scratch_folder(run) as folder:
        api.save_books(api.load_results(run / RESULTS), folder / "books.xlsx", through=1)
        return (folder / "books.xlsx").read_bytes()


def conduct(home: Path, folder: Path, request: Request) -> Digest:
    scenario = settings.changed(load_kept(home), request.changes)
    periods, calendar = scenario.network.periods, scenario.network.calendar
    folder.mkdir(parents=True, exist_ok=True)

    def tell(done: float, total: float, doing: str) -> None:
        with suppress(OSError):
            (folder / PROGRESS).write_text(f"{done / (total + 1):.3f} {doing}", encoding="utf-8")

    tell(0, 1, "Starting")
    if request.kind == "review":
        tell(1, 2, "Planning from the books")
        plan = request.record and folder.with_name(f"run-{request.record}") / RESULTS
        results = results_of(
            api.review(scenario, _books(home, request, scenario), plan=plan or None)
        )
    elif request.kind in QUESTIONS:
        options: inquiry.Options = {
            "time_limit": request.time_limit or inquiry.DEFAULT_TIME_LIMIT,
            "on_progress": lambda done, total: tell(
                done, total, f"{done} of {total} variants done"
            ),
        }
        tell(0, 1, "Planning")
        results = (
            api.explain(scenario, request.about, chosen=not request.about, **options)
            if request.kind == "explain"
            else api.sensitivity(scenario, request.about, by=request.by, **options)
        )
    elif request.kind == "simulate":
        run = api.simulate(
            scenario,
            policy=request.policies[0],
            seed=request.seed,
            future=request.future or None,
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
    number, currency = folder.name.removeprefix("run-"), scenario.network.currency
    label = f"Run {number}. {request.name}. {settings.in_words(request.changes, currency)}."
    results = Results({**results.summary, "label": label}, results.tables)
    api.save_results(results, folder / RESULTS, overwrite=True, workbook=True)
    shutil.make_archive(str(folder / RESULTS), "zip", folder / RESULTS)
    return _digest(results)


def diff_digest(a: Path, b: Path) -> Digest:
    return _digest(api.diff(a / RESULTS, b / RESULTS))


def diff_report(a: Path, b: Path) -> str:
    return report_html(api.diff(a / RESULTS, b / RESULTS))


def _books(home: Path, request: Request, scenario: Scenario) -> Books:
    return read_kept(home / request.upload, lambda path: load_books(path, scenario))


def _digest(results: Results) -> Digest:
    results = as_told(results)
    shown, terms, summary = page(results), results.terms, results.summary
    if results.is_study:
        rows = results.statistics[["policy", "mean_npv"]].dropna().to_numpy()
        figures = {f"Mean {terms.measure}, {policy}": terms.shown(npv) for policy, npv in rows}
    elif results.kind == "diff":
        figures = {}
    elif results.kind in QUESTIONS:
        figures = {f"Planned {terms.measure}": terms.shown(summary["npv"])}
    elif results.kind == "review":
        figures = {
            f"{terms.heading} now": terms.shown(summary["npv"]),
            f"Planned {terms.measure}": terms.shown(summary["planned_npv"]),
        }
    else:
        figures = {
            f"Realised {terms.measure}": terms.shown(summary["realised_npv"]),
            f"Planned {terms.measure}": terms.shown(summary["planned_npv"]),
            **(
                {}
                if terms.is_cost
                else {f"Realised NPV {terms.other_tax} tax": summary["after_tax_npv"]}
            ),
            "Invested": results.ledger["capex"].sum(),
            "Units delivered": results.sales["sold"].sum(),
        }
    return Digest(
        [*shown.opening, *(summary["warnings"] if results.kind == "review" else ())],
        list(shown.cards),
        {name: float(value) for name, value in figures.items()},
        _stored(overview(results)),
    )


def _stored(table: Table) -> StoredTable:
    rows = [[str(cell) for cell in row] for row in table.rows]
    return StoredTable(list(table.headers), rows, table.title, list(table.left), list(table.totals))
