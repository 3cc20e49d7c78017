"""How a plan, a run or a question ends: results are stored, then summed up in the terminal."""

from functools import partial
from pathlib import Path

from rollplan.cli.printing import print_json, print_table, say, warn
from rollplan.errors import InputError
from rollplan.reporting import folder, narrative
from rollplan.reporting.kinds import kind_name, opening, overview
from rollplan.reporting.page import Table
from rollplan.reporting.results import Results, as_told
from rollplan.reporting.review_narrative import closed_periods
from rollplan.reporting.tree_report import outcomes_table
from rollplan.reporting.wording import amount, exact


def check_out(out: Path | None, *, overwrite: bool) -> None:
    folder.check_destination(out or folder.fresh_folder("run"), overwrite=overwrite)


def finish(
    results: Results, out: Path | None, *, overwrite: bool, workbook: bool, as_json: bool
) -> None:
    label = f"{results.name} {results.kind}"
    place = out or folder.fresh_folder(label)
    try:
        folder.write_results(results, place, overwrite=overwrite, workbook=workbook)
    except (InputError, OSError) as error:
        # The place was usable when the work began. Keep the work, and still fail.
        spare = folder.fresh_folder(label)
        folder.write_results(results, spare, overwrite=False, workbook=False)
        raise InputError(f"{error}\nThe results are in {spare} instead.") from error
    if as_json:
        print_json(results.summary)
        warn(place, label="Results", style="")
        return
    _print_summary(results)
    say(f"Results are in {place}. Open {place / folder.REPORT}")


def show(table: Table) -> None:
    print_table(table.headers, table.rows, left=table.left)


def _print_summary(results: Results) -> None:
    results = as_told(results)
    title, tables, totals = _HEADLINES.get(kind_name(results), _of_answer)(results)
    say(f"{results.name}: {title}{f' ({results.currency})' * bool(results.currency)}\n", "bold")
    for table in (overview(results), *tables):
        show(table)
        say()
    summary = results.summary
    if totals:
        say(totals, "bold")
        owners = (
            f"After-tax profit {amount(summary['after_tax_profit'])}, dividends "
            f"{amount(summary['dividends'])}, closing cash {amount(summary['closing_cash'])}.\n"
        )
        say("" if results.is_hedged else results.terms.either(owners, ""))
    for sentence in (*opening(results), *summary.get("remarks", ())):
        say(sentence)
    if "incidents" in results.tables and (incidents := narrative.incident_lines(results)):
        say("\nAlong the way (details in events.csv):", "bold")
        for incident in incidents:
            say(f"  {incident}")
    say()


Headline = tuple[str, list[Table], str]  # a title, tables beside the overview, and the totals


def _figure(results: Results, key: str) -> str:
    return exact(results.terms.shown(results.summary[key]))


def _with_bound(results: Results) -> str:
    has_bound = results.summary["bound"] is not None
    return _figure(results, "npv") + f", bound {_figure(results, 'bound')}" * has_bound


def _of_plan(results: Results) -> Headline:
    taxed = results.terms.either(
        f"; {results.terms.other_tax} tax {_figure(results, 'after_tax_npv')}", ""
    )
    totals = f"{results.terms.heading} {_with_bound(results)}{taxed}"
    return f"{results.summary['method']} plan", [], totals


def _of_tree(results: Results) -> Headline:
    totals = f"Expected {results.terms.measure} {_with_bound(results)}"
    return "hedged plan", [outcomes_table(results)], totals


def _of_run(results: Results) -> Headline:
    summary, terms, figure = results.summary, results.terms, partial(_figure, results)
    title = f"{summary['policy']} policy, seed {summary['seed']}"
    title += f", future {summary['future']}" if summary.get("future") else ""
    start = "Baseline" if results.is_against_baseline else "Planned"
    totals = f"{start} {terms.value} {figure('planned_npv')}, "
    totals += f"realised {terms.value} {figure('realised_npv')}"
    after = f"{figure('planned_after_tax_npv')} and {figure('after_tax_npv')}"
    after = f"{figure('after_tax_npv')} realised" if results.is_against_baseline else after
    return (
        title,
        [],
        totals + terms.either(f" {terms.tax} tax\n{terms.other_tax.capitalize()} tax: {after}", ""),
    )


def _of_review(results: Results) -> Headline:
    planned = _figure(results, "planned_npv")
    totals = f"{results.terms.heading}: planned {planned}, now {_with_bound(results)}"
    return f"review of {closed_periods(results)}", [], totals


def _of_answer(results: Results) -> Headline:
    return kind_name(results).replace("_", "-"), [], ""


_HEADLINES = {"plan": _of_plan, "hedged": _of_tree, "simulate": _of_run, "review": _of_review}
