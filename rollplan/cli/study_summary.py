"""What `compare` and `sweep` share: progress, storage and the closing tables."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import typer

from rollplan.cli.printing import print_json, print_table, say, warn
from rollplan.cli.process import BAD_INPUT, FAULT, NO_PLAN, held_interrupts
from rollplan.cli.progress import status_line
from rollplan.reporting import folder
from rollplan.reporting.kinds import opening
from rollplan.reporting.results import results_of
from rollplan.reporting.study_folder import conduct_in
from rollplan.reporting.study_narrative import (
    interval,
    is_weighed,
    setting,
    yardstick,
)
from rollplan.reporting.terms import as_shown, terms_for
from rollplan.reporting.views import mean_causes
from rollplan.reporting.wording import UNKNOWN, amount, percent
from rollplan.studies import Study

FAILURES_SHOWN = 5
STATUS_BY_ERROR = {"NoPlanError": NO_PLAN, "InputError": BAD_INPUT, "ScenarioError": BAD_INPUT}


def conduct(
    run_study: Callable[..., Study],
    label: str,
    out: Path | None,
    *,
    overwrite: bool,
    workbook: bool,
    as_json: bool,
) -> None:
    place = out or folder.fresh_folder(label)
    stored: list[int] = []  # at the start, and by now
    try:
        with status_line(f"Running into {place}") as show:

            def on_progress(done: int, total: int) -> None:
                stored[1:] = [done]
                show(f"{done:,}/{total:,} runs")

            running = partial(run_study, on_progress=on_progress)
            study, place = conduct_in(
                place, running, overwrite=overwrite, workbook=workbook, storing=held_interrupts
            )
    except KeyboardInterrupt:
        if stored:
            again = f"Repeat the command with --out {place}, and no --overwrite, to go on."
            warn(f"The {stored[-1]:,} finished runs are stored. {again}", label="Stopped")
        raise
    if stored[0]:
        warn(f"{stored[0]:,} runs were in {place} already.", label="Resumed", style="")
    results = results_of(study)
    if as_json:
        print_json(results.summary)
        for warning in study.warnings:
            warn(warning)
        warn(place, label="Results", style="")
    else:
        _print_tables(study)
        if study.settings.get("causes"):
            say((causes := mean_causes(results)).title, "bold")
            print_table(causes.headers, causes.rows, left=causes.left)
            say()
        for sentence in opening(results):
            say(sentence)
        say(f"\nResults are in {place}. Open {place / folder.REPORT}")
    if study.failed:
        raise typer.Exit(_report_failures(study))


def _print_tables(study: Study) -> None:
    unit = f" ({study.currency})" if study.currency else ""
    settings, terms = study.settings, terms_for(study.objective != "cost", study._is_after_tax)
    shown, differences = as_shown(study.statistics, terms), as_shown(study.differences, terms)
    worlds = f"{settings['replications']} replication{'s' * (settings['replications'] != 1)}"
    worlds += f", seed {settings['seed']}"
    if is_weighed(results_of(study)):
        worlds = "the futures, each weighed by its probability"
    say(f"{study.name}: realised {terms.measure}{unit} over {worlds}\n", "bold")
    if study.kind == "sweep":
        for policy, statistics in shown.groupby("policy", sort=False):
            say(f"Policy {policy}", "bold")
            _print_statistics(study, statistics.to_dict("records"))
        return
    for scenario, statistics in shown.groupby("scenario", sort=False):
        if len(statistics) < len(study.statistics):
            say(scenario, "bold")
        _print_statistics(study, statistics.to_dict("records"))
        pairs = differences[differences["scenario"] == scenario].to_dict("records")
        if pairs:
            rows = [
                (
                    f"{pair['policy']} - {pair['against']}",
                    amount(pair["mean_difference"], signed=True),
                    interval(pair) or UNKNOWN,
                    percent(pair["win_rate"]),
                    percent(pair["loss_rate"]),
                )
                for pair in pairs
            ]
            print_table(["Paired difference", "Mean", "95% interval", "Ahead", "Behind"], rows)
            say()


def _print_statistics(study: Study, rows: list[dict]) -> None:
    """The columns that fit a terminal; statistics.csv has them all."""
    results = results_of(study)
    start, terms = yardstick(results), results.terms
    columns: dict[str, Callable[[dict], str]] = {"Mean": lambda row: amount(row["mean_npv"])}
    if study.settings["replications"] != 1:
        columns["95% interval"] = lambda row: interval(row) or UNKNOWN
        if len(study.parameters) < 2:
            columns["Worst\n10%"] = lambda row: amount(row["worst_10_mean"])
        if not study.parameters and study.statistics["loss_chance"].any() and not terms.is_cost:
            columns["Loss"] = lambda row: percent(row["loss_chance"])
    else:
        columns = {
            start.capitalize(): lambda row: amount(row[f"{start}_npv"]),
            "Realised": columns["Mean"],
        }
    if study.objective != "cost" and study.runs["after_tax_npv"].notna().any():
        other = f"{terms.other_tax}_tax_npv"
        columns[f"{terms.other_tax.capitalize()}\ntax"] = lambda row: amount(row[other])
    if start == "baseline" and study.settings["replications"] != 1:
        columns[terms.either("Short-\nfall", "Over-\nrun")] = lambda row: amount(
            row["mean_shortfall"]
        )
    if study.settings["regret"]:
        columns["Regret"] = lambda row: amount(row["regret"])
    columns["Served"] = lambda row: percent(row["fill_rate"])
    if study.runs["unserved"].any():
        columns["Units\nowed"] = lambda row: amount(row["unserved"])
    if study.has_budget:
        columns["Blocked"] = lambda row: percent(row["blocked_rate"])
    if study.failed:
        columns["Failed"] = lambda row: str(row["failed"])
    keys = study.parameters or ("policy",)
    cells = [
        [*(setting(row[key]) for key in keys), *(cell(row) for cell in columns.values())]
        for row in rows
    ]
    headers = ["Policy" if key == "policy" else key.removeprefix("uncertainty.") for key in keys]
    print_table([*headers, *columns], cells, left=range(len(keys)))
    say()


def _report_failures(study: Study) -> int:
    """Print the first few, and return the exit status that their causes share."""
    failures = study.failures
    for run in failures.head(FAILURES_SHOWN).itertuples():
        where = f"{run.scenario}, {run.policy}, replication {run.replication}"
        warn(f"{where}: {run.error}", label="Failed", style="bold red")
    if len(failures) > FAILURES_SHOWN:
        warn(f"{len(failures) - FAILURES_SHOWN:,} more are in runs.csv.", label="Failed")
    statuses = {STATUS_BY_ERROR.get(error.partition(":")[0], FAULT) for error in failures["error"]}
    return statuses.pop() if len(statuses) == 1 else FAULT
