"""All that `rollplan` exports."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial, wraps
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, ParamSpec, Unpack

import pandas as pd

from rollplan import studies
from rollplan.accounts.plan import Plan, Progress
from rollplan.books.books import Books, BooksSource, books_for, load_books
from rollplan.errors import InputError
from rollplan.examples.generator import generate
from rollplan.examples.shipped import example_path
from rollplan.model.state import State
from rollplan.planning import Limits
from rollplan.questions.break_even import nearest_factor
from rollplan.questions.explanation import explanation
from rollplan.questions.first_plan import first_plan
from rollplan.questions.inquiry import Inquiry, Options
from rollplan.questions.next_best import next_best
from rollplan.questions.tornado import tornado
from rollplan.reporting import folder as stored
from rollplan.reporting.books_form import write_form
from rollplan.reporting.bridge import Bridge
from rollplan.reporting.charts.images import save_image
from rollplan.reporting.diff_tables import basis_of, check_alike, diff_of
from rollplan.reporting.kinds import chart_specs
from rollplan.reporting.notebook import attach_display
from rollplan.reporting.record import plan_of_record
from rollplan.reporting.results import Result, Results, results_of, stored_bridge
from rollplan.reporting.study_folder import conduct_in
from rollplan.scenario import Scenario, from_data, load, save
from rollplan.simulation import Decision, Epoch, Game, Policy, Run, simulate
from rollplan.simulation.firm.planner import Planner
from rollplan.simulation.hedged_planning import is_uncertain, plan_for_all_futures
from rollplan.simulation.review import Review, review_books
from rollplan.simulation.setup import Setup, check_scenario
from rollplan.simulation.world.outlook import conceding, outlook_of
from rollplan.studies import Study, rank
from rollplan.system.second_process import keeping_processes

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


__all__ = [
    "Books",
    "Decision",
    "Epoch",
    "Game",
    "Plan",
    "Policy",
    "Results",
    "Review",
    "Run",
    "Scenario",
    "Study",
    "alternatives",
    "bridge",
    "charts",
    "compare",
    "diff",
    "explain",
    "from_data",
    "generate",
    "load",
    "load_books",
    "load_example",
    "load_results",
    "plan",
    "rank",
    "review",
    "save",
    "save_books",
    "save_chart",
    "save_results",
    "sensitivity",
    "simulate",
    "sweep",
]


Comparable = Scenario | Result | str | PathLike[str]


def load_example(name: str = "starter") -> Scenario:
    """One of the scenarios that ship with rollplan."""
    return load(example_path(name))


def plan(
    scenario: Scenario,
    *,
    method: str = "lagrangian",
    time_limit: float = 60.0,
    gap: float = 1e-4,
    solver: str | None = None,
    design: pd.DataFrame | str | PathLike[str] | None = None,
    budget_cost: bool = True,
    hedge: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """Plan the whole horizon on the forecast and known events, or price a given `design`.

    The search ends after `time_limit` seconds, or once (bound − npv) / |bound| is at most `gap`.
    Interrupted, it returns the best plan so far. Raises NoPlanError where there is none.
    With `budget_cost`, time that is left over goes to measuring what the budget costs.
    With `hedge`, it plans for all the scenario's futures, and `npv` is the expectation.
    """
    check_scenario(scenario)
    limits = Limits(time_limit=time_limit, gap=gap)
    undecided = None if design is None else scenario
    if design is not None:
        scenario = scenario.with_design(design)
    if hedge and (method != "lagrangian" or solver is not None):
        raise InputError("Only the default method, lagrangian, hedges. It takes no solver.")
    if hedge and is_uncertain(scenario):
        return replace(plan_for_all_futures(scenario, limits, on_progress), _scenario=scenario)
    budget_cost &= design is None  # more money could not change a design that is given
    return first_plan(
        scenario, method, limits, solver, on_progress, budget_cost=budget_cost, undecided=undecided
    )


def diff(a: Comparable, b: Comparable, **options: Unpack[Options]) -> Results:
    """B less A. Each is a scenario, which is planned, a plan, a run, or the path of either."""
    inquiry, sides = Inquiry(**options), [_scenario_or_results(side) for side in (a, b)]
    check_alike(*map(basis_of, sides))
    planned = inquiry.plan_each({n: s for n, s in enumerate(sides) if isinstance(s, Scenario)})
    return diff_of(
        *(s if isinstance(s, Results) else results_of(planned[n]) for n, s in enumerate(sides))
    )


def _scenario_or_results(side: Comparable) -> Scenario | Results:
    if isinstance(side, str | PathLike):
        return load_results(side) if stored.holds_results(Path(side).expanduser()) else load(side)
    return check_scenario(side) if isinstance(side, Scenario) else results_of(side)


@keeping_processes()
def explain(
    scenario: Scenario,
    projects: str | Iterable[str] = (),
    *,
    chosen: bool = False,
    **options: Unpack[Options],
) -> Results:
    """What forbidding each chosen project, or requiring another, would cost: the table `explain`.

    By default all projects; with `chosen`, those in the plan. Interrupted, it keeps what is done.
    """
    names = [projects] if isinstance(projects, str) else list(projects)
    return results_of(explanation(check_scenario(scenario), names, chosen, Inquiry(**options)))


@keeping_processes()
def alternatives(scenario: Scenario, count: int = 3, **options: Unpack[Options]) -> Results:
    """A plan's results, with the next `count` sets of projects in the table `alternatives`."""
    return results_of(next_best(check_scenario(scenario), count, Inquiry(**options)))


@keeping_processes()
def sensitivity(
    scenario: Scenario,
    scale: str | Iterable[str] = (),
    *,
    by: float | str | None = None,
    break_even: str | None = None,
    **options: Unpack[Options],
) -> Results:
    """Plan with each input lower and higher `by` a share, 10% by default: the table `sensitivity`.

    With `break_even`, find instead the factor for one input at which that project enters or leaves.
    """
    inputs, inquiry = [scale] if isinstance(scale, str) else list(scale), Inquiry(**options)
    if break_even is None:
        return results_of(tornado(check_scenario(scenario), inputs, by, inquiry))
    if len(inputs) != 1 or by is not None:
        raise InputError("A break-even takes one input, such as --scale demand, and no --by.")
    return results_of(nearest_factor(check_scenario(scenario), break_even, inputs[0], inquiry))


def review(
    scenario: Scenario,
    books: Books | BooksSource,
    *,
    plan: Result | str | PathLike[str] | None = None,
    forecast: str = "given",
    method: str = "lagrangian",
    time_limit: float = 60.0,
    gap: float = 1e-4,
    on_progress: Callable[[Progress], None] | None = None,
) -> Review:
    """Set real books beside the plan of record, and replan the rest from where they end.

    `plan` is a plan, a review or a run, or its stored results; by default the scenario's own plan.
    `time_limit` and `gap` apply to each search.
    """
    booked, limits = books_for(check_scenario(scenario), books), Limits(time_limit, gap)
    planner = Planner(method, limits, on_progress and (lambda _, step: on_progress(step)))
    Setup(forecast=forecast)  # refuses a wrong kind before any search
    if plan is None:
        network = outlook_of(scenario)
        plan = planner.plan(network, State.initial(network), None, concede=conceding(scenario))
    results = load_results(plan) if isinstance(plan, str | PathLike) else results_of(plan)
    record = plan_of_record(results, scenario.network, booked.closed_through)
    return review_books(scenario, booked, record, forecast, planner)


def save_books(
    result: Result, target: str | PathLike[str], *, through: int | str, overwrite: bool = False
) -> None:
    """Write books from a plan or a run, as a folder, a .xlsx or a .yaml file."""
    write_form(results_of(result), through, Path(target).expanduser(), overwrite=overwrite)


def bridge(run: Run | Review | Results, *, against: str = "first") -> Bridge:
    """Why realised profit differed from the `first` plan, or from each period's `latest`."""
    return stored_bridge(results_of(run), against)


def charts(result: Result) -> dict[str, "Figure"]:
    """The report's charts for a plan, a run, a study or stored results, as Plotly figures."""
    from plotly.graph_objects import Figure

    return {name: Figure(spec) for name, spec in chart_specs(results_of(result)).items()}


def save_chart(
    chart: "Figure", target: str | PathLike[str], *, width: int = 720, overwrite: bool = False
) -> None:
    """Write one of `charts`, or any Plotly figure, as a .pdf, .svg or .png file."""
    if not hasattr(chart, "to_plotly_json"):
        raise InputError(f"Expected one of rollplan.charts(result), not {type(chart).__name__}.")
    save_image(chart, Path(target).expanduser(), width, overwrite=overwrite)


def save_results(
    result: Result,
    folder: str | PathLike[str],
    *,
    overwrite: bool = False,
    workbook: bool = False,
) -> None:
    """Write the files that the commands write, report.html included."""
    place = Path(folder).expanduser()
    stored.write_results(results_of(result), place, overwrite=overwrite, workbook=workbook)


def load_results(folder: str | PathLike[str]) -> Results:
    """Reopen what a command or `save_results` wrote."""
    return stored.read_results(Path(folder).expanduser())


Arguments = ParamSpec("Arguments")


def _reporting(conduct: Callable[Arguments, studies.Study]) -> Callable[Arguments, studies.Study]:
    """With `out=`, a study writes what the commands write."""

    @wraps(conduct)
    def reported(*arguments: Arguments.args, **options: Arguments.kwargs) -> studies.Study:
        if options.get("out") is None:
            return conduct(*arguments, **options)
        folder, overwrite = Path(str(options["out"])).expanduser(), bool(options.get("overwrite"))
        run_study = partial(conduct, *arguments, **options)
        return conduct_in(folder, run_study, overwrite=overwrite, workbook=False)[0]

    return reported


compare = _reporting(studies.compare)
sweep = _reporting(studies.sweep)

attach_display(Plan, Run, Review, Study, Results)
